# The fast path of Viterbi, for the default HMM, in two thirds of the time. Read _viterbi.pyx first:
# this does the same arithmetic in the same order, and so finds the same paths.
#
# It requires `has_full_tables`, so a weight is a plain look-up. A sentence that overflows its
# fixed arrays, or has no path, is left to the general version.

from hmmtag.inference._lattice cimport Chain, Lattice
from hmmtag.inference._scaling cimport is_zero
from hmmtag.inference._trellis cimport Cell, prefetch_candidates, prefetch_transitions

cdef enum:
    MAX_CANDIDATES = 8  # of a word, and so groups of a column
    MAX_CELLS = 4096


cdef inline bint has_full_tables(const Chain* chain) noexcept nogil:
    """Whether transitions, `entry` and `link` are all full tables, as in the default HMM."""
    cdef Py_ssize_t width = chain.transition.width
    return (
        chain.transition.n_dense == chain.n_contexts
        and chain.entry_row == chain.link_row == width
        and chain.entry_column == chain.link_column == 1
    )


cdef inline bint fast_viterbi(const Lattice* source, int sentence, int* labels) noexcept nogil:
    """Write the labels of the likeliest path, and return whether that succeeded."""
    cdef Lattice lattice = source[0]  # a copy, which the compiler can keep in registers
    cdef const double* transition = lattice.chain.transition.dense
    cdef const double* entry = lattice.chain.entry
    cdef Py_ssize_t width = lattice.chain.transition.width, end = lattice.chain.boundary
    cdef Cell[MAX_CELLS] cells
    cdef int[MAX_CANDIDATES + 2] group  # the bounds of the latest column's groups
    cdef Py_ssize_t word, first, last, candidate, state, label, g, i, winner, step, context, n
    cdef Py_ssize_t n_groups = 1
    cdef double score, best, largest

    # Initialisation
    cells[0] = Cell(1, lattice.chain.start, end, -1, -1)
    group[0], group[1] = 0, 1

    # Recursion
    for word in range(lattice.bounds[sentence], lattice.bounds[sentence + 1]):
        prefetch_candidates(&lattice, word)
        first = lattice.candidate_bounds[lattice.rows[word]]
        last = lattice.candidate_bounds[lattice.rows[word] + 1]
        n, largest = group[n_groups], 0
        if last - first > MAX_CANDIDATES or n + MAX_CANDIDATES * MAX_CANDIDATES > MAX_CELLS:
            return False
        for candidate in range(first, last):
            state = lattice.state[candidate]
            label = lattice.chain.label[state]
            for g in range(n_groups):
                winner = group[g]
                best = cells[winner].score * transition[cells[winner].context * width + label]
                step = state * width + cells[winner].label
                for i in range(winner + 1, group[g + 1]):
                    score = cells[i].score * transition[cells[i].context * width + label]
                    winner = i if score > best else winner
                    best = max(best, score)
                best *= entry[step] * lattice.emission[candidate]
                context = lattice.chain.link[step]
                prefetch_transitions(&lattice.chain, context)
                cells[n] = Cell(best, context, label, candidate, winner)
                n, largest = n + 1, max(largest, best)
        if is_zero(largest):
            return False
        n_groups = close_and_group(cells, group[n_groups], n, largest, lattice.beam, group)

    # Termination
    best = winner = 0
    for i in range(group[0], group[n_groups]):
        score = transition[cells[i].context * width + end] * entry[end * width + cells[i].label]
        score *= cells[i].score
        winner = i if score > best else winner
        best = max(best, score)
    if is_zero(best):
        return False
    for word in range(lattice.bounds[sentence + 1] - 1, lattice.bounds[sentence] - 1, -1):
        labels[word], winner = cells[winner].label, cells[winner].back_pointer
    return True


cdef inline Py_ssize_t close_and_group(
    Cell* cells, Py_ssize_t first, Py_ssize_t end, double largest, double beam, int* group
) noexcept nogil:
    """`close_column` and `find_groups` in one pass. Returns the number of groups."""
    cdef Py_ssize_t i, stays, kept = first, n_groups = 0, last_label = -1
    cdef double scale = 1 / largest, floor = largest * beam
    cdef Cell cell
    for i in range(first, end):
        cell = cells[i]
        stays = cell.score > floor
        cell.score *= scale
        cells[kept], group[n_groups] = cell, kept
        kept += stays
        n_groups += stays & (cell.label != last_label)
        last_label = cell.label if stays else last_label
    group[n_groups] = kept
    return n_groups
