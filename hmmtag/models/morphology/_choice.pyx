"""Choose each word's analysis from left to right, so that it can agree with those before it."""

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
    const int[:, :, ::1] trait_feature,
    traits,
    factored,
):
    """Set `analysis` at these words, which rise.

    analysis       of every word: the lexicon's, or -1. So a later neighbour shows only that
    tags           of these words
    neighbours     (places, words) the word at each place, or -1
    sums           (words, factors) the weights of their other features; it is added to
    weights        (1 + features, factors)
    trait_feature  (places, tags, traits) the feature that a neighbour's trait is, or -1
    traits         the bounds of each analysis's traits, and those
    """
    cdef const int[::1] trait_bounds = traits[0], trait = traits[1]
    cdef const int[::1] group_bounds = factored.group_bounds
    cdef const int[::1] bounds = factored.bounds, factor = factored.factor
    cdef const double[::1] log_prior = factored.log_prior
    cdef Py_ssize_t i, place, k, c, feature, width = sums.shape[1]
    cdef int total
    cdef double score, best
    with nogil:
        for i in range(words.shape[0]):
            for place in range(neighbours.shape[0]):
                if neighbours[place, i] < 0 or analysis[neighbours[place, i]] < 0:
                    continue
                c = analysis[neighbours[place, i]]
                for k in range(trait_bounds[c], trait_bounds[c + 1]):
                    feature = trait_feature[place, tags[i], trait[k]]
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
