"""Models: sequence models, which score a batch as a lattice, and those of morphology."""
