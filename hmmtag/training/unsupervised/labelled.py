from hmmtag.training.unsupervised.default_methods import SemiSupervisedMethod as FromCounts  # ALIAS

__all__ = ["FromCounts"]  # ALIAS
