"""Forward, backward and posterior decoding, over a pruned lattice of any order.

Training needs the first two for every pair of tags at every word. _dense.pxd has that form.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memmove

from hmmtag.core._arrays cimport double_data, int_data
from hmmtag.inference._lattice cimport Chain, entry, transition
from hmmtag.inference._scaling cimport is_zero
from hmmtag.inference._trellis cimport (
    Cell,
    TrellisWorkspace,
    arc,
    candidates,
    cell_after,
    close_column,
    context_after,
    fail,
    final_arc,
    find_groups,
    open_column,
    start,
    unscaled_log,
)


cdef double forward(Trellis* trellis, int sentence, bint keeps_columns) except -1 nogil:
    """Return the summed weight of all paths, scaled, or 0 if there is none (Rabiner 1989).

        alpha[0](start) = 1
        alpha[t](j)     = sum over i of alpha[t - 1](i) * a(i, j) * b(j, word t)
        P(words)        = sum over i of alpha[T](i) * a(i, end)

    The candidates of a word are the states j that can emit it, and a cell's `score` is its alpha.
    Where Rabiner divides a column by its sum, `close_column` divides it by its largest score. It
    also drops the cells outside the beam, if there is one.
    """
    cdef int t, i, group, first_cell, candidate, first, end, state
    cdef double emission, largest, total = 0
    cdef Cell* j

    # Initialisation
    start(trellis, sentence)

    # Induction
    for t in range(1, trellis.length + 1):
        open_column(trellis, t)
        first, end = candidates(trellis, t)
        largest = 0
        for candidate in range(first, end):
            state, emission = trellis.lattice.state[candidate], trellis.lattice.emission[candidate]
            first_cell = trellis.n_cells
            for group in range(trellis.n_groups):  # just one in a first-order model
                j = cell_after(trellis, trellis.group[group], candidate, first_cell)
                j.score += sum_incoming(trellis, group, state, emission)
                largest = max(largest, j.score)
        if not close_column(trellis, t, largest):
            return 0
        if not keeps_columns:
            discard_earlier_columns(trellis, t)

    # Termination
    for i in range(trellis.column[trellis.length], trellis.n_cells):
        total += trellis.cells[i].score * final_arc(trellis, i)
    if is_zero(total):
        fail(trellis, trellis.length)
        return 0
    return total


cdef inline double sum_incoming(
    Trellis* trellis, int group, int state, double emission
) noexcept nogil:
    """Return the sum of alpha(i) * a(i, state) * emission over a group's cells i.

    a(i, state) is `transition` * `entry`, and all the cells of a group have the same `entry`.
    """
    cdef const Chain* chain = &trellis.lattice.chain
    cdef const Cell* cells = trellis.cells
    cdef int i, first = trellis.group[group], label = chain.label[state]
    cdef double total = 0
    for i in range(first, trellis.group[group + 1]):
        total += cells[i].score * transition(chain, cells[i].context, label)
    return total * (entry(chain, cells[first].label, state) * emission)


cdef inline void discard_earlier_columns(Trellis* trellis, int t) noexcept nogil:
    """Move column t to the front, so that a long sentence takes no more memory than a short one."""
    cdef int size = trellis.n_cells - trellis.column[t]
    memmove(trellis.cells, trellis.cells + trellis.column[t], size * sizeof(Cell))
    trellis.column[t] = 0
    trellis.column[t + 1] = trellis.n_cells = size
    find_groups(trellis, t)


cdef void backward(Trellis* trellis, double total) noexcept nogil:
    """Give each cell its beta, after `forward` has returned `total` (Rabiner 1989).

        beta[T](i) = a(i, end)
        beta[t](i) = sum over j of a(i, j) * b(j, word t + 1) * beta[t + 1](j)

    It takes the scales of the forward pass, and is divided by the total, so that

        P(cell i at word t | words) = alpha[t](i) * beta[t](i)
    """
    cdef int t, i, j, candidate, first, end, state
    cdef double emission, ahead, beta
    cdef const int* column = trellis.column
    cdef double* beta_of = trellis.beta_of  # of the next column; 0 for a context that it lacks

    # Initialisation
    for i in range(column[trellis.length], trellis.n_cells):
        trellis.beta[i] = final_arc(trellis, i) / total

    # Induction
    for t in range(trellis.length - 1, -1, -1):
        for j in range(column[t + 1], column[t + 2]):
            beta_of[trellis.cells[j].context] = trellis.beta[j]
        first, end = candidates(trellis, t + 1)
        for i in range(column[t], column[t + 1]):
            beta = 0
            for candidate in range(first, end):
                state = trellis.lattice.state[candidate]
                emission = trellis.lattice.emission[candidate]
                ahead = beta_of[context_after(trellis, i, state)]
                beta += arc(trellis, i, state) * emission * ahead
            trellis.beta[i] = beta * trellis.scale[t + 1]
        for j in range(column[t + 1], column[t + 2]):
            beta_of[trellis.cells[j].context] = 0


cdef inline void add_posteriors(const Trellis* trellis, int t, double* gamma) noexcept nogil:
    """Fill in P(j | words) for each candidate j of word t (Rabiner 1989).

        gamma[t](j) = sum over the cells i of j of alpha[t](i) * beta[t](i)
    """
    cdef int i, first = candidates(trellis, t)[0]
    for i in range(trellis.column[t], trellis.column[t + 1]):
        gamma[trellis.cells[i].candidate - first] += trellis.cells[i].score * trellis.beta[i]


cdef inline int posterior_decoding(const Trellis* trellis, int t) noexcept nogil:
    """Return the likeliest label of word t, whatever the others have (Rabiner 1989).

        label[t] = argmax over j of gamma[t](j)
    """
    cdef const Cell* cells = trellis.cells
    cdef int i, label = cells[trellis.column[t]].label
    cdef double gamma = 0, best = 0
    for i in range(trellis.column[t], trellis.column[t + 1]):
        # The cells of a label are adjacent, so its sum is complete before the next one begins.
        gamma = gamma if cells[i].label == cells[i - 1].label else 0
        gamma += cells[i].score * trellis.beta[i]
        label = cells[i].label if gamma > best else label
        best = max(best, gamma)
    return label


def log_totals(lattice):
    """Return the log of the summed weight of each sentence's paths, and where each failed."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    cdef Trellis* trellis = &workspace.trellis
    cdef double[::1] logs = np.zeros(trellis.lattice.n_sentences)
    cdef int[::1] failed = np.zeros(trellis.lattice.n_sentences, np.int32)
    cdef int sentence
    cdef double total
    with nogil:
        for sentence in range(trellis.lattice.n_sentences):
            total = forward(trellis, sentence, False)
            logs[sentence] = unscaled_log(trellis, total) if total else -INFINITY
            failed[sentence] = trellis.failed
    return np.asarray(logs), np.asarray(failed)


