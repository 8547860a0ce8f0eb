"""Greedy decoding of analyses, left to right, so that each can agree with those before it."""

from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int16_t

from hmmtag.core._arrays cimport double_data, int8_data, int16_data, int_data
from hmmtag.core._vectors cimport add_weights


def choose(
    analyses, words, tags, neighbours, sums, weights, double scale, subtag_features, subtags,
    factored,
):
    """Set the `analyses` of these words, which are in ascending order.

    analyses        of every word: its most frequent one, or -1, until the loop reaches the word
    tags            of these words
    neighbours      (positions, words) the word at each agreement position, or -1
    sums            (words, factors) the summed weights of their other features; it is added to
    weights         (features, factors)
    subtag_features (positions, tags, subtags) the feature for a neighbour's subtag, or -1
    subtags         the bounds and the items of a ragged array with a row for each analysis
    """
    cdef int* analysis = int_data(analyses)
    cdef const int* word = int_data(words)
    cdef const int* tag = int_data(tags)
    cdef const int* neighbour = int_data(neighbours)
    cdef int16_t* first_sums = int16_data(sums)
    cdef const int8_t* table = int8_data(weights)
    cdef const int* subtag_feature = int_data(subtag_features)
    cdef const int* subtag_bounds = int_data(subtags[0])
    cdef const int* subtag = int_data(subtags[1])
    cdef const int* group_bounds = int_data(factored.group_bounds)
    cdef const int* bounds = int_data(factored.bounds)
    cdef const int* factor = int_data(factored.factor)
    cdef const double* log_prior = double_data(factored.log_prior)
    cdef Py_ssize_t n_positions, n_tags, n_subtags, n = len(words), width = sums.shape[1]
    n_positions, n_tags, n_subtags = subtag_features.shape

    cdef Py_ssize_t i, position, other, k, c
    cdef const int* feature
    cdef int16_t* own
    cdef int total
    cdef double score, best
    with nogil:
        for i in range(n):
            own = first_sums + i * width
            for position in range(n_positions):
                other = neighbour[position * n + i]
                if other < 0 or analysis[other] < 0:
                    continue
                feature = subtag_feature + (position * n_tags + tag[i]) * n_subtags
                for k in range(subtag_bounds[analysis[other]], subtag_bounds[analysis[other] + 1]):
                    if feature[subtag[k]] >= 0:
                        add_weights(table + feature[subtag[k]] * width, 1, width, own)

            best = -INFINITY
            for c in range(group_bounds[tag[i]], group_bounds[tag[i] + 1]):
                total = 0
                for k in range(bounds[c], bounds[c + 1]):
                    total += own[factor[k]]
                score = log_prior[c] + scale * total
                if score > best:
                    best, analysis[word[i]] = score, c
