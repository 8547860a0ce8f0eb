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


cdef read_backoff(Backoff* view, matrix):
    view.n_dense, view.width = matrix.dense.shape
    view.dense, view.parent = double_data(matrix.dense), int_data(matrix.parent)
    view.weight, view.bounds = double_data(matrix.weight), int_data(matrix.bounds)
    view.columns, view.values = int_data(matrix.columns), double_data(matrix.values)


cdef read_chain(Chain* view, chain):
    read_backoff(&view.transition, chain.transition)
    view.label = int_data(chain.label)
    view.entry = double_table(chain.entry, &view.entry_row, &view.entry_column)
    view.link = int_table(chain.link, &view.link_row, &view.link_column)
    view.boundary = chain.link.shape[1] - 1
    view.start = view.link[view.boundary * (view.link_row + view.link_column)]
    view.n_contexts = chain.n_contexts
    view.uses_last_label = view.entry_column != 0 or view.link_column != 0


cdef read_lattice(Lattice* view, lattice):
    read_chain(&view.chain, lattice.chain)
    bounds, state, weight = lattice.candidates
    view.candidate_bounds, view.state = int_data(bounds), int_data(state)
    view.emission, view.beam = double_data(weight), max(lattice.beam, 1e-300)
    view.rows, view.n_words = int_data(lattice.rows), len(lattice.rows)
    view.bounds, view.n_sentences = int_data(lattice.bounds), len(lattice.bounds) - 1


cdef class TrellisWorkspace:
    """The owner of a trellis's memory, which is reused for each sentence of a lattice."""

    def __init__(self, lattice, bint has_backward=True):
        read_lattice(&self.trellis.lattice, lattice)
        cdef const int* bounds = self.trellis.lattice.bounds
        cdef int k, n_columns = 1
        for k in range(self.trellis.lattice.n_sentences):
            n_columns = max(n_columns, bounds[k + 1] - bounds[k] + 1)
        column, scale = filled(n_columns + 1, 0), new_floats(n_columns)
        group = filled(self.trellis.lattice.chain.boundary + 2, 0)
        beta_of = np.zeros(self.trellis.lattice.chain.n_contexts if has_backward else 0)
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
