from hmmtag.models.loglinear.taggers import Memm as Memm  # ALIAS
