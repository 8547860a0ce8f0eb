"""A chunk is the text between spaces. A unit is a character with all that leans on it."""

import codecs
from collections.abc import Collection
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, count_before, ids, row_of
from hmmtag.core.strings.characters import DIGIT, classes_of_codes, is_letter
from hmmtag.core.strings.code_points import SCRIPTS, scripts_of
from hmmtag.core.strings.spans import END, END_BYTE, Spans, join
from hmmtag.tokenizer._loops import decode, nearest
from hmmtag.tokenizer.sketch import (
    ALPHABET,
    ALPHANUMERIC,
    DIGITS,
    FLAG_LETTER,
    JOINER,
    MARK,
    PICTOGRAPH,
    are_among,
    sketches_of,
)

# What comes before a unit: nothing, a new token, or a new word of the same token.
NO_CUT, TOKEN_CUT, WORD_CUT = 0, 1, 2


class Units:
    """The units of some chunks in a row, with one more for the end of each chunk.

    data    the chunks' bytes
    bounds  of each chunk's units
    byte    where each unit starts in `data`, and where the last one ends
    codes, sketch, is_end  of each unit, by its first character
    """

    def __init__(self, chunks: Spans) -> None:
        self.data = join(chunks, END_BYTE).data
        self.codes, self.byte = decode(self.data)
        self.sketch: Bytes = sketches_of(self.codes)
        if are_among(self.sketch, MARK + JOINER + FLAG_LETTER).any():
            opens = _opens_unit(self.sketch)
            self.codes, self.sketch = self.codes[opens], self.sketch[opens]
            self.byte = self.byte[np.append(opens, True)]
        self.is_end = self.are(END)
        self.bounds = ids(np.append(0, np.flatnonzero(self.is_end) + 1))

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def sizes(self) -> Ids:
        """The number of units in each chunk."""
        return np.diff(self.bounds)

    @property
    def firsts(self) -> Ids:
        return self.bounds[:-1]

    @property
    def ends(self) -> Ids:
        return self.bounds[1:] - 1

    @cached_property
    def sketched(self) -> str:
        """The sketch for patterns to search. NUL ends each chunk."""
        return codecs.charmap_decode(self.sketch.tobytes(), "strict", ALPHABET)[0]

    @cached_property
    def chunk(self) -> Ids:
        return row_of(self.bounds)

    @cached_property
    def classes(self) -> Bytes:
        return classes_of_codes(self.codes)

    @cached_property
    def is_letter(self) -> Flags:
        return is_letter(self.classes)

    @cached_property
    def is_alphanumeric(self) -> Flags:
        return self.are(ALPHANUMERIC)

    @cached_property
    def scripts(self) -> Bytes:
        return scripts_of(self.codes)

    def are(self, sketches: str, at: Array | None = None) -> Flags:
        """Flag the units, all or those `at` some places, that have one of these sketches."""
        return are_among(self.sketch if at is None else self.sketch.take(at, mode="wrap"), sketches)

    def letters_of(self, scripts: Collection[str]) -> Flags:
        is_wanted = np.array([name in scripts for name in SCRIPTS])
        return np.asarray(is_wanted[self.scripts] & self.is_alphanumeric & ~self.are(DIGITS))

    def text(self, start: Array, end: Array) -> Spans:
        return Spans(self.data, self.byte[start], self.byte[end])

    def next_of(self, flags: Flags, at: Array) -> Array:
        """Return the first flagged unit from each place on, or else the end of its chunk."""
        return nearest((flags | self.is_end).view(np.uint8), ids(at), 1)

    def last_of(self, flags: Flags, at: Array) -> Array:
        """Return the last flagged unit before each place, or else the one before its chunk."""
        return nearest((flags | self.is_end).view(np.uint8), ids(at - 1), -1)

    def count(self, flags: Flags) -> Ids:
        """Return how many units of each chunk are flagged."""
        return ids(np.diff(np.searchsorted(np.flatnonzero(flags), self.bounds)))

    def doubtful(self, within_letters: bool = False) -> Ids:
        """Return the units that a cut may precede: none within a run of letters, but `n't`."""
        letter, digit = self.is_letter, self.classes == DIGIT
        is_inside = ~self.is_end & ~np.roll(self.is_end, 1)
        in_run = digit & np.roll(digit, 1)
        if not within_letters:
            in_run |= letter & np.roll(letter, 1)
        before_apostrophe = np.roll(self.classes == ord("'"), -1) & np.roll(letter, -2)
        return ids(np.flatnonzero(is_inside & (~in_run | before_apostrophe)))


def _opens_unit(sketch: Bytes) -> Flags:
    """Follow the rules GB9 and GB11 to GB13 of UAX 29 (Unicode Text Segmentation)."""
    opens: Flags = ~are_among(sketch, MARK + JOINER) | np.roll(are_among(sketch, END), 1)

    # A joiner makes one emoji of two.
    joiners = np.flatnonzero(are_among(sketch, JOINER))
    if len(joiners):
        starts = np.flatnonzero(opens)
        bases = starts[np.searchsorted(starts, joiners, "right") - 1]
        joins = are_among(sketch[bases], PICTOGRAPH) & are_among(sketch[joiners + 1], PICTOGRAPH)
        opens[joiners[joins] + 1] = False

    # The letters of flags pair off from the start of their run.
    letters = np.flatnonzero(are_among(sketch, FLAG_LETTER))
    run_starts = np.maximum.accumulate(np.where(np.diff(letters, prepend=-2) > 1, letters, 0))
    opens[letters[(letters - run_starts) % 2 == 1]] = False
    return opens


def read_analyses(analyses: Spans) -> tuple[Ids, Bytes]:
    """Return the cuts of analyses as a ragged array, in the layout of their chunks' `Units`.

    An analysis is a chunk with a space at each TOKEN_CUT, and a tab at each WORD_CUT.
    """
    units = Units(analyses)
    marks = np.zeros(len(units), np.uint8)
    marks[units.are(" ")], marks[units.are("\t")] = TOKEN_CUT, WORD_CUT
    is_text = marks == NO_CUT
    return count_before(is_text)[units.bounds], np.roll(marks, 1)[is_text]


def are_readable(analyses: Spans) -> Flags:
    """A word that opens with a combining mark puts a cut inside a unit, where none can be."""
    bounds, _ = read_analyses(analyses)
    return np.asarray(np.diff(bounds) == Units(without_cuts(analyses)).sizes)


def without_cuts(analyses: Spans) -> Spans:
    return analyses.translated(lambda text: text.replace(" ", "").replace("\t", ""))
