# The losses of a sentence, each -log P(gold labels | words), and their gradients.
#
# score[t, j] is the summed weight of word t's features for label j, and A[i, j] the weight of
# label j after label i. Index K of A is the boundary. A gold label of -1 is unknown.

from libc.math cimport INFINITY, exp, log

from hmmtag.inference._dense cimport Dense, forward_backward


cdef struct Example:  # one sentence
    Py_ssize_t T, K
    const int* gold  # (T,)
    const float* score  # (T, score_width)
    double* gradient  # (T, width) d loss / d score
    double* weight  # (T, width) exp(score), scaled
    double* gold_weight  # (T, width) the same, but 0 where the gold label is another
    Py_ssize_t score_width, width
    const int* positions  # 0, 1, 2 and so on

cdef struct Transitions:
    const double* A  # (K + 1, K + 1)
    double* gradient  # (K + 1, K + 1) of the losses since it was last cleared
    const double* legal  # (K + 1, K + 1) 1, or 0 for a pair that the CRF rules out
    Dense* free  # the CRF's forward-backward over all paths
    Dense* clamped  # and over those that agree with the gold labels. It shares the chain

cdef struct Factorization:  # as `FactoredOutcomes` in classifier.py
    const int* group
    const int* group_bounds
    const int* bounds
    const int* factor
    const double* log_prior
    double* weight  # (outcomes,) scratch space


cdef inline double maxent_loss(Example* s) noexcept nogil:
    """Each word has a softmax of its own (Berger and others 1996; Ratnaparkhi 1996).

        P(j | word t)          = exp(score[t, j]) / Z(t)
        d loss / d score[t, j] = P(j | word t) - [j is gold]
    """
    cdef Py_ssize_t t
    cdef double loss = 0
    for t in range(s.T):
        if s.gold[t] < 0:
            clear_gradient(s, t)
        else:
            loss += softmax_loss(s, t, NULL)
    return loss


cdef inline double memm_loss(Example* s, Transitions* transitions) noexcept nogil:
    """Each word has a softmax, given the gold label i before it (McCallum and others 2000).

        P(j | i, word t)       = exp(score[t, j] + A[i, j]) / Z(i, t)
        d loss / d score[t, j] = P(j | i, word t) - [j is gold]
        d loss / d A[i, j]     = the sum of that over the words that follow i
    """
    cdef Py_ssize_t t, i, j, K = s.K
    cdef double loss = 0
    for t in range(s.T):
        i = s.gold[t - 1] if t > 0 else K
        if s.gold[t] < 0 or i < 0:
            clear_gradient(s, t)
            continue
        loss += softmax_loss(s, t, transitions.A + i * (K + 1))
        for j in range(K):
            transitions.gradient[i * (K + 1) + j] += s.gradient[t * s.width + j]
    return loss


cdef inline double crf_loss(Example* s, Transitions* transitions) noexcept nogil:
    """One softmax runs over whole paths (Lafferty and others 2001).

        weight(path)           = exp(sum of its score[t, j] and its A[i, j], with both boundaries)
        loss                   = log Z(all paths) - log Z(paths that agree with the gold labels)
        d loss / d score[t, j] = gamma[t, j] over all paths - gamma[t, j] over the gold ones

    A path with an illegal pair weighs 0. The maximum that `exponentiate` subtracts cancels
    between the two Zs. With every label known there is one gold path, and its gamma is [j is gold].
    The gradient for A is the same difference for xi, which `collect_crf_gradient` finishes.
    """
    cdef Py_ssize_t t, j, K = s.K, width = s.width
    cdef double log_z, log_z_gold
    cdef bint agrees
    for t in range(s.T):
        exponentiate(s, t, NULL)
        for j in range(K):
            agrees = s.gold[t] < 0 or j == s.gold[t]
            s.gold_weight[t * width + j] = s.weight[t * width + j] if agrees else 0

    # The gold paths go first: if none is legal, the other pass must not add to xi.
    log_z_gold = forward_backward(transitions.clamped, s.gold_weight, s.positions, s.T)
    if log_z_gold == -INFINITY:
        for t in range(s.T):
            clear_gradient(s, t)
        return 0
    log_z = forward_backward(transitions.free, s.weight, s.positions, s.T)

    for j in range(s.T * width):
        s.gradient[j] = transitions.free.gamma[j] - transitions.clamped.gamma[j]
    for j in range(K):
        transitions.gradient[K * (K + 1) + j] += s.gradient[j]
        transitions.gradient[j * (K + 1) + K] += s.gradient[(s.T - 1) * width + j]
    return log_z - log_z_gold


