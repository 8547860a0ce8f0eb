"""A hash table for integers of 64 bits, which is quickest when it lacks most of those sought."""

import os

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hmmtag.core._vectors cimport prefetch

cdef enum:
    AHEAD = 2048  # keys that are sieved before the first is probed

cdef struct Slot:
    int64_t key
    int64_t number  # the id plus 1; 0 marks a free slot

# It is random, as the seed of _vocabulary.pyx is.
cdef uint64_t MULTIPLIER = int.from_bytes(os.urandom(8), "little") | 1

cdef struct Layout:
    Slot* slots
    uint8_t* sieve  # a byte for each slot
    uint64_t last  # slot
    uint64_t multiplier
    int shift


cdef inline uint64_t hash_of(Layout table, int64_t key) noexcept nogil:
    """Return a slot times 8, plus a bit of its byte."""
    cdef uint64_t mixed = <uint64_t>key * table.multiplier
    return (mixed ^ mixed >> 32) * <uint64_t>0x9E3779B97F4A7C15 >> table.shift


cdef inline Slot* probe(Layout table, int64_t key, uint64_t at) noexcept nogil:
    """Return the slot that holds a key, or the free one where it belongs, from its own on."""
    while table.slots[at].key != key and table.slots[at].number:
        at = (at + 1) & table.last
    return table.slots + at


@cython.final
cdef class KeyTable:
    """Numbers distinct keys in order of arrival. `find` may run on many threads.

    A key also sets one bit of a sieve (Bloom 1970). That is small enough for the processor's
    cache, so most absent keys never touch the slots.
    """

    cdef Layout table
    cdef int64_t[::1] _keys, _slots
    cdef uint8_t[::1] _sieve
    cdef Py_ssize_t size

    def __init__(self, keys=()):
        self.reserve(len(keys))
        self.add(np.asarray(keys, np.int64))

    def __len__(self):
        return self.size

    def __reduce__(self):
        return KeyTable, (self.keys,)

    @property
    def keys(self):
        return np.asarray(self._keys[: self.size])

    cdef reserve(self, Py_ssize_t n_keys):
        """Start afresh, with room for so many keys in two thirds of the slots."""
        n_bits = max(int(n_keys * 3 // 2).bit_length(), 4)
        n_slots = 1 << n_bits
        self._slots, self._sieve = np.zeros(2 * n_slots, np.int64), np.zeros(n_slots, np.uint8)
        self._keys, self.size = np.empty(n_slots * 2 // 3, np.int64), 0
        self.table = Layout(
            <Slot*>&self._slots[0], &self._sieve[0], n_slots - 1, MULTIPLIER, 64 - 3 - n_bits
        )

    def add(self, const int64_t[::1] keys):
        """Return the id of each key, numbering the new ones."""
        cdef Py_ssize_t i, n = keys.shape[0]
        cdef int[::1] ids = np.empty(n, np.int32)
        cdef uint64_t bit
        cdef Slot* slot
        for i in range(n):
            if i + 16 < n:
                prefetch(self.table.slots + hash_of(self.table, keys[i + 16]) // 8)
            bit = hash_of(self.table, keys[i])
            slot = probe(self.table, keys[i], bit // 8)
            if slot.number:
                ids[i] = slot.number - 1
            elif self.size == self._keys.shape[0]:
                ids[i] = self.size
                self.__init__(np.append(self.keys, keys[i]))
            else:
                self.table.sieve[bit // 8] |= 1 << bit % 8
                ids[i], self._keys[self.size] = self.size, keys[i]
                self.size += 1
                slot[0] = Slot(keys[i], self.size)
        return np.asarray(ids)

    def find(self, const int64_t[::1] keys):
        """Return the id of each key, or -1."""
        cdef Layout table = self.table
        cdef Py_ssize_t first = 0, i, k, n_passed, n = keys.shape[0]
        cdef Py_ssize_t[AHEAD] passed, home
        cdef int[::1] ids = np.full(n, -1, np.int32)
        cdef uint64_t bit
        with nogil:
            while first < n:
                n_passed = 0
                for i in range(first, min(first + AHEAD, n)):
                    # Each is stored, and counted only if it passes, to save a branch.
                    bit = hash_of(table, keys[i])
                    passed[n_passed], home[n_passed] = i, bit // 8
                    n_passed += table.sieve[bit // 8] >> bit % 8 & 1
                for k in range(n_passed):
                    if k + 32 < n_passed:
                        prefetch(table.slots + home[k + 32])
                    ids[passed[k]] = probe(table, keys[passed[k]], home[k]).number - 1
                first += AHEAD
        return np.asarray(ids)
