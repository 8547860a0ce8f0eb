"""Loops over strings held as spans: `data[start[i]:end[i]]` is string i, in UTF-8."""

import os

import numpy as np

cimport cython
from libc.stdint cimport INT32_MAX, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from hmmtag.core._utf8 cimport code_at, width_at
from hmmtag.core._vectors cimport prefetch

cdef enum:
    AHEAD = 16  # strings whose slots are fetched before the first is probed
    SHORT = 16  # strings up to this long are copied as one fixed block, which is one instruction
    MOST_PIECES = 24  # as in strings.py

cdef struct Slot:
    uint64_t head  # the first 8 bytes, so that most words compare without leaving the slot
    int length
    int number  # the id plus 1; 0 marks a free slot

# Ids do not depend on the hash, so a random seed costs nothing and defeats crafted collisions.
cdef uint64_t SEED = int.from_bytes(os.urandom(8), "little")
cdef uint64_t ODD = 0x9E3779B97F4A7C15
cdef uint8_t NOTHING = 0  # where an empty buffer points
cdef uint64_t KEEP[9]  # KEEP[n] masks the first n bytes of a word
for _n in range(9):
    KEEP[_n] = 0
    memset(&KEEP[_n], 0xFF, _n)


cdef inline uint64_t head_of(const uint8_t* text, int length, const uint8_t* limit) noexcept nogil:
    """Return a string's first 8 bytes as a number. One load is enough if it stays below `limit`."""
    cdef uint64_t head = 0
    length = min(length, 8)
    if text + 8 <= limit:
        memcpy(&head, text, 8)
        return head & KEEP[length]
    memcpy(&head, text, length)
    return head


cdef inline uint64_t hash_of(const uint8_t* text, int length, uint64_t head) noexcept nogil:
    """Mix in 8 bytes at a time, by multiplying. The last 8 may overlap those before them."""
    cdef uint64_t word, value = ((head ^ SEED) + length) * ODD
    cdef int at = 8
    while at < length:
        memcpy(&word, text + min(at, length - 8), 8)
        value = (value ^ value >> 32 ^ word) * ODD
        at += 8
    return (value ^ value >> 32) * ODD >> 32


@cython.final
cdef class Table:
    """A hash table that numbers strings in order of arrival. `find` may run on many threads."""

    cdef readonly object data, bounds
    cdef readonly Py_ssize_t size
    cdef uint8_t[::1] _data
    cdef int[::1] _bounds
    cdef uint64_t[::1] _slots
    cdef uint64_t mask

    def __cinit__(self):
        self.data, self.bounds = np.zeros(0, np.uint8), np.zeros(1, np.int32)
        self.reserve(16, 256)

    def reserve(self, Py_ssize_t strings, Py_ssize_t n_bytes):
        """Make room for this many strings and bytes in all."""
        if n_bytes > INT32_MAX // 2:
            raise MemoryError
        if n_bytes >= len(self.data):
            self._data = self.data = grown(self.data, max(n_bytes + 1, 2 * len(self.data)))
        if strings < len(self.bounds):
            return
        cdef int number, length
        cdef uint64_t head, capacity = 16
        cdef const uint8_t* text
        cdef Slot* slot
        while capacity < <uint64_t>strings:
            capacity *= 2
        self._bounds = self.bounds = grown(self.bounds, capacity + 1)
        self._slots = np.zeros(4 * capacity, np.uint64)  # twice the slots, of two words each
        self.mask = 2 * capacity - 1
        for number in range(self.size):
            text = &self._data[self._bounds[number]]
            length = self._bounds[number + 1] - self._bounds[number]
            head = head_of(text, length, &self._data[0] + self._data.shape[0])
            slot = self.probe(text, length, head, hash_of(text, length, head))
            slot[0] = Slot(head, length, number + 1)

    cdef inline Slot* probe(
        self, const uint8_t* text, int length, uint64_t head, uint64_t at
    ) noexcept nogil:
        """Return the slot that holds a string, or the free one where it belongs."""
        cdef Slot* slot
        while True:
            slot = <Slot*>&self._slots[0] + (at & self.mask)
            if slot.head == head and slot.length == length:
                if length <= 8 or not memcmp(
                    text, &self._data[self._bounds[slot.number - 1]], length
                ):
                    return slot
            if not slot.number:
                return slot
            at += 1

    cdef inline Slot* insert(
        self, Slot* slot, const uint8_t* text, int length, uint64_t head, uint64_t at
    ) except NULL nogil:
        """Put a new string in its free slot. Return the slot, which moves if the table grows."""
        cdef int used = self._bounds[self.size]
        if self.size + 1 >= self._bounds.shape[0] or used + length >= self._data.shape[0]:
            with gil:
                self.reserve(self.size + 1, used + length)
            slot = self.probe(text, length, head, at)
        memcpy(&self._data[used], text, length)
        self.size += 1
        self._bounds[self.size] = used + length
        slot[0] = Slot(head, length, self.size)
        return slot

    def look_up(
        self, const uint8_t[::1] data, const int[::1] start, const int[::1] end, bint add
    ):
        """Return each string's id. A new string is added, or else gets -1."""
        cdef Py_ssize_t first = 0, k, count, n = start.shape[0]
        cdef uint64_t heads[AHEAD]
        cdef uint64_t hashes[AHEAD]
        cdef int length
        cdef Slot* slot
        cdef const uint8_t* text
        cdef const uint8_t* base = &data[0] if data.shape[0] else &NOTHING
        result = np.empty(n, np.int32)
        cdef int[::1] out = result
        with nogil:
            while first < n:
                count = min(AHEAD, n - first)
                for k in range(count):
                    text, length = base + start[first + k], end[first + k] - start[first + k]
                    heads[k] = head_of(text, length, base + data.shape[0])
                    hashes[k] = hash_of(text, length, heads[k])
                    prefetch(<Slot*>&self._slots[0] + (hashes[k] & self.mask))
                for k in range(count):
                    text, length = base + start[first + k], end[first + k] - start[first + k]
                    slot = self.probe(text, length, heads[k], hashes[k])
                    if add and not slot.number:
                        slot = self.insert(slot, text, length, heads[k], hashes[k])
                    out[first + k] = slot.number - 1
                first += count
        return result


