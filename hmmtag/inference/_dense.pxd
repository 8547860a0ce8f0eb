# Forward-backward for training: a first-order chain, every tag at every word, and no pruning.
# Baum-Welch and the CRF share it. The names are those of Rabiner (1989), with words from 0.
#
# A row has a number for each of the K tags, and zeros that pad it to `width`. So each line of the
# book is one vector operation:
#
#     multiply(x, y, c, width, out)                out = x * y * c, and it returns the sum of `out`
#     advance(x, m, K, width, moved, y, c, out)    moved = x @ m, and then the same with `moved`
#     add_outer(x, y, n, K, width, total)          total += x.T @ y, where both have n rows

from libc.math cimport INFINITY, log

from hmmtag.core._vectors cimport add_outer, advance, multiply, prefetch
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
            prefetch_row(emission + words[t + 3] * width, width)
        alpha, b = d.alpha + t * width, emission + words[t] * width
        total = advance(alpha - width, d.a, d.K, width, d.scratch, b, d.scale[t - 1], alpha)
    total = multiply(d.alpha + (T - 1) * width, d.final, 1, width, d.scratch)
    return 0 if is_zero(total) else total


cdef inline void backward(
    Dense* d, const double* emission, const int* words, Py_ssize_t T, double total
) noexcept nogil:
    """With the scales of `forward`, and divided by its total:

        beta[T - 1] = final / total
        beta[t]     = a @ ahead[t + 1]
        ahead[t]    = beta[t] * b[t] * scale[t - 1]       (that of word 0 is never used)
    """
    cdef Py_ssize_t t, j, width = d.width
    cdef double* ahead = d.ahead + (T - 1) * width
    cdef double* beta = d.beta + (T - 1) * width
    for j in range(width):
        beta[j] = d.final[j] * (1 / total)
    if T > 1:
        multiply(beta, emission + words[T - 1] * width, d.scale[T - 2], width, ahead)
    for t in range(T - 2, -1, -1):
        ahead, beta, b = d.ahead + t * width, d.beta + t * width, emission + words[t] * width
        advance(ahead + width, d.a_transposed, d.K, width, beta, b, d.scale[max(t - 1, 0)], ahead)


cdef inline void tag_posteriors(Dense* d, Py_ssize_t T) noexcept nogil:
    """gamma[t, j] = P(tag j at t | words) = alpha[t, j] * beta[t, j]"""
    multiply(d.beta, d.alpha, 1, T * d.width, d.gamma)


cdef inline void add_pair_posteriors(Dense* d, Py_ssize_t T) noexcept nogil:
    """xi[t, i, j] = P(i at t - 1, j at t | words) = alpha[t - 1, i] * a[i, j] * ahead[t, j]

    Only the sum over t is ever needed, and the factor a[i, j] can wait until the sum is done.
    """
    add_outer(d.alpha, d.ahead + d.width, T - 1, d.K, d.width, d.xi_over_a)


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


cdef inline void prefetch_row(const double* row, Py_ssize_t width) noexcept nogil:
    """Prefetch a word's emissions, which are seldom in the processor's cache."""
    cdef Py_ssize_t line
    for line in range((width + 7) // 8):
        prefetch(row + 8 * line)
