"""The Viterbi algorithm: the likeliest path through each sentence of a lattice."""

from hmmtag.core._arrays cimport filled, int_data
from hmmtag.inference._fast_viterbi cimport (
    fast_viterbi,
    first_order_viterbi,
    has_full_tables,
    is_small_first_order,
)
from hmmtag.inference._lattice cimport Chain, entry, transition
from hmmtag.inference._scaling cimport is_zero
from hmmtag.inference._trellis cimport (
    Cell,
    Trellis,
    TrellisWorkspace,
    backtrace,
    candidates,
    cell_after,
    close_column,
    fail,
    final_arc,
    new_cell,
    open_column,
    start,
)

cdef enum:
    MAX_UNMERGED_GROUPS = 8


cdef int viterbi(Trellis* trellis, int sentence) except -2 nogil:
    """Return the last cell of the likeliest path, or -1 (Viterbi 1967; Rabiner 1989).

        delta[0](start)    = 1
        delta[t](j)        = max over i of delta[t - 1](i) * a(i, j) * b(j, word t)
        back_pointer[t](j) = that i
        P(words, path)     = max over i of delta[T](i) * a(i, end)

    The candidates of a word are the states j that can emit it, and a cell's `score` is its delta.
    Where the book takes logs, `close_column` divides a column by its largest score. It also drops
    the cells outside the beam, if there is one.
    """
    cdef int t, i, group, first_cell, candidate, first, end, state, last = -1
    cdef double emission, score, largest, best = 0
    cdef Cell* j

    # Initialisation
    start(trellis, sentence)

    # Recursion
    for t in range(1, trellis.length + 1):
        open_column(trellis, t)
        first, end = candidates(trellis, t)
        largest = 0
        for candidate in range(first, end):
            state, emission = trellis.lattice.state[candidate], trellis.lattice.emission[candidate]
            first_cell = trellis.n_cells
            for group in range(trellis.n_groups):  # just one in a first-order model
                score, i = max_incoming(trellis, group, state, emission)
                j = cell_for(trellis, group, candidate, first_cell)
                if score > j.score:
                    j.score, j.back_pointer = score, i
                largest = max(largest, score)
        if not close_column(trellis, t, largest):
            return -1

    # Termination
    for i in range(trellis.column[trellis.length], trellis.n_cells):
        score = trellis.cells[i].score * final_arc(trellis, i)
        if score > best:
            best, last = score, i
    if is_zero(best):
        fail(trellis, trellis.length)
        return -1
    return last


cdef inline (double, int) max_incoming(
    Trellis* trellis, int group, int state, double emission
) noexcept nogil:
    """Return the maximum of delta(i) * a(i, state) * emission over a group, and its first i.

    a(i, state) is `transition` * `entry`, and all the cells of a group have the same `entry`.
    """
    cdef const Chain* chain = &trellis.lattice.chain
    cdef const Cell* cells = trellis.cells
    cdef int first = trellis.group[group], label = chain.label[state]
    cdef int i, winner = first
    cdef double score, best = cells[first].score * transition(chain, cells[first].context, label)
    for i in range(first + 1, trellis.group[group + 1]):
        score = cells[i].score * transition(chain, cells[i].context, label)
        winner = i if score > best else winner
        best = max(best, score)
    return best * (entry(chain, cells[first].label, state) * emission), winner


cdef inline Cell* cell_for(
    Trellis* trellis, int group, int candidate, int first_cell
) noexcept nogil:
    """Return the cell in which a group's arcs to a candidate end.

    A duplicate cell for one context cannot change a maximum. While groups are few, adding one also
    costs less than searching for the first.
    """
    if trellis.n_groups <= MAX_UNMERGED_GROUPS:
        return new_cell(trellis, trellis.group[group], candidate)
    return cell_after(trellis, trellis.group[group], candidate, first_cell)


def best_paths(lattice):
    """Return each word's label on the likeliest path, and where each sentence failed."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice, has_backward=False)
    cdef Trellis* trellis = &workspace.trellis
    result = filled(trellis.lattice.n_words, 0), filled(trellis.lattice.n_sentences, -1)
    cdef int* labels = int_data(result[0])
    cdef int* failed = int_data(result[1])
    cdef int sentence, last
    cdef bint is_full = has_full_tables(&trellis.lattice.chain)
    cdef bint is_first_order = is_small_first_order(&trellis.lattice.chain)
    with nogil:
        for sentence in range(trellis.lattice.n_sentences):
            if is_full and fast_viterbi(&trellis.lattice, sentence, labels):
                continue
            if is_first_order and first_order_viterbi(&trellis.lattice, sentence, labels):
                continue
            last = viterbi(trellis, sentence)
            if last >= 0:
                backtrace(trellis, last, labels)
            failed[sentence] = trellis.failed
    return result


def takes_fast_path(lattice):
    """Whether `best_paths` tries a kernel of _fast_viterbi.pxd."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    cdef const Chain* chain = &workspace.trellis.lattice.chain
    return has_full_tables(chain) or is_small_first_order(chain)


def viterbi_trellis(lattice):
    """Return the trellis of a first sentence that has a path, and the last cell of the best one."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    last = viterbi(&workspace.trellis, 0)
    if last < 0:
        raise ValueError("the sentence has no path")
    return workspace.snapshot(), last