cdef grown(array, Py_ssize_t size):
    larger = np.zeros(size, array.dtype)
    larger[: len(array)] = array
    return larger


cdef struct Piece:
    const uint8_t* data
    const int* start
    const int* end
    Py_ssize_t size
    Py_ssize_t stride  # 0 repeats one string


def interleave(pieces, Py_ssize_t n):
    """Join the i-th strings of all pieces, for each i below n. Return the data and its bounds.

    A piece is (data, start, end), with n strings or with one that stands for all.
    """
    cdef Piece[MOST_PIECES] parts
    cdef const uint8_t[::1] data
    cdef const int[::1] start, end
    cdef Py_ssize_t i, k, length, n_pieces = len(pieces)
    cdef int64_t total = 0
    cdef Piece* part
    assert n_pieces <= MOST_PIECES
    if not n:
        return np.zeros(0, np.uint8), np.zeros(1, np.int32)
    for k in range(n_pieces):
        data, start, end = pieces[k]
        assert start.shape[0] == end.shape[0] and start.shape[0] in (1, n)
        part = &parts[k]
        part.data = &data[0] if data.shape[0] else &NOTHING
        part.start, part.end = &start[0], &end[0]
        part.size, part.stride = data.shape[0], 1 if start.shape[0] == n else 0
    with nogil:
        for k in range(n_pieces):
            part = &parts[k]
            if part.stride:
                for i in range(n):
                    total += part.end[i] - part.start[i]
            else:
                total += n * (part.end[0] - part.start[0])
    if total > INT32_MAX - SHORT:
        raise MemoryError
    joined, bounds = np.empty(total + SHORT, np.uint8), np.empty(n + 1, np.int32)
    cdef uint8_t[::1] out = joined
    cdef int[::1] edges = bounds
    cdef uint8_t* target = &out[0]
    cdef int at = 0, first
    with nogil:
        for i in range(n):
            edges[i] = at
            for k in range(n_pieces):
                part = &parts[k]
                first = part.start[i * part.stride]
                length = part.end[i * part.stride] - first
                if length <= SHORT and first + SHORT <= part.size:
                    memcpy(target + at, part.data + first, SHORT)
                else:
                    memcpy(target + at, part.data + first, length)
                at += length
        edges[n] = at
    return joined[:total], bounds


def skip(const uint8_t[::1] data, const int[::1] start, const int[::1] end, int characters):
    """Return the position that many characters into each string, or from its end if negative.

    A string that is too short gets -1.
    """
    cdef Py_ssize_t i
    cdef int at, left
    result = np.empty(start.shape[0], np.int32)
    cdef int[::1] out = result
    with nogil:
        for i in range(start.shape[0]):
            left = characters
            at = start[i] if left > 0 else end[i]
            while left > 0 and at < end[i]:
                at, left = at + 1, left - 1
                while at < end[i] and data[at] & 0xC0 == 0x80:
                    at += 1
            while left < 0 and at > start[i]:
                at, left = at - 1, left + 1
                while at > start[i] and data[at] & 0xC0 == 0x80:
                    at -= 1
            out[i] = -1 if left else at
    return result


def find_characters(const uint8_t[::1] data, const uint8_t[::1] is_wanted):
    """Return the start and the end of each character whose code point `is_wanted`."""
    cdef int k, at = 0, n = 0, width, size = data.shape[0]
    found = np.empty((2, size), np.int32)
    cdef int[:, ::1] out = found
    cdef uint8_t[256] may_open  # the bytes that a wanted character may start with
    for k in range(256):
        may_open[k] = is_wanted[k] if k < 0x80 else k >= 0xC0
    with nogil:
        while at < size:
            while at + 1 < size and not may_open[data[at]]:
                at += 1
            width = width_at(&data[0], at, size)
            if is_wanted[code_at(&data[0], at, width)]:
                out[0, n], out[1, n] = at, at + width
                n += 1
            at += width
    return found[0, :n].copy(), found[1, :n].copy()
