"""Lists inside a line, such as `1. Rinse the jars. 2. Dry them`. Each item is a sentence."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, first_true, flags_at
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer.punkt import PunktParameters
from hmmtag.tokenizer.sentences._edges import CANDIDATE, LONE_BULLET

MAX_DISTANCE = 200  # strings, from one marker to the next

_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_NUMBERED = (
    r"(?P<open>[^\w\s]?)(?P<label>[0-9]{1,2}|[^\W\d_]|[ivx]{2,4}|[IVX]{2,4})(?P<close>\.?\)|\.)"
)
_UNNUMBERED = r"[-–—*+>]|#{1,6}"  # these also mark Markdown's quotations and headings


class _Marker(NamedTuple):
    """One reading of a list marker."""

    style: str  # the first marker of such a list: `1.`, `(a)` or `-`
    number: int  # from 1, or 0 if the list is not numbered


def _parse_marker(string: str) -> list[_Marker]:
    """Return every reading of a marker: `i.` may be the first, or the ninth."""
    if re.fullmatch(_UNNUMBERED, string):
        return [_Marker(string, 0)]
    match = re.fullmatch(_NUMBERED, string)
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
    """A list that a later marker may continue."""

    last: int  # the string of its last marker
    next_number: int
    opens_row: bool


def split_list_items(
    batch: Batch, at: Array, markers: Array, ends: Flags, punkt: PunktParameters
) -> None:
    """End a sentence before each item, and never after its marker.

    The strings `at` are these kinds of `markers`, and `ends` flags each sentence's last string.
    """
    if not len(at):
        return
    strings, bounds = batch.words, batch.bounds
    line = np.searchsorted(bounds, at, "right") - 1
    is_inside = at + 1 < bounds[line + 1]
    ends[at[markers != CANDIDATE] - 1] = True
    lone_bullets = at[(markers == LONE_BULLET) & is_inside]

    is_candidate = (markers == CANDIDATE) & is_inside
    at, line = at[is_candidate], line[is_candidate]
    follows_bullet = flags_at(lone_bullets, len(strings))[at - 1]  # `• 9. Item`
    open_rows = _open_rows(strings, at)
    may_open = ends[at - 1] | strings[at - 1].suffix(1).equal(":") | open_rows
    for k in sorted(set(line[may_open].tolist())):
        own = slice(*np.searchsorted(line, [k, k + 1]))
        lists = _Line(strings, int(bounds[k]), ends, punkt.has_ordinals)
        lists.split(at[own].tolist(), may_open[own].tolist(), open_rows[own].tolist())
    ends[lone_bullets] = ends[at[follows_bullet]] = False


def _open_rows(strings: Spans, at: Array) -> Flags:
    """Flag the strings that follow a line break. With `--paragraphs`, that ends no sentence."""
    gaps = Spans(strings.data, strings.end[at - 1], strings.start[at]).emptied(at == 0)
    return np.array(["\n" in gap or "\r" in gap for gap in gaps.tolist()], bool)


class _Line(NamedTuple):
    """A line of the input; or with `--paragraphs` a paragraph, whose lines are then its rows."""

    strings: Spans
    start: int
    ends: Flags
    has_ordinals: bool

    def split(self, candidates: list[int], may_open: list[bool], open_rows: list[bool]) -> None:
        lists: dict[str, _List] = {}  # by style
        for at, opens, opens_row in zip(candidates, may_open, open_rows, strict=True):
            if not opens and all(at - each.last > MAX_DISTANCE for each in lists.values()):
                continue
            readings = _parse_marker(self.strings.at(at))
            opens_row = at == self.start or (opens_row and self.strings.at(at) != ">")
            if opens_row and readings and readings[0].style.startswith("#"):
                self._mark_heading(at)
                continue
            listed = (each for each in readings if each.style in lists)
            continuing = [m for m in listed if self._continues(lists[m.style], m, at, opens_row)]
            if continuing:
                style, number = continuing[0]
                old = lists[style]
                self._mark_item(old.last, old.opens_row)
                self._mark_item(at, old.opens_row)
                lists[style] = old._replace(last=at, next_number=number + 1)
            elif opens:
                lists |= self._new_lists(readings, at, opens_row)

    def _new_lists(self, readings: list[_Marker], at: int, opens_row: bool) -> dict[str, _List]:
        """Any marker may open a row, a numbered one a sentence, and a first one follow a colon."""
        lists = {}
        for style, number in readings:
            opens_sentence = self.ends[at - 1] and (number > 0 or opens_row)
            if opens_sentence or opens_row or number == 1:
                lists[style] = _List(at, number + 1, opens_row)
            if opens_sentence:
                self.ends[at] = False
        return lists

    def _continues(self, old: _List, marker: _Marker, at: int, opens_row: bool) -> bool:
        is_next = not marker.number or marker.number == old.next_number
        if not (is_next and 1 < at - old.last <= MAX_DISTANCE):
            return False
        following = self.strings.at(at + 1)
        if not marker.number:  # a dash in dialogue, or between words, precedes a lowercase letter
            return opens_row or following[0].isupper()
        if following == self.strings.at(at):  # `1. See page 2. 2. Read`
            return False
        if opens_row or self.ends[at - 1] or self.strings.at(at - 1)[-1] in ".,;":
            return True
        # After no punctuation it may be an initial, as in `A. Lee and B. Roy`, or an ordinal.
        return marker.style not in ("A.", "I.") and not (marker.style == "1." and self.has_ordinals)

    def _mark_item(self, at: int, list_opens_row: bool) -> None:
        """Lowercase items are parts of one sentence, unless their list opens a row."""
        self.ends[at] = False
        if list_opens_row or not self.strings.at(at + 1)[0].islower():
            self.ends[at - 1] = True

    def _mark_heading(self, at: int) -> None:
        """A Markdown heading ends with its row."""
        self.ends[at - 1], self.ends[at] = True, False
        following = np.arange(at + 2, min(at + MAX_DISTANCE, len(self.strings)))
        if (row := first_true(_open_rows(self.strings, following))) is not None:
            self.ends[following[row] - 1] = True
