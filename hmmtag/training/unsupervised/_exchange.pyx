"""The exchange algorithm: move one word at a time to the class that best explains the bigrams
(Kneser and Ney 1993)."""

import numpy as np

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int64_t

cdef enum:
    TABLE = 1 << 20

_counts = np.arange(TABLE)
cdef double[::1] X_LOG_X = _counts * np.log(np.maximum(_counts, 1))


cdef inline double x_log_x(int64_t x) noexcept nogil:
    return X_LOG_X[x] if x < TABLE else x * log(x)


@cython.final
cdef class Exchange:
    """The state of the exchange algorithm: the counts of a clustering of V words into K classes.

    Word V, the sentence boundary, has class K.
    `after` and `before` are each word's `NeighbourCounts`.
    `values` is (V, features), with ids that no two features share.
    """

    cdef const int[::1] after_bounds, after_word, before_bounds, before_word
    cdef const int64_t[::1] after_count, before_count
    cdef const int[:, ::1] values
    cdef const double[::1] weights
    cdef int[::1] classes, sizes
    cdef int[::1] seen_after, seen_before  # the classes that `right` and `left` have counts for
    cdef int[:, ::1] sharing  # (values, K) the words of a class that have a value
    cdef int64_t[:, ::1] pairs, transposed  # N(a, b) and its transpose
    cdef int64_t[::1] mass  # N(a)
    cdef int64_t[::1] right, left  # how often each class follows and precedes the current word
    cdef double[::1] scores, log_count, log_prior
    cdef int K, n_after, n_before
    cdef int64_t repeats, frequency  # of the current word: after itself, and in all
    cdef readonly object bigrams

    def __init__(self, after, before, values, weights, classes, int K):
        self.after_bounds, self.after_word, self.after_count = after
        self.before_bounds, self.before_word, self.before_count = before
        self.values, self.weights, self.classes, self.K = values, weights, classes, K
        self.bigrams = after.class_bigrams(classes, K)
        self.pairs, self.transposed = self.bigrams, self.bigrams.T.copy()
        self.mass = self.bigrams.sum(axis=1)
        self.sizes = np.bincount(classes[: len(values)], minlength=K).astype(np.int32)
        sharing = np.zeros((values.max() + 1, K), np.int32)
        np.add.at(sharing, (values, classes[: len(values), None]), 1)
        self.sharing = sharing
        # The prior of a class of n words, of which `same` share the new word's value of a feature:
        #     ln(n + 1) + sum over features of weight * ln((same + 0.1) / (n + 0.1 * values))
        n = np.arange(len(values) + 1)
        n_values = np.array([len(np.unique(column)) for column in values.T])
        self.log_count = np.log(n + 0.1)
        self.log_prior = np.log(n + 1) - np.log(n[:, None] + 0.1 * n_values).dot(weights)
        self.right, self.left = np.zeros((2, K + 1), np.int64)
        self.seen_after, self.seen_before = np.zeros((2, K + 1), np.int32)
        self.scores = np.zeros(K)

    cdef inline void neighbours(self, int word) noexcept nogil:
        """Count the classes to the right and left of a word, and how often it follows itself."""
        cdef int i, k
        for i in range(self.n_after):
            self.right[self.seen_after[i]] = 0
        for i in range(self.n_before):
            self.left[self.seen_before[i]] = 0
        self.n_after = self.n_before = self.repeats = self.frequency = 0
        for i in range(self.after_bounds[word], self.after_bounds[word + 1]):
            self.frequency += self.after_count[i]
            if self.after_word[i] == word:
                self.repeats = self.after_count[i]
                continue
            k = self.classes[self.after_word[i]]
            if not self.right[k]:
                self.seen_after[self.n_after] = k
                self.n_after += 1
            self.right[k] += self.after_count[i]
        for i in range(self.before_bounds[word], self.before_bounds[word + 1]):
            if self.before_word[i] != word:
                k = self.classes[self.before_word[i]]
                if not self.left[k]:
                    self.seen_before[self.n_before] = k
                    self.n_before += 1
                self.left[k] += self.before_count[i]

    cdef inline void move(self, int word, int k, int sign) noexcept nogil:
        """Put a word into class k, or with sign -1 take it out."""
        cdef int i, other
        for i in range(self.n_after):
            other = self.seen_after[i]
            self.pairs[k, other] += sign * self.right[other]
            self.transposed[other, k] += sign * self.right[other]
        for i in range(self.n_before):
            other = self.seen_before[i]
            self.pairs[other, k] += sign * self.left[other]
            self.transposed[k, other] += sign * self.left[other]
        self.pairs[k, k] += sign * self.repeats
        self.transposed[k, k] += sign * self.repeats
        self.mass[k] += sign * self.frequency
        self.sizes[k] += sign
        for i in range(self.values.shape[1]):
            self.sharing[self.values[word, i], k] += sign
        self.classes[word] = k

    cdef inline void add_gains(self, const int64_t* counts, int64_t more, double by) noexcept nogil:
        """Add to each class's score what its count gains in N ln N by growing."""
        cdef int k
        for k in range(self.K):
            self.scores[k] += by * (x_log_x(counts[k] + more) - x_log_x(counts[k]))

    cdef inline void score(self, int word) noexcept nogil:
        """Score each class by its prior, and by the change in the bigram log likelihood:

            sum N(a, b) ln N(a, b) - 2 sum N(a) ln N(a)
        """
        cdef int i, k, other
        cdef int64_t n
        for k in range(self.K):
            self.scores[k] = self.log_prior[self.sizes[k]]
        for i in range(self.values.shape[1]):
            for k in range(self.K):
                n = self.sharing[self.values[word, i], k]
                self.scores[k] += self.weights[i] * self.log_count[n]
        self.add_gains(&self.mass[0], self.frequency, -2)
        for i in range(self.n_after):
            other = self.seen_after[i]
            self.add_gains(&self.transposed[other, 0], self.right[other], 1)
        for i in range(self.n_before):
            other = self.seen_before[i]
            self.add_gains(&self.pairs[other, 0], self.left[other], 1)
        for k in range(self.K):  # N(k, k) grows from both sides at once
            if self.repeats or (self.right[k] and self.left[k]):
                n = self.pairs[k, k]
                self.scores[k] += (
                    x_log_x(n + self.right[k] + self.left[k] + self.repeats) + x_log_x(n)
                    - x_log_x(n + self.right[k]) - x_log_x(n + self.left[k])
                )

    cdef inline int best_class(self, int first) noexcept nogil:
        cdef int k, best = first
        for k in range(first, self.K):
            best = k if self.scores[k] > self.scores[best] else best
        return best

    cdef inline int sample_class(
        self, int first, double temperature, double uniform
    ) noexcept nogil:
        """Sample in proportion to exp(score / temperature). The scores become running sums."""
        cdef int k
        cdef double total = 0, top = self.scores[self.best_class(first)]
        for k in range(first, self.K):
            if self.scores[k] > top - 10 * temperature:  # the others are not worth an `exp`
                total += exp((self.scores[k] - top) / temperature)
            self.scores[k] = total
        k = first
        while k < self.K - 1 and self.scores[k] <= uniform * total:
            k += 1
        return k

    def sweep(self, const int[::1] words, const double[::1] uniform, double temperature, int first):
        """Give each of `words` a class from `first` up. At temperature 0 each takes its best.

        `uniform` holds a random number from 0 to 1 for each word.
        """
        cdef Py_ssize_t i
        cdef int word, chosen
        with nogil:
            for i in range(words.shape[0]):
                word = words[i]
                self.neighbours(word)
                self.move(word, self.classes[word], -1)
                self.score(word)
                if temperature > 0:
                    chosen = self.sample_class(first, temperature, uniform[i])
                else:
                    chosen = self.best_class(first)
                self.move(word, chosen, 1)
