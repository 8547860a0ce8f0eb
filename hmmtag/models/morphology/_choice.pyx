"""Greedy decoding of analyses, left to right, so that each can agree with those before it."""

from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int16_t

from hmmtag.core._vectors cimport add_weights


def choose(
    int[::1] analysis,
    const int[::1] words,
    const int[::1] tags,
    const int[:, ::1] neighbours,
    int16_t[:, ::1] sums,
    const int8_t[:, ::1] weights,
    double scale,
    const int[:, :, ::1] subtag_feature,
    subtags,
    factored,
):
    """Set `analysis` at these words, which are in ascending order.

    analysis        of every word: its most frequent one, or -1, until the loop reaches the word
    tags            of these words
    neighbours      (positions, words) the word at each agreement position, or -1
    sums            (words, factors) the summed weights of their other features; it is added to
    weights         (1 + features, factors)
    subtag_feature  (positions, tags, subtags) the feature for a neighbour's subtag, or -1
    subtags         the bounds and the items of a ragged array with a row for each analysis
    """
    cdef const int[::1] subtag_bounds = subtags[0], subtag = subtags[1]
    cdef const int[::1] group_bounds = factored.group_bounds
    cdef const int[::1] bounds = factored.bounds, factor = factored.factor
    cdef const double[::1] log_prior = factored.log_prior
    cdef Py_ssize_t i, position, k, c, feature, width = sums.shape[1]
    cdef int total
    cdef double score, best
    with nogil:
        for i in range(words.shape[0]):
            for position in range(neighbours.shape[0]):
                if neighbours[position, i] < 0 or analysis[neighbours[position, i]] < 0:
                    continue
                c = analysis[neighbours[position, i]]
                for k in range(subtag_bounds[c], subtag_bounds[c + 1]):
                    feature = subtag_feature[position, tags[i], subtag[k]]
                    if feature >= 0:
                        add_weights(&weights[feature + 1, 0], 1, width, &sums[i, 0])

            best = -INFINITY
            for c in range(group_bounds[tags[i]], group_bounds[tags[i] + 1]):
                total = 0
                for k in range(bounds[c], bounds[c + 1]):
                    total += sums[i, factor[k]]
                score = log_prior[c] + scale * total
                if score > best:
                    best, analysis[words[i]] = score, c
