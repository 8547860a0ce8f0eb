"""A hash table for 64-bit integers, optimized for look-ups that mostly miss."""

import os

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hmmtag.core._vectors cimport prefetch

cdef enum:
    BATCH = 2048  # keys that go through the Bloom filter before the first is probed

cdef struct KeySlot:
    int64_t key
    int64_t number  # the id plus 1; 0 marks a free slot

# Ids do not depend on the hash, so a random multiplier defeats crafted collisions at no cost.
cdef uint64_t MULTIPLIER = int.from_bytes(os.urandom(8), "little") | 1

cdef struct KeyTableView:
    KeySlot* slots
    uint8_t* bloom  # the Bloom filter: a byte for each slot
    uint64_t last  # the index of the last slot, which serves as a mask
    uint64_t multiplier
    int shift


cdef inline uint64_t hash_of(KeyTableView table, int64_t key) noexcept nogil:
    """Return a slot's index times 8, plus a bit's index in that slot's byte of the filter."""
    cdef uint64_t mixed = <uint64_t>key * table.multiplier
    return (mixed ^ mixed >> 32) * <uint64_t>0x9E3779B97F4A7C15 >> table.shift


cdef inline KeySlot* probe(KeyTableView table, int64_t key, uint64_t at) noexcept nogil:
    """Return the slot that holds a key, or the free one where it belongs. Start at slot `at`."""
    while table.slots[at].key != key and table.slots[at].number:
        at = (at + 1) & table.last
    return table.slots + at


@cython.final
cdef class KeyTable:
    """A linear-probing hash table from keys to ids in insertion order. `find` is thread-safe.

    A key also sets one bit of a Bloom filter (Bloom 1970). The filter fits the CPU cache, so most
    absent keys never touch the slots.
    """

    cdef KeyTableView table
    cdef int64_t[::1] _keys, _slots
    cdef uint8_t[::1] _bloom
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
        """Empty the table, and size it for `n_keys` at a load factor of at most 2/3."""
        n_bits = max(int(n_keys * 3 // 2).bit_length(), 4)
        n_slots = 1 << n_bits
        self._slots, self._bloom = np.zeros(2 * n_slots, np.int64), np.zeros(n_slots, np.uint8)
        self._keys, self.size = np.empty(n_slots * 2 // 3, np.int64), 0
        self.table = KeyTableView(
            <KeySlot*>&self._slots[0], &self._bloom[0], n_slots - 1, MULTIPLIER, 64 - 3 - n_bits
        )

    def add(self, const int64_t[::1] keys):
        """Return the id of each key, after adding the new ones."""
        cdef Py_ssize_t i, n = keys.shape[0]
        cdef int[::1] ids = np.empty(n, np.int32)
        cdef uint64_t bit
        cdef KeySlot* slot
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
                self.table.bloom[bit // 8] |= 1 << bit % 8
                ids[i], self._keys[self.size] = self.size, keys[i]
                self.size += 1
                slot[0] = KeySlot(keys[i], self.size)
        return np.asarray(ids)

    def find(self, const int64_t[::1] keys):
        """Return the id of each key, or -1."""
        cdef KeyTableView table = self.table
        cdef Py_ssize_t first = 0, i, k, n_passed, n = keys.shape[0]
        cdef Py_ssize_t[BATCH] passed, first_slot
        cdef int[::1] ids = np.full(n, -1, np.int32)
        cdef uint64_t bit
        with nogil:
            while first < n:
                n_passed = 0
                for i in range(first, min(first + BATCH, n)):
                    # Each is stored, and counted only if it passes, to save a branch.
                    bit = hash_of(table, keys[i])
                    passed[n_passed], first_slot[n_passed] = i, bit // 8
                    n_passed += table.bloom[bit // 8] >> bit % 8 & 1
                for k in range(n_passed):
                    if k + 32 < n_passed:
                        prefetch(table.slots + first_slot[k + 32])
                    ids[passed[k]] = probe(table, keys[passed[k]], first_slot[k]).number - 1
                first += BATCH
        return np.asarray(ids)