def posteriors(lattice, const int[::1] bounds):
    """Return P(candidate | words) as a ragged array with these bounds, a row for each word."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    cdef Trellis* trellis = &workspace.trellis
    cdef double[::1] gamma = np.zeros(bounds[trellis.lattice.n_words])
    cdef int[::1] failed = np.zeros(trellis.lattice.n_sentences, np.int32)
    cdef int sentence, t
    cdef double total
    with nogil:
        for sentence in range(trellis.lattice.n_sentences):
            total = forward(trellis, sentence, True)
            failed[sentence] = trellis.failed
            if not total:
                continue
            backward(trellis, total)
            for t in range(1, trellis.length + 1):
                add_posteriors(trellis, t, &gamma[bounds[trellis.first_word + t - 1]])
    return np.asarray(gamma), np.asarray(failed)


def tag_probabilities(lattice, label_tags, word_tags):
    """Return P(tag | words) for each word's tag: the sum of gamma over that tag's labels."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    cdef Trellis* trellis = &workspace.trellis
    assert len(word_tags) == trellis.lattice.n_words
    result = np.zeros(trellis.lattice.n_words)
    cdef const int* tag_of_label = int_data(label_tags)
    cdef const int* tags = int_data(word_tags)
    cdef double* gamma = double_data(result)
    cdef int sentence, t, i, word
    cdef double total
    with nogil:
        for sentence in range(trellis.lattice.n_sentences):
            total = forward(trellis, sentence, True)
            if not total:
                continue
            backward(trellis, total)
            for t in range(1, trellis.length + 1):
                word = trellis.first_word + t - 1
                for i in range(trellis.column[t], trellis.column[t + 1]):
                    if tag_of_label[trellis.cells[i].label] == tags[word]:
                        gamma[word] += trellis.cells[i].score * trellis.beta[i]
    return result


def likeliest_labels(lattice):
    """Return each word's likeliest label, and where each sentence failed."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    cdef Trellis* trellis = &workspace.trellis
    cdef int[::1] labels = np.zeros(trellis.lattice.n_words, np.int32)
    cdef int[::1] failed = np.zeros(trellis.lattice.n_sentences, np.int32)
    cdef int sentence, t
    cdef double total
    with nogil:
        for sentence in range(trellis.lattice.n_sentences):
            total = forward(trellis, sentence, True)
            failed[sentence] = trellis.failed
            if not total:
                continue
            backward(trellis, total)
            for t in range(1, trellis.length + 1):
                labels[trellis.first_word + t - 1] = posterior_decoding(trellis, t)
    return np.asarray(labels), np.asarray(failed)


def forward_backward_trellis(lattice):
    """Return the trellis of a first sentence that has a path, and the beta of each cell."""
    cdef TrellisWorkspace workspace = TrellisWorkspace(lattice)
    cdef Trellis* trellis = &workspace.trellis
    cdef double total = forward(trellis, 0, True)
    if not total:
        raise ValueError("the sentence has no path")
    backward(trellis, total)
    return workspace.snapshot(), np.array(<double[: trellis.n_cells]>trellis.beta)
