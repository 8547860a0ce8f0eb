"""Dense kernels: expected counts for Baum-Welch, and sums of weight rows for linear models."""

import math

import numpy as np

from libc.stdint cimport int8_t, int16_t


cdef double* address(array):
    cdef double[::1] flat = array.reshape(-1)
    return &flat[0]


def aligned_zeros(*shape):
    """Start on a cache line. NumPy does not, and then every other vector would straddle two."""
    room = np.zeros(math.prod(shape) + 7)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + math.prod(shape)].reshape(shape)


cdef class Workspace:
    """Owns the arrays behind a `Dense`, for sentences of up to `longest` words."""

    def __init__(self, Py_ssize_t n_tags, Py_ssize_t longest):
        cdef Py_ssize_t width = padded(n_tags, 4)
        self.step, self.back = aligned_zeros(2, n_tags + 1, width)
        self.pairs = aligned_zeros(n_tags, width)
        alpha, ahead, self.gamma = aligned_zeros(3, longest + 1, width)
        row, scale = aligned_zeros(width), np.zeros(longest + 1)
        self.rest = row, alpha, ahead, scale
        self.dense = Dense(
            n_tags, width, address(self.step), address(self.back), address(self.pairs),
            address(row), address(alpha), address(ahead), address(self.gamma), address(scale),
        )


def padded(Py_ssize_t n, Py_ssize_t multiple):
    """Round a row's length up to whole vectors."""
    return (n + multiple - 1) // multiple * multiple


cdef struct Text:
    Py_ssize_t n_sentences
    const int* bounds
    const int* words
    const double* emission  # (V, width)
    double* counts  # (V, width)
    double* edges  # (2, width) counts of first and of last tags
    double* logs  # (sentences,)


cdef inline void count(Dense* d, Text* text) noexcept nogil:
    cdef Py_ssize_t sentence, t, n, width = d.width
    cdef const int* words
    for sentence in range(text.n_sentences):
        words = text.words + text.bounds[sentence]
        n = text.bounds[sentence + 1] - text.bounds[sentence]
        text.logs[sentence] = forward_backward(d, text.emission, words, n)
        if text.logs[sentence] == -INFINITY:
            continue
        for t in range(n):
            accumulate(d.gamma + t * width, width, text.counts + words[t] * width)
        accumulate(d.gamma, width, text.edges)
        accumulate(d.gamma + (n - 1) * width, width, text.edges + width)


cdef avx2_void count_avx2(Dense* d, Text* text) noexcept nogil:
    count(d, text)


def expected_counts(
    transitions, const double[:, ::1] emission, const int[::1] words, const int[::1] bounds
):
    """Run the E-step on one sentence or more.

    transitions  (K + 1, K + 1)  at [tag before, tag]; index K is the sentence's edge
    emission     (V, width)      P(word | tag), padded with zeros to a multiple of 4

    Returns each sentence's log likelihood, and expected counts in those two shapes.
    """
    cdef Py_ssize_t K = len(transitions) - 1
    cdef Workspace space = Workspace(K, np.diff(bounds).max())
    assert emission.shape[1] == space.dense.width
    space.step[:, :K], space.back[:, :K] = transitions[:, :K], transitions[:K].T
    counts, edges = aligned_zeros(emission.shape[0], emission.shape[1]), np.zeros((2, emission.shape[1]))
    logs = np.empty(bounds.shape[0] - 1)
    cdef Text text = Text(
        len(logs), &bounds[0], &words[0], &emission[0, 0],
        address(counts), address(edges), address(logs),
    )
    with nogil:
        if has_avx2():
            count_avx2(&space.dense, &text)
        else:
            count(&space.dense, &text)
    moves = np.zeros((K + 1, K + 1))
    moves[:K, :K] = space.pairs[:, :K] * transitions[:K, :K]
    moves[K, :K], moves[:K, K] = edges[:, :K]
    return logs, moves, counts


def add_at(double[:, ::1] total, const int[::1] rows, const double[:, ::1] values):
    """total[rows] += values, for rows of whole vectors."""
    cdef Py_ssize_t i
    assert total.shape[1] == values.shape[1] and rows.shape[0] == values.shape[0]
    with nogil:
        for i in range(rows.shape[0]):
            accumulate(&values[i, 0], values.shape[1], &total[rows[i], 0])


ctypedef fused weight:
    int8_t
    int16_t


cdef inline void add(
    const weight* weights, const int* rows, Py_ssize_t n_lists, Py_ssize_t n, Py_ssize_t width,
    int16_t* out,
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef const weight* row
    for k in range(n_lists):
        for i in range(n):
            if i + 8 < n:
                prefetch(weights + (rows[k * n + i + 8] + 1) * width)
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


def select(const float[:, ::1] scores, double margin, Py_ssize_t most):
    """Keep in each row the best `most` finite scores that are within `margin` of the best.

    Returns the bounds of the kept entries, and their columns, in order.
    """
    cdef Py_ssize_t i, j, worst, first, n = 0, width = scores.shape[1]
    cdef const float* row
    cdef float best, floor
    most = min(most, width)
    kept_bounds = np.zeros(scores.shape[0] + 1, np.int32)
    columns = np.empty(scores.shape[0] * most + 1, np.int32)
    cdef int[::1] bounds = kept_bounds, kept = columns
    with nogil:
        for i in range(scores.shape[0]):
            row, first, best = &scores[i, 0], n, -INFINITY
            for j in range(width):
                best = row[j] if row[j] > best else best
            floor = max(best - margin, -3e38)
            for j in range(width):
                kept[n] = j
                n += row[j] >= floor
                if n - first > most:
                    worst = first
                    for n in range(first, first + most + 1):
                        worst = n if row[kept[n]] <= row[kept[worst]] else worst
                    floor = row[kept[worst]]
                    for n in range(worst, first + most):
                        kept[n] = kept[n + 1]
                    n = first + most
            bounds[i + 1] = n
    return kept_bounds, columns[:n]
