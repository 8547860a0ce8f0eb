"""Viterbi, forward-backward, n-best and greedy search over a sparse lattice of any order.

A cell stands for all the partial paths that reach one context at one word. A column holds the
cells of a word: column 0 the start, then the words, then the end. Each column is divided by its
best cell, so that long sentences do not underflow.
"""

import numpy as np

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, log
from libc.stdlib cimport free, qsort, realloc

cdef struct Cell:
    double score
    int context
    int tag
    int candidate
    int back  # the cell before it on its best path

CELL = np.dtype([("score", "f8"), *((name, "i4") for name in ("context", "tag", "candidate", "back"))])

cdef enum Mode:
    BEST  # a cell keeps its best path
    SUM  # it adds up its paths
    TOTAL  # the same, and only the last column is kept
    MANY  # each of its n best paths has a cell

cdef enum:
    POSSIBLE = -1  # any other outcome of a pass is the word at which all paths died

cdef double TINY = 1e-300


cdef int by_context_and_score(const void* left, const void* right) noexcept nogil:
    cdef const Cell* a = <const Cell*>left
    cdef const Cell* b = <const Cell*>right
    if a.context != b.context:
        return -1 if a.context < b.context else 1
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return a.back - b.back


@cython.final
cdef class Trellis:
    """The cells of one sentence at a time. `failed` gets, by sentence, the word where all
    paths died, or -1; `logs` gets the log weight that the last search found."""

    cdef const int[::1] tag, parent, step_bounds, step_columns, first, state, rows, bounds
    cdef const double[::1] keep, own, weight
    cdef const double[:, ::1] dense
    cdef const double[:, :] entry
    cdef const int[:, :] link
    cdef int edge, n_paths
    cdef double beam
    cdef Cell* cells
    cdef double* beta
    cdef Py_ssize_t capacity
    cdef int[::1] column, _failed
    cdef double[::1] scale, ahead, _logs
    cdef readonly object failed, logs

    def __init__(self, lattice):
        self.tag, step, self.entry, self.link = lattice.chain
        self.dense, self.parent, self.keep, self.step_bounds, self.step_columns, self.own = step
        self.first, self.state, self.weight = lattice.candidates
        self.rows, self.bounds = lattice.rows, lattice.bounds
        self.edge, self.beam = lattice.chain.edge, max(lattice.beam, TINY)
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

    cdef inline double step(self, int row, int tag) noexcept nogil:
        """Look up a `Backoff` matrix."""
        if row < self.dense.shape[0]:
            return self.dense[row, tag]
        cdef double found = 0, share = 1
        cdef int low, count, half
        while row >= self.dense.shape[0]:
            low, count = self.step_bounds[row], self.step_bounds[row + 1] - self.step_bounds[row]
            while count > 1:
                half = count // 2
                low += half if self.step_columns[low + half] <= tag else 0
                count -= half
            if count and self.step_columns[low] == tag:
                found += share * self.own[low]
            share *= self.keep[row]
            row = self.parent[row]
        return found + share * self.dense[row, tag]

    cdef inline double arc(self, const Cell* cell, int state, int tag) noexcept nogil:
        return self.step(cell.context, tag) * self.entry[state, cell.tag]

    cdef inline int extend(
        self, Mode mode, int low, int high, int n, int candidate, int state, double weight
    ) noexcept nogil:
        """Take cells[low:high] on to one candidate, in new cells from n. Return the new n.

            cell[link[state, b]] = max or sum of (cell before) * arc * weight
        """
        cdef Cell* cells = self.cells
        cdef int p = low, j, back, last, context, first = n, tag = self.tag[state]
        cdef double score, best
        while p < high:
            # Cells with the same last tag stand together, and all lead to one context.
            last, back = cells[p].tag, p
            best = cells[p].score * self.step(cells[p].context, tag)
            p += 1
            while mode != MANY and p < high and cells[p].tag == last:
                score = cells[p].score * self.step(cells[p].context, tag)
                if mode == BEST:
                    back = p if score > best else back
                    best = score if score > best else best
                else:
                    best += score
                p += 1
            best *= self.entry[state, last] * weight
            context = self.link[state, last]
            j = n if mode == MANY else first
            while j < n and cells[j].context != context:
                j += 1
            if j == n:
                cells[n] = Cell(best, context, tag, candidate, back)
                n += 1
            elif mode != BEST:
                cells[j].score += best
            elif best > cells[j].score:
                cells[j].score, cells[j].back = best, back
        if mode == MANY:
            qsort(cells + first, n - first, sizeof(Cell), by_context_and_score)
            high, n = n, first
            for p in range(first, high):
                if n - first < self.n_paths or cells[n - self.n_paths].context != cells[p].context:
                    cells[n] = cells[p]
                    n += 1
        return n

    cdef inline int forward(self, Mode mode, Py_ssize_t sentence) except -1 nogil:
        """Fill the columns of a sentence. Return whether a path reaches its end."""
        cdef int word = self.bounds[sentence], length = self.bounds[sentence + 1] - word
        cdef int t, c, p, n, row, low = 0, high = 1
        cdef double best, scale, floor, product = 1, logarithm = 0
        cdef Cell* cells
        self.cells[0] = Cell(1, self.link[self.edge, self.edge], self.edge, -1, -1)
        self.column[1] = 1
        for t in range(length + 1):
            n = high
            if t < length:
                row = self.rows[word + t]
                for c in range(self.first[row], self.first[row + 1]):
                    if n + high - low > self.capacity:
                        self.grow(n + high - low)
                    n = self.extend(mode, low, high, n, c, self.state[c], self.weight[c])
            else:
                if n + high - low > self.capacity:
                    self.grow(n + high - low)
                n = self.extend(mode, low, high, n, -1, self.edge, 1)
            cells, best = self.cells, 0
            for p in range(high, n):
                best = cells[p].score if cells[p].score > best else best
            if not best > TINY:
                self._failed[sentence] = word + min(t, length - 1)
                self._logs[sentence] = -INFINITY
                return False
            scale, floor = 1 / best, best * self.beam
            self.scale[t + 1] = scale
            if not (1e-100 < product < 1e100 and 1e-100 < best < 1e100):
                logarithm, product = logarithm + log(product), 1
            product *= best
            c, low = high, 0 if mode == TOTAL else high
            high = low
            for p in range(c, n):
                best = cells[p].score
                cells[high] = cells[p]
                cells[high].score = best * scale
                high += best > floor
            self.column[t + 2] = high
        self._failed[sentence] = POSSIBLE
        self._logs[sentence] = logarithm + log(product)
        return True

    cdef void backward(self, Py_ssize_t sentence) noexcept nogil:
        """Set each cell's beta, scaled so that its score times its beta is its posterior.

            beta[cell] = sum over candidates of arc * weight * beta[the cell it leads to]
        """
        cdef int word = self.bounds[sentence], length = self.bounds[sentence + 1] - word
        cdef int t, p, c, row, state
        cdef double total
        cdef Cell* cell
        self.beta[self.column[length + 1]] = 1
        for p in range(self.column[length], self.column[length + 1]):
            self.beta[p] = self.arc(self.cells + p, self.edge, self.edge) * self.scale[length + 1]
        for t in range(length - 1, -1, -1):
            for p in range(self.column[t + 1], self.column[t + 2]):
                self.ahead[self.cells[p].context] = self.beta[p]
            row = self.rows[word + t]
            for p in range(self.column[t], self.column[t + 1]):
                cell, total = self.cells + p, 0
                for c in range(self.first[row], self.first[row + 1]):
                    state = self.state[c]
                    total += (
                        self.arc(cell, state, self.tag[state]) * self.weight[c]
                        * self.ahead[self.link[state, cell.tag]]
                    )
                self.beta[p] = total * self.scale[t + 1]
            for p in range(self.column[t + 1], self.column[t + 2]):
                self.ahead[self.cells[p].context] = 0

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
        result = np.zeros(self.rows.shape[0], np.int32)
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
        cdef Py_ssize_t sentence, at = 0, n = 0
        cdef int word, t, p, c, first, best
        for word in range(self.rows.shape[0]):
            n += self.first[self.rows[word] + 1] - self.first[self.rows[word]]
        flat, best_tags = np.zeros(n), np.zeros(self.rows.shape[0], np.int32)
        cdef double[::1] posterior = flat
        cdef int[::1] tags = best_tags
        cdef bint possible
        with nogil:
            for sentence in range(self._logs.shape[0]):
                possible = self.forward(SUM, sentence)
                if possible:
                    self.backward(sentence)
                for word in range(self.bounds[sentence], self.bounds[sentence + 1]):
                    t, first = word - self.bounds[sentence] + 1, self.first[self.rows[word]]
                    n, best = self.first[self.rows[word] + 1] - first, 0
                    if possible:
                        for p in range(self.column[t], self.column[t + 1]):
                            c = self.cells[p].candidate - first
                            posterior[at + c] += self.cells[p].score * self.beta[p]
                        for c in range(1, n):
                            best = c if posterior[at + c] > posterior[at + best] else best
                        tags[word] = self.tag[self.state[first + best]]
                    at += n
        return flat, best_tags

    def greedy(self, const double[::1] weight):
        """Give each word in turn its best tag by these weights, of those that are no dead end."""
        cdef Py_ssize_t sentence
        cdef int word, t, p, state, chosen
        cdef double score, best
        cdef Cell* cell
        result = np.zeros(self.rows.shape[0], np.int32)
        cdef int[::1] tags = result
        assert weight.shape[0] == self.weight.shape[0]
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
                        state = self.state[self.cells[p].candidate]
                        if self.beta[p] > 0 and self.cells[p].context == self.link[state, cell.tag]:
                            score = self.arc(cell, state, self.cells[p].tag)
                            score *= weight[self.cells[p].candidate]
                            if score > best:
                                best, chosen = score, p
                    cell = self.cells + chosen
                    tags[word] = cell.tag
        return result

    def n_best(self, int n):
        """Return (n, words) tags and (n, sentences) log weights; -inf where paths ran out."""
        cdef Py_ssize_t sentence
        cdef int rank, end
        paths = np.zeros((n, self.rows.shape[0]), np.int32)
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
