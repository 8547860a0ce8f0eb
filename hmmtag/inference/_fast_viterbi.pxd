# The fast paths of Viterbi, for the default HMM and for the log-linear taggers. Read _viterbi.pyx
# first: these do the same arithmetic, and so find the same paths.
#
# In both, a weight is a plain look-up. A sentence that overflows their fixed arrays, or has no
# path, is left to the general version.

from hmmtag.inference._lattice cimport Chain, Lattice, destination, entry
from hmmtag.inference._scaling cimport is_zero
from hmmtag.inference._trellis cimport Cell, prefetch_candidates, prefetch_transitions

cdef enum:
    MAX_CANDIDATES = 8  # of a word, and so groups of a column
    MAX_CELLS = 4096
    MAX_WIDTH = 32  # of a first-order chain's rows, which are multiplied whole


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
    cdef const double* entries = lattice.chain.entry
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
                best *= entries[step] * lattice.emission[candidate]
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
        score = transition[cells[i].context * width + end] * entries[end * width + cells[i].label]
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


cdef inline bint is_small_first_order(const Chain* chain) noexcept nogil:
    """Whether an arc depends on its source only through one short row of transitions."""
    return (
        chain.transition.n_dense == chain.n_contexts
        and chain.transition.width <= MAX_WIDTH
        and not chain.uses_last_label
    )


cdef inline bint first_order_viterbi(
    const Lattice* source, int sentence, int* labels
) noexcept nogil:
    """Write the labels of the likeliest path, and return whether that succeeded.

    Without back-pointers, the maximum over a column vectorizes. The backtrace finds them again.
    """
    cdef Lattice lattice = source[0]
    cdef const Chain* chain = &lattice.chain
    cdef Py_ssize_t first_word = lattice.bounds[sentence], width = chain.transition.width
    cdef Py_ssize_t length = lattice.bounds[sentence + 1] - first_word
    cdef double[MAX_CELLS] delta
    cdef int[MAX_CELLS] state_of
    cdef int[MAX_CELLS + 1] column
    cdef double[MAX_WIDTH] best  # for each label
    cdef Py_ssize_t t, i, j, n, first, last, candidate, state
    cdef double score, largest, scale, floor
    cdef const double* row

    # Initialisation
    delta[0], state_of[0], column[0], column[1] = 1, chain.boundary, 0, 1

    # Recursion
    for t in range(1, length + 1):
        first = lattice.candidate_bounds[lattice.rows[first_word + t - 1]]
        last = lattice.candidate_bounds[lattice.rows[first_word + t - 1] + 1]
        if column[t] + last - first >= MAX_CELLS:
            return False
        row = row_after(chain, state_of[column[t - 1]])
        for j in range(width):
            best[j] = delta[column[t - 1]] * row[j]
        for i in range(column[t - 1] + 1, column[t]):
            row = row_after(chain, state_of[i])
            for j in range(width):
                best[j] = max(best[j], delta[i] * row[j])
        n, largest = column[t], 0
        for candidate in range(first, last):
            state = lattice.state[candidate]
            score = entry(chain, 0, state) * lattice.emission[candidate]
            score *= best[chain.label[state]]
            delta[n + candidate - first], largest = score, max(largest, score)
        if is_zero(largest):
            return False
        scale, floor = 1 / largest, largest * lattice.beam
        for candidate in range(first, last):
            score = delta[column[t] + candidate - first]
            delta[n], state_of[n] = score * scale, lattice.state[candidate]
            n += score > floor
        column[t + 1] = n

    # Termination, and the backtrace
    state = chain.boundary
    for t in range(length, 0, -1):
        j, largest = chain.label[state], 0
        for i in range(column[t], column[t + 1]):
            score = row_after(chain, state_of[i])[j]
            score = delta[i] * (score * entry(chain, 0, chain.boundary) if t == length else score)
            state = state_of[i] if score > largest else state
            largest = max(largest, score)
        if t == length and is_zero(largest):
            return False
        labels[first_word + t - 1] = chain.label[state]
    return True


cdef inline const double* row_after(const Chain* chain, int state) noexcept nogil:
    return chain.transition.dense + destination(chain, 0, state) * chain.transition.width
