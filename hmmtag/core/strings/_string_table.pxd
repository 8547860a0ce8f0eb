cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from hmmtag.core.strings._utf8 cimport String, Strings

cdef struct StringSlot:
    # A string's first bytes and its length, so that most words compare without leaving the slot
    uint64_t head  # 8 bytes
    uint32_t tail  # 3 more, and the length up to 255
    int number  # the id plus 1; 0 marks a free slot


@cython.final
cdef class StringTable:
    cdef object data, bounds, memory  # the arrays behind the next three
    cdef uint8_t* text
    cdef int* bound
    cdef StringSlot* slots
    cdef Py_ssize_t size, max_strings, max_bytes, n_slots

    cdef reserve(self, Py_ssize_t n_strings, Py_ssize_t n_bytes)
    cdef int find(self, String string, const uint8_t* limit) noexcept nogil
    cdef int look_up(self, Strings strings, bint add, int* out) except -1 nogil
