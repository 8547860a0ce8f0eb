"""The memory of a trellis. _trellis.pxd describes it, and has the steps that all searches share."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport INT_MAX
from libc.stdlib cimport free, realloc

from hmmtag.core._arrays cimport (
    double_data,
    double_table,
    filled,
    int_data,
    int_table,
    new_floats,
)
from hmmtag.inference._lattice cimport Backoff, Chain

CELL = np.dtype(
    [("score", "d"), ("context", "i"), ("label", "i"), ("candidate", "i"), ("back_pointer", "i")]
)


cdef Backoff backoff_of(matrix):
    n_dense, width = matrix.dense.shape
    return Backoff(
        dense=double_data(matrix.dense),
        n_dense=n_dense,
        width=width,
        parent=int_data(matrix.parent),
        weight=double_data(matrix.weight),
        bounds=int_data(matrix.bounds),
        columns=int_data(matrix.columns),
        values=double_data(matrix.values),
    )


cdef Chain chain_of(chain):
    cdef Chain view
    view.label, view.transition = int_data(chain.label), backoff_of(chain.transition)
    view.entry = double_table(chain.entry, &view.entry_row, &view.entry_column)
    view.link = int_table(chain.link, &view.link_row, &view.link_column)
    view.boundary = chain.link.shape[1] - 1
    view.start = view.link[view.boundary * (view.link_row + view.link_column)]
    view.uses_last_label = view.entry_column != 0 or view.link_column != 0
    return view


cdef Lattice lattice_of(lattice):
    return Lattice(
        chain=chain_of(lattice.chain),
        candidate_bounds=int_data(lattice.candidates.bounds),
        state=int_data(lattice.candidates.state),
        emission=double_data(lattice.candidates.weight),
        rows=int_data(lattice.rows),
        bounds=int_data(lattice.bounds),
        n_words=len(lattice.rows),
        n_sentences=len(lattice.bounds) - 1,
        beam=max(lattice.beam, 1e-300),
    )


cdef class TrellisWorkspace:
    """The owner of a trellis's memory, which is reused for each sentence of a lattice."""

    def __init__(self, lattice):
        self.trellis.lattice = lattice_of(lattice)
        cdef const int* bounds = self.trellis.lattice.bounds
        cdef int k, n_columns = 1
        for k in range(self.trellis.lattice.n_sentences):
            n_columns = max(n_columns, bounds[k + 1] - bounds[k] + 1)
        column, scale = filled(n_columns + 1, 0), new_floats(n_columns)
        group = filled(self.trellis.lattice.chain.boundary + 2, 0)
        beta_of = np.zeros(lattice.chain.n_contexts)
        self.arrays = lattice, column, scale, group, beta_of  # the pointers need them alive
        self.trellis.column, self.trellis.scale = int_data(column), double_data(scale)
        self.trellis.group, self.trellis.beta_of = int_data(group), double_data(beta_of)
        for k in range(n_columns):
            self.trellis.scale[k] = 1
        grow(&self.trellis, 1024)

    def __dealloc__(self):
        free(self.trellis.cells)
        free(self.trellis.beta)

    cdef snapshot(self):
        """Return the cells, the bounds of the columns, and the log of each column's divisor."""
        cdef Trellis* trellis = &self.trellis
        cells = np.frombuffer((<char*>trellis.cells)[: trellis.n_cells * sizeof(Cell)], CELL)
        column = np.array(<int[: trellis.length + 2]>trellis.column)
        scale = np.array(<double[: trellis.length + 1]>trellis.scale)
        return cells, column, -np.cumsum(np.log(scale))


cdef int grow(Trellis* trellis, Py_ssize_t size) except -1 nogil:
    size += size // 2
    if size >= INT_MAX:
        with gil:
            raise MemoryError
    trellis.cells = <Cell*>resized(trellis.cells, size * sizeof(Cell))
    trellis.beta = <double*>resized(trellis.beta, size * sizeof(double))
    trellis.capacity = size
    return 0


cdef void* resized(void* memory, size_t size) except NULL nogil:
    memory = realloc(memory, size)
    if not memory:
        with gil:
            raise MemoryError
    return memory


cdef int check_signals(Trellis* trellis) except -1 nogil:
    trellis.arcs_since_check = 0
    with gil:
        return PyErr_CheckSignals()
