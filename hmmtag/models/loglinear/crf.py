from hmmtag.models.loglinear.taggers import Crf as Crf  # ALIAS
