"""The log-linear taggers MaxEnt, MEMM and CRF: one set of weights, normalised in three ways."""
