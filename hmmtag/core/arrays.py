"""Array types, and the helpers for ragged arrays and group-by sums that every layer uses.

A ragged array is a flat array with `bounds`: row i is `flat[bounds[i]:bounds[i + 1]]`.
The helpers that are imported here are compiled, in _arrays.pyx.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hmmtag.core._arrays import bounds_of as bounds_of
from hmmtag.core._arrays import count_in_rows as count_in_rows
from hmmtag.core._arrays import distinct_ids as distinct_ids
from hmmtag.core._arrays import filled as filled
from hmmtag.core._arrays import first_true as first_true
from hmmtag.core._arrays import flags_at as flags_at
from hmmtag.core._arrays import gather as gather
from hmmtag.core._arrays import heaviest_in_group as heaviest_in_group
from hmmtag.core._arrays import id_range as id_range
from hmmtag.core._arrays import ids as ids
from hmmtag.core._arrays import is_any as is_any
from hmmtag.core._arrays import nonzero as nonzero
from hmmtag.core._arrays import roll as roll
from hmmtag.core._arrays import row_of as row_of
from hmmtag.core._arrays import shifted as shifted
from hmmtag.core._arrays import sizes_of as sizes_of
from hmmtag.core._arrays import take as take

Array = np.ndarray[tuple[Any, ...], np.dtype[Any]]
Bytes = np.ndarray[tuple[Any, ...], np.dtype[np.uint8]]
Ids = np.ndarray[tuple[Any, ...], np.dtype[np.int32]]
Floats = np.ndarray[tuple[Any, ...], np.dtype[np.float64]]
Flags = np.ndarray[tuple[Any, ...], np.dtype[np.bool_]]

NO_TAG = -1


def cells(table: Array, rows: Array, columns: Array) -> Array:
    """Return table[rows, columns] in a third of NumPy's time. No column may be negative."""
    return table.ravel().take(rows * np.intp(table.shape[1]) + columns)


def joined_bounds(parts: Iterable[Array]) -> Ids:
    """Return the bounds of a concatenation of ragged arrays, given those of each."""
    return bounds_of(np.concatenate([sizes_of(bounds) for bounds in parts]))


def count_before(flags: Array) -> Ids:
    """Return how many flags are set before each index, followed by their total.

    So `count_before(kept)[bounds]` are a ragged array's bounds once only `kept` items are left.
    """
    return bounds_of(flags)


def argsort_descending(values: Array) -> Array:
    """Return the indices that sort the values from the largest down. The sort is stable."""
    return np.argsort(-values, kind="stable")


def unique_inverse(keys: Array) -> tuple[Array, Array]:
    """Return the sorted distinct keys, and each key's index among them. No key may be negative."""
    if not is_any(keys[1:] < keys[:-1]):  # already sorted, as a loaded model's counts are
        is_new = keys != roll(keys, 1)
        is_new[:1] = True
        return keys[is_new].astype(np.int64), is_new.cumsum() - 1
    if keys.max(initial=0) > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    is_present = np.bincount(keys) > 0  # keys this dense need no sorting
    return nonzero(is_present), (np.cumsum(is_present) - 1).take(keys)


def sum_by_key(keys: Array, weights: Array | None = None) -> tuple[Array, Floats]:
    """Return the sorted distinct keys, and the total weight of each. Weights default to 1."""
    if weights is None:
        distinct, counts = np.unique(keys, return_counts=True)
        return distinct, counts.astype(float)
    if (keys[1:] > keys[:-1]).all():
        return keys.astype(np.int64), weights.astype(float)
    distinct, rank = unique_inverse(keys)
    return distinct, totals(rank, weights, len(distinct))


def totals(keys: Array, weights: Array, size: int = 0) -> Floats:
    """Return the total weight of each key from 0 up, for at least `size` keys."""
    return np.bincount(keys, weights, size).astype(float, copy=False)


def add_counts(old: Floats, keys: Array, size: int) -> Floats:
    """Return `size` counts: the `old` ones, which may be fewer, plus the occurrences of `keys`."""
    counts = np.bincount(keys, minlength=size).astype(float)
    counts[: len(old)] += old
    return counts


def normalized(weights: Array, axis: int = -1) -> Floats:
    """Scale `weights` to sum to 1 along an axis. All zeros become uniform."""
    total = np.add.reduce(weights, axis, keepdims=True)
    if np.count_nonzero(total) < total.size:
        return normalized(np.where(total == 0, 1, weights), axis)
    result: Floats = weights / total
    return result


def log(values: Any) -> Any:
    """Return natural logarithms, with -inf for zero and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def rounded(values: Array, limit: int, dtype: type[np.integer]) -> Array:
    """Round to the nearest integers from -limit to limit."""
    integers: Array = np.rint(np.minimum(np.maximum(values, -limit), limit)).astype(dtype)
    return integers


def padded(n: int, multiple: int) -> int:
    """Round a row's length up to a multiple of the SIMD width."""
    return (n + multiple - 1) // multiple * multiple


def aligned_zeros(*shape: int) -> Floats:
    """Return zeros that start on a cache line, so that no SIMD vector straddles two lines."""
    size = math.prod(shape)
    buffer = np.zeros(size + 7)
    first = -buffer.ctypes.data % 64 // buffer.itemsize
    return buffer[first : first + size].reshape(shape)


def row_slices(rows: int, width: int) -> Iterator[slice]:
    """Split the rows of a (rows, width) computation into slices that fit the CPU cache."""
    step = max(1, (1 << 18) // width)
    for first in range(0, max(rows, 1), step):  # zero rows give one empty slice
        yield slice(first, min(first + step, rows))
