"""The AdaGrad kernel: one epoch of updates on one of the losses of _losses.pxd."""

import numpy as np

cimport cython
from libc.math cimport fabs, sqrt, sqrtf
from libc.stdint cimport uint64_t

from hmmtag.core._vectors cimport avx2_void, has_avx2, prefetch
from hmmtag.inference._dense cimport Workspace
from hmmtag.linear._losses cimport (
    Example,
    Factorization,
    Transitions,
    collect_crf_gradient,
    crf_loss,
    factored_loss,
    maxent_loss,
    memm_loss,
    refresh_crf_chain,
)

from hmmtag.core.arrays import padded

cpdef enum Loss:
    MAXENT
    MEMM
    CRF
    FACTORED

cdef double MIN_GRADIENT = 1e-3  # a word whose gradient is all below this gets no update


cdef inline void adagrad(
    float* weight, float* squares, const float* gradient, Py_ssize_t n, float rate, float l2
) noexcept nogil:
    """Take a gradient step, scaled down by the past gradients (Duchi and others 2011).

        g = gradient + l2 * weight;  squares += g * g;  weight -= rate * g / sqrt(squares)
    """
    cdef Py_ssize_t j
    cdef float g
    for j in range(n):
        g = gradient[j] + l2 * weight[j]
        squares[j] += g * g
        weight[j] -= rate * g / sqrtf(squares[j])


cdef inline void add_product(
    float* result, const float* vector, const float* matrix, Py_ssize_t n, Py_ssize_t width
) noexcept nogil:
    """result += vector @ matrix, eight columns at a time, whose sums fit in a register"""
    cdef Py_ssize_t block, i, j
    cdef float[8] sums
    for block in range(0, width, 8):
        for j in range(8):
            sums[j] = result[block + j]
        for i in range(n):
            for j in range(8):
                sums[j] += vector[i] * matrix[i * width + block + j]
        for j in range(8):
            result[block + j] = sums[j]


