"""Selection of each word's candidates from its scores: the loop behind `Pruning.keep`."""

from libc.math cimport INFINITY

from hmmtag.core._arrays cimport float_data, int_data, new_ids

cdef float LOWEST = -3e38  # any finite score is above it


def select(scores, double margin, Py_ssize_t max_candidates):
    """Keep in each row up to `max_candidates` top finite scores, within `margin` of the best.

    Returns the bounds of the kept entries, and their columns, in order.
    """
    cdef Py_ssize_t i, j, n = 0, n_rows = scores.shape[0], width = scores.shape[1]
    cdef const float* row
    cdef float best, floor
    max_candidates = min(max_candidates, width)
    all_bounds, all_kept = new_ids(n_rows + 1), new_ids(n_rows * max_candidates + 1)
    cdef const float* table = float_data(scores)
    cdef int* bounds = int_data(all_bounds)
    cdef int* kept = int_data(all_kept)
    bounds[0] = 0
    with nogil:
        for i in range(n_rows):
            row, best = table + i * width, -INFINITY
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
    return all_bounds, all_kept[:n]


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
