from hmmtag.core.arrays import Array, Ids
from hmmtag.linear.factored import Factored

def choose(
    analysis: Ids,
    words: Ids,
    tags: Ids,
    neighbours: Ids,
    sums: Array,
    weights: Array,
    scale: float,
    trait_feature: Ids,
    traits: tuple[Ids, Ids],
    factored: Factored,
) -> None: ...
