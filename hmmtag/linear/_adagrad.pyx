"""AdaGrad for log-linear models, with three losses: MaxEnt, MEMM and CRF."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt, sqrtf
from libc.stdint cimport uint64_t

from hmmtag.inference._dense cimport Workspace, avx2_void, forward_backward, has_avx2, prefetch

cpdef enum Loss:
    MAXENT  # normalised at each word, with no history
    MEMM  # normalised at each word, given the tag before
    CRF  # normalised over the sentence

cdef double SETTLED = 1e-3  # a word whose gradient is all below this gets no update


@cython.final
cdef class Learner:
    """Weights of features, (features, K) padded, and of transitions, (K + 1, K + 1).

    A gold tag of -1 is unknown: the CRF sums over it, and the others learn nothing there.
    """

    cdef readonly object weights, transitions
    cdef float[:, ::1] weight, squares, scores
    cdef double[:, ::1] transition, transition_squares, transition_gradient, legal
    cdef double[:, ::1] emission, gradient
    cdef float[::1] row_gradient
    cdef int[::1] positions
    cdef int[:, ::1] active
    cdef Workspace free, clamped
    cdef Loss loss
    cdef Py_ssize_t n_tags
    cdef uint64_t random
    cdef const int[:, ::1] features
    cdef const int[::1] bounds, gold, order
    cdef const float[::1] importance
    cdef double rate, dropout, l2, total

    def __init__(self, Loss loss, Py_ssize_t n_features, Py_ssize_t n_tags, longest, legal=None):
        self.loss, self.n_tags = loss, n_tags
        shape = n_features, (n_tags + 7) // 8 * 8
        self.weight = self.weights = np.zeros(shape, np.float32)
        self.squares = np.full(shape, 0.01, np.float32)  # or the faintest gradient takes a full step
        self.scores = np.zeros((longest, shape[1]), np.float32)
        self.row_gradient = np.zeros(shape[1], np.float32)
        self.emission, self.gradient = np.zeros((2, longest, (n_tags + 3) // 4 * 4))
        self.positions = np.arange(longest, dtype=np.int32)
        square = [1 if loss == MAXENT else n_tags + 1] * 2
        self.transition = self.transitions = np.zeros(square)
        self.transition_squares, self.transition_gradient = np.full(square, 1e-6), np.zeros(square)
        self.legal = np.ones(square) if legal is None else np.array(legal, float)
        if loss == CRF:
            self.free, self.clamped = Workspace(n_tags, longest), Workspace(n_tags, longest)
            self.clamped.dense.step = self.free.dense.step
            self.clamped.dense.back = self.free.dense.back

    cdef inline double softmax(self, Py_ssize_t t, const double* history) noexcept nogil:
        """Set row t of `emission` to exp(scores + history - their maximum). Return its sum."""
        cdef Py_ssize_t k
        cdef double best = -INFINITY, total = 0
        cdef double* row = &self.emission[t, 0]
        for k in range(self.n_tags):
            row[k] = self.scores[t, k] + (history[k] if history else 0)
            best = row[k] if row[k] > best else best
        for k in range(self.n_tags):
            row[k] = exp(row[k] - best)
            total += row[k]
        return total

    cdef inline double local_loss(self, const int* gold, Py_ssize_t n) noexcept nogil:
        """loss = -sum log P(gold | history); gradient = P(tag | history) - [tag is gold]"""
        cdef Py_ssize_t t, k, before
        cdef double total, loss = 0
        for t in range(n):
            before = gold[t - 1] if t else self.n_tags
            if gold[t] < 0 or self.loss == MEMM and before < 0:
                self.gradient[t, :] = 0
                continue
            total = self.softmax(t, &self.transition[before, 0] if self.loss == MEMM else NULL)
            for k in range(self.n_tags):
                self.gradient[t, k] = self.emission[t, k] * (1 / total)
            loss -= log(self.gradient[t, gold[t]] + 1e-300)
            self.gradient[t, gold[t]] -= 1
            for k in range(self.n_tags * (self.loss == MEMM)):
                self.transition_gradient[before, k] += self.gradient[t, k]
        return loss

    cdef inline double global_loss(self, const int* gold, Py_ssize_t n) noexcept nogil:
        """loss = log Z(all paths) - log Z(gold paths); gradient = the difference in marginals"""
        cdef Py_ssize_t t, k, K = self.n_tags, width = self.free.dense.width
        cdef double loss, kept
        for t in range(n):
            self.softmax(t, NULL)
        loss = forward_backward(&self.free.dense, &self.emission[0, 0], &self.positions[0], n)
        for t in range(n):
            if gold[t] >= 0:
                kept = self.emission[t, gold[t]]
                self.emission[t, :] = 0
                self.emission[t, gold[t]] = kept
        loss -= forward_backward(&self.clamped.dense, &self.emission[0, 0], &self.positions[0], n)
        if not fabs(loss) < INFINITY:
            self.gradient[:n, :] = 0
            return 0
        for k in range(n * width):
            (&self.gradient[0, 0])[k] = self.free.dense.gamma[k] - self.clamped.dense.gamma[k]
        for k in range(K):
            self.transition_gradient[K, k] += self.gradient[0, k]
            self.transition_gradient[k, K] += self.gradient[n - 1, k]
        return loss

    cdef inline void exponentiate(self) noexcept nogil:
        """Give the CRF's chain its current weights."""
        cdef Py_ssize_t i, j, K = self.n_tags, width = self.free.dense.width
        cdef double weight
        for i in range(K + 1):
            for j in range(K + 1):
                weight = exp(self.transition[i, j]) * self.legal[i, j]
                if j < K:
                    self.free.dense.step[i * width + j] = weight
                if i < K:
                    self.free.dense.back[j * width + i] = weight

    cdef inline void collect_pairs(self) noexcept nogil:
        """Move the CRF's expected transitions since the last call into their gradient."""
        cdef Py_ssize_t i, j, at
        for i in range(self.n_tags):
            for j in range(self.n_tags):
                at = i * self.free.dense.width + j
                self.transition_gradient[i, j] += self.free.dense.step[at] * (
                    self.free.dense.pairs[at] - self.clamped.dense.pairs[at]
                )
                self.free.dense.pairs[at] = self.clamped.dense.pairs[at] = 0

    cdef inline void update_transitions(self) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double g
        if self.loss == CRF:
            self.collect_pairs()
        for i in range(self.transition.shape[0]):
            for j in range(self.transition.shape[1]):
                g, self.transition_gradient[i, j] = self.transition_gradient[i, j], 0
                self.transition_squares[i, j] += g * g
                self.transition[i, j] -= 2 * self.rate * g / sqrt(self.transition_squares[i, j])
        if self.loss == CRF:
            self.exponentiate()

    cdef inline void score(self, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
        """Sum the weights of each word's features, less a random share that is dropped."""
        cdef Py_ssize_t t, f, k, count, width = self.weight.shape[1]
        cdef uint64_t threshold = <uint64_t>(self.dropout * 256)
        cdef float boost = 1 / (1 - self.dropout)
        cdef float* scores
        cdef const float* row
        cdef int* active
        for t in range(n):
            active, count = &self.active[t, 0], 1
            for f in range(self.features.shape[1]):
                self.random = self.random * 6364136223846793005ULL + 1442695040888963407ULL
                active[count] = self.features[first + t, f]
                count += (active[count] >= 0) & (self.random >> 56 >= threshold)
            active[0] = count
            for f in range(1, count):
                prefetch(&self.weight[active[f], 0])
                prefetch(&self.weight[active[f], width - 1])
        for t in range(n):
            active, scores = &self.active[t, 0], &self.scores[t, 0]
            for k in range(width):
                scores[k] = 0
            for f in range(1, active[0]):
                row = &self.weight[active[f], 0]
                for k in range(width):
                    scores[k] += row[k]
            for k in range(width):
                scores[k] *= boost

    cdef inline void update(self, Py_ssize_t t, float importance) noexcept nogil:
        """squares += g * g; weight -= rate * g / sqrt(squares), for word t's features"""
        cdef Py_ssize_t f, k, width = self.weight.shape[1]
        cdef float g, rate = self.rate, l2 = self.l2 * importance
        cdef float* gradient = &self.row_gradient[0]
        cdef float* row
        cdef float* squares
        cdef bint settled = True
        for k in range(self.n_tags):
            gradient[k] = self.gradient[t, k] * importance
            settled &= fabs(self.gradient[t, k]) < SETTLED
        if settled:
            return
        for f in range(1, self.active[t, 0]):
            prefetch(&self.squares[self.active[t, f], 0])
            prefetch(&self.squares[self.active[t, f], width - 1])
        for k in range(self.n_tags):  # denormal numbers are slow, and tiny steps are only noise
            gradient[k] = gradient[k] if fabs(gradient[k]) > 1e-8 else 0
        for f in range(1, self.active[t, 0]):
            row, squares = &self.weight[self.active[t, f], 0], &self.squares[self.active[t, f], 0]
            for k in range(width):
                g = gradient[k] + l2 * row[k]
                squares[k] += g * g
                row[k] -= rate * g / sqrtf(squares[k])

    cdef inline double sentence_loss(self, const int* gold, Py_ssize_t n) noexcept nogil:
        return self.global_loss(gold, n) if self.loss == CRF else self.local_loss(gold, n)

    cdef inline void run(self) noexcept nogil:
        cdef Py_ssize_t i, t, first, n
        # Transitions cost K * K to update, so on a real corpus a few sentences share an update.
        cdef Py_ssize_t period = max(1, min(8, self.order.shape[0] // 200))
        for i in range(self.order.shape[0]):
            first = self.bounds[self.order[i]]
            n = self.bounds[self.order[i] + 1] - first
            self.score(first, n)
            self.total += self.sentence_loss(&self.gold[first], n)
            for t in range(n):
                self.update(t, self.importance[first + t])
            if self.loss != MAXENT and i % period == 0:
                self.update_transitions()

    def epoch(self, features, bounds, gold, importance, order, *, rate, dropout, l2, seed):
        """Visit the sentences in `order`, and return their total loss.

        features    (words, templates) ids, or -1
        importance  (words,) the weight of each word's gradient
        """
        self.features, self.bounds, self.gold = features, bounds, gold
        self.importance, self.order = importance, order
        self.rate, self.dropout, self.l2, self.random, self.total = rate, dropout, l2, seed, 0
        self.active = np.zeros((self.scores.shape[0], features.shape[1] + 2), np.int32)
        with nogil:
            if self.loss == CRF:
                self.exponentiate()
            if has_avx2():
                run_avx2(self)
            else:
                self.run()
        return self.total

    def differentiate(self, scores, const int[::1] gold):
        """Return a sentence's loss, and its gradients by these scores and by the transitions."""
        cdef Py_ssize_t n = len(scores)
        np.asarray(self.scores)[:n, : self.n_tags] = scores
        self.transition_gradient[:, :] = 0
        if self.loss == CRF:
            self.exponentiate()
        loss = self.sentence_loss(&gold[0], n)
        if self.loss == CRF:
            self.collect_pairs()
        return loss, np.array(self.gradient[:n, : self.n_tags]), np.array(self.transition_gradient)


cdef avx2_void run_avx2(Learner learner) noexcept nogil:
    learner.run()
