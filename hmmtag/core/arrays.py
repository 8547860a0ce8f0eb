"""Array types, and the helpers for ragged arrays and group-by sums that every layer uses.

A ragged array is a flat array with `bounds`: row i is `flat[bounds[i]:bounds[i + 1]]`.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hmmtag.core.strings._spans import pick

Array = np.ndarray[tuple[Any, ...], np.dtype[Any]]
Bytes = np.ndarray[tuple[Any, ...], np.dtype[np.uint8]]
Ids = np.ndarray[tuple[Any, ...], np.dtype[np.int32]]
Floats = np.ndarray[tuple[Any, ...], np.dtype[np.float64]]
Flags = np.ndarray[tuple[Any, ...], np.dtype[np.bool_]]

NO_TAG = -1


def ids(values: Any) -> Ids:
    return np.ascontiguousarray(values, np.int32)


def take(values: Ids, indices: Array) -> Ids:
    """Return values[indices]. NumPy would first widen 32-bit indices, and take twice as long."""
    if indices.dtype != np.int32 or indices.ndim != 1:
        return values.take(indices)
    return pick(ids(values), ids(indices))


def cells(table: Array, rows: Array, columns: Array) -> Array:
    """Return table[rows, columns] in a third of NumPy's time. No column may be negative."""
    return table.ravel().take(rows * np.intp(table.shape[1]) + columns)


def bounds_of(sizes: Any) -> Ids:
    """Return the bounds of rows of these sizes."""
    bounds = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=bounds[1:])
    return bounds


def joined_bounds(parts: Iterable[Array]) -> Ids:
    """Return the bounds of a concatenation of ragged arrays, given those of each."""
    return bounds_of(np.concatenate([np.diff(bounds) for bounds in parts]))


def count_before(flags: Array) -> Ids:
    """Return how many flags are set before each index, followed by their total.

    So `count_before(kept)[bounds]` are a ragged array's bounds once only `kept` items are left.
    """
    return bounds_of(flags)


def row_of(bounds: Array) -> Ids:
    """Return the row of each flat item."""
    return np.repeat(np.arange(len(bounds) - 1, dtype=np.int32), np.diff(bounds))


def gather(bounds: Array, rows: Array) -> tuple[Ids, Ids]:
    """Return the bounds and the flat positions of the ragged array made of these rows."""
    first = bounds.take(rows)
    sizes = bounds[1:].take(rows) - first
    gathered = bounds_of(sizes)
    return gathered, np.repeat(first - gathered[:-1], sizes) + np.arange(gathered[-1], dtype="i4")


def shifted(values: Array, bounds: Array, offset: int, outside: int) -> Array:
    """Return the value `offset` positions after each item, or `outside` if that leaves its row."""
    moved = np.roll(values, -offset)
    first, last = bounds[:-1], bounds[1:] - 1
    for step in range(abs(offset)):
        if offset > 0:
            moved[np.maximum(last - step, first)] = outside
        else:
            moved[np.minimum(first + step, last)] = outside
    return moved


def flags_at(indices: Array, size: int) -> Flags:
    """Return `size` flags, set at these indices."""
    flags = np.zeros(size, bool)
    flags[indices] = True
    return flags


def first_true(flags: Array) -> int | None:
    """Return the index of the first flag that is set, if any is."""
    return int(flags.argmax()) if flags.any() else None


def argsort_descending(values: Array) -> Array:
    """Return the indices that sort the values from the largest down. The sort is stable."""
    return np.argsort(-values, kind="stable")


def unique_inverse(keys: Array) -> tuple[Array, Array]:
    """Return the sorted distinct keys, and each key's index among them. No key may be negative."""
    if (keys[1:] >= keys[:-1]).all():  # already sorted, as a loaded model's counts are
        is_new = np.ones(len(keys), bool)
        is_new[1:] = keys[1:] != keys[:-1]
        return keys[is_new].astype(np.int64), np.cumsum(is_new) - 1
    if keys.max(initial=0) > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    is_present = np.bincount(keys) > 0  # keys this dense need no sorting
    return np.flatnonzero(is_present), (np.cumsum(is_present) - 1).take(keys)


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


def heaviest_in_group(groups: Ids, weights: Floats, values: Ids, n_groups: int) -> Ids:
    """Return the value of each group's first heaviest member, or -1 if all its weights are 0."""
    max_weight = np.zeros(n_groups)
    np.maximum.at(max_weight, groups, weights)
    winners = np.flatnonzero((weights == max_weight[groups]) & (weights > 0))
    winners = winners[::-1]  # of several assignments to one index, the last wins
    result = np.full(n_groups, -1, np.int32)
    result[groups[winners]] = values[winners]
    return result


def add_counts(old: Floats, keys: Array, size: int) -> Floats:
    """Return `size` counts: the `old` ones, which may be fewer, plus the occurrences of `keys`."""
    counts = np.bincount(keys, minlength=size).astype(float)
    counts[: len(old)] += old
    return counts


def normalized(weights: Array, axis: int = -1) -> Floats:
    """Scale `weights` to sum to 1 along an axis. All zeros become uniform."""
    total = weights.sum(axis, keepdims=True)
    if not total.all():
        return normalized(np.where(total == 0, 1, weights), axis)
    result: Floats = weights / total
    return result


def log(values: Any) -> Any:
    """Return natural logarithms, with -inf for zero and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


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
