from hmmtag.parallel import open_workers  # ALIAS

workers = open_workers  # ALIAS
