from hmmtag.core.arrays import Array, Floats, Ids
from hmmtag.training.unsupervised.bigrams import Neighbours

class Exchange:
    bigrams: Array
    def __init__(
        self,
        after: Neighbours,
        before: Neighbours,
        values: Ids,
        weights: Floats,
        classes: Ids,
        K: int,
    ) -> None: ...
    def sweep(self, words: Ids, chance: Floats, temperature: float, first: int) -> None: ...
