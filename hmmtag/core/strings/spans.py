"""Columns of strings without a Python object per string."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, bounds_of, count_before, ids
from hmmtag.core.strings import _spans
from hmmtag.core.strings._vocabulary import Table

# NUL ends strings that are laid end to end. The reader refuses it, and in a string from Python it
# is held as two bytes that UTF-8 never uses.
END, END_BYTE = "\0", b"\0"
HELD_NUL = b"\xc0\x80"
_HELD_NUL = HELD_NUL.decode(errors="surrogateescape")


class Spans:
    """Strings as views of one buffer: string i is `data[start[i]:end[i]]`, in UTF-8."""

    def __init__(self, data: Bytes, start: Array, end: Array) -> None:
        self.data, self.start, self.end = data, ids(start), ids(end)

    @staticmethod
    def of(strings: Iterable[str]) -> Spans:
        listed = list(strings)
        encoded = END.join(listed).encode(errors="backslashreplace").split(END_BYTE)  # in one call
        if len(encoded) != len(listed):  # some hold a NUL
            each = (string.encode(errors="backslashreplace") for string in listed)
            encoded = [string.replace(END_BYTE, HELD_NUL) for string in each]
        data = np.frombuffer(b"".join(encoded) + bytes(16), np.uint8)  # room for block copies
        return Spans.packed(data, bounds_of(list(map(len, encoded))))

    @staticmethod
    def repeated(string: str, n: int) -> Spans:
        return Spans.of([string])[np.zeros(n, np.int32)]

    @staticmethod
    def either(flags: Array, yes: str, no: str) -> Spans:
        """Return `yes` where a flag is set, and `no` elsewhere."""
        return Spans.of([no, yes])[ids(flags)]

    @staticmethod
    def packed(data: Bytes, bounds: Array) -> Spans:
        return Spans(data, bounds[:-1], bounds[1:])

    @staticmethod
    def ended(data: Bytes) -> Spans:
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
        encoded = self.data[self.start[index] : self.end[index]].tobytes()
        return encoded.replace(HELD_NUL, END_BYTE).decode()

    def text(self) -> str:
        """Return all the strings as one, with END after each."""
        return join(self, END_BYTE).data.tobytes().decode(errors="surrogateescape")

    def tolist(self) -> list[str]:
        text = self.text()
        strings = text.split(END)[:-1]
        return [s.replace(_HELD_NUL, END) for s in strings] if _HELD_NUL in text else strings

    def translated(self, change: Callable[[str], str]) -> Spans:
        """Apply a character-wise `change`, such as `str.lower`, in one call for all strings."""
        changed = change(self.text()).encode(errors="surrogateescape")
        return Spans.ended(np.frombuffer(changed, np.uint8))

    def mapped(self, change: Callable[[str], str]) -> Spans:
        """Apply any `change`, in one call for each distinct string."""
        distinct, numbers = self.distinct()
        return Spans.of(map(change, distinct.tolist()))[numbers]

    def distinct(self) -> tuple[Spans, Ids]:
        """Return each string once, in order of arrival, and the place of every string there."""
        vocabulary = Vocabulary()
        numbers = vocabulary.add(self)
        return vocabulary.spans, numbers

    def replaced(self, where: Array, other: Spans) -> Spans:
        """Return a copy with `other` at the places `where`."""
        start, end = self.start.copy(), self.end.copy()
        start[where], end[where] = other.start + len(self.data), other.end + len(self.data)
        return Spans(np.concatenate([self.data, other.data]), start, end)

    def emptied(self, where: Array) -> Spans:
        """Return these strings, with an empty one wherever the flag is set."""
        return Spans(self.data, self.start, np.where(where, self.start, self.end))

    def equal(self, string: str) -> Flags:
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
        cut = _spans.skip(self.data, self.start, self.end, characters, self.start)
        return Spans(self.data, self.start, cut)

    def suffix(self, characters: int) -> Spans:
        """Return the last characters of each string. One that is too short becomes empty."""
        cut = _spans.skip(self.data, self.start, self.end, -characters, self.end)
        return Spans(self.data, cut, self.end)

    def partition(self, byte: bytes) -> tuple[Spans, Spans]:
        """Return what comes before the first such byte in each string, and what follows it."""
        cut = _spans.search(self.data, self.start, self.end, _flags_of_bytes(byte))
        rest = np.minimum(cut + 1, self.end)
        return Spans(self.data, self.start, cut), Spans(self.data, rest, self.end)

    def holding(self, some: bytes) -> Array:
        """Return the places of the strings that hold any of these bytes."""
        first = _spans.search(self.data, self.start, self.end, _flags_of_bytes(some))
        return np.flatnonzero(first < self.end)

    def mended(self, some: bytes, change: Callable[[str], str]) -> Spans:
        """Apply a `change` that can only affect the few strings that hold one of these bytes."""
        at = self.holding(some)
        return join(self).replaced(at, self[at].mapped(change)) if len(at) else self

    def trimmed(self, front: Array, back: Array) -> Spans:
        """Drop so many characters from the two ends of each string. It may become empty."""
        is_start = starts_character(self.data)
        before, place = count_before(is_start), np.append(np.flatnonzero(is_start), len(is_start))
        first, last = before[self.start], before[self.end]
        start = np.minimum(first + front, last)
        return Spans(self.data, place[start], place[np.maximum(last - back, start)])


def _flags_of_bytes(some: bytes) -> Bytes:
    flags = np.zeros(256, np.uint8)
    flags[np.frombuffer(some, np.uint8)] = 1
    return flags


def numerals(numbers: Array) -> Spans:
    """Write whole numbers, of which none is negative."""
    return Spans(*_spans.numerals(numbers.astype(np.int64)))


def join(*pieces: Spans | bytes) -> Spans:
    """Join the pieces string by string. The result's data holds its strings and nothing else."""
    most = _spans.MAX_PIECES
    if len(pieces) > most:
        return join(join(*pieces[:most]), *pieces[most:])
    n = next(len(piece) for piece in pieces if isinstance(piece, Spans))
    parts = [
        (piece.data, piece.start, piece.end)
        if isinstance(piece, Spans)
        else (np.frombuffer(piece + bytes(16), np.uint8), ids([0]), ids([len(piece)]))
        for piece in pieces
    ]
    return Spans.packed(*_spans.interleave(parts, n))


