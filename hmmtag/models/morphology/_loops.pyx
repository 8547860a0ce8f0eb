"""The loops that find a word's neighbours for the analyser, and its rules for the lemmatizer."""

import numpy as np

from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport byte_data, checked, double_data, int_data, new_ids


def neighbours_at(words, first, end, int offset):
    """Return the word at an offset from each, or -1 if that is not between `first` and `end`."""
    assert len(words) == len(first) == len(end)
    result = new_ids(len(words))
    cdef const int* word = int_data(words)
    cdef const int* low = int_data(first)
    cdef const int* high = int_data(end)
    cdef int* out = int_data(result)
    cdef Py_ssize_t i
    for i in range(len(result)):
        out[i] = word[i] + offset if low[i] <= word[i] + offset < high[i] else -1
    return result


def nearest_matches(tags, is_wanted, bounds, int step):
    """Return for each word the nearest of its sentence with a wanted tag in a direction, or -1."""
    result = new_ids(len(tags))
    cdef const int* tag = int_data(tags)
    cdef const uint8_t* wanted = byte_data(is_wanted)
    cdef const int* bound = int_data(bounds)
    cdef int* out = int_data(result)
    cdef Py_ssize_t sentence, k, word, nearest, n_tags = len(is_wanted)
    assert bound[0] == 0 and bound[len(bounds) - 1] == len(tags)
    for sentence in range(len(bounds) - 1):
        nearest = -1
        for k in range(bound[sentence + 1] - bound[sentence]):  # from the far end
            word = bound[sentence] + k if step < 0 else bound[sentence + 1] - 1 - k
            out[word] = nearest
            nearest = word if wanted[checked(tag[word], n_tags)] else nearest
    return result


def values_at(values, rows, words, int outside):
    """Return `values[rows[word]]` for each word, or `outside` for -1."""
    result = new_ids(len(words))
    cdef const int* value = int_data(values)
    cdef const int* row = int_data(rows)
    cdef const int* word = int_data(words)
    cdef int* out = int_data(result)
    cdef Py_ssize_t i, n_values = len(values), n_rows = len(rows)
    for i in range(len(result)):
        if word[i] < 0:
            out[i] = outside
        else:
            out[i] = value[checked(row[checked(word[i], n_rows)], n_values)]
    return result


def interpolate(rules, by_tag, by_analysis, double max_factor):
    """Return the form, the rule and the probability of each candidate of some `EditRules`.

    by_tag, by_analysis  (affix lengths, forms) ids of contexts, or -1
    max_factor           a rule is dropped if the best is more than this many times as likely
    """
    cdef Py_ssize_t n_lengths = by_tag.shape[0], n_forms = by_tag.shape[1]
    cdef Py_ssize_t n_rules = len(rules.added)
    assert by_analysis.shape == by_tag.shape
    cdef const int* general = int_data(by_tag)
    cdef const int* specific = int_data(by_analysis)
    cdef const int* bound = int_data(rules.bounds)
    cdef const int* rule_of = int_data(rules.rule)
    cdef const double* discounted = double_data(rules.discounted)
    cdef const double* backoff = double_data(rules.backoff)
    totals = np.zeros(n_rules)
    cdef double* probability = double_data(totals)
    cdef Py_ssize_t form, longest, n, k, rule
    cdef int context
    cdef double weight, best
    forms, kept, probabilities = [], [], []
    for form in range(n_forms):
        longest = 0  # no affix is known beyond the first unknown one
        while longest + 1 < n_lengths and general[longest * n_forms + form] >= 0:
            longest += 1
        weight, best = 1, 0  # the weight is the product of the more specific contexts' backoffs
        for n in range(longest, -1, -1):
            for context in specific[n * n_forms + form], general[n * n_forms + form]:
                if context >= 0:
                    for k in range(bound[context], bound[context + 1]):
                        probability[rule_of[k]] += weight * discounted[k]
                        best = max(best, probability[rule_of[k]])
                    weight *= backoff[context]
        for rule in range(n_rules):
            if probability[rule] > 0 and probability[rule] * max_factor >= best:
                forms.append(form)
                kept.append(rule)
                probabilities.append(probability[rule])
            probability[rule] = 0
    return np.array(forms, np.intp), np.array(kept, np.intp), np.array(probabilities, float)
