"""The training of the log-linear taggers: MaxEnt, MEMM and CRF."""
