"""Costly work is done once for each word type, and kept while there is room."""

from collections.abc import Callable, Sequence

import numpy as np

from hmmtag.core.arrays import Array, Ids, bounds_of
from hmmtag.core.strings import Spans, Vocabulary

ROOM = 24 << 20  # bytes


class Growing:
    """An array that is appended to."""

    def __init__(self, first: Array) -> None:
        self.array = self._room = first

    def extend(self, more: Array) -> None:
        old, new = len(self.array), len(self.array) + len(more)
        if new > len(self._room):
            self._room = np.empty((2 * new, *more.shape[1:]), more.dtype)
            self._room[:old] = self.array
        self._room[old:new] = more
        self.array = self._room[:new]


class TypeCache:
    """Rows of values by word type, in two variants: plain, and marked (such as sentence-initial).

    `describe(words, marked)` gives the bounds of the new types' rows, then any arrays.
    """

    def __init__(self, describe: Callable[[Spans, bool], Sequence[Array]]) -> None:
        self._describe = describe
        self._clear()

    def _clear(self) -> None:
        self._types = Vocabulary(), Vocabulary()
        self._rows = Growing(np.zeros(0, np.int32)), Growing(np.zeros(0, np.int32))
        self._bounds = Growing(bounds_of([]))
        self._arrays: list[Growing] = []

    def trim(self) -> bool:
        """Start afresh if the cache is full, which ends the life of the rows given out so far."""
        size = sum(array.array.nbytes for array in self._arrays)
        size += sum(48 * len(types) + len(types.spans.data) for types in self._types)
        if size > ROOM:
            self._clear()
        return size > ROOM

    def rows(self, words: Spans, marked: bool = False) -> Ids:
        types, rows = self._types[marked], self._rows[marked]
        numbers = types.add(words)
        if len(types) > len(rows.array) or not self._arrays:
            bounds, *arrays = self._describe(types.spans[len(rows.array) :], marked)
            rows.extend(np.arange(len(bounds) - 1, dtype=np.int32) + len(self._bounds.array) - 1)
            self._bounds.extend(bounds[1:] + self._bounds.array[-1])
            for growing, more in zip(self._arrays, arrays, strict=False):
                growing.extend(more)
            self._arrays = self._arrays or [Growing(array) for array in arrays]
        return rows.array.take(numbers)

    @property
    def arrays(self) -> list[Array]:
        """The bounds of all rows, then the arrays."""
        return [growing.array for growing in (self._bounds, *self._arrays)]
