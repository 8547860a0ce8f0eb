"""The memory of a trellis. _trellis.pxd describes it, and has the steps that all searches share."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport INT_MAX
from libc.stdlib cimport free, realloc

from hmmtag.inference._lattice cimport Backoff, Chain

CELL = np.dtype(
    [("score", "d"), ("context", "i"), ("label", "i"), ("candidate", "i"), ("back_pointer", "i")]
)


cdef const int* integers(const int[::1] array) except? NULL:
    return &array[0] if array.shape[0] else NULL


cdef const double* doubles(const double[::1] array) except? NULL:
    return &array[0] if array.shape[0] else NULL


cdef Backoff backoff_of(matrix):
    cdef const double[:, ::1] dense = matrix.dense
    return Backoff(
        dense=&dense[0, 0],
        n_dense=dense.shape[0],
        width=dense.shape[1],
        parent=integers(matrix.parent),
        weight=doubles(matrix.weight),
        bounds=integers(matrix.bounds),
        columns=integers(matrix.columns),
        values=doubles(matrix.values),
    )


cdef Chain chain_of(chain):
    cdef const double[:, :] entry = chain.entry
    cdef const int[:, :] link = chain.link
    return Chain(
        label=integers(chain.label),
        transition=backoff_of(chain.transition),
        entry=&entry[0, 0],
        entry_row=entry.strides[0] // <Py_ssize_t>sizeof(double),
        entry_column=entry.strides[1] // <Py_ssize_t>sizeof(double),
        link=&link[0, 0],
        link_row=link.strides[0] // <Py_ssize_t>sizeof(int),
        link_column=link.strides[1] // <Py_ssize_t>sizeof(int),
        boundary=chain.boundary,
        start=chain.start,
        uses_last_label=entry.strides[1] != 0 or link.strides[1] != 0,
    )


cdef Lattice lattice_of(lattice):
    return Lattice(
        chain=chain_of(lattice.chain),
        candidate_bounds=integers(lattice.candidates.bounds),
        state=integers(lattice.candidates.state),
        emission=doubles(lattice.candidates.weight),
        rows=integers(lattice.rows),
        bounds=integers(lattice.bounds),
        n_words=len(lattice.rows),
        n_sentences=len(lattice.bounds) - 1,
        beam=max(lattice.beam, 1e-300),
    )


cdef class TrellisWorkspace:
    """The owner of a trellis's memory, which is reused for each sentence of a lattice."""

    def __init__(self, lattice):
        n_columns = np.diff(lattice.bounds).max(initial=0) + 1
        column, scale = np.zeros(n_columns + 1, np.int32), np.ones(n_columns)
        group = np.zeros(lattice.chain.boundary + 2, np.int32)
        beta_of = np.zeros(lattice.chain.n_contexts)
        self.arrays = lattice, column, scale, group, beta_of  # the pointers need them alive
        self.trellis.lattice = lattice_of(lattice)
        self.trellis.column, self.trellis.scale = <int*>integers(column), <double*>doubles(scale)
        self.trellis.group = <int*>integers(group)
        self.trellis.beta_of = <double*>doubles(beta_of)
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
