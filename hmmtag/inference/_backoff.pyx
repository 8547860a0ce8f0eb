"""Work out the rows of a `Backoff`."""


def fill_dense(matrix, Py_ssize_t n_roots):
    """dense[row] = own[row] + keep[row] * dense[parent[row]], for the rows after the roots."""
    cdef double[:, ::1] dense = matrix.dense
    cdef const int[::1] parent = matrix.parent, bounds = matrix.bounds, columns = matrix.columns
    cdef const double[::1] keep = matrix.keep, own = matrix.own
    cdef Py_ssize_t row, column, entry
    with nogil:
        for row in range(n_roots, dense.shape[0]):
            for column in range(dense.shape[1]):
                dense[row, column] = dense[parent[row], column] * keep[row]
            for entry in range(bounds[row], bounds[row + 1]):
                dense[row, columns[entry]] += own[entry]
