"""The tokenizer's loops over words and characters."""

from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport (
    byte_data,
    ids,
    index_data,
    int_data,
    new_bytes,
    new_flags,
    new_ids,
    new_indices,
)
from hmmtag.core._vectors cimport prefetch
from hmmtag.core.strings._utf8 cimport code_at, width_at

cdef enum:
    AHEAD = 16  # strings whose rows are being fetched


cdef struct WordOffsets:
    int start, end  # in the vocabulary
    int surface_start, surface_end  # in its string


def lay_out(rows, origins, bounds, offsets, space_after):
    """Lay out a text's words. String k starts at `origins[k]`, and has the cached row `rows[k]`.

    `offsets` has the four of `WordOffsets` for each word. Return each string's bounds in words,
    those four arrays with the last two counted in the whole text, and `space_after`.
    """
    cdef Py_ssize_t k, n_strings = len(rows)
    cdef int word, n = 0
    cdef const int* row = int_data(rows)
    cdef const int* origin = int_data(origins)
    cdef const int* bound = int_data(bounds)
    cdef const WordOffsets* cached = <WordOffsets*>int_data(offsets)
    cdef const uint8_t* cached_space = byte_data(space_after)
    string_bounds = new_ids(n_strings + 1)
    cdef int* first = int_data(string_bounds)
    for k in range(n_strings):
        first[k] = n
        n += bound[row[k] + 1] - bound[row[k]]
    first[n_strings] = n

    columns, spaces = [new_ids(n) for _ in range(4)], new_bytes(n)
    cdef int* start = int_data(columns[0])
    cdef int* end = int_data(columns[1])
    cdef int* surface_start = int_data(columns[2])
    cdef int* surface_end = int_data(columns[3])
    cdef uint8_t* space = byte_data(spaces)
    with nogil:
        for k in range(n_strings):
            if k + AHEAD < n_strings:
                prefetch(cached + bound[row[k + AHEAD]])
            word = bound[row[k]]
            for n in range(first[k], first[k + 1]):
                start[n], end[n] = cached[word].start, cached[word].end
                space[n] = cached_space[word]
                surface_start[n] = origin[k] + cached[word].surface_start
                surface_end[n] = origin[k] + cached[word].surface_end
                word += 1
    return string_bounds, columns, spaces


def decode(data):
    """Return the code points of UTF-8, and where each starts and the last one ends."""
    cdef int at = 0, n = 0, width, size = len(data)
    all_codes, all_starts = new_ids(size), new_ids(size + 1)
    cdef const uint8_t* text = byte_data(data)
    cdef int* codes = int_data(all_codes)
    cdef int* starts = int_data(all_starts)
    while at < size:
        width = 1 if text[at] < 0x80 else width_at(text, at, size)
        codes[n], starts[n] = code_at(text, at, width), at
        at, n = at + width, n + 1
    starts[n] = size
    return all_codes[:n], all_starts[: n + 1]


def look_up(bytes table not None, classes, positions=None):
    """Return the flag that a table has for each class, or for those at some positions.

    The positions wrap around at both ends.
    """
    assert len(table) == 256
    cdef const uint8_t* flag = table
    cdef const uint8_t* of = byte_data(classes)
    cdef Py_ssize_t k, size = len(classes), n = size if positions is None else len(positions)
    result = new_flags(n)
    cdef uint8_t* out = byte_data(result)
    if positions is None:
        for k in range(n):
            out[k] = flag[of[k]]
        return result
    assert size or not n
    positions = ids(positions)
    cdef const int* at = int_data(positions)
    for k in range(n):
        out[k] = flag[of[at[k] if 0 <= at[k] < size else (at[k] % size + size) % size]]
    return result


def nearest(flags, is_end, positions, int step):
    """Step from each position to the first at which either array is set, or past the end.

    A scan that meets the previous one reuses its result, so sorted positions take linear time.
    """
    assert len(flags) == len(is_end)
    positions = ids(positions)
    cdef const uint8_t* flag = byte_data(flags)
    cdef const uint8_t* ends = byte_data(is_end)
    cdef const int* position = int_data(positions)
    cdef Py_ssize_t k, size = len(flags)
    cdef int at, low = 0, high = -1, found = 0  # the last scan covered low to high
    result = new_indices(len(positions))
    cdef Py_ssize_t* out = index_data(result)
    for k in range(len(positions)):
        at = position[k]
        while 0 <= at < size and not flag[at] and not ends[at]:
            at = found if low <= at <= high else at + step
        out[k] = found = at
        low, high = min(at, position[k]), max(at, position[k])
    return result
