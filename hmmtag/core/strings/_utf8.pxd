"""Strings of UTF-8 as the kernels see them. A byte that opens no character counts as U+FFFD."""

from libc.stdint cimport uint8_t

cdef struct String:
    const uint8_t* text
    int size

cdef struct Strings:  # the arrays of a `Spans`
    const uint8_t* data
    const int* start
    const int* end
    Py_ssize_t n, n_bytes


cdef inline String string_at(Strings strings, Py_ssize_t i) noexcept nogil:
    return String(strings.data + strings.start[i], strings.end[i] - strings.start[i])


cdef inline int width_at(const uint8_t* text, int at, int size) noexcept nogil:
    cdef uint8_t first = text[at]
    cdef int width = 1 + (first >= 0xC0) + (first >= 0xE0) + (first >= 0xF0)
    return width if at + width <= size else 1


cdef inline int code_at(const uint8_t* text, int at, int width) noexcept nogil:
    cdef int k, code = text[at]
    if width == 1:
        return code if code < 0x80 else 0xFFFD
    code &= 0x7F >> width
    for k in range(1, width):
        if text[at + k] & 0xC0 != 0x80:
            return 0xFFFD
        code = code << 6 | text[at + k] & 0x3F
    return code if 0 < code <= 0x10FFFF else 0xFFFD


cdef inline bint continues_character(uint8_t byte) noexcept nogil:
    return byte & 0xC0 == 0x80


cdef inline int count_characters(String string) noexcept nogil:
    cdef int at, n = 0
    for at in range(string.size):
        n += not continues_character(string.text[at])
    return n


cdef inline int skip(
    const uint8_t* data, int start, int end, int characters, int fallback
) noexcept nogil:
    """Return the position that many characters into a string, or from its end if negative.

    A string that is too short gives `fallback`.
    """
    cdef int at = start if characters > 0 else end
    if end - start < abs(characters):
        return fallback
    while characters > 0 and at < end:
        at, characters = at + 1, characters - 1
        while at < end and continues_character(data[at]):
            at += 1
    while characters < 0 and at > start:
        at, characters = at - 1, characters + 1
        while at > start and continues_character(data[at]):
            at -= 1
    return fallback if characters else at
