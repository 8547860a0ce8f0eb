"""Sums of feature weights: the inner loop of every linear model, at tagging time."""

from libc.stdint cimport int8_t, int16_t, uint16_t

from hmmtag.core._arrays cimport double_data, filled, int8_data, int16_data, int_data, new_floats
from hmmtag.core._vectors cimport add_weights, avx2_void, has_avx2, prefetch
from hmmtag.core.strings.spans cimport Spans, Vocabulary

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
        for i in range(min(n, LOOKAHEAD)):
            prefetch(weights + (rows[k * n + i] + 1) * width)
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


cdef void dispatch(
    const weight* weights, const int* rows, Py_ssize_t n_lists, Py_ssize_t n, Py_ssize_t width,
    int16_t* out,
) noexcept:
    with nogil:
        if has_avx2():
            add_avx2(weights, rows, n_lists, n, width, out)
        else:
            add(weights, rows, n_lists, n, width, out)


def add_rows(weights, rows, out):
    """out[i] += the sum over k of weights[rows[k, i] + 1]. Row 0 serves -1, so it holds zeros.

    The weights have 8 or 16 bits, and their width is a multiple of 8.
    """
    cdef Py_ssize_t n_lists, n, width = weights.shape[1]
    n_lists, n = rows.shape
    assert out.shape == (n, width) and width % 8 == 0
    if weights.itemsize == 1:
        dispatch(int8_data(weights), int_data(rows), n_lists, n, width, int16_data(out))
    else:
        dispatch(int16_data(weights), int_data(rows), n_lists, n, width, int16_data(out))


def find_features(dict tables not None, dict features not None):
    """Return (templates, examples) ids of features, or -1.

    tables    for each template, a vocabulary of its values and the feature id of each
    features  for each template, its value in each example
    """
    cdef Py_ssize_t i, k = 0, n = len(next(iter(features.values())))
    result = filled(len(features) * n, -1)
    cdef int* out = int_data(result)
    cdef const int* feature
    cdef Spans values
    cdef Vocabulary vocabulary
    for name, values in features.items():
        if n and name in tables:
            assert len(values) == n
            vocabulary, feature_ids = tables[name]
            vocabulary.table.look_up(values.strings, False, out + k)
            feature = int_data(feature_ids)
            for i in range(k, k + n):
                out[i] = feature[out[i]] if out[i] >= 0 else -1
        k += n
    return result.reshape(len(features), n)


def weights_of(sums, bounds, labels, exponentials):
    """Return exp(score) for a ragged array of each example's labels, from a look-up table."""
    result = new_floats(len(labels))
    cdef Py_ssize_t i, k, width = sums.shape[1]
    cdef const int16_t* scores = int16_data(sums)
    cdef const int* bound = int_data(bounds)
    cdef const int* label = int_data(labels)
    cdef const double* exponential = double_data(exponentials)
    cdef double* out = double_data(result)
    for i in range(len(bounds) - 1):
        for k in range(bound[i], bound[i + 1]):
            out[k] = exponential[<uint16_t>scores[i * width + label[k]]]
    return result
