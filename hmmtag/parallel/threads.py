from hmmtag.parallel.workers import Workers as Workers  # ALIAS
