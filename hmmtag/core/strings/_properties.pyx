"""Properties of characters, in tables with a byte for each code point."""

import mmap
import sys

import numpy as np

cimport cython
from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport byte_data, ids, int_data, new_bytes, new_flags, new_ids
from hmmtag.core.strings._utf8 cimport String, code_at, continues_character, string_at, width_at
from hmmtag.core.strings.spans cimport Spans, SpansBuilder, append_byte, close

cdef enum:
    SKIP = 8  # bytes that a search tests with one branch

cdef int N_CODES = sys.maxunicode + 1


def blank_table():
    """Return a 0 for each code point. Text uses few, and a mapping's unused pages cost nothing."""
    return np.frombuffer(mmap.mmap(-1, N_CODES, access=mmap.ACCESS_COPY), np.uint8)


@cython.final
cdef class CharacterProperty:
    """A memoized function from a character to an integer below 255."""

    cdef object of_character, table
    cdef uint8_t* known  # each value plus 1, or 0 if it is not yet computed

    def __init__(self, of_character):
        self.of_character, self.table = of_character, blank_table()
        self.known = byte_data(self.table)

    cdef inline int of(self, int code) except -1:
        return self.known[code] - 1 if self.known[code] else self.compute(code)

    cdef int compute(self, int code) except -1:
        self.known[code] = self.of_character(chr(code)) + 1
        return self.known[code] - 1

    def __call__(self, codes):
        """Return the value of each code point."""
        codes = ids(codes)
        result = new_bytes(len(codes))
        cdef const int* code = int_data(codes)
        cdef uint8_t* out = byte_data(result)
        cdef Py_ssize_t i
        for i in range(len(codes)):
            assert 0 <= code[i] < N_CODES
            out[i] = self.of(code[i])
        return result

    def of_first(self, Spans words not None):
        """Return the value of each word's first character, which in an empty one is NUL."""
        result = new_bytes(words.strings.n)
        cdef uint8_t* out = byte_data(result)
        cdef Py_ssize_t i
        cdef String word
        for i in range(words.strings.n):
            word = string_at(words.strings, i)
            if word.size > 0:
                out[i] = self.of(code_at(word.text, 0, width_at(word.text, 0, word.size)))
            else:
                out[i] = self.of(0)
        return result

    def of_last(self, Spans words not None, bytes is_skipped not None):
        """Return each word's last value that a table does not flag, or else the value of NUL."""
        assert len(is_skipped) == 256
        result = new_bytes(words.strings.n)
        cdef const uint8_t* skips = is_skipped
        cdef uint8_t* out = byte_data(result)
        cdef Py_ssize_t i
        cdef int at, value
        cdef String word
        for i in range(words.strings.n):
            word, out[i] = string_at(words.strings, i), self.of(0)
            for at in range(word.size - 1, -1, -1):
                if not continues_character(word.text[at]):
                    value = self.of(code_at(word.text, at, width_at(word.text, at, word.size)))
                    if not skips[value]:
                        out[i] = value
                        break
        return result

    def occurs_in(self, Spans words not None):
        """Flag the words that have a character whose value is not 0."""
        result = new_flags(words.strings.n)
        cdef uint8_t* out = byte_data(result)
        cdef Py_ssize_t i
        cdef int at, width
        cdef String word
        for i in range(words.strings.n):
            word, at = string_at(words.strings, i), 0
            while at < word.size and not out[i]:
                width = width_at(word.text, at, word.size)
                out[i] = self.of(code_at(word.text, at, width)) != 0
                at += width
        return result

    def runs(self, Spans words not None, int ignored):
        """Return for each word a byte for each run of one value, without the `ignored` value."""
        cdef SpansBuilder result = SpansBuilder(words.strings.n)
        cdef Py_ssize_t i
        cdef int at, width, value, last
        cdef String word
        for i in range(words.strings.n):
            word, at, last = string_at(words.strings, i), 0, ignored
            while at < word.size:
                width = width_at(word.text, at, word.size)
                value = self.of(code_at(word.text, at, width))
                if value != last and value != ignored:
                    append_byte(result, value)
                    last = value
                at += width
            close(result)
        return result.finish()


cdef inline bint has_any(const uint8_t* is_wanted, const uint8_t* text) noexcept nogil:
    """Whether any of the next SKIP bytes is wanted."""
    cdef int k, found = 0
    for k in range(SKIP):
        found |= is_wanted[text[k]]
    return found


def find_characters(data, is_wanted):
    """Return the start and the end of each character whose code point `is_wanted`."""
    assert len(is_wanted) == N_CODES
    cdef const uint8_t* text = byte_data(data)
    cdef const uint8_t* wanted = byte_data(is_wanted)
    cdef int k, at = 0, n = 0, width, size = len(data)
    starts, ends = new_ids(size), new_ids(size)
    cdef int* start = int_data(starts)
    cdef int* end = int_data(ends)
    cdef uint8_t[256] is_lead_byte  # the bytes that a wanted character may start with
    for k in range(256):
        is_lead_byte[k] = wanted[k] if k < 0x80 else k >= 0xC0
    with nogil:
        while at < size:
            while at + SKIP < size and not has_any(is_lead_byte, text + at):
                at += SKIP
            while at + 1 < size and not is_lead_byte[text[at]]:
                at += 1
            width = width_at(text, at, size)
            if wanted[code_at(text, at, width)]:
                start[n], end[n] = at, at + width
                n += 1
            at += width
    return starts[:n].copy(), ends[:n].copy()
