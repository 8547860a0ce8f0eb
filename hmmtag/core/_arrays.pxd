# Pointers into contiguous arrays, and new arrays. A typed memoryview takes a microsecond to
# acquire, which is longer than most loops take on one sentence.

from libc.stdint cimport int8_t, int16_t, int64_t, uint8_t

cdef uint8_t* byte_data(array) except? NULL  # of bytes or of flags
cdef int8_t* int8_data(array) except? NULL
cdef int16_t* int16_data(array) except? NULL
cdef int* int_data(array) except? NULL
cdef int64_t* int64_data(array) except? NULL
cdef Py_ssize_t* index_data(array) except? NULL
cdef float* float_data(array) except? NULL
cdef double* double_data(array) except? NULL

# Two-dimensional arrays with any strides. These also set the steps between rows and columns.
cdef int* int_table(array, Py_ssize_t* row, Py_ssize_t* column) except? NULL
cdef double* double_table(array, Py_ssize_t* row, Py_ssize_t* column) except? NULL

# Flags start unset. The others are not initialised.
cdef new_flags(Py_ssize_t n)
cdef new_bytes(Py_ssize_t n)
cdef new_ids(Py_ssize_t n)
cdef new_keys(Py_ssize_t n)
cdef new_indices(Py_ssize_t n)
cdef new_floats(Py_ssize_t n)

cpdef ids(values)
cpdef filled(Py_ssize_t n, int value)
cpdef nonzero(values)
cpdef take(values, indices)


cdef inline Py_ssize_t checked(Py_ssize_t index, Py_ssize_t size) except -1 nogil:
    """Return a bounds-checked index. A negative one counts from the end."""
    if <size_t>index < <size_t>size:
        return index
    if <size_t>(index + size) >= <size_t>size:
        raise IndexError
    return index + size
