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

    cdef uint8_t* extend(self, Py_ssize_t size) except NULL
    cdef int append(self, String string) except -1
    cdef int append_byte(self, uint8_t byte) except -1
    cdef int close(self) except -1
    cdef Spans finish(self)


@cython.final
cdef class Vocabulary:
    cdef StringTable table


cdef Spans spans_of(data, start, end)
