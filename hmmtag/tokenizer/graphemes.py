"""Strings as arrays of grapheme clusters (UAX 29), and the splits between the clusters."""

import codecs
from collections.abc import Collection
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Bytes,
    Flags,
    Ids,
    count_before,
    count_in_rows,
    ids,
    is_any,
    nonzero,
    roll,
    row_of,
    sizes_of,
)
from hmmtag.core.strings.characters import classes_of_codes, is_letter
from hmmtag.core.strings.code_points import SCRIPTS, code_points, scripts_of
from hmmtag.core.strings.spans import END, END_BYTE, Spans, join
from hmmtag.tokenizer import break_classes as bc
from hmmtag.tokenizer._loops import decode, nearest
from hmmtag.tokenizer.break_classes import are_among

# The split before a grapheme: none, a new token, or a new word of the same token.
NO_SPLIT, TOKEN_SPLIT, WORD_SPLIT = 0, 1, 2
_EXTENDING = bc.MARK + bc.JOINER + bc.REGIONAL_INDICATOR


class Graphemes:
    """The grapheme clusters of some strings, end to end, with a NUL after each string.

    A cluster is a base character with its combining marks, or an emoji sequence.

    data    the strings' bytes
    bounds  of each string's graphemes, with `firsts` and the NULs at `ends`
    byte    where each grapheme starts in `data`, and where the last one ends
    string  the index of each grapheme's string
    codes, classes, break_classes, is_end, is_alphanumeric  of each, by its first character
    """

    alphabet = ids(code_points(bc.ALPHABET))  # for the kernels

    def __init__(self, strings: Spans) -> None:
        self.data = join(strings, END_BYTE).data
        self.codes, self.byte = decode(self.data)
        self.break_classes = bc.break_classes_of(self.codes)
        if self.has(_EXTENDING):
            opens = _opens_grapheme(self.break_classes)
            self.codes, self.break_classes = self.codes[opens], self.break_classes[opens]
            self.byte = self.byte[np.append(opens, True)]
        self.classes = classes_of_codes(self.codes)
        self.is_end, self.is_alphanumeric = self.are(END), self.are(bc.ALPHANUMERIC)
        self.ends = nonzero(self.is_end)
        self.bounds = np.zeros(len(self.ends) + 1, np.intp)
        self.bounds[1:] = self.ends + 1
        self.firsts, self.string = self.bounds[:-1], row_of(self.bounds)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def sizes(self) -> Ids:
        """The number of graphemes in each string, with its NUL."""
        return sizes_of(self.bounds)

    @cached_property
    def break_text(self) -> str:
        """The break classes as text, for patterns to search. NUL ends each string."""
        return codecs.charmap_decode(self.break_classes.tobytes(), "strict", bc.ALPHABET)[0]

    @cached_property
    def is_letter(self) -> Flags:
        return is_letter(self.classes)

    @cached_property
    def scripts(self) -> Bytes:
        return scripts_of(self.codes)

    def are(self, wanted: str, at: Array | None = None) -> Flags:
        """Flag the graphemes, all or those `at` some positions, of the `wanted` break classes."""
        return are_among(self.break_classes, wanted, at)

    def has(self, wanted: str) -> bool:
        """Whether any grapheme is of the `wanted` break classes."""
        return is_any(are_among(self.break_classes, wanted))

    def find(self, wanted: str) -> Array:
        """Return the positions of the graphemes of the `wanted` break classes."""
        return nonzero(are_among(self.break_classes, wanted))

    def letters_of(self, scripts: Collection[str]) -> Flags:
        is_wanted = np.array([name in scripts for name in SCRIPTS])
        return np.asarray(is_wanted[self.scripts] & self.is_alphanumeric & ~self.are(bc.DIGITS))

    def text(self, start: Array, end: Array) -> Spans:
        return Spans(self.data, self.byte[start], self.byte[end])

    def next_of(self, flags: Flags, at: Array) -> Array:
        """Return the first flagged grapheme from each position on, or its string's NUL."""
        return nearest(flags, self.is_end, at, 1)

    def last_of(self, flags: Flags, at: Array) -> Array:
        """Return the last flagged grapheme before each position, or the one before its string."""
        return nearest(flags, self.is_end, at - 1, -1)

    def last_except(self, skipped: str) -> Array:
        """Return each string's last grapheme that is not of the `skipped` break classes."""
        return self.last_of(~self.are(skipped), self.ends)

    def count(self, flags: Flags) -> Ids:
        """Return how many graphemes of each string are flagged."""
        return count_in_rows(flags, self.bounds)


def _opens_grapheme(classes: Bytes) -> Flags:
    """Follow the rules GB9 and GB11 to GB13 of UAX 29 (Unicode Text Segmentation)."""
    opens: Flags = ~are_among(classes, bc.MARK + bc.JOINER) | roll(are_among(classes, END), 1)

    # A joiner makes one emoji of two.
    joiners = nonzero(are_among(classes, bc.JOINER))
    if len(joiners):
        starts = nonzero(opens)
        bases = starts[np.searchsorted(starts, joiners, "right") - 1]
        is_emoji = are_among(classes, bc.PICTOGRAPH)
        opens[joiners[is_emoji[bases] & is_emoji[joiners + 1]] + 1] = False

    # Regional indicators pair off into flags, from the start of their run.
    letters = nonzero(are_among(classes, bc.REGIONAL_INDICATOR))
    run_starts = np.maximum.accumulate(np.where(np.diff(letters, prepend=-2) > 1, letters, 0))
    opens[letters[(letters - run_starts) % 2 == 1]] = False
    return opens


def read_segmentations(segmentations: Spans) -> tuple[Ids, Bytes]:
    """Return the splits of segmentations as a ragged array, laid out as their strings' graphemes.

    A segmentation is a string with a space at each TOKEN_SPLIT, and a tab at each WORD_SPLIT.
    """
    graphemes = Graphemes(segmentations)
    splits = np.zeros(len(graphemes), np.uint8)
    splits[graphemes.are(" ")], splits[graphemes.are("\t")] = TOKEN_SPLIT, WORD_SPLIT
    is_text = splits == NO_SPLIT
    return count_before(is_text)[graphemes.bounds], roll(splits, 1)[is_text]
