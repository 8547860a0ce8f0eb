# A `Lattice` of lattice.py as the kernels see it: pointers into its arrays, and its arcs.

cdef struct Backoff:
    const double* dense
    Py_ssize_t n_dense, width
    const int* parent
    const double* weight
    const int* bounds
    const int* columns
    const double* values

cdef struct Chain:
    const int* label
    Backoff transition
    # `entry` and `link` may repeat one row or one column, so each has its strides.
    const double* entry
    Py_ssize_t entry_row, entry_column
    const int* link
    Py_ssize_t link_row, link_column
    int boundary, start, n_contexts
    bint uses_last_label  # whether `entry` or `link` depends on it

cdef struct Lattice:
    Chain chain
    const int* candidate_bounds
    const int* state  # of each candidate
    const double* emission  # likewise
    const int* rows
    const int* bounds
    int n_words, n_sentences
    double beam


cdef inline double backed_off(const Backoff* matrix, int row, int column) noexcept nogil:
    """matrix[row, column] = values[row, column] + weight[row] * matrix[parent[row], column]"""
    cdef double total = 0, factor = 1
    cdef int at, count, half
    while row >= matrix.n_dense:
        at, count = matrix.bounds[row], matrix.bounds[row + 1] - matrix.bounds[row]
        while count > 1:  # binary search
            half = count // 2
            at = at + half if matrix.columns[at + half] <= column else at
            count -= half
        if count and matrix.columns[at] == column:
            total += factor * matrix.values[at]
        factor *= matrix.weight[row]
        row = matrix.parent[row]
    return total + factor * matrix.dense[row * matrix.width + column]


cdef inline double transition(const Chain* chain, int context, int label) noexcept nogil:
    """P(label | context)"""
    if context < chain.transition.n_dense:
        return chain.transition.dense[context * chain.transition.width + label]
    return backed_off(&chain.transition, context, label)


cdef inline double entry(const Chain* chain, int last_label, int state) noexcept nogil:
    """P(state | its label, last label), which is 1 where a label has only one state."""
    return chain.entry[state * chain.entry_row + last_label * chain.entry_column]


cdef inline int destination(const Chain* chain, int last_label, int state) noexcept nogil:
    """The context that a path is in once it has entered this state."""
    return chain.link[state * chain.link_row + last_label * chain.link_column]
