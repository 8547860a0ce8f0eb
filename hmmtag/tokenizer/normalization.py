"""Normalization of strings: no ignorable characters, NFC, and ASCII quotes and hyphens.

Ignorable characters are soft hyphens, direction marks and the like. A word keeps them in its
surface form, but no model sees them.
"""

import unicodedata
from functools import cached_property
from typing import Literal

import numpy as np

from hmmtag.core.arrays import Array, Ids, bounds_of, gather, nonzero, take
from hmmtag.core.strings._properties import CharacterProperty, find_characters
from hmmtag.core.strings.characters import to_nfc, without_lookalikes
from hmmtag.core.strings.code_points import flags_of
from hmmtag.core.strings.spans import END_BYTE, Spans, join
from hmmtag.core.strings.unicode_tables import REMOVABLE
from hmmtag.tokenizer.break_classes import MARK, break_class_of
from hmmtag.tokenizer.graphemes import Graphemes

FILLER = 0x1F  # dehyphenation overwrites bytes with it. It is whitespace, so no string has one
_IGNORABLE = f"{FILLER:X} {REMOVABLE}"


def _changes(character: str) -> bool:
    in_word = f"x{character}x"
    normal = without_lookalikes(unicodedata.normalize("NFC", in_word))
    is_ignorable = bool(flags_of(_IGNORABLE)[ord(character)])
    return normal != in_word or is_ignorable or break_class_of(character) == MARK


_may_change = CharacterProperty(_changes)


class CleanStrings:
    """Strings without their ignorable characters, and the offsets back into the surface forms."""

    def __init__(self, surface: Spans) -> None:
        ended = join(surface, END_BYTE)
        start, end = find_characters(ended.data, flags_of(_IGNORABLE))
        self._origins, self._dropped = ended.start, bounds_of(end - start)  # bytes, so far
        self._gaps = start - self._dropped[:-1]  # where each ignorable character was
        self.strings = surface
        if len(start):
            _, ignorable = gather(np.column_stack([start, end]).ravel(), 2 * np.arange(len(start)))
            self.strings = Spans.from_terminated(np.delete(ended.data, ignorable))
        self.has_ignorable = self.strings.sizes < surface.sizes

    @cached_property
    def graphemes(self) -> Graphemes:
        return Graphemes(self.strings)

    def starts(self, at: Array) -> Ids:
        """Return the byte offset of each of these graphemes in its surface string."""
        return self._offsets(at, "right")

    def ends(self, at: Array) -> Ids:
        """Likewise, where the grapheme before ends. So no word has an ignorable at its edge."""
        return self._offsets(at, "left")

    def _offsets(self, at: Array, side: Literal["left", "right"]) -> Ids:
        byte = self.graphemes.byte[at]
        if len(self._gaps):
            byte += self._dropped[self._gaps.searchsorted(byte, side)]
        return byte - take(self._origins, self.graphemes.string[at])


def normal_form(strings: Spans) -> Spans:
    """Return strings as a tokenizer sees them. Most are so already, and stay the same object."""
    at = nonzero(_may_change.occurs_in(strings))
    if not len(at):
        return strings
    cleaned = CleanStrings(strings[at]).strings
    return strings.replaced(at, to_nfc(cleaned).translated(without_lookalikes))
