"""Bounded caches of values that are computed once for each word type, and for each thread."""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from hmmtag.core._arrays import GrowableArray
from hmmtag.core.arrays import Array, Ids, filled, id_range, ids, take
from hmmtag.core.batch import WordTypes
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.strings.spans import Spans, Vocabulary, join

Value = TypeVar("Value")

CAPACITY = 14 << 20  # the capacity of one cache, in bytes
BYTES_PER_TYPE = 48  # in the hash table, beside the word itself


class TypeCache:
    """A cache with one ragged row for each word type and variant, such as sentence-initial or not.

    `compute(words, variant)` is called for new types. It returns the bounds of their rows, then
    the flat arrays that those bounds divide. The cache takes a `share` of the usual CAPACITY.
    """

    def __init__(self, compute: Callable[[Spans, Any], Sequence[Array]], share: float = 1) -> None:
        self._compute, self._capacity = compute, share * CAPACITY
        self._clear()

    def _clear(self) -> None:
        self._types: dict[int, Vocabulary] = defaultdict(Vocabulary)
        self._rows: dict[int, GrowableArray] = defaultdict(lambda: GrowableArray(filled(0, 0)))
        self._stored: list[GrowableArray] = []
        self._n_bytes = 0
        self.arrays: list[Array] = []  # the bounds of all rows, then the flat arrays

    def trim(self) -> bool:
        """Clear the cache if it is full, and return whether it was. That invalidates all rows."""
        is_full = self._n_bytes > self._capacity
        if is_full:
            self._clear()
        return is_full

    def rows(self, words: Spans, variant: int = False) -> Ids:
        """Return each word's row, after computing those of the new types."""
        types, rows = self._types[variant], self._rows[variant]
        type_ids, n_known = types.add(words), len(rows.array)
        if len(types) > n_known or not self.arrays:
            new = types.spans_from(n_known)
            first = self._append(*self._compute(new, variant))
            rows.extend(id_range(first, first + len(new)))
            self._n_bytes += BYTES_PER_TYPE * len(new) + new.n_bytes
        return take(rows.array, type_ids)

    def _append(self, bounds: Array, *arrays: Array) -> int:
        """Store some rows, and return the number of the first."""
        for array in arrays:
            self._n_bytes += array.nbytes
        if not self.arrays:
            self.arrays = [ids(bounds), *arrays]
            self._stored = list(map(GrowableArray, self.arrays))
            return 0
        old_bounds = self.arrays[0]
        added = ids(bounds)[1:] + old_bounds[-1], *arrays
        self.arrays = list(map(GrowableArray.extend, self._stored, added))
        return len(old_bounds) - 1


class Memoized:
    """A function from strings to an array with a row for each, computed once for each string."""

    def __init__(self, compute: Callable[[Spans], Array], share: float = 1 / 8) -> None:
        def one_row_each(new: Spans, _: bool) -> Sequence[Array]:
            return id_range(0, len(new) + 1), compute(new)

        self._cache = TypeCache(one_row_each, share)

    def __call__(self, strings: Spans) -> Array:
        self._cache.trim()
        rows = self._cache.rows(strings)
        return take(self._cache.arrays[1], rows)


class PairCache:
    """A cache with one ragged row for each pair of a word type and an integer, such as its tag.

    `compute(words, numbers)` is called for new pairs, and returns what it does for a `TypeCache`.
    """

    def __init__(self, compute: Callable[[Spans, Array], Sequence[Array]]) -> None:
        self._compute = compute
        self._cache = TypeCache(self._compute_from_keys)

    def rows(self, types: WordTypes, numbers: Ids) -> tuple[Ids, list[Array]]:
        """Return each word's row, and the bounds and the arrays of all rows."""
        self._cache.trim()
        example, pair = distinct_tuples([types.of_word, numbers])
        number_bytes = take(numbers, example).view(np.uint8)  # a key is these 4, then the word
        prefixes = Spans.from_bounds(number_bytes, 4 * id_range(0, len(example) + 1))
        keys = join(prefixes, types.strings[take(types.of_word, example)])
        return take(self._cache.rows(keys), pair), self._cache.arrays

    def _compute_from_keys(self, keys: Spans, _: bool) -> Sequence[Array]:
        word_start = keys.start + 4
        numbers = join(Spans(keys.data, keys.start, word_start)).data.view(np.int32)
        return self._compute(Spans(keys.data, word_start, keys.end), numbers)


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
