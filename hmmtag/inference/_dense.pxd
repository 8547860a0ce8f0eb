# Forward-backward for training: a first-order chain, every tag at every word, and no pruning.
# Baum-Welch and the CRF share it. The names are those of Rabiner (1989), with words from 0.
#
# A row has a number for each of the K tags, and zeros that pad it to `width`. So each line of the
# book is one vector operation:
#
#     combine(x, step, matrix, n, width, out)   out = x[::step] @ matrix, which has n rows
#     multiply(x, y, c, width, out)             out = x * y * c, and it returns the sum of `out`

from libc.math cimport INFINITY, log

from hmmtag.core._vectors cimport accumulate, combine, multiply, prefetch
from hmmtag.inference._scaling cimport is_zero, log_product


cdef struct Dense:
    Py_ssize_t K, width
    double* initial  # (width,)
    double* a  # (K, width) a[i, j] is the weight of tag j after tag i
    double* a_transposed  # (K, width)
    double* final  # (width,)
    double* alpha  # (T, width)
    double* beta  # (T, width)
    double* gamma  # (T, width)
    double* ahead  # (T, width) b[t] * beta[t], scaled
    double* scale  # (T,) 1 over the sum of alpha[t]
    double* xi_over_a  # (K, width) summed over words and sentences
    double* scratch  # (width,)


cdef class Workspace:
    cdef Dense dense
    cdef readonly object initial, a, a_transposed, final, xi_over_a
    cdef object rest


cdef inline double forward(
    Dense* d, const double* emission, const int* words, Py_ssize_t T
) noexcept nogil:
    """Return the summed weight of all paths, scaled, or 0. b[t] is `emission[words[t]]`.

        alpha[0] = initial * b[0]
        alpha[t] = (alpha[t - 1] @ a) * b[t] * scale[t - 1]
        total    = sum of alpha[T - 1] * final

    Rabiner scales a row to sum to 1. Here its scale is applied to the next row, in the same pass.
    """
    cdef Py_ssize_t t, width = d.width
    cdef double total = multiply(d.initial, emission + words[0] * width, 1, width, d.alpha)
    for t in range(1, T):
        if is_zero(total):
            return 0
        d.scale[t - 1] = 1 / total
        if t + 3 < T:
            fetch_row(emission + words[t + 3] * width, width)
        combine(d.alpha + (t - 1) * width, 1, d.a, d.K, width, d.scratch)
        total = multiply(
            d.scratch, emission + words[t] * width, d.scale[t - 1], width, d.alpha + t * width
        )
    total = multiply(d.alpha + (T - 1) * width, d.final, 1, width, d.scratch)
    return 0 if is_zero(total) else total


cdef inline void backward(
    Dense* d, const double* emission, const int* words, Py_ssize_t T, double total
) noexcept nogil:
    """With the scales of `forward`, and divided by its total:

        beta[T - 1] = final / total
        beta[t - 1] = a @ (b[t] * beta[t] * scale[t - 1])
    """
    cdef Py_ssize_t t, j, width = d.width
    cdef double* ahead
    for j in range(width):
        d.beta[(T - 1) * width + j] = d.final[j] * (1 / total)
    for t in range(T - 1, 0, -1):
        ahead = d.ahead + t * width
        multiply(d.beta + t * width, emission + words[t] * width, d.scale[t - 1], width, ahead)
        combine(ahead, 1, d.a_transposed, d.K, width, d.beta + (t - 1) * width)


cdef inline void tag_posteriors(Dense* d, Py_ssize_t T) noexcept nogil:
    """gamma[t, j] = P(tag j at t | words) = alpha[t, j] * beta[t, j]"""
    multiply(d.beta, d.alpha, 1, T * d.width, d.gamma)


cdef inline void add_pair_posteriors(Dense* d, Py_ssize_t T) noexcept nogil:
    """xi[t, i, j] = P(i at t - 1, j at t | words) = alpha[t - 1, i] * a[i, j] * ahead[t, j]

    Only the sum over t is ever needed, and the factor a[i, j] can wait until the sum is done.
    """
    cdef Py_ssize_t i, width = d.width
    for i in range(d.K):  # column i of alpha, times the rows of `ahead` from word 1
        combine(d.alpha + i, width, d.ahead + width, T - 1, width, d.scratch)
        accumulate(d.scratch, width, d.xi_over_a + i * width)


cdef inline double forward_backward(
    Dense* d, const double* emission, const int* words, Py_ssize_t T
) noexcept nogil:
    """Return the log of the summed weight of the sentence's paths (Rabiner 1989).

    It fills `gamma` and adds to `xi_over_a`. An impossible sentence returns -inf and adds nothing.
    """
    cdef double total = forward(d, emission, words, T)
    if not total:
        return -INFINITY
    backward(d, emission, words, T, total)
    tag_posteriors(d, T)
    add_pair_posteriors(d, T)
    return log(total) - log_product(d.scale, T - 1)


cdef inline void fetch_row(const double* row, Py_ssize_t width) noexcept nogil:
    """A word's emissions are seldom in the processor's cache, so ask for them in good time."""
    cdef Py_ssize_t line
    for line in range((width + 7) // 8):
        prefetch(row + 8 * line)
