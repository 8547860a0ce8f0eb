from hmmtag.models.features import ATTRIBUTES as TEMPLATES  # ALIAS
from hmmtag.models.features import SPELLING_ATTRIBUTES as SPELLING  # ALIAS
from hmmtag.models.features import FeatureExtractor  # ALIAS
from hmmtag.models.features import FeatureLimits as Lengths  # ALIAS
from hmmtag.models.features import WordClusters as Clusters  # ALIAS

__all__ = ["SPELLING", "TEMPLATES", "Clusters", "FeatureExtractor", "Lengths"]  # ALIAS
