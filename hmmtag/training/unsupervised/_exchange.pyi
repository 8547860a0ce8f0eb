from hmmtag.core.arrays import Array, Floats, Ids

class Exchange:
    bigrams: Array
    def __init__(
        self,
        after: tuple[Ids, Ids, Array],
        before: tuple[Ids, Ids, Array],
        values: Ids,
        weights: Floats,
        classes: Ids,
        K: int,
    ) -> None: ...
    def sweep(self, words: Ids, chance: Floats, temperature: float, first: int) -> int: ...
