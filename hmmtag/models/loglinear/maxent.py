from hmmtag.models.loglinear.taggers import MaxEnt as MaxEnt  # ALIAS
