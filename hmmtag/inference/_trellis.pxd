# The trellis of one sentence: the table that Viterbi, forward-backward and n-best fill.
#
# Column 0 holds the start, and column t the cells of word t, counting from 1. A cell stands for
# all the partial paths that end in one context. In a first-order model a context is a tag, so the
# cells are the textbook's states; at order 2 it is a pair of tags. Only cells that some path
# reaches exist: those of column t are cells[column[t]:column[t + 1]].
#
# The cells of the latest column fall into groups. All the arcs from one group to one state end in
# the same cell. In a first-order model the whole column is one group. At order 2 a group is the
# pairs (any tag, b), whose arcs to c all end in the pair (b, c).

from libc.math cimport log
from libc.stdint cimport uint64_t

from hmmtag.core._vectors cimport prefetch
from hmmtag.inference._lattice cimport Chain, Lattice, destination, entry, transition
from hmmtag.inference._scaling cimport is_zero, log_product

cdef enum:
    ARCS_PER_SIGNAL_CHECK = 1 << 22  # so that Ctrl-C stops a long search

cdef struct Cell:
    double score  # delta or alpha, scaled so that the best of its column has 1
    int context
    int label
    int candidate
    int back_pointer

cdef struct Trellis:
    Lattice lattice
    int first_word, length  # of the sentence
    int failed  # the word at which all its paths died, or -1
    Cell* cells
    double* beta  # of each cell
    int n_cells, capacity
    int* column
    double* scale  # what each column was multiplied by
    int* group  # the bounds of the latest column's groups
    int n_groups
    uint64_t seen  # a bit for each context modulo 64 that the latest candidate has a cell for
    double* beta_of  # by context: scratch for the backward pass
    Py_ssize_t arcs_since_check


cdef class TrellisWorkspace:
    cdef Trellis trellis
    cdef object arrays
    cdef snapshot(self)


cdef int grow(Trellis* trellis, Py_ssize_t size) except -1 nogil
cdef int check_signals(Trellis* trellis) except -1 nogil


cdef inline double arc(const Trellis* trellis, int cell, int state) noexcept nogil:
    """The textbook's a(i, j): the weight of going from a cell to a state."""
    cdef const Cell* source = trellis.cells + cell
    cdef int label = trellis.lattice.chain.label[state]
    return (
        transition(&trellis.lattice.chain, source.context, label)
        * entry(&trellis.lattice.chain, source.label, state)
    )


cdef inline double final_arc(const Trellis* trellis, int cell) noexcept nogil:
    """The weight of ending the sentence after a cell."""
    return arc(trellis, cell, trellis.lattice.chain.boundary)


cdef inline int context_after(const Trellis* trellis, int cell, int state) noexcept nogil:
    return destination(&trellis.lattice.chain, trellis.cells[cell].label, state)


cdef inline (int, int) candidates(const Trellis* trellis, int t) noexcept nogil:
    """Return the range of word t's candidates."""
    cdef int row = trellis.lattice.rows[trellis.first_word + t - 1]
    return trellis.lattice.candidate_bounds[row], trellis.lattice.candidate_bounds[row + 1]


cdef inline void start(Trellis* trellis, int sentence) noexcept nogil:
    """Begin a sentence. Column 0 gets one cell, with weight 1."""
    trellis.first_word = trellis.lattice.bounds[sentence]
    trellis.length = trellis.lattice.bounds[sentence + 1] - trellis.first_word
    trellis.cells[0] = Cell(1, trellis.lattice.chain.start, trellis.lattice.chain.boundary, -1, -1)
    trellis.n_cells, trellis.column[1], trellis.failed = 1, 1, -1
    trellis.n_groups, trellis.group[0], trellis.group[1] = 1, 0, 1


cdef inline int reserve(Trellis* trellis, Py_ssize_t cells, Py_ssize_t arcs) except -1 nogil:
    """Make space for this many new cells, and count the arcs that will be followed to fill them."""
    if trellis.n_cells + cells > trellis.capacity:
        grow(trellis, trellis.n_cells + cells)
    trellis.arcs_since_check += arcs
    if trellis.arcs_since_check > ARCS_PER_SIGNAL_CHECK:
        check_signals(trellis)
    return 0


cdef inline int open_column(Trellis* trellis, int t) except -1 nogil:
    """Each candidate of word t may get a cell for each group of the column before."""
    cdef Py_ssize_t first, end
    first, end = candidates(trellis, t)
    cdef Py_ssize_t n_before = trellis.column[t] - trellis.column[t - 1]
    return reserve(trellis, (end - first) * trellis.n_groups, (end - first) * n_before)


