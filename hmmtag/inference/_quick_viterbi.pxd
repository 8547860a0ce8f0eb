# Viterbi for the commonest job, in two thirds of the time. Read _viterbi.pyx first: this does the
# same arithmetic in the same order, and so finds the same paths.
#
# It gains by what it leaves out. The chain must be `is_tables`, so a weight is a plain look-up.
# And where a sentence needs more room than it has, or has no path, it gives up.

from hmmtag.inference._lattice cimport Lattice
from hmmtag.inference._scaling cimport is_zero
from hmmtag.inference._trellis cimport Cell, fetch_candidates, fetch_transitions

cdef enum:
    FEW = 8  # candidates of a word, and so groups of a column
    ROOM = 4096  # cells


cdef inline bint quick_viterbi(const Lattice* given, int sentence, int* labels) noexcept nogil:
    """Write the labels of the likeliest path, and return whether it found that."""
    cdef Lattice lattice = given[0]  # a copy, which the compiler can keep in registers
    cdef const double* transition = lattice.chain.transition.dense
    cdef const double* entry = lattice.chain.entry
    cdef Py_ssize_t width = lattice.chain.transition.width, end = lattice.chain.boundary
    cdef Cell[ROOM] cells
    cdef int[FEW + 2] group  # the bounds of the latest column's groups
    cdef Py_ssize_t word, first, last, candidate, state, label, g, i, winner, step, context, n
    cdef Py_ssize_t n_groups = 1
    cdef double score, best, largest

    # Initialisation
    cells[0] = Cell(1, lattice.chain.start, end, -1, -1)
    group[0], group[1] = 0, 1

    # Recursion
    for word in range(lattice.bounds[sentence], lattice.bounds[sentence + 1]):
        fetch_candidates(&lattice, word)
        first = lattice.candidate_bounds[lattice.rows[word]]
        last = lattice.candidate_bounds[lattice.rows[word] + 1]
        n, largest = group[n_groups], 0
        if last - first > FEW or n + FEW * FEW > ROOM:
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
                fetch_transitions(&lattice.chain, context)
                cells[n] = Cell(best, context, label, candidate, winner)
                n, largest = n + 1, max(largest, best)
        if is_zero(largest):
            return False
        n_groups = close(cells, group[n_groups], n, largest, lattice.beam, group)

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


cdef inline Py_ssize_t close(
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
