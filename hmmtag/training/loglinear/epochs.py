from hmmtag.training.loglinear.fit import fit_loglinear as fit_loglinear  # ALIAS
