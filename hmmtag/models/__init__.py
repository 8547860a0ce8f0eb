"""Models turn a batch of words into a lattice, and live in model files."""
