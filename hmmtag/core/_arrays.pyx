"""Loops over arrays with an entry for each word. Only this module sees NumPy's C interface.

NumPy has equivalents of most, but takes several microseconds to dispatch each call, and tagging
one sentence makes hundreds.
"""

import numpy as np

cimport numpy as cnp
from libc.string cimport memcpy

cdef extern from "numpy/arrayobject.h":
    Py_ssize_t PyArray_CountNonzero(cnp.ndarray array) except -1

cnp.import_array()

ctypedef fused cell:  # of any array, by its size
    uint8_t
    int16_t
    int
    int64_t


cdef inline bint is_contiguous(array) noexcept:
    return cnp.PyArray_Check(array) and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)


cdef inline bint is_vector(array) noexcept:
    return is_contiguous(array) and cnp.PyArray_NDIM(<cnp.ndarray>array) == 1


cdef inline bint has_type(array, int type_number) noexcept:
    cdef int own = cnp.PyArray_TYPE(<cnp.ndarray>array)
    if own == type_number:
        return True
    return own in (cnp.NPY_INT, cnp.NPY_LONG, cnp.NPY_LONGLONG) and cnp.PyArray_EquivTypenums(
        own, type_number  # C has two names for one of its integer types
    )


cdef inline void* data_of(array, int type_number) except? NULL:
    if not is_contiguous(array) or not has_type(array, type_number):
        raise TypeError(f"expected a contiguous array of {cnp.PyArray_DescrFromType(type_number)}")
    return cnp.PyArray_DATA(<cnp.ndarray>array)


cdef uint8_t* byte_data(array) except? NULL:
    are_flags = is_contiguous(array) and has_type(array, cnp.NPY_BOOL)
    return <uint8_t*>data_of(array, cnp.NPY_BOOL if are_flags else cnp.NPY_UINT8)


cdef int8_t* int8_data(array) except? NULL:
    return <int8_t*>data_of(array, cnp.NPY_INT8)


cdef int16_t* int16_data(array) except? NULL:
    return <int16_t*>data_of(array, cnp.NPY_INT16)


cdef int* int_data(array) except? NULL:
    return <int*>data_of(array, cnp.NPY_INT32)


cdef int64_t* int64_data(array) except? NULL:
    return <int64_t*>data_of(array, cnp.NPY_INT64)


cdef Py_ssize_t* index_data(array) except? NULL:
    return <Py_ssize_t*>data_of(array, cnp.NPY_INTP)


cdef float* float_data(array) except? NULL:
    return <float*>data_of(array, cnp.NPY_FLOAT32)


cdef double* double_data(array) except? NULL:
    return <double*>data_of(array, cnp.NPY_FLOAT64)


cdef void* table_of(
    cnp.ndarray array, int type_number, Py_ssize_t* row, Py_ssize_t* column
) except? NULL:
    assert cnp.PyArray_NDIM(array) == 2 and has_type(array, type_number)
    row[0] = cnp.PyArray_STRIDE(array, 0) // cnp.PyArray_ITEMSIZE(array)
    column[0] = cnp.PyArray_STRIDE(array, 1) // cnp.PyArray_ITEMSIZE(array)
    return cnp.PyArray_DATA(array)


cdef int* int_table(array, Py_ssize_t* row, Py_ssize_t* column) except? NULL:
    return <int*>table_of(array, cnp.NPY_INT32, row, column)


cdef double* double_table(array, Py_ssize_t* row, Py_ssize_t* column) except? NULL:
    return <double*>table_of(array, cnp.NPY_FLOAT64, row, column)


cdef inline new_array(cnp.npy_intp n, int type_number):
    return cnp.PyArray_SimpleNew(1, &n, type_number)


cdef new_flags(Py_ssize_t n):
    return cnp.PyArray_ZEROS(1, <cnp.npy_intp*>&n, cnp.NPY_BOOL, False)


cdef new_bytes(Py_ssize_t n):
    return new_array(n, cnp.NPY_UINT8)


cdef new_ids(Py_ssize_t n):
    return new_array(n, cnp.NPY_INT32)


cdef new_keys(Py_ssize_t n):
    return new_array(n, cnp.NPY_INT64)


cdef new_indices(Py_ssize_t n):
    return new_array(n, cnp.NPY_INTP)


cdef new_floats(Py_ssize_t n):
    return new_array(n, cnp.NPY_FLOAT64)


cpdef ids(values):
    """Return the values as a contiguous array of 32-bit integers."""
    if is_vector(values) and has_type(values, cnp.NPY_INT32):
        return values
    if not is_vector(values) or not has_type(values, cnp.NPY_INT64):
        return np.ascontiguousarray(values, np.int32)
    cdef Py_ssize_t i, n = len(values)
    result = new_ids(n)
    cdef const int64_t* wide = int64_data(values)
    cdef int* out = int_data(result)
    for i in range(n):
        out[i] = wide[i]
    return result


cpdef filled(Py_ssize_t n, int value):
    """Return n ids of one value."""
    cdef Py_ssize_t i
    result = new_ids(n)
    cdef int* out = int_data(result)
    for i in range(n):
        out[i] = value
    return result


