"""Compiled loops over `Spans`: `data[start[i]:end[i]]` is string i, in UTF-8."""

import numpy as np

from libc.stdint cimport INT32_MAX, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from hmmtag.core.strings._utf8 cimport code_at, width_at

cdef enum:
    SHORT = 16  # strings up to this long are copied as one fixed block, which is one instruction
    OPERANDS = 24  # the maximum in one call of `interleave`

MAX_OPERANDS = OPERANDS

cdef uint8_t EMPTY = 0  # where an empty buffer points

cdef struct JoinOperand:
    const uint8_t* data
    const int* start
    const int* end
    Py_ssize_t size
    Py_ssize_t stride  # 0 repeats one string


def interleave(operands, Py_ssize_t n):
    """Join the i-th strings of all operands, for each i below n. Return the data and its bounds.

    An operand is (data, start, end), with n strings or with one that is broadcast.
    """
    cdef JoinOperand[OPERANDS] parts
    cdef const uint8_t[::1] data
    cdef const int[::1] start, end
    cdef Py_ssize_t i, k, length, n_operands = len(operands)
    cdef int64_t total = 0
    cdef JoinOperand* part
    assert n_operands <= OPERANDS
    if not n:
        return np.zeros(0, np.uint8), np.zeros(1, np.int32)
    for k in range(n_operands):
        data, start, end = operands[k]
        assert start.shape[0] == end.shape[0] and start.shape[0] in (1, n)
        part = &parts[k]
        part.data = &data[0] if data.shape[0] else &EMPTY
        part.start, part.end = &start[0], &end[0]
        part.size, part.stride = data.shape[0], 1 if start.shape[0] == n else 0
    with nogil:
        for k in range(n_operands):
            part = &parts[k]
            if part.stride:
                for i in range(n):
                    total += part.end[i] - part.start[i]
            else:
                total += n * (part.end[0] - part.start[0])
    if total > INT32_MAX - SHORT:
        raise MemoryError
    joined, bounds = np.empty(total + SHORT, np.uint8), np.empty(n + 1, np.int32)
    cdef uint8_t[::1] out = joined
    cdef int[::1] edges = bounds
    cdef uint8_t* target = &out[0]
    cdef int at = 0, first
    with nogil:
        for i in range(n):
            edges[i] = at
            for k in range(n_operands):
                part = &parts[k]
                first = part.start[i * part.stride]
                length = part.end[i * part.stride] - first
                if length <= SHORT and first + SHORT <= part.size:
                    memcpy(target + at, part.data + first, SHORT)
                else:
                    memcpy(target + at, part.data + first, length)
                at += length
        edges[n] = at
    return joined[:total], bounds


def skip(
    const uint8_t[::1] data, const int[::1] start, const int[::1] end, int characters,
    const int[::1] fallback,
):
    """Return the position that many characters into each string, or from its end if negative.

    A string that is too short gets its position in `fallback`.
    """
    cdef Py_ssize_t i
    cdef int at, left
    result = np.empty(start.shape[0], np.int32)
    cdef int[::1] out = result
    with nogil:
        for i in range(start.shape[0]):
            if end[i] - start[i] < abs(characters):
                out[i] = fallback[i]
                continue
            left = characters
            at = start[i] if left > 0 else end[i]
            while left > 0 and at < end[i]:
                at, left = at + 1, left - 1
                while at < end[i] and data[at] & 0xC0 == 0x80:
                    at += 1
            while left < 0 and at > start[i]:
                at, left = at - 1, left + 1
                while at > start[i] and data[at] & 0xC0 == 0x80:
                    at -= 1
            out[i] = fallback[i] if left else at
    return result


def first_bytes(const uint8_t[::1] data, const int[::1] start, const int[::1] end):
    """Return the first byte of each string, or 0 for an empty one."""
    cdef Py_ssize_t i
    cdef uint8_t[::1] found = np.empty(start.shape[0], np.uint8)
    with nogil:
        for i in range(start.shape[0]):
            found[i] = data[start[i]] if start[i] < end[i] else 0
    return np.asarray(found)


def search(
    const uint8_t[::1] data, const int[::1] start, const int[::1] end, const uint8_t[::1] is_wanted
):
    """Return the position of each string's first byte that `is_wanted`, or else its end."""
    cdef Py_ssize_t i, at
    cdef int[::1] found = np.empty(start.shape[0], np.int32)
    with nogil:
        for i in range(start.shape[0]):
            at = start[i]
            while at < end[i] and not is_wanted[data[at]]:
                at += 1
            found[i] = at
    return np.asarray(found)


def numerals(const int64_t[::1] numbers):
    """Write numbers in decimal. Return the data, and where each starts and ends."""
    cdef Py_ssize_t i, at, n = numbers.shape[0], width = len(str(np.max(numbers, initial=0)))
    cdef uint64_t rest
    cdef uint8_t[::1] data = np.empty(n * width + SHORT, np.uint8)
    cdef int[::1] start = np.empty(n, np.int32), end = np.empty(n, np.int32)
    with nogil:
        for i in range(n):
            rest = numbers[i]
            start[i], end[i] = (i + 1) * width - 1, (i + 1) * width
            for at in range(end[i] - 1, end[i] - 1 - width, -1):
                data[at] = c'0' + rest % 10
                rest //= 10
                start[i] -= rest > 0  # one more digit; this saves a branch
    return np.asarray(data), np.asarray(start), np.asarray(end)


def pick(const int[::1] values, const int[::1] indices):
    """Return values[indices]."""
    cdef Py_ssize_t i
    cdef int[::1] picked = np.empty(indices.shape[0], np.int32)
    with nogil:
        for i in range(indices.shape[0]):
            picked[i] = values[checked(indices[i], values.shape[0])]
    return np.asarray(picked)


def pick_spans(const int[::1] start, const int[::1] end, const int[::1] indices):
    """Return start[indices] and end[indices]."""
    cdef Py_ssize_t i, index
    cdef int[::1] starts = np.empty(indices.shape[0], np.int32), ends = np.empty_like(starts)
    with nogil:
        for i in range(indices.shape[0]):
            index = checked(indices[i], start.shape[0])
            starts[i], ends[i] = start[index], end[index]
    return np.asarray(starts), np.asarray(ends)


cdef inline Py_ssize_t checked(Py_ssize_t index, Py_ssize_t size) except -1 nogil:
    """Return a bounds-checked index. A negative one counts from the end."""
    index += size if index < 0 else 0
    if <size_t>index >= <size_t>size:
        raise IndexError
    return index


def find_characters(const uint8_t[::1] data, const uint8_t[::1] is_wanted):
    """Return the start and the end of each character whose code point `is_wanted`."""
    cdef int k, at = 0, n = 0, width, size = data.shape[0]
    found = np.empty((2, size), np.int32)
    cdef int[:, ::1] out = found
    cdef uint8_t[256] is_lead_byte  # the bytes that a wanted character may start with
    for k in range(256):
        is_lead_byte[k] = is_wanted[k] if k < 0x80 else k >= 0xC0
    with nogil:
        while at < size:
            while at + 1 < size and not is_lead_byte[data[at]]:
                at += 1
            width = width_at(&data[0], at, size)
            if is_wanted[code_at(&data[0], at, width)]:
                out[0, n], out[1, n] = at, at + width
                n += 1
            at += width
    return found[0, :n].copy(), found[1, :n].copy()
