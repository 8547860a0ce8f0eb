from enum import IntEnum

from hmmtag.core.arrays import Array, Flags, Floats, Ids
from hmmtag.linear.classifier import FactoredOutcomes
from hmmtag.linear.dense import DenseFeatures

class Loss(IntEnum):
    MAXENT = 0
    MEMM = 1
    CRF = 2
    FACTORED = 3

class Learner:
    weights: Array
    dense_weights: Array
    transitions: Floats
    def __init__(
        self,
        loss: Loss,
        n_features: int,
        K: int,
        longest: int,
        legal: Flags | None = None,
        factored: FactoredOutcomes | None = None,
        dense: DenseFeatures | None = None,
    ) -> None: ...
    def epoch(
        self,
        features: Ids,
        types: Ids,
        bounds: Ids,
        gold: Ids,
        sample_weight: Array,
        *,
        rate: float,
        dropout: float,
        l2: float,
        seed: int,
    ) -> None: ...
    def differentiate(self, scores: Floats, gold: Ids) -> tuple[float, Floats, Floats]: ...
