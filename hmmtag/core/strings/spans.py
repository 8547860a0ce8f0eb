"""Arrays of strings (`Spans`) and their ids (`Vocabulary`), with no Python object per string."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, bounds_of, count_before, ids
from hmmtag.core.strings import _spans
from hmmtag.core.strings._vocabulary import StringTable

# NUL terminates each string in a concatenation. The reader rejects it in input. In a string from
# Python it is escaped as its overlong encoding, which valid UTF-8 never has (as in Modified UTF-8).
END, END_BYTE = "\0", b"\0"
ESCAPED_NUL = b"\xc0\x80"
_ESCAPED_NUL_TEXT = ESCAPED_NUL.decode(errors="surrogateescape")


class Spans:
    """An array of strings as views of one buffer: string i is `data[start[i]:end[i]]`, in UTF-8."""

    def __init__(self, data: Bytes, start: Array, end: Array) -> None:
        self.data, self.start, self.end = data, ids(start), ids(end)

    @staticmethod
    def of(strings: Iterable[str]) -> Spans:
        listed = list(strings)
        encoded = END.join(listed).encode(errors="backslashreplace").split(END_BYTE)  # in one call
        if len(encoded) != len(listed):  # some contain a NUL
            each = (string.encode(errors="backslashreplace") for string in listed)
            encoded = [string.replace(END_BYTE, ESCAPED_NUL) for string in each]
        data = np.frombuffer(b"".join(encoded) + bytes(16), np.uint8)  # padding for block copies
        return Spans.from_bounds(data, bounds_of(list(map(len, encoded))))

    @staticmethod
    def repeated(string: str, n: int) -> Spans:
        return Spans.of([string])[np.zeros(n, np.int32)]

    @staticmethod
    def from_flags(flags: Array, yes: str, no: str) -> Spans:
        """Return `yes` where a flag is set, and `no` elsewhere."""
        return Spans.of([no, yes])[ids(flags)]

    @staticmethod
    def from_bounds(data: Bytes, bounds: Array) -> Spans:
        """Return the adjacent strings `data[bounds[i]:bounds[i + 1]]`."""
        return Spans(data, bounds[:-1], bounds[1:])

    @staticmethod
    def from_terminated(data: Bytes) -> Spans:
        """Return the strings of a buffer in which END_BYTE follows each."""
        end = ids(np.flatnonzero(data == END_BYTE[0]))
        start = np.zeros_like(end)
        start[1:] = end[:-1] + 1
        return Spans(data, start, end)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: Array | slice) -> Spans:
        if isinstance(index, slice) or index.dtype == bool:
            return Spans(self.data, self.start[index], self.end[index])
        if index.dtype == np.int32 and index.ndim == 1:
            return Spans(self.data, *_spans.pick_spans(self.start, self.end, ids(index)))
        return Spans(self.data, self.start.take(index), self.end.take(index))

    def __add__(self, other: Spans) -> Spans:
        """Return these strings, then those of `other`, as for lists."""
        return concatenated([self, other])

    @property
    def sizes(self) -> Ids:
        """The length of each string in bytes."""
        return self.end - self.start

    def at(self, index: Any) -> str:
        """Return one string as a `str`."""
        encoded = self.data[self.start[index] : self.end[index]].tobytes()
        return encoded.replace(ESCAPED_NUL, END_BYTE).decode()

    def text(self) -> str:
        """Return all the strings as one, with END after each."""
        return join(self, END_BYTE).data.tobytes().decode(errors="surrogateescape")

    def tolist(self) -> list[str]:
        text = self.text()
        strings = text.split(END)[:-1]
        if _ESCAPED_NUL_TEXT in text:
            return [string.replace(_ESCAPED_NUL_TEXT, END) for string in strings]
        return strings

    def translated(self, function: Callable[[str], str]) -> Spans:
        """Apply a character-wise `function`, such as `str.lower`, in one call for all strings."""
        changed = function(self.text()).encode(errors="surrogateescape")
        return Spans.from_terminated(np.frombuffer(changed, np.uint8))

    def mapped(self, function: Callable[[str], str]) -> Spans:
        """Apply any `function`, in one call for each distinct string."""
        distinct, numbers = self.distinct()
        return Spans.of(map(function, distinct.tolist()))[numbers]

    def distinct(self) -> tuple[Spans, Ids]:
        """Return the distinct strings by first occurrence, and each string's index among them."""
        vocabulary = Vocabulary()
        numbers = vocabulary.add(self)
        return vocabulary.spans, numbers

    def replaced(self, where: Array, other: Spans) -> Spans:
        """Return a copy with `other` at the indices `where`."""
        start, end = self.start.copy(), self.end.copy()
        start[where], end[where] = other.start + len(self.data), other.end + len(self.data)
        return Spans(np.concatenate([self.data, other.data]), start, end)

    def emptied(self, where: Array) -> Spans:
        """Return these strings, with an empty one wherever the flag is set."""
        return Spans(self.data, self.start, np.where(where, self.start, self.end))

    def equal(self, string: str) -> Flags:
        """Flag the strings that equal `string`."""
        return np.equal(Vocabulary(Spans.of([string])).find(self), 0)

    @cached_property
    def first_bytes(self) -> Bytes:
        """The byte at which each string starts, or 0 for an empty one."""
        return _spans.first_bytes(self.data, self.start, self.end)

    def count(self, flags: Array) -> Ids:
        """Given a flag for each byte of `data`, return how many are set in each string."""
        before = count_before(flags)
        return before.take(self.end) - before.take(self.start)

    def prefix(self, characters: int) -> Spans:
        """Return the first characters of each string; a negative count drops the last ones.

        A string that is too short becomes empty.
        """
        split_at = _spans.skip(self.data, self.start, self.end, characters, self.start)
        return Spans(self.data, self.start, split_at)

    def suffix(self, characters: int) -> Spans:
        """Return the last characters of each string. One that is too short becomes empty."""
        split_at = _spans.skip(self.data, self.start, self.end, -characters, self.end)
        return Spans(self.data, split_at, self.end)

    def partition(self, byte: bytes) -> tuple[Spans, Spans]:
        """Return what comes before the first such byte in each string, and what follows it."""
        split_at = _spans.search(self.data, self.start, self.end, _flags_of_bytes(byte))
        rest = np.minimum(split_at + 1, self.end)
        return Spans(self.data, self.start, split_at), Spans(self.data, rest, self.end)

    def containing(self, byte_set: bytes) -> Array:
        """Return the indices of the strings that contain any of these bytes."""
        first = _spans.search(self.data, self.start, self.end, _flags_of_bytes(byte_set))
        return np.flatnonzero(first < self.end)

    def mapped_if_containing(self, byte_set: bytes, function: Callable[[str], str]) -> Spans:
        """Apply `function` only to the strings that contain any of these bytes."""
        at = self.containing(byte_set)
        return join(self).replaced(at, self[at].mapped(function)) if len(at) else self

    def trimmed(self, front: Array, back: Array) -> Spans:
        """Drop `front` and `back` characters from the ends of each string. It may become empty."""
        is_start = starts_character(self.data)
        before = count_before(is_start)
        position = np.append(np.flatnonzero(is_start), len(is_start))
        first, last = before[self.start], before[self.end]
        start = np.minimum(first + front, last)
        return Spans(self.data, position[start], position[np.maximum(last - back, start)])


