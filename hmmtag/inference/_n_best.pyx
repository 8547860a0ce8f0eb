"""N-best decoding, which finds the n likeliest paths through each sentence of a lattice."""

import numpy as np

from libc.stdlib cimport qsort

from hmmtag.inference._lattice cimport Chain, entry, transition
from hmmtag.inference._scaling cimport is_zero
from hmmtag.inference._trellis cimport (
    Cell,
    Trellis,
    TrellisWorkspace,
    backtrace,
    candidates,
    close_column,
    fail,
    final_arc,
    new_cell,
    reserve,
    start,
    unscaled_log,
)


cdef int n_best(Trellis* trellis, int sentence, int n) except -1 nogil:
    """List Viterbi: a context has a cell for each of its n best paths (Seshadri and Sundberg 1994).

        delta[t](j, 1..n) = the n largest of delta[t - 1](i, rank) * a(i, j) * b(j, word t)

    Returns how many paths there are. They end in that many final cells, the best first.
    """
    cdef int t, i, first_cell, candidate, first, end, state, n_before
    cdef double emission, score, largest
    cdef Cell* j

    # Initialisation
    start(trellis, sentence)

    # Recursion
    for t in range(1, trellis.length + 1):
        first, end = candidates(trellis, t)
        largest, n_before = 0, trellis.column[t] - trellis.column[t - 1]
        for candidate in range(first, end):
            reserve(trellis, n_before, n_before)
            state, emission = trellis.lattice.state[candidate], trellis.lattice.emission[candidate]
            first_cell = trellis.n_cells
            for i in range(trellis.column[t - 1], trellis.column[t]):
                j = new_cell(trellis, i, candidate)
                j.score = extended_score(trellis, i, state, emission)
                largest = max(largest, j.score)
            keep_best(trellis, first_cell, n)
        if not close_column(trellis, t, largest):
            return 0

    # Termination
    first, end = trellis.column[trellis.length], trellis.n_cells
    reserve(trellis, end - first, end - first)
    for i in range(first, end):
        score = trellis.cells[i].score * final_arc(trellis, i)
        trellis.cells[trellis.n_cells] = Cell(score, 0, 0, 0, back_pointer=i)
        trellis.n_cells += 1
    keep_best(trellis, end, n)
    largest = trellis.cells[end].score
    if is_zero(largest):
        fail(trellis, trellis.length)
        return 0
    while not trellis.cells[trellis.n_cells - 1].score > largest * trellis.lattice.beam:
        trellis.n_cells -= 1
    return trellis.n_cells - end


cdef inline double extended_score(
    Trellis* trellis, int i, int state, double emission
) noexcept nogil:
    """delta(i) * a(i, state) * emission, rounded as in Viterbi so that ties break alike"""
    cdef const Chain* chain = &trellis.lattice.chain
    cdef Cell cell = trellis.cells[i]
    cdef double score = cell.score * transition(chain, cell.context, chain.label[state])
    return score * (entry(chain, cell.label, state) * emission)


cdef void keep_best(Trellis* trellis, int first, int n) noexcept nogil:
    """Of the cells from `first` on, leave the n best of each context, in order."""
    cdef Cell* cells = trellis.cells
    cdef int i, rank = 0, context = -1, kept = first
    qsort(cells + first, trellis.n_cells - first, sizeof(Cell), by_context_and_score)
    for i in range(first, trellis.n_cells):
        rank = rank + 1 if cells[i].context == context else 1
        context = cells[i].context
        if rank <= n:
            cells[kept] = cells[i]
            kept += 1
    trellis.n_cells = kept


cdef int by_context_and_score(const void* left, const void* right) noexcept nogil:
    cdef const Cell* a = <const Cell*>left
    cdef const Cell* b = <const Cell*>right
    if a.context != b.context:
        return a.context - b.context
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return a.back_pointer - b.back_pointer


def ranked_paths(lattice, int n):
    """Return the paths' labels, (n, words); their log weights, (n, sentences), which are -inf
    where the paths ran out; and where each sentence failed."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    cdef Trellis* trellis = &workspace.trellis
    cdef int[:, ::1] labels = np.zeros((n, trellis.lattice.n_words), np.int32)
    cdef double[:, ::1] logs = np.full((n, trellis.lattice.n_sentences), -np.inf)
    cdef int[::1] failed = np.zeros(trellis.lattice.n_sentences, np.int32)
    cdef int sentence, rank, n_paths
    cdef Cell* end
    with nogil:
        for sentence in range(trellis.lattice.n_sentences):
            n_paths = n_best(trellis, sentence, n)
            failed[sentence] = trellis.failed
            for rank in range(n_paths):
                end = trellis.cells + trellis.n_cells - n_paths + rank
                backtrace(trellis, end.back_pointer, &labels[rank, 0])
                logs[rank, sentence] = unscaled_log(trellis, end.score)
    return np.asarray(labels), np.asarray(logs), np.asarray(failed)
