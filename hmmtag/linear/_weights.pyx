"""Sums of feature weights: the inner loop of every linear model, at tagging time."""

from libc.stdint cimport int8_t, int16_t, uint16_t

from hmmtag.core._arrays cimport (
    double_data,
    filled,
    int8_data,
    int16_data,
    int_data,
    int_table,
    new_floats,
)
from hmmtag.core._vectors cimport add_weights, avx2_void, has_avx2, prefetch
from hmmtag.core.strings.spans cimport Spans, Vocabulary

ctypedef fused weight:
    int8_t
    int16_t

cdef enum:
    TILE = 128  # examples, whose sums stay in the processor's first cache

cdef struct RowLists:
    const int* first
    Py_ssize_t n_lists, n, stride


cdef inline void add(
    const weight* weights, RowLists lists, Py_ssize_t width, int16_t* out
) noexcept nogil:
    cdef Py_ssize_t[TILE] present  # the examples that have a row
    cdef Py_ssize_t start = 0, i, k, n_present
    cdef const int* rows
    while start < lists.n:
        for k in range(lists.n_lists):
            rows, n_present = lists.first + k * lists.stride, 0
            for i in range(start, min(start + TILE, lists.n)):
                present[n_present] = i  # stored always and counted if present, to save a branch
                n_present += rows[i] >= 0
            for i in present[:n_present]:
                prefetch(weights + rows[i] * width)
                prefetch(weights + rows[i] * width + width - 1)
            for i in present[:n_present]:
                add_weights(weights + rows[i] * width, sizeof(weight), width, out + i * width)
        start += TILE


cdef avx2_void add_avx2(
    const weight* weights, RowLists rows, Py_ssize_t width, int16_t* out
) noexcept nogil:
    add(weights, rows, width, out)


cdef void dispatch(const weight* weights, RowLists rows, Py_ssize_t width, int16_t* out) noexcept:
    with nogil:
        if has_avx2():
            add_avx2(weights, rows, width, out)
        else:
            add(weights, rows, width, out)


def add_rows(weights, rows, out):
    """out[i] += the sum over k of weights[rows[k, i]]. A row of -1 adds nothing.

    The weights have 8 or 16 bits, and their width is a multiple of 8.
    """
    cdef RowLists lists
    cdef Py_ssize_t step, width = weights.shape[1]
    lists.n_lists, lists.n = rows.shape
    lists.first = int_table(rows, &lists.stride, &step)
    assert out.shape == (lists.n, width) and width % 8 == 0 and (step == 1 or lists.n <= 1)
    if weights.itemsize == 1:
        dispatch(int8_data(weights), lists, width, int16_data(out))
    else:
        dispatch(int16_data(weights), lists, width, int16_data(out))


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
