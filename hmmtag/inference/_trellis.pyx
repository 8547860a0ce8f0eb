"""Viterbi, forward-backward, n-best and greedy search over a sparse lattice of any order.

A cell stands for all the partial paths that reach one context at one word. A column holds the cells of a
word: column 0 the start, then the words, then the end. Each column is divided by its best cell,
so that long sentences do not underflow.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, log
from libc.stdlib cimport free, qsort, realloc

cdef extern from *:
    void prefetch "__builtin_prefetch" (const void*) noexcept nogil

cdef struct Cell:
    double score
    int context
    int tag
    int candidate
    int back  # the cell before it on its best path

CELL = np.dtype({"names": ["score", "context", "tag", "candidate", "back"], "formats": list("diiii")})

cdef struct Graph:  # the arrays of a `Lattice`
    const int* tag
    const double* dense
    const int* parent
    const double* keep
    const int* step_bounds
    const int* step_columns
    const double* own
    const double* entry
    const int* link
    const int* first
    const int* state
    const double* weight
    const int* rows
    Py_ssize_t n_dense, width, entry_row, entry_column, link_row, link_column

cdef enum Mode:
    BEST  # a cell keeps its best path
    SUM  # it adds up its paths
    TOTAL  # the same, and only the last column is kept
    MANY  # each of its n best paths has a cell

cdef enum:
    PATIENCE = 1 << 22  # arcs between two looks for Ctrl-C

cdef double TINY = 1e-300
cdef double ONE = 1


cdef inline int pick(bint condition, int yes, int no) noexcept nogil:
    """Choose without a branch: on a word's few arcs, a mispredicted one outweighs the rest."""
    return no ^ ((yes ^ no) & -<int>condition)


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef double sparse_step(const Graph* g, int row, int tag) noexcept nogil:
    """Look up a row of a `Backoff` matrix that is not worked out."""
    cdef double found = 0, share = 1
    cdef int low, count
    while row >= g.n_dense:
        low, count = g.step_bounds[row], g.step_bounds[row + 1] - g.step_bounds[row]
        while count > 1:
            low = pick(g.step_columns[low + count // 2] <= tag, low + count // 2, low)
            count -= count // 2
        if count and g.step_columns[low] == tag:
            found += share * g.own[low]
        share *= g.keep[row]
        row = g.parent[row]
    return found + share * g.dense[row * g.width + tag]


cdef inline double step(const Graph* g, int row, int tag) noexcept nogil:
    return g.dense[row * g.width + tag] if row < g.n_dense else sparse_step(g, row, tag)


cdef inline double entry(const Graph* g, int state, int last_tag) noexcept nogil:
    return g.entry[state * g.entry_row + last_tag * g.entry_column]


cdef inline double arc(const Graph* g, const Cell* cell, int state) noexcept nogil:
    return step(g, cell.context, g.tag[state]) * entry(g, state, cell.tag)


cdef inline int target(const Graph* g, const Cell* cell, int state) noexcept nogil:
    return g.link[state * g.link_row + cell.tag * g.link_column]


cdef inline int extend(
    const Graph* g, Mode mode, Cell* cells, int low, int high, int n, int candidate, int state,
    double weight,
) noexcept nogil:
    """Take cells[low:high] on to one candidate, in new cells from n. Return the new n.

        cell[link[state, tag before]] = max or sum of (cell before) * arc * weight
    """
    cdef int p = low, j, back, last, context, first = n, tag = g.tag[state]
    cdef double score, best
    while p < high:
        # Cells with the same tag stand together, and all lead to one context.
        last, back, context = cells[p].tag, p, target(g, cells + p, state)
        prefetch(g.dense + context * g.width + 4)
        prefetch(g.dense + context * g.width + 12)
        best = cells[p].score * step(g, cells[p].context, tag)
        p += 1
        while mode != MANY and p < high and cells[p].tag == last:
            score = cells[p].score * step(g, cells[p].context, tag)
            back = pick(score > best, p, back)
            best = larger(score, best) if mode == BEST else score + best
            p += 1
        best *= entry(g, state, last) * weight
        j = n if mode == MANY else first
        while j < n and cells[j].context != context:
            j += 1
        if j == n:
            cells[n] = Cell(best, context, tag, candidate, back)
            n += 1
        else:
            cells[j].back = pick(best > cells[j].score, back, cells[j].back)
            cells[j].score = larger(best, cells[j].score) if mode == BEST else best + cells[j].score
    return n


cdef int by_context_and_score(const void* left, const void* right) noexcept nogil:
    cdef const Cell* a = <const Cell*>left
    cdef const Cell* b = <const Cell*>right
    if a.context != b.context:
        return a.context - b.context
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return a.back - b.back


cdef int keep_best(Cell* cells, int low, int high, int n_paths) noexcept nogil:
    """Leave the best `n_paths` cells of each context. Return the new `high`."""
    cdef int p, n = low
    qsort(cells + low, high - low, sizeof(Cell), by_context_and_score)
    for p in range(low, high):
        if n - low < n_paths or cells[n - n_paths].context != cells[p].context:
            cells[n] = cells[p]
            n += 1
    return n


cdef const int* integers(const int[::1] array):
    return &array[0] if array.shape[0] else NULL


cdef const double* doubles(const double[::1] array):
    return &array[0] if array.shape[0] else NULL


@cython.final
cdef class Trellis:
    """The cells of one sentence at a time. By sentence, `failed` gets the word where all paths
    died, or -1, and `logs` the log weight that the last search found."""

    cdef Graph graph
    cdef object lattice
    cdef const int[::1] bounds
    cdef int edge, start, n_paths, n_words
    cdef double beam
    cdef Cell* cells
    cdef double* beta
    cdef Py_ssize_t capacity, effort
    cdef int[::1] column, _failed
    cdef double[::1] scale, ahead, _logs
    cdef readonly object failed, logs

    def __init__(self, lattice):
        chain, step, candidates = lattice.chain, lattice.chain.step, lattice.candidates
        cdef const double[:, :] entry = chain.entry  # these two may repeat a row or a column
        cdef const int[:, :] link = chain.link
        cdef const double[:, ::1] dense = step.dense
        cdef Graph* g = &self.graph
        g.tag, g.dense = integers(chain.tag), &dense[0, 0]
        g.n_dense, g.width = dense.shape[0], dense.shape[1]
        g.parent, g.keep, g.own = integers(step.parent), doubles(step.keep), doubles(step.own)
        g.step_bounds, g.step_columns = integers(step.bounds), integers(step.columns)
        g.entry, g.link = &entry[0, 0], &link[0, 0]
        g.entry_row, g.entry_column = entry.strides[0] // 8, entry.strides[1] // 8
        g.link_row, g.link_column = link.strides[0] // 4, link.strides[1] // 4
        g.first, g.state = integers(candidates.bounds), integers(candidates.state)
        g.weight, g.rows = doubles(candidates.weight), integers(lattice.rows)
        self.lattice, self.bounds, self.n_words = lattice, lattice.bounds, len(lattice.rows)
        self.edge, self.start, self.beam = chain.edge, chain.start, max(lattice.beam, TINY)
        longest = np.diff(lattice.bounds).max(initial=0)
        self.column, self.scale = np.zeros(longest + 3, np.int32), np.zeros(longest + 2)
        self.ahead = np.zeros(max(len(step.dense), len(step.parent)))
        self._failed = self.failed = np.empty(len(lattice.bounds) - 1, np.int32)
        self._logs = self.logs = np.empty(len(lattice.bounds) - 1)
        self.grow(1024)

    def __dealloc__(self):
        free(self.cells)
        free(self.beta)

    cdef int grow(self, Py_ssize_t size) except -1 nogil:
        size += size // 2
        cdef void* cells = realloc(self.cells, size * sizeof(Cell)) if size < INT_MAX else NULL
        self.cells = <Cell*>cells if cells else self.cells
        cdef void* beta = realloc(self.beta, size * sizeof(double)) if cells else NULL
        if not beta:
            with gil:
                raise MemoryError
        self.beta, self.capacity = <double*>beta, size
        return 0

    cdef inline int forward(self, Mode mode, Py_ssize_t sentence) except -1 nogil:
        """Fill the columns of a sentence. Return whether a path reaches its end."""
        cdef Graph g = self.graph
        cdef int word = self.bounds[sentence], length = self.bounds[sentence + 1] - word
        cdef int t, p, c, n, first, last, low = 0, high = 1
        cdef double best, score, scale, floor, product = 1, logarithm = 0
        cdef const int* states = g.state
        cdef const double* weights = g.weight
        cdef Cell* cells
        self.cells[0], self.column[1] = Cell(1, self.start, self.edge, -1, -1), 1
        for t in range(length + 1):
            if word + t + 4 < self.n_words:
                prefetch(g.first + g.rows[word + t + 4])
                prefetch(g.state + g.first[g.rows[word + t + 2]])
                prefetch(g.weight + g.first[g.rows[word + t + 2]])
            if t < length:
                first, last = g.first[g.rows[word + t]], g.first[g.rows[word + t] + 1]
            else:
                first, last, states, weights = 0, 1, &self.edge, &ONE
            self.effort += <Py_ssize_t>(last - first) * (high - low)
            if self.effort > PATIENCE:
                self.effort = 0
                with gil:
                    PyErr_CheckSignals()
            n = high
            for c in range(first, last):
                if n + high - low > self.capacity:
                    self.grow(n + high - low)
                p, n = n, extend(&g, mode, self.cells, low, high, n, c, states[c], weights[c])
                if mode == MANY:
                    n = keep_best(self.cells, p, n, self.n_paths)
            cells, best = self.cells, 0
            for p in range(high, n):
                best = larger(cells[p].score, best)
            if not best > TINY:
                self._failed[sentence] = word + min(t, length - 1)
                self._logs[sentence] = -INFINITY
                return False
            scale, floor = 1 / best, best * self.beam
            self.scale[t + 1] = scale
            if not (1e-100 < product < 1e100 and 1e-100 < best < 1e100):
                logarithm, product = logarithm + log(product), 1
            product *= best
            first, low = high, 0 if mode == TOTAL else high
            high = low
            for p in range(first, n):
                score = cells[p].score
                cells[high] = cells[p]
                cells[high].score = score * scale
                high += score > floor
            self.column[t + 2] = high
        self._failed[sentence], self._logs[sentence] = -1, logarithm + log(product)
        return True

    cdef void backward(self, Py_ssize_t sentence) noexcept nogil:
        """Set each cell's beta, scaled so that its score times its beta is its posterior.

            beta[cell] = sum over candidates of arc * weight * beta[the context it leads to]
        """
        cdef Graph g = self.graph
        cdef int word = self.bounds[sentence], length = self.bounds[sentence + 1] - word
        cdef int t, p, c, first, last, state
        cdef const int* column = &self.column[0]
        cdef double* ahead = &self.ahead[0]
        cdef double* beta = self.beta
        cdef const Cell* cells = self.cells
        cdef double total, scale
        beta[column[length + 1]] = 1
        for p in range(column[length], column[length + 1]):
            beta[p] = arc(&g, cells + p, self.edge) * self.scale[length + 1]
        for t in range(length - 1, -1, -1):
            for p in range(column[t + 1], column[t + 2]):
                ahead[cells[p].context] = beta[p]
            first, last = g.first[g.rows[word + t]], g.first[g.rows[word + t] + 1]
            p, c, total, scale = column[t], first, 0, self.scale[t + 1]
            while p < column[t + 1]:
                state = g.state[c]
                total += arc(&g, cells + p, state) * g.weight[c] * ahead[target(&g, cells + p, state)]
                beta[p] = total * scale
                c += 1
                p += c == last
                total *= c != last
                c = pick(c == last, first, c)
            for p in range(column[t + 1], column[t + 2]):
                ahead[cells[p].context] = 0

    cdef inline void trace(self, Py_ssize_t sentence, int rank, int* tags) noexcept nogil:
        """Follow the back-pointers from one of the cells at the sentence's end."""
        cdef int word, length = self.bounds[sentence + 1] - self.bounds[sentence]
        cdef int p = self.column[length + 1] + rank
        for word in range(self.bounds[sentence + 1] - 1, self.bounds[sentence] - 1, -1):
            p = self.cells[p].back
            tags[word] = self.cells[p].tag

    def viterbi(self):
        """Return each word's tag on the best path."""
        cdef Py_ssize_t sentence
        result = np.zeros(self.n_words, np.int32)
        cdef int[::1] tags = result
        with nogil:
            for sentence in range(self._logs.shape[0]):
                if self.forward(BEST, sentence):
                    self.trace(sentence, 0, &tags[0])
        return result

    def total(self):
        """Return the log of the summed weight of each sentence's paths."""
        cdef Py_ssize_t sentence
        with nogil:
            for sentence in range(self._logs.shape[0]):
                self.forward(TOTAL, sentence)
        return self.logs.copy()

    def marginals(self):
        """Return the posterior of each candidate of each word, flat, and each word's best tag."""
        cdef Graph g = self.graph
        cdef Py_ssize_t sentence, at = 0, n = 0
        cdef int word, t, p, c, first, best
        for word in range(self.n_words):
            n += g.first[g.rows[word] + 1] - g.first[g.rows[word]]
        flat, best_tags = np.zeros(n), np.zeros(self.n_words, np.int32)
        cdef double[::1] posterior = flat
        cdef int[::1] tags = best_tags
        cdef bint possible
        with nogil:
            for sentence in range(self._logs.shape[0]):
                possible = self.forward(SUM, sentence)
                if possible:
                    self.backward(sentence)
                for word in range(self.bounds[sentence], self.bounds[sentence + 1]):
                    t, first = word - self.bounds[sentence] + 1, g.first[g.rows[word]]
                    n, best = g.first[g.rows[word] + 1] - first, 0
                    if possible:
                        for p in range(self.column[t], self.column[t + 1]):
                            c = self.cells[p].candidate - first
                            posterior[at + c] += self.cells[p].score * self.beta[p]
                        for c in range(1, n):
                            best = pick(posterior[at + c] > posterior[at + best], c, best)
                        tags[word] = g.tag[g.state[first + best]]
                    at += n
        return flat, best_tags

    def greedy(self, const double[::1] weight):
        """Give each word in turn its best tag by these weights, of those that are no dead end."""
        cdef Graph g = self.graph
        cdef Py_ssize_t sentence
        cdef int word, t, p, state, chosen
        cdef double score, best
        cdef Cell* cell
        result = np.zeros(self.n_words, np.int32)
        cdef int[::1] tags = result
        assert weight.shape[0] == len(self.lattice.candidates.weight)
        with nogil:
            for sentence in range(self._logs.shape[0]):
                if not self.forward(SUM, sentence):
                    continue
                self.backward(sentence)
                cell = self.cells
                for word in range(self.bounds[sentence], self.bounds[sentence + 1]):
                    t = word - self.bounds[sentence] + 1
                    best, chosen = -1, self.column[t]
                    for p in range(self.column[t], self.column[t + 1]):
                        state = g.state[self.cells[p].candidate]
                        if self.beta[p] > 0 and self.cells[p].context == target(&g, cell, state):
                            score = arc(&g, cell, state) * weight[self.cells[p].candidate]
                            if score > best:
                                best, chosen = score, p
                    cell = self.cells + chosen
                    tags[word] = cell.tag
        return result

    def n_best(self, int n):
        """Return (n, words) tags and (n, sentences) log weights; -inf where paths ran out."""
        cdef Py_ssize_t sentence
        cdef int rank, end
        paths = np.zeros((n, self.n_words), np.int32)
        weights = np.full((n, self._logs.shape[0]), -np.inf)
        cdef int[:, ::1] tags = paths
        cdef double[:, ::1] logs = weights
        self.n_paths = n
        with nogil:
            for sentence in range(self._logs.shape[0]):
                if not self.forward(MANY, sentence):
                    continue
                end = self.bounds[sentence + 1] - self.bounds[sentence] + 1
                for rank in range(self.column[end + 1] - self.column[end]):
                    self.trace(sentence, rank, &tags[rank, 0])
                    logs[rank, sentence] = self._logs[sentence] + log(
                        self.cells[self.column[end] + rank].score
                    )
        return paths, weights

    def inside(self, Py_ssize_t sentence, bint summing):
        """Return a possible sentence's cells, their betas if `summing`, their columns' bounds,
        and the log of what each column was divided by."""
        cdef int end = self.bounds[sentence + 1] - self.bounds[sentence] + 1
        if not self.forward(SUM if summing else BEST, sentence):
            raise ValueError("the sentence has no path")
        cdef Py_ssize_t n = self.column[end + 1]
        beta = np.zeros(n)
        if summing:
            self.backward(sentence)
            beta[:] = <double[:n]>self.beta
        cells = np.frombuffer((<char*>self.cells)[: n * sizeof(Cell)], CELL)
        divisors = np.append(0, -np.log(self.scale[1 : end + 1]))
        return cells, beta, np.array(self.column[: end + 2]), np.cumsum(divisors)
