"""The 64-bit keys of tuples, and a hash table for them, optimized for look-ups that mostly miss."""

import os

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hmmtag.core._arrays cimport (
    byte_data,
    filled,
    ids,
    int64_data,
    int_data,
    new_flags,
    new_ids,
    new_keys,
)
from hmmtag.core._vectors cimport prefetch

cdef enum:
    BATCH = 2048  # keys that go through the Bloom filter before the first is probed
    AHEAD = 32  # keys whose slots are being fetched
    ADD_AHEAD = 16  # the same, when keys are added

cdef uint64_t M = 0x5851F42D4C957F2D  # saved models hold keys, so it must not change

cdef struct KeySlot:
    int64_t key
    int64_t number  # the id plus 1; 0 marks a free slot

# Ids do not depend on the hash, so a random multiplier defeats crafted collisions at no cost.
cdef uint64_t MULTIPLIER = int.from_bytes(os.urandom(8), "little") | 1

cdef struct KeyTableView:
    KeySlot* slots
    uint8_t* bloom  # the Bloom filter: a byte for each slot
    uint64_t n_slots
    uint64_t multiplier


cpdef tuple_keys(first, parts):
    """Return first + parts[0] * M + parts[1] * M^2 + ... mod 2^64. Zero padding changes no key.

    The parts are arrays of ids. `first` is one too, or an integer.
    """
    cdef Py_ssize_t i, n = len(parts[0])
    result = new_keys(n)
    cdef uint64_t* keys = <uint64_t*>int64_data(result)
    cdef uint64_t power = 1
    cdef int64_t constant = 0
    if isinstance(first, int):
        constant, power = first, M
    else:
        parts = [first, *parts]
    for i in range(n):
        keys[i] = constant
    cdef const int* values
    for part in parts:
        part = ids(part)
        assert len(part) == n
        values = int_data(part)
        for i in range(n):
            keys[i] += <int64_t>values[i] * power
        power *= M
    return result


cdef inline uint64_t hash_of(KeyTableView table, int64_t key) noexcept nogil:
    """Return a slot's index times 8, plus a bit's index in that slot's byte of the filter."""
    cdef uint64_t mixed = <uint64_t>key * table.multiplier
    mixed = (mixed ^ mixed >> 32) * <uint64_t>0x9E3779B97F4A7C15
    return (mixed >> 32) * table.n_slots >> (32 - 3)


cdef inline KeySlot* probe(KeyTableView table, int64_t key, uint64_t at) noexcept nogil:
    """Return the slot that holds a key, or the free one where it belongs. Start at slot `at`."""
    while table.slots[at].key != key and table.slots[at].number:
        at = at + 1 if at + 1 < table.n_slots else 0
    return table.slots + at


@cython.final
cdef class KeyTable:
    """A linear-probing hash table from keys to ids in insertion order. `find` is thread-safe.

    A key also sets one bit of a Bloom filter (Bloom 1970). The filter fits the CPU cache, so most
    absent keys never touch the slots.
    """

    cdef KeyTableView table
    cdef object _slots, _bloom
    cdef Py_ssize_t size, max_keys

    def __init__(self, keys=()):
        self.reserve(max(len(keys), 32))
        if len(keys):
            self.add(np.ascontiguousarray(keys, np.int64))

    def __len__(self):
        return self.size

    def __reduce__(self):
        return KeyTable, (self.keys,)

    @property
    def keys(self):
        """The keys, in the order of their ids."""
        result = new_keys(self.size)
        cdef int64_t* out = int64_data(result)
        cdef KeySlot slot
        for slot in self.table.slots[: self.table.n_slots]:
            if slot.number:
                out[slot.number - 1] = slot.key
        return result

    cdef reserve(self, Py_ssize_t n_keys):
        """Empty the table, and size it for `n_keys` at a load factor of 3/5."""
        cdef Py_ssize_t n_slots = n_keys * 5 // 3
        self._slots, self._bloom = new_flags(n_slots * sizeof(KeySlot)), new_flags(n_slots)
        self.size, self.max_keys = 0, n_keys
        slots, bloom = <KeySlot*>byte_data(self._slots), byte_data(self._bloom)
        self.table = KeyTableView(slots, bloom, n_slots, MULTIPLIER)

    def add(self, array):
        """Return the id of each key, after adding the new ones."""
        cdef Py_ssize_t i, n = len(array)
        result = new_ids(n)
        cdef const int64_t* keys = int64_data(array)
        cdef int* out = int_data(result)
        cdef uint64_t bit
        cdef KeySlot* slot
        for i in range(n):
            if i + ADD_AHEAD < n:
                prefetch(self.table.slots + hash_of(self.table, keys[i + ADD_AHEAD]) // 8)
            bit = hash_of(self.table, keys[i])
            slot = probe(self.table, keys[i], bit // 8)
            if slot.number:
                out[i] = slot.number - 1
            elif self.size == self.max_keys:
                out[i], all_keys = self.size, np.append(self.keys, keys[i])
                self.reserve(2 * self.size)
                self.add(all_keys)
            else:
                self.table.bloom[bit // 8] |= 1 << bit % 8
                out[i] = self.size
                self.size += 1
                slot[0] = KeySlot(keys[i], self.size)
        return result

    def find(self, keys):
        """Return the id of each key, or -1."""
        result = filled(len(keys), -1)
        self.look_up(int64_data(keys), len(keys), int_data(result))
        return result

    def find_tuples(self, tuples, Py_ssize_t n):
        """Return (tuples, n) ids or -1. Each tuple has the arguments of `tuple_keys`."""
        cdef Py_ssize_t k
        tuples = list(tuples)
        result = filled(len(tuples) * n, -1)
        for k, (first, parts) in enumerate(tuples):
            keys = tuple_keys(first, parts)
            assert len(keys) == n
            self.look_up(int64_data(keys), n, int_data(result) + k * n)
        return result.reshape(len(tuples), n)

    cdef void look_up(self, const int64_t* keys, Py_ssize_t n, int* out) noexcept:
        cdef KeyTableView table = self.table
        cdef Py_ssize_t first = 0, i, k, n_passed
        cdef Py_ssize_t[BATCH] passed, first_slot
        cdef uint64_t bit
        with nogil:
            while first < n:
                n_passed = 0
                for i in range(first, min(first + BATCH, n)):
                    # Each is stored, and counted only if it passes, to save a branch.
                    bit = hash_of(table, keys[i])
                    passed[n_passed], first_slot[n_passed] = i, bit // 8
                    n_passed += table.bloom[bit // 8] >> bit % 8 & 1
                for k in range(min(n_passed, AHEAD)):
                    prefetch(table.slots + first_slot[k])
                for k in range(n_passed):
                    if k + AHEAD < n_passed:
                        prefetch(table.slots + first_slot[k + AHEAD])
                    out[passed[k]] = probe(table, keys[passed[k]], first_slot[k]).number - 1
                first += BATCH
