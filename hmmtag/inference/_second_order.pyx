"""The forward algorithm at order 2 with nothing pruned, as `likelihood` needs it.

That is K^3 arcs a word. _forward_backward.pyx follows them one by one, and here the K arcs that
leave a context are one vector.
"""

import numpy as np

from libc.math cimport INFINITY, log

from hmmtag.core._vectors cimport (
    STRETCH,
    Stretch,
    add_row,
    avx2_void,
    has_avx2,
    no_rows,
    store_times,
)
from hmmtag.inference._lattice cimport Chain, Lattice, destination, entry
from hmmtag.inference._scaling cimport is_zero
from hmmtag.inference._trellis cimport Trellis, TrellisWorkspace, candidates, fail, reserve, start

cdef enum:
    MAX_WIDTH = 64  # labels, with the boundary

cdef struct Column:  # of one word
    Py_ssize_t n  # candidates
    int[MAX_WIDTH] label  # of each
    double[MAX_WIDTH][MAX_WIDTH + 4] outgoing  # [j][k] paths' weight from candidate j to label k
    double total  # of alpha


def is_applicable(lattice):
    """Return whether a lattice is of order 2, dense, unpruned and of a width that fits."""
    chain = lattice.chain
    is_second_order = chain.link.strides[1] != 0
    fits = 4 <= chain.boundary < MAX_WIDTH
    return is_second_order and chain.is_dense and fits and not lattice.beam


cdef inline void step(
    const Lattice* lattice, int first, int end, const Column* old, Column* new
) noexcept nogil:
    """Fill the column of a word that has these candidates j, and divide by the old total.

        alpha(i, j)     = outgoing(i, label of j) * entry(i, j) * b(j, word)
        outgoing'(j, k) = sum over i of alpha(i, j) * P(k | i, j)
    """
    cdef Chain chain = lattice.chain  # a copy, which the compiler can keep in registers
    cdef Py_ssize_t i, j, k, tile, width = chain.transition.width
    cdef int state, label
    cdef double emission, incoming, total_incoming = 0
    cdef const double* row
    cdef Stretch outgoing
    new.n, new.total = end - first, 0
    for j in range(new.n):
        state, emission = lattice.state[first + j], lattice.emission[first + j] / old.total
        label = new.label[j] = chain.label[state]
        for tile in range((width + STRETCH - 1) // STRETCH):  # just one for 17 tags
            k, outgoing, total_incoming = tile * STRETCH, no_rows(), 0
            for i in range(old.n):
                incoming = old.outgoing[i][label] * entry(&chain, old.label[i], state)
                row = chain.transition.dense + destination(&chain, old.label[i], state) * width
                add_row(&outgoing, incoming, row + k, width - k)
                total_incoming += incoming
            store_times(&outgoing, emission, &new.outgoing[j][k], width - k)
        new.total += total_incoming * emission


cdef avx2_void step_avx2(
    const Lattice* lattice, int first, int end, const Column* old, Column* new
) noexcept nogil:
    step(lattice, first, end, old, new)


cdef double forward(Trellis* trellis, bint is_avx2) except? 1 nogil:
    """Return the log of the summed weight of all paths. The trellis only locates the sentence."""
    cdef const Chain* chain = &trellis.lattice.chain
    cdef Column[2] columns
    cdef Column* old = &columns[0]
    cdef Column* new = &columns[1]
    cdef int t, i, k, first, end
    cdef double total = 0, log_divisors = 0

    # Initialisation
    old.n, old.label[0], old.total = 1, chain.boundary, 1
    for k in range(chain.transition.width):
        old.outgoing[0][k] = chain.transition.dense[chain.start * chain.transition.width + k]

    # Induction
    for t in range(1, trellis.length + 1):
        first, end = candidates(trellis, t)
        reserve(trellis, 0, old.n * (end - first) * chain.transition.width)
        if is_avx2:
            step_avx2(&trellis.lattice, first, end, old, new)
        else:
            step(&trellis.lattice, first, end, old, new)
        if is_zero(new.total):
            fail(trellis, t)
            return -INFINITY
        log_divisors += log(old.total)
        old, new = new, old

    # Termination
    for i in range(old.n):
        total += old.outgoing[i][chain.boundary] * entry(chain, old.label[i], chain.boundary)
    if is_zero(total):
        fail(trellis, trellis.length)
        return -INFINITY
    return log(total) + log_divisors


def log_totals(lattice):
    """Return what `log_totals` of _forward_backward.pyx does. Check `is_applicable` first."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    cdef Trellis* trellis = &workspace.trellis
    cdef double[::1] logs = np.zeros(trellis.lattice.n_sentences)
    cdef int[::1] failed = np.zeros(trellis.lattice.n_sentences, np.int32)
    cdef bint is_avx2 = has_avx2()
    cdef int sentence
    with nogil:
        for sentence in range(trellis.lattice.n_sentences):
            start(trellis, sentence)
            logs[sentence] = forward(trellis, is_avx2)
            failed[sentence] = trellis.failed
    return np.asarray(logs), np.asarray(failed)
