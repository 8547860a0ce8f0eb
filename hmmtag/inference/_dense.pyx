"""Expected counts, by the dense forward-backward of _dense.pxd."""

import numpy as np

from hmmtag.core._vectors cimport accumulate, avx2_void, has_avx2
from hmmtag.inference._scaling cimport log_product

from hmmtag.core.arrays import aligned_zeros, padded


cdef double* address(array) except NULL:
    cdef double[::1] flat = array.reshape(-1)
    return &flat[0]


cdef class Workspace:
    """The owner of the arrays behind a `Dense`, for sentences of up to `longest` words."""

    def __init__(self, Py_ssize_t K, Py_ssize_t longest):
        width = padded(K, 4)
        self.initial, self.final, scratch = aligned_zeros(3, width)
        self.a, self.a_transposed, self.xi_over_a = aligned_zeros(3, width, width)[:, :K]
        alpha, beta, gamma, ahead = aligned_zeros(4, longest + 1, width)
        scale = np.zeros(longest + 1)
        self.rest = scratch, alpha, scale  # the pointers need them alive
        self.dense = Dense(
            K=K,
            width=width,
            initial=address(self.initial),
            a=address(self.a),
            a_transposed=address(self.a_transposed),
            final=address(self.final),
            alpha=address(alpha),
            beta=address(beta),
            gamma=address(gamma),
            ahead=address(ahead),
            scale=address(scale),
            xi_over_a=address(self.xi_over_a),
            scratch=address(scratch),
        )


cdef struct SentenceArrays:
    Py_ssize_t n_sentences
    const int* bounds
    const int* words
    const double* emission  # (V, width)

cdef struct CountArrays:
    double* initial  # (width,)
    double* final  # (width,)
    double* emission  # (V, width)
    double* logs  # (sentences,)


cdef inline void count(Dense* d, SentenceArrays text, CountArrays counts) noexcept nogil:
    """Add each sentence's posteriors to the expected counts."""
    cdef Py_ssize_t sentence, t, T, width = d.width
    cdef const int* words
    for sentence in range(text.n_sentences):
        words = text.words + text.bounds[sentence]
        T = text.bounds[sentence + 1] - text.bounds[sentence]
        for t in range(T):  # so that their rows are in the cache when the posteriors are ready
            prefetch_row(counts.emission + words[t] * width, width)
        counts.logs[sentence] = forward_backward(d, text.emission, words, T)
        if counts.logs[sentence] == -INFINITY:
            continue
        accumulate(d.gamma, width, counts.initial)
        accumulate(d.gamma + (T - 1) * width, width, counts.final)
        for t in range(T):
            accumulate(d.gamma + t * width, width, counts.emission + words[t] * width)


cdef avx2_void count_avx2(Dense* d, SentenceArrays text, CountArrays counts) noexcept nogil:
    count(d, text, counts)


def expected_counts(
    initial, transition, final, const double[:, ::1] emission,
    const int[::1] words, const int[::1] bounds,
):
    """Return the expected counts of one sentence or more, in the shapes of the four tables, and
    each sentence's log likelihood. Rows of `emission` are padded with zeros to a multiple of 4.

        initial[j]       = sum over sentences of gamma[0, j]
        transition[i, j] = sum over sentences and t of xi[t, i, j]
        final[j]         = sum over sentences of gamma[T - 1, j]
        emission[w, j]   = sum of gamma[t, j] wherever word t is w
    """
    cdef Py_ssize_t K = len(initial)
    cdef Workspace space = Workspace(K, np.diff(bounds).max())
    assert emission.shape[1] == space.dense.width
    space.initial[:K], space.final[:K] = initial, final
    space.a[:, :K], space.a_transposed[:, :K] = transition, transition.T

    first, last = np.zeros((2, space.dense.width))
    emitted = aligned_zeros(emission.shape[0], emission.shape[1])
    logs = np.empty(bounds.shape[0] - 1)
    cdef SentenceArrays text = SentenceArrays(len(logs), &bounds[0], &words[0], &emission[0, 0])
    cdef CountArrays counts = CountArrays(
        address(first), address(last), address(emitted), address(logs)
    )
    with nogil:
        if has_avx2():
            count_avx2(&space.dense, text, counts)
        else:
            count(&space.dense, text, counts)
    return (first[:K], space.xi_over_a[:, :K] * transition, last[:K], emitted), logs


def add_at(double[:, ::1] total, const int[::1] rows, const double[:, ::1] values):
    """total[rows] += values, for padded rows. It is many times as fast as `np.add.at`."""
    cdef Py_ssize_t i
    assert total.shape[1] == values.shape[1] and rows.shape[0] == values.shape[0]
    with nogil:
        for i in range(rows.shape[0]):
            accumulate(&values[i, 0], values.shape[1], &total[rows[i], 0])


def sum_of_logs(table):
    """np.log(table).sum(), with far fewer logarithms."""
    cdef const double[::1] flat = np.ascontiguousarray(table).reshape(-1)
    return log_product(&flat[0], flat.shape[0]) if flat.shape[0] else 0.0
