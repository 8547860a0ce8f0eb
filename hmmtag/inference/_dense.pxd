# Scaled forward-backward over a dense first-order chain, for Baum-Welch and the CRF's gradient.

from libc.math cimport INFINITY, log
from libc.stdint cimport int16_t

cdef extern from "vectors.h" nogil:
    ctypedef void avx2_void
    bint has_avx2() noexcept
    void prefetch "__builtin_prefetch" (const void*) noexcept
    void combine(
        const double* x, Py_ssize_t stride, const double* rows, Py_ssize_t n, Py_ssize_t width,
        double* out,
    ) noexcept
    double multiply(
        const double* a, const double* b, double factor, Py_ssize_t width, double* out
    ) noexcept
    void add_weights(const void* row, int size, Py_ssize_t width, int16_t* total) noexcept
    void accumulate(const double* row, Py_ssize_t width, double* total) noexcept


cdef struct Dense:
    # K tags, in rows that zeros pad to `width`, a multiple of 4. Row K is the sentence's edge.
    Py_ssize_t n_tags, width
    double* step  # (K + 1, width) weight of each tag after tag i, or as the first
    double* back  # (K + 1, width) weight of each tag before tag i, or as the last
    double* pairs  # (K, width) running sums: times `step`, the expected transitions
    double* row  # (width,) scratch
    double* alpha  # (T, width)
    double* ahead  # (T, width) beta * emission
    double* gamma  # (T, width) P(tag | words)
    double* scale  # (T,)


cdef inline double forward_backward(
    Dense* d, const double* emission, const int* rows, Py_ssize_t n
) noexcept nogil:
    """Return the log of the total weight of a sentence whose word t has `emission[rows[t]]`.

    Fills `gamma` and adds to `pairs`. An impossible sentence returns -inf and adds nothing.
    """
    cdef Py_ssize_t t, i, K = d.n_tags, width = d.width
    cdef double total = 1, product = 1, log_total = 0
    cdef const double* reached = d.step + K * width

    # alpha[t] = (alpha[t - 1] @ step) * emission[t] * scale[t - 1], and scale[t] = 1 / its sum
    for t in range(n):
        if t + 3 < n:
            for i in range((width + 7) // 8):
                prefetch(emission + rows[t + 3] * width + 8 * i)
        if t:
            combine(d.alpha + (t - 1) * width, 1, d.step, K, width, d.row)
            reached = d.row
        total = multiply(reached, emission + rows[t] * width, 1 / total, width, d.alpha + t * width)
        if not total > 1e-300:
            return -INFINITY
        d.scale[t] = 1 / total
        if not (1e-100 < product < 1e100 and 1e-100 < total < 1e100):
            log_total, product = log_total + log(product), 1
        product *= total
    total = multiply(d.alpha + (n - 1) * width, d.back + K * width, 1, width, d.row)
    if not total > 1e-300:
        return -INFINITY

    # beta[t - 1] = (beta[t] * emission[t] * scale[t - 1]) @ back, so alpha[t] * beta[t] sums to 1
    for i in range(width):
        d.row[i] = d.back[K * width + i] * (1 / total)
    for t in range(n - 1, 0, -1):
        multiply(d.row, d.alpha + t * width, 1, width, d.gamma + t * width)
        multiply(d.row, emission + rows[t] * width, d.scale[t - 1], width, d.ahead + t * width)
        combine(d.ahead + t * width, 1, d.back, K, width, d.row)
    multiply(d.row, d.alpha, 1, width, d.gamma)

    # xi[t, i, j] = alpha[t - 1, i] * step[i, j] * ahead[t, j], summed over t and never stored
    for i in range(K):
        combine(d.alpha + i, width, d.ahead + width, n - 1, width, d.row)
        accumulate(d.row, width, d.pairs + i * width)
    return log_total + log(product) + log(total * d.scale[n - 1])


cdef class Workspace:
    cdef Dense dense
    cdef readonly object step, back, pairs, gamma
    cdef object rest