def concatenated(parts: Sequence[Spans]) -> Spans:
    sizes = np.concatenate([part.sizes for part in parts])
    return Spans.packed(np.concatenate([join(part).data for part in parts]), bounds_of(sizes))


def join_rows(strings: Spans, bounds: Array, separator: bytes = b"") -> Spans:
    """Join the strings in each row of a ragged array."""
    text = join(strings, separator)
    edges = np.append(text.start, len(text.data))[bounds]
    start, end = edges[:-1], edges[1:] - len(separator)
    return Spans(text.data, start, np.maximum(start, end))


def is_utf8(data: bytes | Bytes, holds_nul: bool = False) -> bool:
    rest = _spans.without_ascii(data)
    try:
        (rest.replace(HELD_NUL, b" ") if holds_nul else rest).decode()
    except UnicodeDecodeError:
        return False
    return True


def starts_character(data: Bytes) -> Flags:
    """Flag the bytes of UTF-8 that do not continue a character."""
    return np.asarray(data & 0xC0 != 0x80)


class Vocabulary:
    """Distinct strings, numbered from 0 in order of arrival."""

    def __init__(self, strings: Spans | None = None) -> None:
        self._table = Table()
        if strings is not None:
            self._table.reserve(len(strings), int(strings.sizes.sum()))
            self.add(strings)

    def __len__(self) -> int:
        return self._table.size

    def __reduce__(self) -> tuple[Any, ...]:
        return Vocabulary, (join(self.spans),)

    def add(self, strings: Spans) -> Ids:
        """Return the id of each string, numbering the new ones."""
        return self._table.look_up(strings.data, strings.start, strings.end, True)

    def find(self, strings: Spans) -> Ids:
        """Return the id of each string, or -1."""
        return self._table.look_up(strings.data, strings.start, strings.end, False)

    @property
    def spans(self) -> Spans:
        return Spans.packed(self._table.data, self._table.bounds[: len(self) + 1])

    def tolist(self) -> list[str]:
        return self.spans.tolist()

    def sorted(self) -> tuple[Vocabulary, Ids]:
        """Return these strings in order of code points, and the new id of each old one."""
        strings = self.tolist()
        order = ids(sorted(range(len(strings)), key=strings.__getitem__))
        return Vocabulary(self.spans[order]), ids(np.argsort(order))
