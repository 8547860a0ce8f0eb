"""Find the lines, words and fields of UTF-8 text. A line ends at LF, CRLF or CR."""

import numpy as np

from libc.stdint cimport uint8_t
from libc.string cimport memcmp

from hmmtag.core._arrays cimport byte_data, filled, int_data, new_ids
from hmmtag.core.strings._utf8 cimport code_at, width_at

from hmmtag.core.strings.code_points import flags_of, ranges
from hmmtag.core.strings.unicode_tables import IGNORABLE

cdef enum:
    LF = 10
    CR = 13
    TAB = 9
    SPACE = 32
    QUOTE = 34
    MAX_FIELDS = 1024

cpdef enum Row:  # what a row's first field is, unless it is a number
    OTHER = -1
    BLANK = -2
    HASH = -3
    DOCSTART = -4
    RANGE = -5  # 2-3
    DECIMAL = -6  # 2.1

cdef enum:  # what a byte of running text is
    IN_WORD = 0
    GAP = 1
    AMBIGUOUS = 2  # a line end, or the first byte of what may be a wide space or invisible

cdef uint8_t[256] ASCII_KINDS, UNICODE_KINDS  # for text that ASCII's spaces split, or Unicode's
classify(ASCII_KINDS, b" \t", b"\r\n\xef")
classify(UNICODE_KINDS, b" \t\v\f\x1c\x1d\x1e\x1f", b"\r\n\xc2\xe1\xe2\xe3\xef")
classify(UNICODE_KINDS, b"", [chr(codes.start).encode()[0] for codes in ranges(IGNORABLE)])
cdef const uint8_t[::1] IS_INVISIBLE = flags_of(IGNORABLE)


cdef classify(uint8_t* kinds, gaps, ambiguous):
    for byte in gaps:
        kinds[byte] = GAP
    for byte in ambiguous:
        kinds[byte] = AMBIGUOUS


cdef inline int next_line(const uint8_t* text, int at, int size) noexcept nogil:
    """Step over the line end at `at`. CR CR LF, from converting twice, is one line end."""
    if at + 1 < size and text[at] == CR and text[at + 1] == LF:
        return at + 2
    if at + 2 < size and text[at] == CR and text[at + 1] == CR and text[at + 2] == LF:
        return at + 3
    return min(at + 1, size)


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return c'0' <= byte <= c'9'


cdef inline int mark_width(const uint8_t* text, int at, int size) noexcept nogil:
    """Return 3 at a byte-order mark, which `cat` leaves inside files, and else 0."""
    if at + 3 <= size and text[at] == 0xEF and text[at + 1] == 0xBB and text[at + 2] == 0xBF:
        return 3
    return 0


cdef inline bint is_space(const uint8_t* text, int at, int size, bint in_word) noexcept nogil:
    """No-break spaces keep `10 000` whole. An invisible character joins what precedes it."""
    cdef int width = width_at(text, at, size), code = code_at(text, at, width)
    if code == 0xA0 or code == 0x202F:
        return not (0 < at < size - width and is_digit(text[at - 1]) and is_digit(text[at + width]))
    if 0x2000 <= code <= 0x200B or code in (0x85, 0x1680, 0x2028, 0x2029, 0x205F, 0x3000):
        return True
    return not in_word and IS_INVISIBLE[code]


def split_words(data, Py_ssize_t n_lines, bint unicode_spaces):
    """Split at spaces. Return the words' starts and ends, and the lines' bounds and starts."""
    cdef int size = len(data), at = 0, width, line = 0
    cdef Py_ssize_t n = 0
    cdef uint8_t kind, last_kind = GAP
    cdef const uint8_t* kinds = &UNICODE_KINDS[0] if unicode_spaces else &ASCII_KINDS[0]
    cdef const uint8_t* text = byte_data(data)
    found = new_ids(size + 2)
    line_bounds, line_starts = filled(n_lines + 1, 0), filled(n_lines + 1, 0)
    cdef int* edges = int_data(found)
    cdef int* bounds = int_data(line_bounds)
    cdef int* starts = int_data(line_starts)
    with nogil:
        while at < size:
            kind, width = kinds[text[at]], 1
            if kind == AMBIGUOUS:
                kind = GAP
                if text[at] == LF or text[at] == CR:
                    width = next_line(text, at, size) - at
                    line += 1
                    bounds[line], starts[line] = (n + 1) // 2, at + width
                elif at == starts[line] and mark_width(text, at, size):
                    width = 3
                    starts[line] += 3
                elif unicode_spaces and is_space(text, at, size, last_kind == IN_WORD):
                    width = width_at(text, at, size)
                else:
                    kind = IN_WORD
            # Starts and ends alternate. Storing always, and counting only changes, saves a branch.
            edges[n] = at
            n += kind != last_kind
            last_kind = kind
            at += width
        if last_kind == IN_WORD:
            edges[n] = size
            n += 1
        bounds[n_lines] = n // 2
    return found[0:n:2].copy(), found[1:n:2].copy(), line_bounds, line_starts[:n_lines]


