"""The hash table behind a `Vocabulary`. Its strings come as spans, as in _spans.pyx."""

import os

import numpy as np

cimport cython
from libc.stdint cimport INT32_MAX, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from hmmtag.core._vectors cimport prefetch

cdef enum:
    INLINE_BYTES = 11  # of a string, stored in its slot
    PREFETCH = 64  # strings whose slots are fetched before the first is probed

cdef struct StringSlot:
    # A string's first bytes and its length, so that most words compare without leaving the slot
    uint64_t head  # 8 bytes
    uint32_t tail  # 3 more, and the length up to 255
    int number  # the id plus 1; 0 marks a free slot

# Ids do not depend on the hash, so a random seed costs nothing and defeats crafted collisions.
cdef uint64_t SEED = int.from_bytes(os.urandom(8), "little")
cdef uint64_t MULTIPLIER = 0x9E3779B97F4A7C15
cdef uint8_t EMPTY = 0  # where an empty buffer points
cdef StringSlot MASKS[INLINE_BYTES + 1]  # for the first n bytes
cdef StringSlot LENGTHS[256]
for _n in range(INLINE_BYTES + 1):
    memset(&MASKS[_n], 0xFF, _n)
for _n in range(256):
    (<uint8_t*>&LENGTHS[_n])[INLINE_BYTES] = _n


cdef inline StringSlot slot_for(
    const uint8_t* text, int length, const uint8_t* limit
) noexcept nogil:
    """Return a string's slot, without an id. It may read past the string, but not past `limit`."""
    cdef uint8_t[INLINE_BYTES + 1] copy
    cdef StringSlot slot, mask = MASKS[min(length, INLINE_BYTES)]
    if text + INLINE_BYTES + 1 > limit:
        text = <uint8_t*>memcpy(memset(copy, 0, INLINE_BYTES + 1), text, min(length, INLINE_BYTES))
    memcpy(&slot.head, text, 8)
    memcpy(&slot.tail, text + 8, 4)
    return StringSlot(
        slot.head & mask.head, slot.tail & mask.tail | LENGTHS[min(length, 255)].tail, 0
    )


cdef inline uint64_t hash_of(const uint8_t* text, int length, StringSlot slot) noexcept nogil:
    """Return a multiplicative hash, 8 bytes at a time. The last 8 may overlap those before."""
    cdef uint64_t word, value = (slot.head ^ SEED) * MULTIPLIER ^ slot.tail
    cdef int at = INLINE_BYTES
    while at < length:
        memcpy(&word, text + min(at, length - 8), 8)
        value = (value ^ value >> 32) * MULTIPLIER ^ word
        at += 8
    return (value ^ value >> 32) * MULTIPLIER >> 32


@cython.final
cdef class StringTable:
    """A linear-probing hash table from strings to ids. Look-ups that add none are thread-safe."""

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
        """Ensure capacity for this many strings and bytes in all."""
        if n_bytes > INT32_MAX // 2:
            raise MemoryError
        if n_bytes >= len(self.data):
            self._data = self.data = grown(self.data, max(n_bytes + 1, 2 * len(self.data)))
        if strings < len(self.bounds):
            return
        cdef int number, length
        cdef uint64_t n_slots = 32
        cdef const uint8_t* text
        cdef StringSlot key
        while n_slots * 5 // 8 < <uint64_t>strings:  # the maximum load factor is 5/8
            n_slots *= 2
        self._bounds = self.bounds = grown(self.bounds, n_slots * 5 // 8 + 1)
        self._slots = np.zeros(2 * n_slots, np.uint64)  # a slot is 16 bytes
        self.mask = n_slots - 1
        for number in range(self.size):
            text = &self._data[self._bounds[number]]
            length = self._bounds[number + 1] - self._bounds[number]
            key = slot_for(text, length, &self._data[0] + self._data.shape[0])
            key.number = number + 1
            self.probe(text, length, key, hash_of(text, length, key))[0] = key

    cdef inline StringSlot* probe(
        self, const uint8_t* text, int length, StringSlot key, uint64_t at
    ) noexcept nogil:
        """Return the slot that matches a string, or the free one where it belongs."""
        cdef StringSlot* slot
        while True:
            slot = <StringSlot*>&self._slots[0] + (at & self.mask)
            if slot.head == key.head and slot.tail == key.tail:
                if length <= INLINE_BYTES or self.matches(slot.number - 1, text, length):
                    return slot
            if not slot.number:
                return slot
            at += 1

    cdef inline bint matches(self, int number, const uint8_t* text, int length) noexcept nogil:
        cdef int start = self._bounds[number], end = self._bounds[number + 1]
        return end - start == length and not memcmp(text, &self._data[start], length)

    cdef inline StringSlot* insert(
        self, StringSlot* slot, const uint8_t* text, int length, StringSlot key, uint64_t at
    ) except NULL nogil:
        """Put a new string in its free slot. Return the slot, which moves if the table grows."""
        cdef int used = self._bounds[self.size]
        if self.size + 1 >= self._bounds.shape[0] or used + length >= self._data.shape[0]:
            with gil:
                self.reserve(self.size + 1, used + length)
            slot = self.probe(text, length, key, at)
        memcpy(&self._data[used], text, length)
        self.size += 1
        self._bounds[self.size] = used + length
        slot[0] = StringSlot(key.head, key.tail, self.size)
        return slot

    def look_up(
        self, const uint8_t[::1] data, const int[::1] start, const int[::1] end, bint add
    ):
        """Return each string's id. A new string is added, or else gets -1."""
        cdef Py_ssize_t first = 0, k, count, n = start.shape[0]
        cdef StringSlot key[PREFETCH]
        cdef uint64_t hashes[PREFETCH]
        cdef int length
        cdef StringSlot* slot
        cdef const uint8_t* text
        cdef const uint8_t* base = &data[0] if data.shape[0] else &EMPTY
        result = np.empty(n, np.int32)
        cdef int[::1] out = result
        with nogil:
            while first < n:
                count = min(PREFETCH, n - first)
                for k in range(count):
                    text, length = base + start[first + k], end[first + k] - start[first + k]
                    key[k] = slot_for(text, length, base + data.shape[0])
                    hashes[k] = hash_of(text, length, key[k])
                    prefetch(<StringSlot*>&self._slots[0] + (hashes[k] & self.mask))
                for k in range(count):
                    text, length = base + start[first + k], end[first + k] - start[first + k]
                    slot = self.probe(text, length, key[k], hashes[k])
                    if add and not slot.number:
                        slot = self.insert(slot, text, length, key[k], hashes[k])
                    out[first + k] = slot.number - 1
                first += count
        return result


cdef grown(array, Py_ssize_t size):
    larger = np.zeros(size, array.dtype)
    larger[: len(array)] = array
    return larger
