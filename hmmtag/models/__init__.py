"""Models turn a batch of words into a lattice."""
