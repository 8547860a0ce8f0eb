from hmmtag.core.arrays import Array, Ids
from hmmtag.linear.classifier import FactoredOutcomes

def choose(
    analyses: Ids,
    words: Ids,
    tags: Ids,
    neighbours: Ids,
    sums: Array,
    weights: Array,
    scale: float,
    subtag_features: Ids,
    subtags: tuple[Ids, Ids],
    factored: FactoredOutcomes,
) -> None: ...
