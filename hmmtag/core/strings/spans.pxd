cimport cython
from libc.stdint cimport uint8_t

from hmmtag.core.strings._string_table cimport StringTable
from hmmtag.core.strings._utf8 cimport String, Strings


@cython.final
cdef class Spans:
    cdef readonly object data, start, end
    cdef Strings strings  # pointers into those


@cython.final
cdef class SpansBuilder:
    cdef object data, start, end
    cdef uint8_t* text
    cdef int* first
    cdef int* last
    cdef Py_ssize_t n, max_strings, opened, used, max_bytes

    cdef int grow(self, Py_ssize_t size) except -1
    cdef Spans finish(self)


@cython.final
cdef class Vocabulary:
    cdef StringTable table


# The steps of a builder are inlined, since a call would cost more than a word's bytes.


cdef inline uint8_t* extend(SpansBuilder builder, Py_ssize_t size) except NULL:
    """Lengthen the open string. Return its new bytes, after which SHORT more are writable."""
    if builder.used + size > builder.max_bytes:
        builder.grow(builder.used + size)
    builder.used += size
    return builder.text + builder.used - size


cdef inline int append(SpansBuilder builder, String string) except -1:
    cdef uint8_t* target = extend(builder, string.size)
    cdef int k
    for k in range(string.size):
        target[k] = string.text[k]
    return 0


cdef inline int append_byte(SpansBuilder builder, uint8_t byte) except -1:
    extend(builder, 1)[0] = byte
    return 0


cdef inline int close(SpansBuilder builder) except -1:
    """End the open string, and open the next."""
    assert builder.n < builder.max_strings
    builder.first[builder.n], builder.last[builder.n] = builder.opened, builder.used
    builder.n, builder.opened = builder.n + 1, builder.used
    return 0
