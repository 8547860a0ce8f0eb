from hmmtag.training.unsupervised.methods import EmMethod as Method  # ALIAS

__all__ = ["Method"]  # ALIAS
