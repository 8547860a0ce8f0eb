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


cdef struct CachedWord:
    int id  # in the vocabulary
    int start, end  # in its surface string
    int space_after


def lay_out(rows, origins, bounds, words):
    """Lay out a text's words. String k starts at `origins[k]`, and has the cached row `rows[k]`.

    `words` has the four numbers of a `CachedWord` for each. Return each string's bounds in words,
    and those four arrays, with the start and the end counted in the whole text.
    """
    cdef Py_ssize_t k, n_strings = len(rows)
    cdef int n = 0
    cdef const int* row = int_data(rows)
    cdef const int* origin = int_data(origins)
    cdef const int* bound = int_data(bounds)
    string_bounds, sources = new_ids(n_strings + 1), new_ids(n_strings)
    cdef int* first = int_data(string_bounds)
    cdef int* source = int_data(sources)
    for k in range(n_strings):
        first[k], source[k] = n, bound[row[k]]
        n += bound[row[k] + 1] - bound[row[k]]
    first[n_strings] = n

    word_ids, starts, ends, spaces = new_ids(n), new_ids(n), new_ids(n), new_bytes(n)
    cdef const CachedWord* cached = <CachedWord*>int_data(words)
    cdef int* word_id = int_data(word_ids)
    cdef int* start = int_data(starts)
    cdef int* end = int_data(ends)
    cdef uint8_t* space_after = byte_data(spaces)
    cdef CachedWord word
    with nogil:
        for k in range(n_strings):
            if k + AHEAD < n_strings:
                prefetch(cached + source[k + AHEAD])
            n = first[k]
            while n < first[k + 1]:
                word = cached[source[k] + n - first[k]]
                word_id[n], space_after[n] = word.id, word.space_after
                start[n], end[n] = origin[k] + word.start, origin[k] + word.end
                n += 1
    return string_bounds, word_ids, starts, ends, spaces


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