def _flags_of_bytes(byte_set: bytes) -> Bytes:
    flags = np.zeros(256, np.uint8)
    flags[np.frombuffer(byte_set, np.uint8)] = 1
    return flags


def numerals(numbers: Array) -> Spans:
    """Return non-negative integers as decimal strings."""
    return Spans(*_spans.numerals(numbers.astype(np.int64)))


def join(*operands: Spans | bytes) -> Spans:
    """Concatenate element-wise; `bytes` are broadcast. The result's buffer has no gaps."""
    limit = _spans.MAX_OPERANDS
    if len(operands) > limit:
        return join(join(*operands[:limit]), *operands[limit:])
    n = next(len(operand) for operand in operands if isinstance(operand, Spans))
    parts = [
        (operand.data, operand.start, operand.end)
        if isinstance(operand, Spans)
        else (np.frombuffer(operand + bytes(16), np.uint8), ids([0]), ids([len(operand)]))
        for operand in operands
    ]
    return Spans.from_bounds(*_spans.interleave(parts, n))


def concatenated(parts: Sequence[Spans]) -> Spans:
    """Return the strings of all the parts, one part after another."""
    sizes = np.concatenate([part.sizes for part in parts])
    return Spans.from_bounds(np.concatenate([join(part).data for part in parts]), bounds_of(sizes))


def join_rows(strings: Spans, bounds: Array, separator: bytes = b"") -> Spans:
    """Join the strings in each row of a ragged array."""
    text = join(strings, separator)
    edges = np.append(text.start, len(text.data))[bounds]
    start, end = edges[:-1], edges[1:] - len(separator)
    return Spans(text.data, start, np.maximum(start, end))


def starts_character(data: Bytes) -> Flags:
    """Flag the bytes of UTF-8 that do not continue a character."""
    return np.asarray(data & 0xC0 != 0x80)


class Vocabulary:
    """A set of strings, with ids from 0 in order of insertion."""

    def __init__(self, strings: Spans | None = None) -> None:
        self._table = StringTable()
        if strings is not None:
            self._table.reserve(len(strings), int(strings.sizes.sum()))
            self.add(strings)

    def __len__(self) -> int:
        return self._table.size

    def __reduce__(self) -> tuple[Any, ...]:
        return Vocabulary, (join(self.spans),)

    def add(self, strings: Spans) -> Ids:
        """Return the id of each string, after adding the new ones."""
        return self._table.look_up(strings.data, strings.start, strings.end, True)

    def find(self, strings: Spans) -> Ids:
        """Return the id of each string, or -1."""
        return self._table.look_up(strings.data, strings.start, strings.end, False)

    @property
    def spans(self) -> Spans:
        return Spans.from_bounds(self._table.data, self._table.bounds[: len(self) + 1])

    def tolist(self) -> list[str]:
        return self.spans.tolist()

    def sorted(self) -> tuple[Vocabulary, Ids]:
        """Return these strings sorted by code point, and the new id of each old one."""
        strings = self.tolist()
        order = ids(sorted(range(len(strings)), key=strings.__getitem__))
        return Vocabulary(self.spans[order]), ids(np.argsort(order))
