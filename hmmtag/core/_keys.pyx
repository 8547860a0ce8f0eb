"""The 64-bit keys of tuples, and a hash table for them, optimized for look-ups that mostly miss."""

import os

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hmmtag.core._arrays cimport (
    byte_data,
    ids,
    int64_data,
    int_data,
    new_flags,
    new_ids,
    new_keys,
)
from hmmtag.core._vectors cimport prefetch

cdef enum:
    BATCH = 512  # keys that are looked up together
    AHEAD = 16  # keys whose slots are being fetched while others are added
    MAX_PARTS = 8  # of a tuple in `find_tuples`

cdef uint64_t M = 0x5851F42D4C957F2D  # saved models hold keys, so it must not change

cdef packed struct KeySlot:
    int64_t key
    int number  # the id plus 1; 0 marks a free slot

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
    cdef Py_ssize_t n = len(parts[0])
    cdef uint64_t power = M
    if not isinstance(first, int):
        first, parts, power = 0, [first, *parts], 1
    result = new_keys(n)
    cdef int64_t* keys = int64_data(result)
    fill(keys, n, first)
    for part in parts:
        part = ids(part)
        assert len(part) == n
        add_part(keys, n, int_data(part), power)
        power *= M
    return result


cdef inline void fill(int64_t* keys, Py_ssize_t n, int64_t value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        keys[i] = value


cdef inline void add_part(
    int64_t* keys, Py_ssize_t n, const int* values, uint64_t power
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        keys[i] = <uint64_t>keys[i] + <int64_t>values[i] * power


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
            if i + AHEAD < n:
                prefetch(self.table.slots + hash_of(self.table, keys[i + AHEAD]) // 8)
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

    def find(self, array):
        """Return the id of each key, or -1."""
        cdef Py_ssize_t start = 0, n = len(array)
        result = new_ids(n)
        cdef const int64_t* keys = int64_data(array)
        cdef int* out = int_data(result)
        with nogil:
            while start < n:
                look_up(self.table, keys + start, min(BATCH, n - start), out + start)
                start += BATCH
        return result

    def find_tuples(self, listed, Py_ssize_t n):
        """Return (tuples, n) ids or -1. Each tuple is an integer and parts, as in `tuple_keys`."""
        listed = list(listed)
        result = new_ids(len(listed) * n)
        cdef int* out = int_data(result)
        cdef const int* values[MAX_PARTS]
        cdef Py_ssize_t k, n_parts
        cdef int64_t first
        for first, parts in listed:
            n_parts = len(parts)
            for k in range(n_parts):
                assert k < MAX_PARTS and len(parts[k]) == n
                values[k] = int_data(parts[k])
            with nogil:
                look_up_tuples(self.table, first, values, n_parts, n, out)
            out += n
        return result.reshape(len(listed), n)


cdef void look_up_tuples(
    KeyTableView table, int64_t first, const int** parts, Py_ssize_t n_parts, Py_ssize_t n, int* out
) noexcept nogil:
    """Make the keys a batch at a time, so that they never leave the processor's first cache."""
    cdef int64_t[BATCH] keys
    cdef Py_ssize_t k, size, start = 0
    cdef uint64_t power
    while start < n:
        size, power = min(BATCH, n - start), M
        fill(keys, size, first)
        for k in range(n_parts):
            add_part(keys, size, parts[k] + start, power)
            power *= M
        look_up(table, keys, size, out + start)
        start += size


cdef void look_up(KeyTableView table, const int64_t* keys, Py_ssize_t n, int* out) noexcept nogil:
    """Write the ids of up to BATCH keys.

    Each round probes one more slot for every key that is still pending. A key is stored always,
    and counted only if it stays pending, since a branch would be mispredicted too often.
    """
    cdef Py_ssize_t i, k, n_probed, n_pending = 0
    cdef uint64_t[BATCH] at
    cdef int[BATCH] pending
    cdef KeySlot slot
    for i in range(n):
        at[i], out[i] = hash_of(table, keys[i]), -1
        prefetch(table.bloom + at[i] // 8)
    for i in range(n):
        pending[n_pending] = i
        n_pending += table.bloom[at[i] // 8] >> at[i] % 8 & 1
        at[i] //= 8
    for i in pending[:n_pending]:
        prefetch(table.slots + at[i])
        prefetch(table.slots + at[i] + 2)
    while n_pending:
        n_probed, n_pending = n_pending, 0
        for k in range(n_probed):
            pending[n_pending] = i = pending[k]
            slot = table.slots[at[i]]
            out[i], at[i] = slot.number - 1, at[i] + 1 if at[i] + 1 < table.n_slots else 0
            n_pending += (slot.key != keys[i]) & (slot.number != 0)
