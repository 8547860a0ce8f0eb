"""Lists inside a line, such as `1. Rinse the jars. 2. Dry them`. Each item is a sentence."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, first_true, flags_at
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer.sketch import BULLET, DIGITS
from hmmtag.tokenizer.units import Units
from hmmtag.tokenizer.usage import Usage

REACH = 200  # chunks, from one marker to the next
LONGEST = 7  # units of a marker

# What a chunk is. A bullet needs no context, but `2.` and `-` do.
NO_MARKER, LONE_BULLET, BULLETED, PERHAPS = range(4)

_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_COUNTED = (
    r"(?P<open>[^\w\s]?)(?P<label>[0-9]{1,2}|[^\W\d_]|[ivx]{2,4}|[IVX]{2,4})(?P<close>\.?\)|\.)"
)
_UNCOUNTED = r"[-–—*+>]|#{1,6}"  # these also mark Markdown's quotations and headings


def markers_of(units: Units) -> Bytes:
    """Return what each chunk is. `_readings` looks closer at those that are PERHAPS markers."""
    label = units.next_of(units.is_alphanumeric, units.firsts)
    size = units.next_of(~units.is_alphanumeric, label) - label
    is_label = (size == 1) | ((size == 2) & units.are(DIGITS, label))
    is_label |= (size > 1) & units.are("ivxIVX", label + 1)  # Roman
    is_counted = is_label & units.are(".)", units.ends - 1)
    is_uncounted = (size == 0) & units.are("-—*+>#", units.firsts)
    has_bullet = units.are(BULLET, units.firsts)
    kinds = {
        LONE_BULLET: has_bullet & ((size == 0) | is_counted),
        BULLETED: has_bullet,
        PERHAPS: (units.sizes <= LONGEST + 1) & (is_counted | is_uncounted),
    }
    return np.select(list(kinds.values()), list(kinds), NO_MARKER).astype(np.uint8)


class _Marker(NamedTuple):
    style: str  # the first marker of such a list: `1.`, `(a)` or `-`
    number: int  # from 1, or 0 if the list does not count


def _readings(chunk: str) -> list[_Marker]:
    """`i.` may be the first marker, or the ninth."""
    if re.fullmatch(_UNCOUNTED, chunk):
        return [_Marker(chunk, 0)]
    match = re.fullmatch(_COUNTED, chunk)
    if not match:
        return []
    label, numbers = unicodedata.normalize("NFKC", match["label"]).lower(), {}  # ① is 1
    if label.isdecimal():
        numbers["1"] = int(label)
    if label in _ROMAN:
        numbers["i"] = _ROMAN.index(label) + 1
    if len(label) == 1 and label.islower():
        first = max(letter for letter in "aαа" if letter <= label)  # Latin, Greek or Cyrillic
        numbers["a"] = ord(label) - ord(first) + 1
    recase = str.upper if match["label"].isupper() else str.lower
    return [
        _Marker(match["open"] + recase(first) + match["close"], number)
        for first, number in numbers.items()
    ]


class _List(NamedTuple):
    last: int  # the chunk of its last marker
    next_number: int
    opens_row: bool


def part_items(batch: Batch, at: Array, markers: Array, ends: Flags, usage: Usage) -> None:
    """End a sentence before each item, and never after its marker.

    The chunks `at` some places are these `markers`, and `ends` flags each sentence's last chunk.
    """
    chunks, bounds = batch.words, batch.bounds
    line = np.searchsorted(bounds, at, "right") - 1
    is_inside = at + 1 < bounds[line + 1]
    ends[at[markers != PERHAPS] - 1] = True
    lone_bullets = at[(markers == LONE_BULLET) & is_inside]

    at, line = at[(markers == PERHAPS) & is_inside], line[(markers == PERHAPS) & is_inside]
    follows_bullet = flags_at(lone_bullets, len(chunks))[at - 1]  # `• 9. Item`
    open_rows = _open_rows(chunks, at)
    may_open = ends[at - 1] | chunks[at - 1].suffix(1).equal(":") | open_rows
    for k in sorted(set(line[may_open].tolist())):
        own = slice(*np.searchsorted(line, [k, k + 1]))
        lists = _Line(chunks, int(bounds[k]), ends, usage.has_ordinals)
        lists.part(at[own].tolist(), may_open[own].tolist(), open_rows[own].tolist())
    ends[lone_bullets] = ends[at[follows_bullet]] = False


def _open_rows(chunks: Spans, at: Array) -> Flags:
    """Flag the chunks that follow a line break. With `--paragraphs`, that ends no sentence."""
    gaps = Spans(chunks.data, chunks.end[at - 1], chunks.start[at]).emptied(at == 0)
    return np.array(["\n" in gap or "\r" in gap for gap in gaps.tolist()], bool)


class _Line(NamedTuple):
    """A line of the input; or with `--paragraphs` a paragraph, whose lines are then its rows."""

    chunks: Spans
    start: int
    ends: Flags
    has_ordinals: bool

    def part(self, candidates: list[int], may_open: list[bool], open_rows: list[bool]) -> None:
        lists: dict[str, _List] = {}  # by style
        for at, opens, opens_row in zip(candidates, may_open, open_rows, strict=True):
            if not opens and all(at - each.last > REACH for each in lists.values()):
                continue
            readings = _readings(self.chunks.at(at))
            opens_row = at == self.start or (opens_row and self.chunks.at(at) != ">")
            if opens_row and readings and readings[0].style.startswith("#"):
                self._mark_heading(at)
                continue
            listed = (each for each in readings if each.style in lists)
            going_on = [m for m in listed if self._goes_on(lists[m.style], m, at, opens_row)]
            if going_on:
                style, number = going_on[0]
                old = lists[style]
                self._mark_item(old.last, old.opens_row)
                self._mark_item(at, old.opens_row)
                lists[style] = old._replace(last=at, next_number=number + 1)
            elif opens:
                lists |= self._new_lists(readings, at, opens_row)

    def _new_lists(self, readings: list[_Marker], at: int, opens_row: bool) -> dict[str, _List]:
        """Any marker may open a row, a counted one a sentence, and a first one follow a colon."""
        lists = {}
        for style, number in readings:
            opens_sentence = self.ends[at - 1] and (number > 0 or opens_row)
            if opens_sentence or opens_row or number == 1:
                lists[style] = _List(at, number + 1, opens_row)
            if opens_sentence:
                self.ends[at] = False
        return lists

    def _goes_on(self, old: _List, marker: _Marker, at: int, opens_row: bool) -> bool:
        if not 1 < at - old.last <= REACH or (marker.number and marker.number != old.next_number):
            return False
        following = self.chunks.at(at + 1)
        if not marker.number:  # a dash in dialogue, or between words, has a small letter after it
            return opens_row or following[0].isupper()
        if following == self.chunks.at(at):  # `1. See page 2. 2. Read`
            return False
        if opens_row or self.ends[at - 1] or self.chunks.at(at - 1)[-1] in ".,;":
            return True
        # With no sign before it, it may be an initial, as in `A. Lee and B. Roy`, or an ordinal.
        return marker.style not in ("A.", "I.") and not (marker.style == "1." and self.has_ordinals)

    def _mark_item(self, at: int, list_opens_row: bool) -> None:
        """Items in small letters are parts of one sentence, unless their list opens a row."""
        self.ends[at] = False
        if list_opens_row or not self.chunks.at(at + 1)[0].islower():
            self.ends[at - 1] = True

    def _mark_heading(self, at: int) -> None:
        """In Markdown, it ends with its row."""
        self.ends[at - 1], self.ends[at] = True, False
        following = np.arange(at + 2, min(at + REACH, len(self.chunks)))
        if (row := first_true(_open_rows(self.chunks, following))) is not None:
            self.ends[following[row] - 1] = True
