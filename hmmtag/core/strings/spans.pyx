"""Arrays of strings (`Spans`) and their ids (`Vocabulary`), with no Python object per string."""

import numpy as np

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport INT32_MAX, int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memset

from hmmtag.core._arrays cimport (
    byte_data,
    checked,
    filled,
    ids,
    int64_data,
    int_data,
    new_bytes,
    new_flags,
    new_ids,
    nonzero,
    take,
)
from hmmtag.core.strings._utf8 cimport count_characters, skip, string_at

from hmmtag.core.arrays import bounds_of, count_before

# NUL terminates each string in a concatenation. The reader rejects it in input. In a string from
# Python it is escaped as its overlong encoding, which valid UTF-8 never has (as in Modified UTF-8).
END, END_BYTE = "\0", b"\0"
ESCAPED_NUL = b"\xc0\x80"

cdef enum:
    SHORT = 16  # strings up to this long are copied as one fixed block, which is one instruction
    MIN_NOGIL_STRINGS = 1000  # for fewer, releasing the GIL costs more than it gains


cdef Spans spans_of(data, start, end):
    """Call the constructor without its conversions. `start` and `end` are ids."""
    cdef Spans spans = Spans.__new__(Spans)
    point_at(spans, data, start, end)
    return spans


cdef point_at(Spans spans, data, start, end):
    assert len(start) == len(end)
    spans.data, spans.start, spans.end = data, start, end
    spans.strings = Strings(byte_data(data), int_data(start), int_data(end), len(start), len(data))


