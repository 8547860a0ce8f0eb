"""Bounded caches of values that are computed once for each word type, and for each thread."""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from hmmtag.core.arrays import Array, Ids, bounds_of, ids, take
from hmmtag.core.strings.spans import Spans, Vocabulary, join

Value = TypeVar("Value")

CAPACITY = 16 << 20  # the capacity of one cache, in bytes
BYTES_PER_TYPE = 48  # in the hash table, beside the word itself


class _GrowableArray:
    """An array with amortized constant-time appends."""

    def __init__(self, initial: Array) -> None:
        self.array = self._buffer = initial

    def extend(self, more: Array) -> None:
        old, new = len(self.array), len(self.array) + len(more)
        if new > len(self._buffer):
            self._buffer = np.empty((new + new // 2, *more.shape[1:]), more.dtype)
            self._buffer[:old] = self.array
        self._buffer[old:new] = more
        self.array = self._buffer[:new]


class TypeCache:
    """A cache with one ragged row for each word type and variant, such as sentence-initial or not.

    `compute(words, variant)` is called for new types. It returns the bounds of their rows, then
    the flat arrays that those bounds divide.
    """

    def __init__(self, compute: Callable[[Spans, Any], Sequence[Array]]) -> None:
        self._compute = compute
        self._clear()

    def _clear(self) -> None:
        self._types: dict[int, Vocabulary] = defaultdict(Vocabulary)
        self._rows: dict[int, _GrowableArray] = defaultdict(lambda: _GrowableArray(ids([])))
        self._bounds = _GrowableArray(bounds_of([]))
        self._arrays: list[_GrowableArray] = []

    def trim(self) -> bool:
        """Clear the cache if it is full, and return whether it was. That invalidates all rows."""
        size = sum(array.array.nbytes for array in self._arrays)
        size += sum(
            BYTES_PER_TYPE * len(types) + len(types.spans.data) for types in self._types.values()
        )
        is_full = size > CAPACITY
        if is_full:
            self._clear()
        return is_full

    def rows(self, words: Spans, variant: int = False) -> Ids:
        """Return each word's row, after computing those of the new types."""
        types, rows = self._types[variant], self._rows[variant]
        type_ids = types.add(words)
        new = types.spans[len(rows.array) :]
        if len(new) or not self._arrays:
            n_rows = len(self._bounds.array) - 1
            self._append(*self._compute(new, variant))
            rows.extend(np.arange(n_rows, n_rows + len(new), dtype=np.int32))
        return take(rows.array, type_ids)

    def _append(self, bounds: Array, *arrays: Array) -> None:
        self._bounds.extend(bounds[1:] + self._bounds.array[-1])
        if not self._arrays:
            self._arrays = [_GrowableArray(array) for array in arrays]
            return
        for stored, more in zip(self._arrays, arrays, strict=True):
            stored.extend(more)

    @property
    def arrays(self) -> list[Array]:
        """The bounds of all rows, then the flat arrays."""
        return [stored.array for stored in (self._bounds, *self._arrays)]


class PairCache:
    """A cache with one ragged row for each pair of a word type and an integer, such as its tag.

    `compute(words, numbers)` is called for new pairs, and returns what it does for a `TypeCache`.
    """

    def __init__(self, compute: Callable[[Spans, Array], Sequence[Array]]) -> None:
        self._compute = compute
        self._cache = TypeCache(self._compute_from_keys)

    def rows(self, words: Spans, numbers: Array) -> tuple[Ids, list[Array]]:
        """Return each pair's row, and the bounds and the arrays of all rows."""
        self._cache.trim()
        number_bytes = numbers.astype(np.int64).view(np.uint8)  # a key is these 8, then the word
        keys = join(Spans.from_bounds(number_bytes, 8 * np.arange(len(words) + 1)), words)
        return self._cache.rows(keys), self._cache.arrays

    def _compute_from_keys(self, keys: Spans, _: bool) -> Sequence[Array]:
        numbers = join(Spans(keys.data, keys.start, keys.start + 8)).data.view(np.int64)
        return self._compute(Spans(keys.data, keys.start + 8, keys.end), numbers)


class ThreadCache(threading.local):
    """Objects that are not thread-safe, made once for each thread. A pickle holds none of them."""

    def __init__(self) -> None:
        self._objects: dict[Hashable, Any] = {}

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if key not in self._objects:
            self._objects[key] = make()
        found: Value = self._objects[key]
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return ThreadCache, ()