cdef inline Cell* new_cell(Trellis* trellis, int source, int candidate) noexcept nogil:
    """Add a cell of weight 0 for the arc from `source` to a candidate."""
    cdef int state = trellis.lattice.state[candidate]
    cdef int context = context_after(trellis, source, state)
    cdef Cell* cell = trellis.cells + trellis.n_cells
    cell[0] = Cell(0, context, trellis.lattice.chain.label[state], candidate, source)
    trellis.n_cells += 1
    return cell


cdef inline Cell* cell_after(
    Trellis* trellis, int source, int candidate, int first_cell
) noexcept nogil:
    """Return the cell that the arc from `source` to a candidate ends in, adding it if it is new.

    The candidate's cells so far are those from `first_cell` on.
    """
    cdef int context = context_after(trellis, source, trellis.lattice.state[candidate])
    cdef int cell
    cdef uint64_t bit = <uint64_t>1 << (context & 63)
    trellis.seen = trellis.seen if trellis.n_cells > first_cell else 0
    if trellis.seen & bit:  # which is seldom
        for cell in range(first_cell, trellis.n_cells):
            if trellis.cells[cell].context == context:
                return trellis.cells + cell
    trellis.seen |= bit
    return new_cell(trellis, source, candidate)


cdef inline void fail(Trellis* trellis, int t) noexcept nogil:
    trellis.failed = trellis.first_word + t - 1


cdef inline bint close_column(Trellis* trellis, int t, double largest) noexcept nogil:
    """Divide column t by its largest score, and drop the cells outside the beam.

    Returns whether any path is left.
    """
    cdef Cell* cells = trellis.cells
    cdef int cell, kept = trellis.column[t]
    cdef double score, scale, floor
    prefetch_candidates(&trellis.lattice, trellis.first_word + t)
    if is_zero(largest):
        fail(trellis, t)
        return False
    scale, floor = 1 / largest, largest * trellis.lattice.beam
    # Each cell is copied, and counted only if it stays: an `if` would be mispredicted too often.
    for cell in range(trellis.column[t], trellis.n_cells):
        score = cells[cell].score
        cells[kept] = cells[cell]
        cells[kept].score = score * scale
        kept += score > floor
    for cell in range(trellis.column[t], kept):
        prefetch_transitions(&trellis.lattice.chain, cells[cell].context)
    trellis.scale[t] = scale
    trellis.column[t + 1] = trellis.n_cells = kept
    find_groups(trellis, t)
    return True


cdef inline void find_groups(Trellis* trellis, int t) noexcept nogil:
    """Start a group at each change of label in column t, if the chain distinguishes them."""
    cdef int cell, n_groups = 1
    trellis.group[0] = trellis.column[t]
    if trellis.lattice.chain.uses_last_label:
        for cell in range(trellis.column[t] + 1, trellis.n_cells):
            trellis.group[n_groups] = cell
            n_groups += trellis.cells[cell].label != trellis.cells[cell - 1].label
    trellis.group[n_groups], trellis.n_groups = trellis.n_cells, n_groups


cdef inline void prefetch_transitions(const Chain* chain, int context) noexcept nogil:
    """Prefetch the row that the next word will read, which is seldom in the processor's cache."""
    cdef const double* row = chain.transition.dense + context * chain.transition.width
    prefetch(row + 4)
    prefetch(row + 12)


cdef inline void prefetch_candidates(const Lattice* lattice, int word) noexcept nogil:
    """Prefetch the candidates of the next few words."""
    if word + 4 < lattice.n_words:
        prefetch(lattice.candidate_bounds + lattice.rows[word + 4])
        prefetch(lattice.state + lattice.candidate_bounds[lattice.rows[word + 2]])
        prefetch(lattice.emission + lattice.candidate_bounds[lattice.rows[word + 2]])


cdef inline double unscaled_log(const Trellis* trellis, double weight) noexcept nogil:
    """Return the logarithm of what a whole path would weigh without scaling."""
    return log(weight) - log_product(trellis.scale + 1, trellis.length)


cdef inline void backtrace(const Trellis* trellis, int cell, int* labels) noexcept nogil:
    """Follow the back-pointers from a cell of the last column, and write each word's label."""
    cdef int t
    for t in range(trellis.length, 0, -1):
        labels[trellis.first_word + t - 1] = trellis.cells[cell].label
        cell = trellis.cells[cell].back_pointer
