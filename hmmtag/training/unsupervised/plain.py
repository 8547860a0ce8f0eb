from hmmtag.training.unsupervised.methods import PlainEM as PlainEM  # ALIAS
from hmmtag.training.unsupervised.methods import TableAdaptation as FromTables  # ALIAS
from hmmtag.training.unsupervised.methods import TableMethod as OnTables  # ALIAS

__all__ = ["FromTables", "OnTables", "PlainEM"]  # ALIAS
