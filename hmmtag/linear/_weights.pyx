"""Sums of feature weights: the inner loop of every linear model, at tagging time."""

import numpy as np

from libc.stdint cimport int8_t, int16_t, uint16_t

from hmmtag.core._vectors cimport add_weights, avx2_void, has_avx2, prefetch

ctypedef fused weight:
    int8_t
    int16_t

cdef enum:
    LOOKAHEAD = 8  # how many examples ahead rows are prefetched


cdef inline void add(
    const weight* weights, const int* rows, Py_ssize_t n_lists, Py_ssize_t n, Py_ssize_t width,
    int16_t* out,
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef const weight* row
    for k in range(n_lists):
        for i in range(n):
            if i + LOOKAHEAD < n:
                prefetch(weights + (rows[k * n + i + LOOKAHEAD] + 1) * width)
            row = weights + (rows[k * n + i] + 1) * width
            add_weights(row, sizeof(weight), width, out + i * width)


cdef avx2_void add_avx2(
    const weight* weights, const int* rows, Py_ssize_t n_lists, Py_ssize_t n, Py_ssize_t width,
    int16_t* out,
) noexcept nogil:
    add(weights, rows, n_lists, n, width, out)


def add_rows(const weight[:, ::1] weights, const int[:, ::1] rows, int16_t[:, ::1] out):
    """out[i] += the sum over k of weights[rows[k, i] + 1]. Row 0 serves -1, so it holds zeros.

    Widths are multiples of 8.
    """
    cdef Py_ssize_t n_lists = rows.shape[0], n = rows.shape[1], width = weights.shape[1]
    assert out.shape[0] == n and out.shape[1] == width and width % 8 == 0
    if not n or not n_lists:
        return
    with nogil:
        if has_avx2():
            add_avx2(&weights[0, 0], &rows[0, 0], n_lists, n, width, &out[0, 0])
        else:
            add(&weights[0, 0], &rows[0, 0], n_lists, n, width, &out[0, 0])


def weights_of(
    const int16_t[:, :] sums, const int[::1] bounds, const int[::1] labels,
    const double[::1] exponentials,
):
    """Return exp(score) for a ragged array of each example's labels, from a look-up table."""
    cdef Py_ssize_t i, k
    cdef double[::1] weights = np.empty(labels.shape[0])
    with nogil:
        for i in range(bounds.shape[0] - 1):
            for k in range(bounds[i], bounds[i + 1]):
                weights[k] = exponentials[<uint16_t>sums[i, labels[k]]]
    return np.asarray(weights)