@cython.final
@cython.no_gc
cdef class Spans:
    """An array of strings as views of one buffer: string i is `data[start[i]:end[i]]`, in UTF-8."""

    def __init__(self, data, start, end):
        point_at(self, data, ids(start), ids(end))

    def __reduce__(self):
        return Spans, (self.data, self.start, self.end)

    @staticmethod
    def of(strings):
        listed = list(strings)
        cdef SpansBuilder result = SpansBuilder(len(listed))
        cdef bytes encoded
        for string in listed:
            encoded = str.encode(string, "utf-8", "backslashreplace")
            if memchr(<char*>encoded, 0, len(encoded)):
                encoded = encoded.replace(END_BYTE, ESCAPED_NUL)
            append(result, String(encoded, len(encoded)))
            close(result)
        return result.finish()

    @staticmethod
    def repeated(string, n):
        return Spans.of([string])[filled(n, 0)]

    @staticmethod
    def from_flags(flags, yes, no):
        """Return `yes` where a flag is set, and `no` elsewhere."""
        return Spans.of([no, yes])[ids(flags)]

    @staticmethod
    def from_bounds(data, bounds):
        """Return the adjacent strings `data[bounds[i]:bounds[i + 1]]`."""
        bounds = ids(bounds)
        return spans_of(data, bounds[: len(bounds) - 1], bounds[1:])

    @staticmethod
    def from_terminated(data):
        """Return the strings of a buffer in which END_BYTE follows each."""
        cdef const uint8_t* text = byte_data(data)
        cdef int at, n = 0, size = len(data)
        for at in range(size):
            n += not text[at]
        start, end = new_ids(n + 1), new_ids(n + 1)
        cdef int* first = int_data(start)
        cdef int* last = int_data(end)
        cdef int i = 0
        for at in range(size):  # storing always, and counting only at an end, saves a branch
            last[i] = at
            i += not text[at]
        for i in range(n):
            first[i] = last[i - 1] + 1 if i else 0
        return spans_of(data, start[:n], end[:n])

    def __len__(self):
        return self.strings.n

    def __getitem__(self, index):
        if isinstance(index, slice) or index.dtype.kind == "b":
            return Spans(self.data, self.start[index], self.end[index])
        index = ids(index)
        return spans_of(self.data, take(self.start, index), take(self.end, index))

    def __add__(self, other):
        """Return these strings, then those of `other`, as for lists."""
        return concatenated([self, other])

    @property
    def sizes(self):
        """The length of each string in bytes."""
        cdef Py_ssize_t i
        result = new_ids(self.strings.n)
        cdef int* out = int_data(result)
        for i in range(self.strings.n):
            out[i] = string_at(self.strings, i).size
        return result

    @property
    def n_bytes(self):
        """The total length of the strings."""
        cdef Py_ssize_t i, total = 0
        for i in range(self.strings.n):
            total += string_at(self.strings, i).size
        return total

    @property
    def lengths(self):
        """The length of each string in characters."""
        cdef Py_ssize_t i
        result = new_ids(self.strings.n)
        cdef int* out = int_data(result)
        for i in range(self.strings.n):
            out[i] = count_characters(string_at(self.strings, i))
        return result

    @property
    def first_bytes(self):
        """The first byte of each string, or 0 for an empty one."""
        cdef Py_ssize_t i
        cdef String string
        result = new_bytes(self.strings.n)
        cdef uint8_t* out = byte_data(result)
        for i in range(self.strings.n):
            string = string_at(self.strings, i)
            out[i] = string.text[0] if string.size > 0 else 0
        return result

    # Conversion to Python's strings

    def at(self, Py_ssize_t index):
        """Return one string as a `str`."""
        return decoded(string_at(self.strings, checked(index, self.strings.n)))

    def tolist(self):
        cdef Py_ssize_t i
        return [decoded(string_at(self.strings, i)) for i in range(self.strings.n)]

    def text(self):
        """Return all the strings as one, with END after each."""
        return str(join(self, END_BYTE).data, "utf-8", "surrogateescape")

    def translated(self, function):
        """Apply a character-wise `function`, such as `str.lower`, in one call for all strings."""
        if not self.strings.n:
            return self
        text = self.text()
        if (changed := function(text)) is text:
            return self
        encoded = changed.encode("utf-8", "surrogateescape")
        return Spans.from_terminated(np.frombuffer(encoded, np.uint8))

    def mapped(self, function):
        """Apply any `function`, in one call for each distinct string."""
        distinct, numbers = self.distinct()
        return Spans.of(map(function, distinct.tolist()))[numbers]

    def mapped_if_containing(self, byte_set, function):
        """Apply `function` only to the strings that contain any of these bytes."""
        at = self.containing(byte_set)
        return self.replaced(at, self[at].mapped(function)) if len(at) else self

    # Searching

    def distinct(self):
        """Return the distinct strings by first occurrence, and each string's index among them."""
        cdef Vocabulary vocabulary = Vocabulary()
        vocabulary.table.reserve(self.strings.n // 8, self.strings.n)  # about right for prose
        numbers = vocabulary.add(self)
        return vocabulary.spans, numbers

    def equal(self, other):
        """Flag the strings that equal a `str`, or those in the same places of other `Spans`."""
        cdef Spans others = Spans.of([other]) if isinstance(other, str) else other
        cdef Py_ssize_t i, stride = stride_for(others, self.strings.n)
        cdef String ours, theirs
        result = new_flags(self.strings.n)
        cdef uint8_t* out = byte_data(result)
        for i in range(self.strings.n):
            ours, theirs = string_at(self.strings, i), string_at(others.strings, i * stride)
            out[i] = ours.size == theirs.size and not memcmp(ours.text, theirs.text, ours.size)
        return result

    def contain(self, bytes byte_set not None):
        """Flag the strings that contain any of these bytes."""
        found, result = search(self, byte_set), new_flags(self.strings.n)
        cdef const int* position = int_data(found)
        cdef uint8_t* out = byte_data(result)
        cdef Py_ssize_t i
        for i in range(self.strings.n):
            out[i] = position[i] < self.strings.end[i]
        return result

    def containing(self, byte_set):
        """Return the indices of the strings that contain any of these bytes."""
        return nonzero(self.contain(byte_set))

    def count(self, flags):
        """Given a flag for each byte of `data`, return how many are set in each string."""
        before = count_before(flags)
        return take(before, self.end) - take(before, self.start)

    # Editing

    def replaced(self, where, Spans other not None):
        """Return these strings, with `other` at the indices `where`."""
        where = ids(where)
        if not len(where):
            return self
        cdef Py_ssize_t i, n = self.strings.n, stride = stride_for(other, len(where))
        sources = filled(n, -1)
        cdef const int* index = int_data(where)
        cdef int* source = int_data(sources)
        for i in range(len(where)):
            source[checked(index[i], n)] = i * stride
        cdef SpansBuilder result = SpansBuilder(n)
        for i in range(n):
            if source[i] < 0:
                copy(result, self.strings, i)
            else:
                copy(result, other.strings, source[i])
        return result.finish()

    def with_bytes(self, bytes table not None):
        """Replace each byte by its entry in a table, as `bytes.translate` does."""
        assert len(table) == 256
        cdef Spans result = join(self)
        cdef const uint8_t* replacement = table
        cdef uint8_t* text = byte_data(result.data)
        cdef Py_ssize_t at
        for at in range(result.strings.n_bytes):
            text[at] = replacement[text[at]]
        return result

    def emptied(self, where):
        """Return these strings, with an empty one wherever the flag is set."""
        assert len(where) == self.strings.n
        cdef Py_ssize_t i
        end = new_ids(self.strings.n)
        cdef const uint8_t* is_emptied = byte_data(where)
        cdef int* out = int_data(end)
        for i in range(self.strings.n):
            out[i] = self.strings.start[i] if is_emptied[i] else self.strings.end[i]
        return spans_of(self.data, self.start, end)

    def prefix(self, int characters):
        """Return the first characters of each string; a negative count drops the last ones.

        A string that is too short becomes empty.
        """
        return spans_of(self.data, self.start, skip_each(self, characters, self.strings.start))

    def suffix(self, int characters):
        """Return the last characters of each string. One that is too short becomes empty."""
        return spans_of(self.data, skip_each(self, -characters, self.strings.end), self.end)

    def trimmed(self, front, back):
        """Drop `front` and `back` characters from the ends of each string. It may become empty."""
        front, back = ids(front), ids(back)
        assert len(front) == len(back) == self.strings.n
        cdef Py_ssize_t i
        cdef const int* n_front = int_data(front)
        cdef const int* n_back = int_data(back)
        start, end = new_ids(self.strings.n), new_ids(self.strings.n)
        cdef int* first = int_data(start)
        cdef int* last = int_data(end)
        for i in range(self.strings.n):
            first[i], last[i] = self.strings.start[i], self.strings.end[i]
            if n_front[i] > 0:
                first[i] = skip(self.strings.data, first[i], last[i], n_front[i], last[i])
            if n_back[i] > 0:
                last[i] = skip(self.strings.data, first[i], last[i], -n_back[i], first[i])
        return spans_of(self.data, start, end)

    def partition(self, byte):
        """Return what comes before the first such byte in each string, and what follows it."""
        split_at = search(self, byte)
        rest = np.minimum(split_at + 1, self.end)
        return spans_of(self.data, self.start, split_at), spans_of(self.data, rest, self.end)


cdef Py_ssize_t stride_for(Spans operand, Py_ssize_t n) except -1:
    """Return the step through an operand that has n strings, or one that is broadcast."""
    if operand.strings.n != n and operand.strings.n != 1:
        raise ValueError(f"expected {n} strings, not {operand.strings.n}")
    return operand.strings.n == n


cdef str decoded(String string):
    cdef const char* text = <const char*>string.text
    if memchr(text, 0xC0, string.size):
        return text[: string.size].replace(ESCAPED_NUL, END_BYTE).decode("utf-8", "surrogateescape")
    return text[: string.size].decode("utf-8", "surrogateescape")


cdef search(Spans spans, bytes byte_set):
    """Return the position of each string's first byte of this set, or else its end."""
    cdef uint8_t[256] is_wanted
    cdef uint8_t byte
    memset(is_wanted, 0, 256)
    for byte in byte_set:
        is_wanted[byte] = True
    cdef Strings strings = spans.strings
    cdef Py_ssize_t i, at
    result = new_ids(strings.n)
    cdef int* out = int_data(result)
    for i in range(strings.n):
        at = strings.start[i]
        while at < strings.end[i] and not is_wanted[strings.data[at]]:
            at += 1
        out[i] = at
    return result


cdef skip_each(Spans spans, int characters, const int* fallback):
    cdef Strings strings = spans.strings
    cdef Py_ssize_t i
    result = new_ids(strings.n)
    cdef int* out = int_data(result)
    for i in range(strings.n):
        out[i] = skip(strings.data, strings.start[i], strings.end[i], characters, fallback[i])
    return result


@cython.final
@cython.no_gc
cdef class SpansBuilder:
    """A writer of a given number of strings, one after another, into a buffer that grows."""

    def __cinit__(self, Py_ssize_t n):
        self.start, self.end, self.max_strings = new_ids(n), new_ids(n), n
        self.first, self.last = int_data(self.start), int_data(self.end)
        self.data = new_bytes(8 * n + 2 * SHORT)
        self.text, self.max_bytes = byte_data(self.data), 8 * n + SHORT

    cdef int grow(self, Py_ssize_t size) except -1:
        if size > INT32_MAX - SHORT:
            raise MemoryError
        self.max_bytes = min(2 * size, INT32_MAX - SHORT)
        data = new_bytes(self.max_bytes + SHORT)
        memcpy(byte_data(data), self.text, self.used)
        self.data, self.text = data, byte_data(data)
        return 0

    cdef Spans finish(self):
        assert self.n == self.max_strings
        return spans_of(self.data[: self.used], self.start, self.end)


cdef inline int write(uint8_t* target, Strings strings, Py_ssize_t i) noexcept nogil:
    """Copy a string to where SHORT more bytes are writable, and return its size."""
    cdef String string = string_at(strings, i)
    if string.size <= SHORT and strings.start[i] + SHORT <= strings.n_bytes:
        memcpy(target, string.text, SHORT)
    else:
        memcpy(target, string.text, string.size)
    return string.size


cdef inline int copy(SpansBuilder builder, Strings strings, Py_ssize_t i) except -1:
    write(extend(builder, string_at(strings, i).size), strings, i)
    return close(builder)


cdef struct JoinOperand:
    Strings strings
    Py_ssize_t stride  # 0 repeats one string


def join(*operands):
    """Concatenate element-wise; `bytes` are broadcast. The result's buffer has no gaps."""
    cdef Py_ssize_t k, n = -1
    for operand in operands:
        if n < 0 and isinstance(operand, Spans):
            n = (<Spans>operand).strings.n
    assert n >= 0
    spans = [each if isinstance(each, Spans) else of_bytes(each) for each in operands]
    cdef JoinOperand* parts = <JoinOperand*>PyMem_Malloc(len(spans) * sizeof(JoinOperand))
    if not parts:
        raise MemoryError
    try:
        for k in range(len(spans)):
            parts[k] = JoinOperand((<Spans>spans[k]).strings, stride_for(spans[k], n))
        return interleave(parts, len(spans), n)
    finally:
        PyMem_Free(parts)


cdef Spans of_bytes(bytes string):
    """Return one string, with the padding that lets it be copied as a block."""
    data = new_bytes(len(string) + SHORT)
    memcpy(byte_data(data), <char*>string, len(string))
    return spans_of(data, filled(1, 0), filled(1, len(string)))


cdef Spans interleave(const JoinOperand* parts, Py_ssize_t n_parts, Py_ssize_t n):
    cdef Py_ssize_t i, k
    cdef int64_t total = 0
    for k in range(n_parts):
        if parts[k].stride:
            for i in range(n):
                total += string_at(parts[k].strings, i).size
        else:
            total += n * string_at(parts[k].strings, 0).size
    if total > INT32_MAX - SHORT:
        raise MemoryError
    data, bounds = new_bytes(total + SHORT), new_ids(n + 1)
    cdef uint8_t* target = byte_data(data)
    cdef int* bound = int_data(bounds)
    if n < MIN_NOGIL_STRINGS:
        write_all(parts, n_parts, n, target, bound)
    else:
        with nogil:
            write_all(parts, n_parts, n, target, bound)
    return spans_of(data[:total], bounds[:n], bounds[1:])


cdef void write_all(
    const JoinOperand* parts, Py_ssize_t n_parts, Py_ssize_t n, uint8_t* target, int* bound
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef int at = 0
    for i in range(n):
        bound[i] = at
        for k in range(n_parts):
            at += write(target + at, parts[k].strings, i * parts[k].stride)
    bound[n] = at


def concatenated(parts):
    """Return the strings of all the parts, one part after another."""
    cdef SpansBuilder result = SpansBuilder(sum(map(len, parts)))
    cdef Spans part
    cdef Py_ssize_t i
    for part in parts:
        for i in range(part.strings.n):
            copy(result, part.strings, i)
    return result.finish()


def join_rows(Spans strings not None, bounds, bytes separator=b""):
    """Join the strings in each row of a ragged array."""
    text = join(strings, separator)
    edges = take(bounds_of(text.sizes), bounds)
    start, end = edges[: len(edges) - 1], edges[1:] - len(separator)
    return Spans(text.data, start, np.maximum(start, end))


def numerals(numbers):
    """Return non-negative integers as decimal strings."""
    numbers = np.ascontiguousarray(numbers, np.int64)
    cdef const int64_t* number = int64_data(numbers)
    cdef Py_ssize_t i, at, n = len(numbers)
    cdef uint64_t rest = 0
    for i in range(n):
        rest = max(rest, <uint64_t>number[i])
    cdef Py_ssize_t width = len(str(rest))
    data, start, end = new_bytes(n * width + SHORT), new_ids(n), new_ids(n)
    cdef uint8_t* text = byte_data(data)
    cdef int* first = int_data(start)
    cdef int* last = int_data(end)
    for i in range(n):
        rest = number[i]
        first[i], last[i] = (i + 1) * width - 1, (i + 1) * width
        for at in range(last[i] - 1, last[i] - 1 - width, -1):
            text[at] = c'0' + rest % 10
            rest //= 10
            first[i] -= rest > 0  # one more digit; this saves a branch
    return spans_of(data, start, end)


def starts_character(data):
    """Flag the bytes of UTF-8 that do not continue a character."""
    return data & 0xC0 != 0x80


@cython.final
@cython.no_gc
cdef class Vocabulary:
    """A set of strings, with ids from 0 in order of insertion."""

    def __cinit__(self, Spans strings=None):
        if strings is None:
            self.table = StringTable(0, 0)
        else:
            self.table = StringTable(strings.strings.n, strings.n_bytes)
            self.add(strings)

    def __len__(self):
        return self.table.size

    def __reduce__(self):
        return Vocabulary, (join(self.spans),)

    def add(self, Spans strings not None):
        """Return the id of each string, after adding the new ones."""
        return look_up(self.table, strings.strings, add=True)

    def find(self, Spans strings not None):
        """Return the id of each string, or -1."""
        return look_up(self.table, strings.strings, add=False)

    @property
    def spans(self):
        return self.spans_from(0)

    def spans_from(self, Py_ssize_t first):
        """Return the strings whose ids are at least `first`."""
        cdef StringTable table = self.table
        start, end = table.bounds[first : table.size], table.bounds[first + 1 : table.size + 1]
        return spans_of(table.data[: table.bound[table.size]], start, end)

    def tolist(self):
        return self.spans.tolist()

    def sorted(self):
        """Return these strings sorted by code point, and the new id of each old one."""
        strings = self.tolist()
        order = ids(sorted(range(len(strings)), key=strings.__getitem__))
        return Vocabulary(self.spans[order]), ids(np.argsort(order))


cdef look_up(StringTable table, Strings strings, bint add):
    result = new_ids(strings.n)
    cdef int* out = int_data(result)
    if strings.n < MIN_NOGIL_STRINGS:
        table.look_up(strings, add, out)
    else:
        with nogil:
            table.look_up(strings, add, out)
    return result
