from hmmtag.training.loglinear.fit import within_size as within_size  # ALIAS
