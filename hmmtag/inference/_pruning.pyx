"""Selection of each word's candidates from its scores: the loop behind `Pruning.keep`."""

import numpy as np

from libc.math cimport INFINITY

cdef float LOWEST = -3e38  # any finite score is above it


def select(const float[:, ::1] scores, double margin, Py_ssize_t max_candidates):
    """Keep in each row up to `max_candidates` top finite scores, within `margin` of the best.

    Returns the bounds of the kept entries, and their columns, in order.
    """
    cdef Py_ssize_t i, j, n = 0, width = scores.shape[1]
    cdef const float* row
    cdef float best, floor
    max_candidates = min(max_candidates, width)
    cdef int[::1] bounds = np.zeros(scores.shape[0] + 1, np.int32)
    cdef int[::1] kept = np.empty(scores.shape[0] * max_candidates + 1, np.int32)
    with nogil:
        for i in range(scores.shape[0]):
            row, best = &scores[i, 0], -INFINITY
            for j in range(width):
                best = row[j] if row[j] > best else best
            floor = max(best - margin, LOWEST)
            for j in range(width):
                kept[n] = j
                n += row[j] >= floor  # an `if` would be mispredicted too often
                if n - bounds[i] > max_candidates:
                    floor = drop_worst(row, &kept[bounds[i]], max_candidates + 1)
                    n -= 1
            bounds[i + 1] = n
    return np.asarray(bounds), np.asarray(kept)[:n]


cdef float drop_worst(const float* row, int* kept, Py_ssize_t n) noexcept nogil:
    """Remove the last of the n kept columns that have the lowest score. Return that score."""
    cdef Py_ssize_t k, worst = 0
    for k in range(n):
        if row[kept[k]] <= row[kept[worst]]:
            worst = k
    cdef float score = row[kept[worst]]
    for k in range(worst, n - 1):
        kept[k] = kept[k + 1]
    return score
