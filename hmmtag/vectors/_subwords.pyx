"""The loops of subword vectors: the Viterbi search for a word's pieces, and their sum."""

import numpy as np

from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport byte_data, float_data, int_data, new_ids
from hmmtag.core.strings._utf8 cimport Strings, continues_character, string_at
from hmmtag.core.strings.spans cimport Spans, Vocabulary

cdef enum:
    MAX_PIECE = 16  # characters
    MAX_WORD = 64  # characters; the rest of a word is ignored


def best_pieces(Spans words not None, Vocabulary pieces not None, scores, double unknown_score):
    """Return the bounds of each word's best pieces, and those. Unknown characters are left out."""
    assert len(scores) == len(pieces)
    cdef Py_ssize_t i, capacity = 0
    for i in range(words.strings.n):
        capacity += min(string_at(words.strings, i).size, MAX_WORD)
    bounds, result = new_ids(words.strings.n + 1), new_ids(capacity)
    cdef const float* score = float_data(scores)
    cdef int* bound = int_data(bounds)
    cdef int* out = int_data(result)
    bound[0] = 0
    for i in range(words.strings.n):
        n_pieces = segment(words.strings, i, pieces, score, unknown_score, out + bound[i])
        bound[i + 1] = bound[i] + n_pieces
    return bounds, result[: bound[words.strings.n]]


cdef int segment(
    Strings words, Py_ssize_t i, Vocabulary pieces, const float* score, double unknown_score,
    int* out,
) except -1:
    """Write the best pieces of word i, and return their number.

    best[t] = the maximum over n of best[t - n] + score(the piece from t - n to t)
    """
    cdef int[MAX_WORD + 1] position  # of each character
    cdef int t, n, at, length = 0
    for at in range(words.start[i], words.end[i] + 1):
        if at == words.end[i] or not continues_character(words.data[at]):
            position[length] = at
            if at == words.end[i] or length == MAX_WORD:
                break
            length += 1

    # All the substrings are looked up at once, so that their cache misses overlap.
    cdef int[MAX_WORD * MAX_PIECE] start, end, piece
    cdef int k = 0
    for t in range(1, length + 1):
        for n in range(min(t, MAX_PIECE), 0, -1):
            start[k], end[k] = position[t - n], position[t]
            k += 1
    pieces.table.look_up(Strings(words.data, &start[0], &end[0], k, words.n_bytes), False, piece)

    cdef double[MAX_WORD + 1] best
    cdef int[MAX_WORD + 1] last_piece, last_length, n_pieces  # of the path to best[t]
    best[0] = n_pieces[0] = k = 0
    for t in range(1, length + 1):
        best[t], last_piece[t], last_length[t] = best[t - 1] + unknown_score, -1, 1
        for n in range(min(t, MAX_PIECE), 0, -1):
            if piece[k] >= 0 and best[t - n] + score[piece[k]] > best[t]:
                best[t], last_piece[t], last_length[t] = best[t - n] + score[piece[k]], piece[k], n
            k += 1
        n_pieces[t] = n_pieces[t - last_length[t]] + (last_piece[t] >= 0)

    t = length
    while t:
        if last_piece[t] >= 0:
            out[n_pieces[t] - 1] = last_piece[t]
        t -= last_length[t]
    return n_pieces[length]


def sum_codes(codes, bounds, pieces):
    """Add up the 4-bit codes of each word's pieces. A byte holds two, the first in its low bits."""
    cdef Py_ssize_t word, k, j, n_words = len(bounds) - 1, n_bytes = codes.shape[1]
    result = np.zeros((n_words, 2 * n_bytes), np.float32)
    cdef const uint8_t* table = byte_data(codes)
    cdef const int* bound = int_data(bounds)
    cdef const int* piece = int_data(pieces)
    cdef float* sums = float_data(result)
    cdef const uint8_t* row
    for word in range(n_words):
        for k in range(bound[word], bound[word + 1]):
            row = table + piece[k] * n_bytes
            for j in range(n_bytes):
                sums[2 * j] += row[j] & 15
                sums[2 * j + 1] += row[j] >> 4
        sums += 2 * n_bytes
    return result
