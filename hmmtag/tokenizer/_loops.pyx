"""The tokenizer's loops over words and characters."""

import numpy as np

from libc.stdint cimport uint8_t

from hmmtag.core.strings._utf8 cimport code_at, width_at
from hmmtag.core._vectors cimport prefetch

cdef enum:
    AHEAD = 16  # strings whose rows are being fetched


def lay_out(
    const int[::1] rows, const int[::1] origins, const int[::1] bounds,
    const int[:, ::1] offsets, const uint8_t[::1] space_after,
):
    """Lay out a text's words. String k starts at `origins[k]`, and has the cached row `rows[k]`.

    A word's `offsets` are its start and end in the vocabulary, and in its string. Return each
    string's bounds in words, those offsets with the last two in the whole text, and `space_after`.
    """
    cdef Py_ssize_t k, n_strings = rows.shape[0]
    cdef int word, n = 0
    string_bounds = np.empty(n_strings + 1, np.int32)
    cdef int[::1] first = string_bounds
    with nogil:
        for k in range(n_strings):
            first[k] = n
            n += bounds[rows[k] + 1] - bounds[rows[k]]
        first[n_strings] = n
    all_offsets, all_spaces = np.empty((4, n), np.int32), np.empty(n, np.uint8)
    cdef int[:, ::1] out = all_offsets
    cdef uint8_t[::1] spaces = all_spaces
    with nogil:
        for k in range(n_strings):
            if k + AHEAD < n_strings:
                prefetch(&offsets[bounds[rows[k + AHEAD]], 0])
            word = bounds[rows[k]]
            for n in range(first[k], first[k + 1]):
                out[0, n], out[1, n] = offsets[word, 0], offsets[word, 1]
                out[2, n], out[3, n] = origins[k] + offsets[word, 2], origins[k] + offsets[word, 3]
                spaces[n] = space_after[word]
                word += 1
    return string_bounds, all_offsets, all_spaces


def decode(const uint8_t[::1] data):
    """Return the code points of UTF-8, and where each starts and the last one ends."""
    cdef int at = 0, n = 0, width, size = data.shape[0]
    all_codes, all_starts = np.empty(size, np.intp), np.empty(size + 1, np.int32)
    cdef Py_ssize_t[::1] codes = all_codes
    cdef int[::1] starts = all_starts
    with nogil:
        while at < size:
            width = 1 if data[at] < 0x80 else width_at(&data[0], at, size)
            codes[n], starts[n] = code_at(&data[0], at, width), at
            at, n = at + width, n + 1
        starts[n] = size
    return all_codes[:n], all_starts[: n + 1]


def nearest(const uint8_t[::1] flags, const int[::1] positions, int step):
    """Step from each position to the first flag that is set, or past the end.

    A walk takes up the one before it where they meet, so positions in order take linear time.
    """
    cdef Py_ssize_t k
    cdef int at, low = 0, high = -1, found = 0  # the last walk covered low to high
    result = np.empty(positions.shape[0], np.int32)
    cdef int[::1] out = result
    with nogil:
        for k in range(positions.shape[0]):
            at = positions[k]
            while 0 <= at < flags.shape[0] and not flags[at]:
                at = found if low <= at <= high else at + step
            out[k] = found = at
            low, high = min(at, positions[k]), max(at, positions[k])
    return result
