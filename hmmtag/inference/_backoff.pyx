"""Expansion of a back-off matrix (`Backoff` in lattice.py) into dense rows."""


def fill_dense(matrix, Py_ssize_t n_roots):
    """dense[row] = values[row] + weight[row] * dense[parent[row]], for all but the roots."""
    cdef double[:, ::1] dense = matrix.dense
    cdef const int[::1] parent = matrix.parent, bounds = matrix.bounds, columns = matrix.columns
    cdef const double[::1] weight = matrix.weight, values = matrix.values
    cdef Py_ssize_t row, column, entry
    with nogil:
        for row in range(n_roots, dense.shape[0]):
            for column in range(dense.shape[1]):
                dense[row, column] = dense[parent[row], column] * weight[row]
            for entry in range(bounds[row], bounds[row + 1]):
                dense[row, columns[entry]] += values[entry]