cdef inline int split_at_tabs(const uint8_t* text, int* at, int size, int* edges) noexcept nogil:
    """Field k of the row at `at` is between edges[k] and edges[k + 1]. Return their number."""
    cdef int i = at[0], n = 1
    edges[0] = i - 1
    while i < size and text[i] != LF and text[i] != CR:
        edges[n & (MAX_FIELDS - 1)] = i  # stored always and counted at tabs, to save a branch
        n += text[i] == TAB
        i += 1
    edges[n & (MAX_FIELDS - 1)] = at[0] = i
    return n


cdef inline int split_at(
    uint8_t separator, bint quotes, const uint8_t* text, int* at, int size, int* edges
) noexcept nogil:
    """Split likewise at runs of spaces and tabs, or at a separator outside quotes."""
    cdef int i = at[0], n = 1
    cdef bint quoted = False, may_quote = True, in_field = False, is_edge
    edges[0] = i - 1
    while i < size and text[i] != LF and text[i] != CR:
        if separator == SPACE:
            is_edge = in_field and (text[i] == SPACE or text[i] == TAB)
            in_field = text[i] != SPACE and text[i] != TAB
        else:
            is_edge = text[i] == separator and not quoted
            if text[i] == QUOTE and quotes and may_quote:
                quoted = not quoted
            elif not quoted and text[i] != SPACE:
                may_quote = is_edge
        if is_edge:
            edges[n & (MAX_FIELDS - 1)] = i
            n += 1
        i += 1
    edges[n & (MAX_FIELDS - 1)] = at[0] = i
    return n


cdef inline (int, int) field(const uint8_t* text, const int* edges, int k) noexcept nogil:
    """Return the span of field k without the spaces around it."""
    cdef int start = edges[k] + 1, end = edges[k + 1]
    while start < end and (text[end - 1] == SPACE or text[end - 1] == TAB):
        end -= 1
    while start < end and (text[start] == SPACE or text[start] == TAB):
        start += 1
    return start, end


cdef inline bint is_empty(const uint8_t* text, const int* edges, int k, bint quotes) noexcept nogil:
    cdef int start, end
    start, end = field(text, edges, k)
    return start == end or quotes and end - start == 2 and text[start] == text[end - 1] == QUOTE


cdef inline int kind_of(const uint8_t* text, int start, int end) noexcept nogil:
    """Return the number that a first field holds, or its kind of `Row`."""
    cdef int number = 0, at
    if end - start > 2 and text[start] == QUOTE and text[end - 1] == QUOTE:
        start, end = start + 1, end - 1
    at = start
    while at < end and at - start < 9 and is_digit(text[at]):
        number = 10 * number + text[at] - c'0'
        at += 1
    if at > start:
        if at == end:
            return number
        if is_digit(text[end - 1]) and text[at] in b"-.":
            return RANGE if text[at] == c'-' else DECIMAL
    elif start < end and text[start] == c'#':
        return HASH
    elif end - start == 10 and not memcmp(text + start, b"-DOCSTART-", 10):
        return DOCSTART
    return OTHER


def split_rows(
    const uint8_t[::1] data, Py_ssize_t n_lines, uint8_t separator, bint quotes,
    const int[::1] columns,
):
    """Split lines into fields. Return an array with a column per line and these rows:

    the line's start; its first field's number or `Row` kind; its count of fields, without and
    with empty ones at the end; then a start and an end for each of `columns`.
    """
    cdef int size = data.shape[0], at = 0, n, n_filled, start, end
    cdef Py_ssize_t line, k
    cdef int[MAX_FIELDS] edges
    cdef const uint8_t* text = &data[0] if size else NULL
    result = np.empty((4 + 2 * columns.shape[0], n_lines), np.int32)
    cdef int[:, ::1] out = result
    with nogil:
        for line in range(n_lines):
            at += mark_width(text, at, size)
            out[0, line] = at
            if separator == TAB:
                n = split_at_tabs(text, &at, size, edges)
            else:
                n = split_at(separator, quotes, text, &at, size, edges)
            if n >= MAX_FIELDS:  # the edges wrapped round; the count makes this row an error
                out[1, line], out[2, line], out[3, line] = OTHER, n, 0
                n = 0
            else:
                n_filled = n
                while n_filled and is_empty(text, edges, n_filled - 1, quotes):
                    n_filled -= 1
                start, end = field(text, edges, 0)
                out[1, line] = kind_of(text, start, end) if n_filled else BLANK
                out[2, line], out[3, line] = n_filled, n_filled if separator == SPACE else n
            for k in range(columns.shape[0]):
                start = end = at
                if columns[k] < n:
                    start, end = field(text, edges, columns[k])
                out[4 + 2 * k, line], out[5 + 2 * k, line] = start, end
            at = next_line(text, at, size)
    return result
