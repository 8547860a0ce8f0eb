"""The hash table behind a `Vocabulary`."""

import os

cimport cython
from libc.stdint cimport INT32_MAX
from libc.string cimport memcmp, memcpy, memset

from hmmtag.core._arrays cimport byte_data, int_data, new_bytes, new_flags, new_ids
from hmmtag.core._vectors cimport prefetch
from hmmtag.core.strings._utf8 cimport string_at

cdef enum:
    INLINE_BYTES = 11  # of a string, stored in its slot
    PREFETCH = 64  # strings whose slots are fetched before the first is probed
    SMALL = 1 << 13  # strings. A smaller table gets twice the slots, since misses then end sooner

# Ids do not depend on the hash, so a random seed costs nothing and defeats crafted collisions.
cdef uint64_t SEED = int.from_bytes(os.urandom(8), "little")
cdef uint64_t MULTIPLIER = 0x9E3779B97F4A7C15
cdef StringSlot MASKS[INLINE_BYTES + 1]  # for the first n bytes
cdef StringSlot LENGTHS[256]
for _n in range(INLINE_BYTES + 1):
    memset(&MASKS[_n], 0xFF, _n)
for _n in range(256):
    (<uint8_t*>&LENGTHS[_n])[INLINE_BYTES] = _n


cdef inline StringSlot slot_for(String string, const uint8_t* limit) noexcept nogil:
    """Return a string's slot, without an id. It may read past the string, but not past `limit`."""
    cdef uint8_t[INLINE_BYTES + 1] copy
    cdef int n_inline = min(string.size, INLINE_BYTES)
    cdef const uint8_t* text = string.text
    cdef StringSlot slot, mask = MASKS[n_inline]
    if text + INLINE_BYTES + 1 > limit:
        text = <uint8_t*>memcpy(memset(copy, 0, INLINE_BYTES + 1), text, n_inline)
    memcpy(&slot.head, text, 8)
    memcpy(&slot.tail, text + 8, 4)
    return StringSlot(
        slot.head & mask.head, slot.tail & mask.tail | LENGTHS[min(string.size, 255)].tail, 0
    )


cdef inline uint64_t hash_of(String string, StringSlot slot) noexcept nogil:
    """Return a multiplicative hash, 8 bytes at a time. The last 8 may overlap those before."""
    cdef uint64_t word, value = (slot.head ^ SEED) * MULTIPLIER ^ slot.tail
    cdef int at = INLINE_BYTES
    while at < string.size:
        memcpy(&word, string.text + min(at, string.size - 8), 8)
        value = (value ^ value >> 32) * MULTIPLIER ^ word
        at += 8
    return (value ^ value >> 32) * MULTIPLIER >> 32


cdef inline String stored(StringTable table, int number) noexcept nogil:
    return String(table.text + table.bound[number], table.bound[number + 1] - table.bound[number])


cdef inline StringSlot* first_slot(StringTable table, uint64_t hash) noexcept nogil:
    """Scale a 32-bit hash to the table. Its size need be no power of 2, which saves memory."""
    return table.slots + (hash * table.n_slots >> 32)


cdef inline StringSlot* probe(
    StringTable table, String string, StringSlot key, uint64_t hash
) noexcept nogil:
    """Return the slot that matches a string, or the free one where it belongs."""
    cdef StringSlot* slot = first_slot(table, hash)
    while True:
        if slot.head == key.head and slot.tail == key.tail:
            if string.size <= INLINE_BYTES or are_equal(stored(table, slot.number - 1), string):
                return slot
        if not slot.number:
            return slot
        slot += 1
        if slot == table.slots + table.n_slots:
            slot = table.slots


cdef inline bint are_equal(String first, String second) noexcept nogil:
    return first.size == second.size and not memcmp(first.text, second.text, first.size)


cdef inline StringSlot* insert(
    StringTable table, StringSlot* slot, String string, StringSlot key, uint64_t hash
) except NULL nogil:
    """Put a new string in its free slot. Return the slot, which moves if the table grows."""
    cdef Py_ssize_t used = table.bound[table.size]
    if table.size == table.max_strings or used + string.size > table.max_bytes:
        with gil:
            table.reserve(table.size + 1, used + string.size)
        slot = probe(table, string, key, hash)
    memcpy(table.text + used, string.text, string.size)
    table.size += 1
    table.bound[table.size] = used + string.size
    slot[0] = StringSlot(key.head, key.tail, table.size)
    return slot


@cython.final
cdef class StringTable:
    """A linear-probing hash table from strings to ids. Look-ups that add none are thread-safe."""

    def __cinit__(self, Py_ssize_t n_strings, Py_ssize_t n_bytes):
        self.reserve(max(n_strings, 32), max(n_bytes, 512))

    cdef reserve(self, Py_ssize_t n_strings, Py_ssize_t n_bytes):
        """Ensure capacity for this many strings and bytes in all."""
        if n_bytes > INT32_MAX // 2:
            raise MemoryError
        if n_bytes > self.max_bytes:
            n_bytes = max(n_bytes, 2 * self.max_bytes)
            data = new_bytes(n_bytes)
            if self.size:
                memcpy(byte_data(data), self.text, self.bound[self.size])
            self.data, self.text, self.max_bytes = data, byte_data(data), n_bytes
        if n_strings <= self.max_strings:
            return

        n_strings = max(n_strings, 2 * self.max_strings)
        cdef Py_ssize_t n_slots = n_strings * 8 // 5  # the maximum load factor is 5/8
        if n_strings < SMALL:
            n_slots *= 2
        bounds, memory = new_ids(n_strings + 1), new_flags(n_slots * sizeof(StringSlot))
        int_data(bounds)[0] = 0
        if self.size:
            memcpy(int_data(bounds), self.bound, (self.size + 1) * sizeof(int))
        self.bounds, self.bound, self.max_strings = bounds, int_data(bounds), n_strings
        self.memory, self.slots, self.n_slots = memory, <StringSlot*>byte_data(memory), n_slots

        cdef int number
        cdef String string
        cdef StringSlot key
        cdef const uint8_t* limit = self.text + self.max_bytes
        for number in range(self.size):
            string = stored(self, min(number + PREFETCH, self.size - 1))
            prefetch(first_slot(self, hash_of(string, slot_for(string, limit))))
            string = stored(self, number)
            key = slot_for(string, limit)
            key.number = number + 1
            probe(self, string, key, hash_of(string, key))[0] = key

    cdef int find(self, String string, const uint8_t* limit) noexcept nogil:
        """Return a string's id, or -1. Its buffer can be read up to `limit`."""
        cdef StringSlot key = slot_for(string, limit)
        return probe(self, string, key, hash_of(string, key)).number - 1

    cdef int look_up(self, Strings strings, bint add, int* out) except -1 nogil:
        """Write each string's id. A new string is added, or else gets -1."""
        cdef Py_ssize_t first = 0, k, count
        cdef StringSlot key[PREFETCH]
        cdef uint64_t hashes[PREFETCH]
        cdef StringSlot* slot
        cdef String string
        while first < strings.n:
            count = min(PREFETCH, strings.n - first)
            for k in range(count):
                string = string_at(strings, first + k)
                key[k] = slot_for(string, strings.data + strings.n_bytes)
                hashes[k] = hash_of(string, key[k])
                prefetch(first_slot(self, hashes[k]))
            for k in range(count):
                string = string_at(strings, first + k)
                slot = probe(self, string, key[k], hashes[k])
                if add and not slot.number:
                    slot = insert(self, slot, string, key[k], hashes[k])
                out[first + k] = slot.number - 1
            first += count
        return 0
