"""Costly work is done once for each word type, and kept while there is room."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hmmtag.core.arrays import Array, Ids, bounds_of, ids, take
from hmmtag.core.strings.spans import Spans, Vocabulary, join

ROOM = 16 << 20  # bytes
BYTES_PER_TYPE = 48  # in the hash table, beside the word itself


class Growing:
    """An array that is appended to."""

    def __init__(self, first: Array) -> None:
        self.array = self._room = first

    def extend(self, more: Array) -> None:
        old, new = len(self.array), len(self.array) + len(more)
        if new > len(self._room):
            self._room = np.empty((new + new // 2, *more.shape[1:]), more.dtype)
            self._room[:old] = self.array
        self._room[old:new] = more
        self.array = self._room[:new]


class TypeCache:
    """Rows of values by word type, and by variant, such as whether the word opens a sentence.

    `describe(words, variant)` gives the bounds of the new types' rows, then any arrays.
    """

    def __init__(self, describe: Callable[[Spans, Any], Sequence[Array]]) -> None:
        self._describe = describe
        self._clear()

    def _clear(self) -> None:
        self._types: dict[int, Vocabulary] = defaultdict(Vocabulary)
        self._rows: dict[int, Growing] = defaultdict(lambda: Growing(ids([])))
        self._bounds = Growing(bounds_of([]))
        self._arrays: list[Growing] = []

    def trim(self) -> bool:
        """Start afresh if the cache is full, which ends the life of the rows given out so far."""
        size = sum(array.array.nbytes for array in self._arrays)
        size += sum(
            BYTES_PER_TYPE * len(types) + len(types.spans.data) for types in self._types.values()
        )
        is_full = size > ROOM
        if is_full:
            self._clear()
        return is_full

    def rows(self, words: Spans, variant: int = False) -> Ids:
        """Return each word's row, describing the types that are new."""
        types, rows = self._types[variant], self._rows[variant]
        numbers = types.add(words)
        new = types.spans[len(rows.array) :]
        if len(new) or not self._arrays:
            n_rows = len(self._bounds.array) - 1
            self._append(*self._describe(new, variant))
            rows.extend(np.arange(n_rows, n_rows + len(new), dtype=np.int32))
        return take(rows.array, numbers)

    def _append(self, bounds: Array, *arrays: Array) -> None:
        self._bounds.extend(bounds[1:] + self._bounds.array[-1])
        if not self._arrays:
            self._arrays = [Growing(array) for array in arrays]
            return
        for growing, more in zip(self._arrays, arrays, strict=True):
            growing.extend(more)

    @property
    def arrays(self) -> list[Array]:
        """The bounds of all rows, then the arrays."""
        return [growing.array for growing in (self._bounds, *self._arrays)]


class PairCache:
    """The same for the pairs of a word type and a number, such as its tag.

    `describe(words, numbers)` gives the bounds of the new pairs' rows, then any arrays.
    """

    def __init__(self, describe: Callable[[Spans, Array], Sequence[Array]]) -> None:
        self._describe = describe
        self._cache = TypeCache(self._describe_keys)

    def rows(self, words: Spans, numbers: Array) -> tuple[Ids, list[Array]]:
        """Return each pair's row, and the bounds and the arrays of all rows."""
        self._cache.trim()
        heads = Spans.packed(numbers.astype(np.int64).view(np.uint8), 8 * np.arange(len(words) + 1))
        keys = join(heads, words)
        return self._cache.rows(keys), self._cache.arrays

    def _describe_keys(self, keys: Spans, _: bool) -> Sequence[Array]:
        numbers = join(Spans(keys.data, keys.start, keys.start + 8)).data.view(np.int64)
        return self._describe(Spans(keys.data, keys.start + 8, keys.end), numbers)
