from hmmtag.training.unsupervised.default_methods import DictionaryMethod as FromDictionary  # ALIAS
from hmmtag.training.unsupervised.default_methods import TagInduction as Induction  # ALIAS
from hmmtag.training.unsupervised.default_methods import entry_counts as entry_counts  # ALIAS

__all__ = ["FromDictionary", "Induction", "entry_counts"]  # ALIAS
