from hmmtag.core.arrays import Array, Floats, Ids
from hmmtag.training.unsupervised.clustering import NeighbourCounts

class Exchange:
    bigrams: Array
    def __init__(
        self,
        after: NeighbourCounts,
        before: NeighbourCounts,
        values: Ids,
        weights: Floats,
        classes: Ids,
        K: int,
    ) -> None: ...
    def sweep(self, words: Ids, uniform: Floats, temperature: float, first: int) -> None: ...