def id_range(int start, int stop):
    """Return the ids from `start` up to `stop`, which is excluded."""
    cdef int i
    result = new_ids(max(stop - start, 0))
    cdef int* out = int_data(result)
    for i in range(stop - start):
        out[i] = start + i
    return result


cpdef nonzero(values):
    """Return the indices of the values that are not 0, in a one-dimensional array."""
    indices, = cnp.PyArray_Nonzero(<cnp.ndarray?>values)
    return indices


def first_true(cnp.ndarray flags not None):
    """Return the index of the first flag that is set, if any is."""
    return int(flags.argmax()) if PyArray_CountNonzero(flags) else None


def is_any(cnp.ndarray flags not None):
    """Whether any flag is set."""
    return PyArray_CountNonzero(flags) > 0


def flags_at(indices, Py_ssize_t size):
    """Return `size` flags, set at these indices."""
    at, result = ids(indices), new_flags(size)
    cdef Py_ssize_t i
    cdef const int* index = int_data(at)
    cdef uint8_t* flags = byte_data(result)
    for i in range(at.size):
        flags[checked(index[i], size)] = True
    return result


cpdef take(values, indices):
    """Return values[indices]. NumPy would first widen 32-bit indices, and take twice as long."""
    cdef bint are_ids = is_vector(indices) and has_type(indices, cnp.NPY_INT32)
    if not are_ids or not is_vector(values) or not cnp.PyArray_ISNUMBER(<cnp.ndarray>values):
        return values.take(indices, axis=0)
    cdef cnp.ndarray source = values, result = new_array(len(indices), cnp.PyArray_TYPE(source))
    cdef int size = cnp.PyArray_ITEMSIZE(source)
    if size == 1:
        copy_cells(<uint8_t*>cnp.PyArray_DATA(source), len(source), indices, result)
    elif size == 2:
        copy_cells(<int16_t*>cnp.PyArray_DATA(source), len(source), indices, result)
    elif size == 4:
        copy_cells(<int*>cnp.PyArray_DATA(source), len(source), indices, result)
    else:
        assert size == 8
        copy_cells(<int64_t*>cnp.PyArray_DATA(source), len(source), indices, result)
    return result


cdef copy_cells(cell* values, Py_ssize_t n_values, indices, cnp.ndarray result):
    cdef Py_ssize_t i
    cdef const int* index = int_data(indices)
    cdef cell* out = <cell*>cnp.PyArray_DATA(result)
    for i in range(len(indices)):
        out[i] = values[checked(index[i], n_values)]


def distinct_ids(values, Py_ssize_t limit):
    """Return the distinct ids by first occurrence, and each id's index. All are below `limit`."""
    cdef Py_ssize_t i, n = len(values)
    distinct, result, seen = new_ids(min(n, limit) + 1), new_ids(n), np.zeros(limit, np.int32)
    cdef const int* value = int_data(values)
    cdef int* number = int_data(seen)  # the index plus 1, or 0
    cdef int* first = int_data(distinct)
    cdef int* out = int_data(result)
    cdef int own, is_new, n_distinct = 0
    for i in range(n):  # storing always, and counting only a new id, saves a branch
        first[n_distinct] = own = checked(value[i], limit)
        is_new = not number[own]
        n_distinct += is_new
        number[own] += is_new * n_distinct
        out[i] = number[own] - 1
    return distinct[:n_distinct], result


def roll(values, Py_ssize_t shift):
    """Return `np.roll` of one-dimensional numbers or flags."""
    cdef cnp.ndarray source = values if is_vector(values) else np.ascontiguousarray(values)
    assert cnp.PyArray_NDIM(source) == 1 and cnp.PyArray_ISNUMBER(source)
    cdef Py_ssize_t n = len(source), size = cnp.PyArray_ITEMSIZE(source)
    cdef cnp.ndarray result = new_array(n, cnp.PyArray_TYPE(source))
    cdef Py_ssize_t n_wrapped = (shift % n + n) % n if n else 0, n_moved = n - n_wrapped
    cdef char* old = cnp.PyArray_BYTES(source)
    cdef char* new = cnp.PyArray_BYTES(result)
    memcpy(new, old + n_moved * size, n_wrapped * size)
    memcpy(new + n_wrapped * size, old, n_moved * size)
    return result


# Ragged arrays


def bounds_of(sizes):
    """Return the bounds of rows of these sizes."""
    sizes = ids(sizes)
    cdef Py_ssize_t i, n = len(sizes)
    result = new_ids(n + 1)
    cdef const int* size = int_data(sizes)
    cdef int* bound = int_data(result)
    cdef int total = 0
    for i in range(n):
        bound[i] = total
        total += size[i]
    bound[n] = total
    return result


def sizes_of(bounds):
    """Return the size of each row."""
    bounds = ids(bounds)
    cdef Py_ssize_t i, n = len(bounds) - 1
    result = new_ids(n)
    cdef const int* bound = int_data(bounds)
    cdef int* size = int_data(result)
    for i in range(n):
        size[i] = bound[i + 1] - bound[i]
    return result