@cython.final
cdef class Learner:
    """The state of AdaGrad: the weights, and the sums of their squared gradients.

    Feature weights are (features, K), padded, and transition weights (K + 1, K + 1). A loss without
    transitions may have thousands of labels, so its transition table is (1, 1). Dense features
    have (offsets * dimensions, K) weights.
    """

    cdef readonly object weights, dense_weights, transitions
    cdef Loss loss
    cdef float[:, ::1] weight, squares, dense_weight, dense_squares, dense_gradient
    cdef const float[:, ::1] vectors  # of each word type
    cdef double[:, ::1] transition, transition_squares, transition_gradient, legal
    cdef Workspace free, clamped
    cdef bint has_transitions
    cdef Transitions chain
    cdef Factorization factorization
    cdef object buffers  # keeps alive the arrays that `factorization` points to

    # The current sentence
    cdef Example sentence
    cdef int[:, ::1] active  # each word's features after dropout
    cdef int[::1] n_active, positions
    cdef float[:, ::1] scores
    cdef double[:, ::1] gradient, exp_scores, gold_exp_scores
    cdef float[::1] word_gradient

    # The current epoch
    cdef const int[:, ::1] features, types
    cdef const int[::1] bounds, gold
    cdef const float[::1] sample_weight
    cdef double rate, dropout, l2
    cdef bint has_dense_gradient
    cdef uint64_t random

    def __init__(
        self,
        Loss loss,
        Py_ssize_t n_features,
        Py_ssize_t K,
        longest,
        legal=None,
        factored=None,
        dense=None,
    ):
        self.loss, self.has_transitions = loss, loss == MEMM or loss == CRF
        if loss == FACTORED:
            self.set_factorization(factored)
        shape = n_features, padded(K, 8)
        self.weight = self.weights = np.zeros(shape, np.float32)
        self.squares = np.full(shape, 0.01, np.float32)  # from 0, any gradient takes a full step

        self.vectors = dense.vectors if dense else np.zeros((0, 0), np.float32)
        dense_shape = np.prod(dense.shape) if dense else 0, shape[1]
        self.dense_weight = self.dense_weights = np.zeros(dense_shape, np.float32)
        self.dense_squares = np.full(dense_shape, 0.01, np.float32)
        self.dense_gradient = np.zeros(dense_shape, np.float32)

        side = K + 1 if self.has_transitions else 1
        square = side, side
        self.transition = self.transitions = np.zeros(square)
        self.transition_squares, self.transition_gradient = np.full(square, 1e-6), np.zeros(square)
        self.legal = np.ones(square) if legal is None else np.array(legal, float)
        self.chain.A, self.chain.legal = &self.transition[0, 0], &self.legal[0, 0]
        self.chain.gradient = &self.transition_gradient[0, 0]
        if loss == CRF:
            self.free, self.clamped = Workspace(K, longest), Workspace(K, longest)
            self.chain.free, self.chain.clamped = &self.free.dense, &self.clamped.dense
            self.clamped.dense.initial = self.free.dense.initial
            self.clamped.dense.a = self.free.dense.a
            self.clamped.dense.a_transposed = self.free.dense.a_transposed
            self.clamped.dense.final = self.free.dense.final

        self.scores = np.zeros((longest, shape[1]), np.float32)
        self.gradient, self.exp_scores, self.gold_exp_scores = np.zeros((3, longest, padded(K, 4)))
        self.word_gradient = np.zeros(shape[1], np.float32)
        self.n_active = np.zeros(longest, np.int32)
        self.positions = np.arange(longest, dtype=np.int32)
        self.sentence = Example(
            T=0,
            K=K,
            gold=NULL,
            score=&self.scores[0, 0],
            gradient=&self.gradient[0, 0],
            weight=&self.exp_scores[0, 0],
            gold_weight=&self.gold_exp_scores[0, 0],
            score_width=self.scores.shape[1],
            width=self.gradient.shape[1],
            positions=&self.positions[0],
        )

    cdef set_factorization(self, factored):
        cdef const int[::1] group = factored.group, group_bounds = factored.group_bounds
        cdef const int[::1] bounds = factored.bounds, factor = factored.factor
        cdef const double[::1] log_prior = factored.log_prior
        cdef double[::1] weight = np.zeros(len(log_prior))
        self.buffers = group, group_bounds, bounds, factor, log_prior, weight
        self.factorization = Factorization(
            group=&group[0],
            group_bounds=&group_bounds[0],
            bounds=&bounds[0],
            factor=&factor[0],
            log_prior=&log_prior[0],
            weight=&weight[0],
        )

    def epoch(self, features, types, bounds, gold, sample_weight, *, rate, dropout, l2, seed):
        """Visit the sentences in turn, and update the weights after each.

        features       (words, templates) ids, or -1
        types          (words, offsets) the rows of each word's vectors
        sample_weight  (words,) what each word's gradient is multiplied by
        """
        self.features, self.bounds, self.gold = features, bounds, gold
        self.types, self.sample_weight = types, sample_weight
        self.rate, self.dropout, self.l2, self.random = rate, dropout, l2, seed
        self.active = np.zeros((self.scores.shape[0], features.shape[1] + 1), np.int32)
        with nogil:
            if has_avx2():
                run_avx2(self)
            else:
                self.run()

    cdef inline void run(self) noexcept nogil:
        cdef Py_ssize_t i, t, first, T, n_sentences = self.bounds.shape[0] - 1
        # Transitions cost K * K to update, so on a real corpus a few sentences share an update.
        cdef Py_ssize_t period = max(1, min(8, n_sentences // 200))
        if self.loss == CRF:
            refresh_crf_chain(&self.chain)
        for i in range(n_sentences):
            first = self.bounds[i]
            T = self.bounds[i + 1] - first
            for t in range(T):
                self.drop_features(t, first + t)
            for t in range(T):
                self.score(t)
                self.score_vectors(t, first + t)
            self.sentence_loss(&self.gold[first], T)  # sets the gradient
            for t in range(T):
                if self.weigh_gradient(t, self.sample_weight[first + t]):
                    self.update_features(t, self.sample_weight[first + t])
                    self.add_dense_gradient(first + t)
            if self.has_dense_gradient:
                self.update_dense()
            if self.has_transitions and i % period == 0:
                self.update_transitions()

    cdef inline void drop_features(self, Py_ssize_t t, Py_ssize_t word) noexcept nogil:
        """List the features of a word that survive dropout (Srivastava and others 2014)."""
        cdef Py_ssize_t f, n = 0
        cdef uint64_t threshold = <uint64_t>(self.dropout * 256)
        cdef int* active = &self.active[t, 0]
        for f in range(self.features.shape[1]):
            # A linear congruential generator, whose top byte is the random number.
            self.random = self.random * 6364136223846793005ULL + 1442695040888963407ULL
            active[n] = self.features[word, f]
            n += (active[n] >= 0) & (self.random >> 56 >= threshold)  # no branch to mispredict
        self.n_active[t] = n
        self.prefetch_rows(&self.weight[0, 0], t)

    cdef inline void score(self, Py_ssize_t t) noexcept nogil:
        """score[t] = the sum of its features' weights, rescaled to make up for dropout"""
        cdef Py_ssize_t f, j, width = self.weight.shape[1]
        cdef float rescale = 1 / (1 - self.dropout)
        cdef float* score = &self.scores[t, 0]
        cdef const float* row
        for j in range(width):
            score[j] = 0
        for f in range(self.n_active[t]):
            row = &self.weight[self.active[t, f], 0]
            for j in range(width):
                score[j] += row[j]
        for j in range(width):
            score[j] *= rescale

    cdef inline void score_vectors(self, Py_ssize_t t, Py_ssize_t word) noexcept nogil:
        """score[t] += vector @ weights, for each offset"""
        cdef Py_ssize_t k, dimensions = self.vectors.shape[1]
        for k in range(self.types.shape[1]):
            add_product(
                &self.scores[t, 0],
                &self.vectors[self.types[word, k], 0],
                &self.dense_weight[k * dimensions, 0],
                dimensions,
                self.weight.shape[1],
            )

    cdef inline double sentence_loss(self, const int* gold, Py_ssize_t T) noexcept nogil:
        self.sentence.gold, self.sentence.T = gold, T
        if self.loss == MAXENT:
            return maxent_loss(&self.sentence)
        if self.loss == MEMM:
            return memm_loss(&self.sentence, &self.chain)
        if self.loss == FACTORED:
            return factored_loss(&self.sentence, &self.factorization)
        return crf_loss(&self.sentence, &self.chain)

    cdef inline bint weigh_gradient(self, Py_ssize_t t, float sample_weight) noexcept nogil:
        """Set `word_gradient` to that of word t. Return whether it is worth an update."""
        cdef Py_ssize_t j, K = self.sentence.K
        cdef float* gradient = &self.word_gradient[0]
        cdef bint is_negligible = True
        for j in range(K):
            gradient[j] = self.gradient[t, j] * sample_weight
            is_negligible &= fabs(self.gradient[t, j]) < MIN_GRADIENT
        if is_negligible:
            return False
        self.prefetch_rows(&self.squares[0, 0], t)
        for j in range(K):  # denormal numbers are slow, and tiny steps are only noise
            gradient[j] = gradient[j] if fabs(gradient[j]) > 1e-8 else 0
        return True

    cdef inline void update_features(self, Py_ssize_t t, float sample_weight) noexcept nogil:
        """Update word t's features. A score is a sum of weights, so each has its gradient."""
        cdef Py_ssize_t f, feature, width = self.weight.shape[1]
        cdef float* gradient = &self.word_gradient[0]
        cdef float rate = self.rate, l2 = self.l2 * sample_weight
        for f in range(self.n_active[t]):
            feature = self.active[t, f]
            adagrad(&self.weight[feature, 0], &self.squares[feature, 0], gradient, width, rate, l2)

    cdef inline void add_dense_gradient(self, Py_ssize_t word) noexcept nogil:
        """Add the outer product of each of a word's vectors and its gradient."""
        cdef Py_ssize_t k, block, i, j, width = self.weight.shape[1]
        cdef Py_ssize_t dimensions = self.vectors.shape[1]
        cdef const float* vector
        cdef float* rows
        cdef float value
        cdef float[8] gradient
        for k in range(self.types.shape[1]):
            self.has_dense_gradient = True
            vector = &self.vectors[self.types[word, k], 0]
            for block in range(0, width, 8):
                rows = &self.dense_gradient[k * dimensions, block]
                for j in range(8):
                    gradient[j] = self.word_gradient[block + j]
                for i in range(dimensions):
                    value = vector[i]
                    for j in range(8):
                        rows[i * width + j] += value * gradient[j]

    cdef inline void update_dense(self) noexcept nogil:
        """Update the dense weights at twice the rate, with no L2.

        Every word has a gradient for all of them, so a sentence makes one update.
        """
        cdef Py_ssize_t j, n = self.dense_weight.shape[0] * self.dense_weight.shape[1]
        cdef float* gradient = &self.dense_gradient[0, 0]
        cdef float* squares = &self.dense_squares[0, 0]
        adagrad(&self.dense_weight[0, 0], squares, gradient, n, 2 * self.rate, 0)
        for j in range(n):
            gradient[j] = 0
        self.has_dense_gradient = False

    cdef inline void update_transitions(self) noexcept nogil:
        """Update the transitions by AdaGrad in double precision, at twice the rate, with no L2."""
        cdef Py_ssize_t i, j
        cdef double g
        if self.loss == CRF:
            collect_crf_gradient(&self.chain)
        for i in range(self.transition.shape[0]):
            for j in range(self.transition.shape[1]):
                g = self.transition_gradient[i, j]
                self.transition_squares[i, j] += g * g
                self.transition[i, j] -= 2 * self.rate * g / sqrt(self.transition_squares[i, j])
                self.transition_gradient[i, j] = 0
        if self.loss == CRF:
            refresh_crf_chain(&self.chain)

    cdef inline void prefetch_rows(self, const float* table, Py_ssize_t t) noexcept nogil:
        """Prefetch the rows of a word's features, which are seldom in the processor's cache."""
        cdef Py_ssize_t f, width = self.weight.shape[1]
        for f in range(self.n_active[t]):
            prefetch(table + self.active[t, f] * width)
            prefetch(table + self.active[t, f] * width + width - 1)

    def differentiate(self, scores, const int[::1] gold):
        """Return a sentence's loss, and its gradients for these scores and the transitions."""
        cdef Py_ssize_t T = len(scores), K = self.sentence.K
        np.asarray(self.scores)[:T, :K] = scores
        self.transition_gradient[:, :] = 0
        if self.loss == CRF:
            refresh_crf_chain(&self.chain)
        loss = self.sentence_loss(&gold[0], T)
        if self.loss == CRF:
            collect_crf_gradient(&self.chain)
        return loss, np.array(self.gradient[:T, :K]), np.array(self.transition_gradient)


cdef avx2_void run_avx2(Learner learner) noexcept nogil:
    learner.run()