cdef inline double factored_loss(Example* s, Factorization* f) noexcept nogil:
    """A softmax over the gold outcome's group, whose labels are factors (Mueller and others 2013).

        P(c | word t)          = prior(c) * exp(the sum of score[t, j] over c's factors j) / Z(t)
        d loss / d score[t, j] = P(an outcome with factor j | word t) - [the gold one has j]
    """
    cdef Py_ssize_t t, c, k, first, end
    cdef double loss = 0, best, z, error
    for t in range(s.T):
        clear_gradient(s, t)
        first, end = f.group_bounds[f.group[s.gold[t]]], f.group_bounds[f.group[s.gold[t]] + 1]
        best, z = -INFINITY, 0
        for c in range(first, end):
            f.weight[c] = f.log_prior[c]
            for k in range(f.bounds[c], f.bounds[c + 1]):
                f.weight[c] += s.score[t * s.score_width + f.factor[k]]
            best = f.weight[c] if f.weight[c] > best else best
        for c in range(first, end):
            f.weight[c] = exp(f.weight[c] - best)
            z += f.weight[c]
        loss -= log(f.weight[s.gold[t]] / z + 1e-300)
        for c in range(first, end):
            error = f.weight[c] / z - (c == s.gold[t])
            for k in range(f.bounds[c], f.bounds[c + 1]):
                s.gradient[t * s.width + f.factor[k]] += error
    return loss


cdef inline void collect_crf_gradient(Transitions* transitions) noexcept nogil:
    """d loss / d A[i, j] = sum over t of xi[t, i, j] over all paths - that over the gold ones"""
    cdef Dense* free = transitions.free
    cdef Dense* clamped = transitions.clamped
    cdef Py_ssize_t i, j, at, K = free.K
    for i in range(K):
        for j in range(K):
            at = i * free.width + j
            transitions.gradient[i * (K + 1) + j] += free.a[at] * (
                free.xi_over_a[at] - clamped.xi_over_a[at]
            )
            free.xi_over_a[at] = clamped.xi_over_a[at] = 0


cdef inline void refresh_crf_chain(Transitions* transitions) noexcept nogil:
    """Give forward-backward the weights exp(A). Call it whenever A has changed."""
    cdef Dense* d = transitions.free
    cdef Py_ssize_t i, j, K = d.K
    for i in range(K):
        d.initial[i] = arc_weight(transitions, K * (K + 1) + i)
        d.final[i] = arc_weight(transitions, i * (K + 1) + K)
        for j in range(K):
            d.a[i * d.width + j] = arc_weight(transitions, i * (K + 1) + j)
            d.a_transposed[j * d.width + i] = d.a[i * d.width + j]


cdef inline double arc_weight(const Transitions* transitions, Py_ssize_t at) noexcept nogil:
    return exp(transitions.A[at]) * transitions.legal[at]


cdef inline double exponentiate(Example* s, Py_ssize_t t, const double* history) noexcept nogil:
    """Set weight[t] to exp(score[t] + history - their maximum), and return its sum."""
    cdef Py_ssize_t j
    cdef double best = -INFINITY, total = 0
    cdef double* weight = s.weight + t * s.width
    for j in range(s.K):
        weight[j] = s.score[t * s.score_width + j] + (history[j] if history else 0)
        best = weight[j] if weight[j] > best else best
    for j in range(s.K):
        weight[j] = exp(weight[j] - best)
        total += weight[j]
    return total


cdef inline double softmax_loss(Example* s, Py_ssize_t t, const double* history) noexcept nogil:
    """Return -log softmax(score[t] + history)[gold], and set its gradient for score[t]."""
    cdef Py_ssize_t j
    cdef double* gradient = s.gradient + t * s.width
    cdef double loss, z = exponentiate(s, t, history)
    for j in range(s.K):
        gradient[j] = s.weight[t * s.width + j] * (1 / z)
    loss = -log(gradient[s.gold[t]] + 1e-300)
    gradient[s.gold[t]] -= 1
    return loss


cdef inline void clear_gradient(Example* s, Py_ssize_t t) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(s.width):
        s.gradient[t * s.width + j] = 0