def row_of(bounds):
    """Return the row of each flat item."""
    bounds = ascending(bounds)
    cdef int row, i, n_rows = len(bounds) - 1
    cdef const int* bound = int_data(bounds)
    result = new_ids(bound[n_rows] - bound[0])
    cdef int* out = int_data(result)
    for row in range(n_rows):
        for i in range(bound[row] - bound[0], bound[row + 1] - bound[0]):
            out[i] = row
    return result


cdef ascending(bounds):
    """Return bounds as ids, after the check that makes it safe to write their rows."""
    bounds = ids(bounds)
    cdef Py_ssize_t i
    cdef const int* bound = int_data(bounds)
    cdef bint is_valid = len(bounds) > 0 and bound[0] >= 0
    for i in range(1, len(bounds)):
        is_valid &= bound[i - 1] <= bound[i]
    if not is_valid:
        raise ValueError("the bounds do not ascend")
    return bounds


def gather(bounds, rows):
    """Return the bounds and the flat positions of the ragged array made of these rows."""
    bounds, rows = ids(bounds), ids(rows)
    cdef Py_ssize_t i, k, first, n = len(rows), n_rows = len(bounds) - 1
    gathered = new_ids(n + 1)
    cdef const int* old = int_data(bounds)
    cdef const int* row = int_data(rows)
    cdef int* new = int_data(gathered)
    new[0] = 0
    for i in range(n):
        k = checked(row[i], n_rows)
        new[i + 1] = new[i] + old[k + 1] - old[k]
    ascending(gathered)
    positions = new_ids(new[n])
    cdef int* out = int_data(positions)
    for i in range(n):
        first = old[checked(row[i], n_rows)]
        for k in range(new[i + 1] - new[i]):
            out[new[i] + k] = first + k
    return gathered, positions


def count_in_rows(flags, bounds):
    """Return how many flags of each row are set."""
    bounds = ascending(bounds)
    cdef Py_ssize_t row, i, n_rows = len(bounds) - 1
    result = new_ids(n_rows)
    cdef const uint8_t* flag = byte_data(flags)
    cdef const int* bound = int_data(bounds)
    cdef int* out = int_data(result)
    cdef int count
    assert bound[n_rows] <= len(flags)
    for row in range(n_rows):
        count = 0
        for i in range(bound[row], bound[row + 1]):
            count += flag[i]
        out[row] = count
    return result


def shifted(values, bounds, int offset, int outside):
    """Return the id `offset` positions after each item, or `outside` if that leaves its row."""
    bounds, result = ascending(bounds), roll(ids(values), -offset)
    cdef Py_ssize_t row, i, n_rows = len(bounds) - 1
    cdef const int* bound = int_data(bounds)
    cdef int* out = int_data(result)
    assert bound[n_rows] <= len(result)
    for row in range(n_rows):
        for i in range(min(abs(offset), bound[row + 1] - bound[row])):
            out[bound[row + 1] - 1 - i if offset > 0 else bound[row] + i] = outside
    return result


def heaviest_in_group(groups, weights, values, Py_ssize_t n_groups):
    """Return the value of each group's first heaviest member, or -1 if all its weights are 0."""
    groups, weights, values = ids(groups), np.ascontiguousarray(weights, float), ids(values)
    assert len(groups) == len(weights) == len(values)
    max_weights, result = np.zeros(n_groups), filled(n_groups, -1)
    cdef const int* group = int_data(groups)
    cdef const int* value = int_data(values)
    cdef const double* weight = double_data(weights)
    cdef double* max_weight = double_data(max_weights)
    cdef int* out = int_data(result)
    cdef Py_ssize_t i, k
    for i in range(len(groups)):
        k = checked(group[i], n_groups)
        if weight[i] > max_weight[k]:
            max_weight[k], out[k] = weight[i], value[i]
    return result


cdef class GrowableArray:
    """An array with amortized constant-time appends of rows."""

    cdef readonly cnp.ndarray array
    cdef cnp.ndarray buffer

    def __init__(self, initial):
        self.array = self.buffer = np.ascontiguousarray(initial)

    def extend(self, cnp.ndarray more not None):
        """Append some rows, and return all."""
        cdef Py_ssize_t old = len(self.array), new = old + len(more)
        cdef Py_ssize_t used = cnp.PyArray_NBYTES(self.array), size = cnp.PyArray_NBYTES(more)
        if new > len(self.buffer):
            shape = (<object>self.array).shape[1:]
            self.buffer = np.empty((new + new // 2, *shape), self.array.dtype)
            self.buffer[:old] = self.array
        self.array = self.buffer[:new]
        cdef bint has_layout = is_contiguous(more) and has_type(more, cnp.PyArray_TYPE(self.array))
        if has_layout and used + size == cnp.PyArray_NBYTES(self.array):
            memcpy(cnp.PyArray_BYTES(self.array) + used, cnp.PyArray_BYTES(more), size)
        else:
            self.array[old:] = more
        return self.array
