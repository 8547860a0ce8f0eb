"""The loops of subword vectors: the Viterbi search for a word's pieces, and their sum."""

import numpy as np

from libc.stdint cimport uint8_t


def best_pieces(
    const int[:, ::1] ending, const int[::1] bounds, const float[::1] score, double unknown_score
):
    """Return the bounds of each word's best pieces, and those. Unknown characters are left out.

    ending  (lengths, characters) the piece of each length that ends with each character, or -1
    bounds  of the words, in characters

        best[t] = the maximum over n of best[t - n] + score(the piece from t - n to t)
    """
    cdef Py_ssize_t n_characters = ending.shape[1], n_words = bounds.shape[0] - 1
    cdef double[::1] best = np.empty(n_characters + 1)
    cdef int[::1] length = np.empty(n_characters + 1, np.int32)  # of the last piece of best[t]
    cdef int[::1] pieces = np.empty(n_characters + 1, np.int32)
    cdef int[::1] piece_bounds = np.empty(n_words + 1, np.int32)
    cdef Py_ssize_t word, first, t, n, at = n_characters
    cdef int piece
    cdef double total
    with nogil:
        piece_bounds[n_words] = at
        for word in range(n_words - 1, -1, -1):  # backwards, as the pieces are traced back
            first = bounds[word]
            best[first] = 0
            for t in range(first + 1, bounds[word + 1] + 1):
                best[t], length[t] = best[t - 1] + unknown_score, 1
                for n in range(min(t - first, ending.shape[0]), 0, -1):
                    piece = ending[n - 1, t - 1]
                    if piece >= 0:
                        total = best[t - n] + score[piece]
                        if total > best[t]:
                            best[t], length[t] = total, n
            t = bounds[word + 1]
            while t > first:
                piece = ending[length[t] - 1, t - 1]
                if piece >= 0:
                    at -= 1
                    pieces[at] = piece
                t -= length[t]
            piece_bounds[word] = at
    return np.asarray(piece_bounds) - np.int32(at), np.asarray(pieces)[at:n_characters]


def sum_codes(const uint8_t[:, ::1] codes, const int[::1] bounds, const int[::1] pieces):
    """Add up the 4-bit codes of each word's pieces. A byte holds two, the first in its low bits."""
    cdef Py_ssize_t word, k, j, n_bytes = codes.shape[1]
    cdef float[:, ::1] sums = np.zeros((bounds.shape[0] - 1, 2 * n_bytes), np.float32)
    cdef const uint8_t* row
    with nogil:
        for word in range(sums.shape[0]):
            for k in range(bounds[word], bounds[word + 1]):
                row = &codes[pieces[k], 0]
                for j in range(n_bytes):
                    sums[word, 2 * j] += row[j] & 15
                    sums[word, 2 * j + 1] += row[j] >> 4
    return np.asarray(sums)
