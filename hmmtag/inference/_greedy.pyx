"""Greedy decoding. Each word in turn takes its best label, with no backtracking."""

import numpy as np

from hmmtag.inference._forward_backward cimport backward, forward
from hmmtag.inference._trellis cimport Trellis, TrellisWorkspace, arc, context_after


cdef void greedy(const Trellis* trellis, int* labels) noexcept nogil:
    """label[t] = argmax over j of a(the cell chosen for t - 1, j) * b(j, word t)

    A cell whose beta is 0 is a dead end, and is skipped.
    """
    cdef int t, j, candidate, state, previous, chosen = 0
    cdef double score, best
    for t in range(1, trellis.length + 1):
        previous, chosen, best = chosen, trellis.column[t], -1
        for j in range(trellis.column[t], trellis.column[t + 1]):
            candidate = trellis.cells[j].candidate
            state = trellis.lattice.state[candidate]
            if trellis.cells[j].context != context_after(trellis, previous, state):
                continue
            score = arc(trellis, previous, state) * trellis.lattice.emission[candidate]
            if trellis.beta[j] > 0 and score > best:
                best, chosen = score, j
        labels[trellis.first_word + t - 1] = trellis.cells[chosen].label


def greedy_paths(lattice):
    """Return each word's label on the greedy path, and where each sentence failed."""
    # A beam could drop the cell that the greedy path takes next.
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice._replace(beam=0))
    cdef Trellis* trellis = &workspace.trellis
    cdef int[::1] labels = np.zeros(trellis.lattice.n_words, np.int32)
    cdef int[::1] failed = np.zeros(trellis.lattice.n_sentences, np.int32)
    cdef int sentence
    cdef double total
    with nogil:
        for sentence in range(trellis.lattice.n_sentences):
            total = forward(trellis, sentence, True)
            failed[sentence] = trellis.failed
            if total:
                backward(trellis, total)
                greedy(trellis, &labels[0])
    return np.asarray(labels), np.asarray(failed)
