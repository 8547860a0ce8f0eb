from hmmtag.training.jackknife import split_fold as rest_and_fold  # ALIAS

__all__ = ["rest_and_fold"]  # ALIAS
