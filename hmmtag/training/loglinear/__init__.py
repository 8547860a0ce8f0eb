"""Train MaxEnt, MEMM and CRF."""
