"""Normalization of strings: no ignorable characters, NFC, and ASCII quotes and hyphens.

Ignorable characters are soft hyphens, direction marks and the like. A word keeps them in its
surface form, but no model sees them.
"""

import unicodedata
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, bounds_of, gather, ids
from hmmtag.core.strings._spans import find_characters
from hmmtag.core.strings.characters import to_nfc, without_lookalikes
from hmmtag.core.strings.code_points import CharacterProperty, flags_of
from hmmtag.core.strings.spans import END_BYTE, Spans, join
from hmmtag.core.strings.unicode_tables import REMOVABLE
from hmmtag.tokenizer._loops import decode
from hmmtag.tokenizer.break_classes import MARK, break_class_of
from hmmtag.tokenizer.graphemes import Graphemes

FILLER = 0x1F  # dehyphenation overwrites bytes with it. It is whitespace, so no string has one
_IGNORABLE = f"{FILLER:X} {REMOVABLE}"


def _changes(character: str) -> bool:
    in_word = f"x{character}x"
    normal = without_lookalikes(unicodedata.normalize("NFC", in_word))
    return normal != in_word or break_class_of(character) == MARK


_may_change = CharacterProperty(_changes)


class CleanStrings:
    """Strings without their ignorable characters, and the offsets back into the surface forms."""

    def __init__(self, surface: Spans) -> None:
        ended = join(surface, END_BYTE)
        start, end = find_characters(ended.data, flags_of(_IGNORABLE))
        self._origins, self._dropped = ended.start, bounds_of(end - start)  # bytes, so far
        self._gaps = start - self._dropped[:-1]  # where each ignorable character was
        _, ignorable = gather(np.column_stack([start, end]).ravel(), 2 * np.arange(len(start)))
        data = np.delete(ended.data, ignorable) if len(ignorable) else ended.data
        self.strings = Spans.from_terminated(data)
        self.has_ignorable = self.strings.sizes < surface.sizes

    @cached_property
    def graphemes(self) -> Graphemes:
        return Graphemes(self.strings)

    def normal_form(self) -> Spans:
        """Return the strings in NFC, with ASCII quotes and hyphens. Most are so already."""
        codes, starts = decode(self.strings.data)
        others = np.searchsorted(self.strings.end, starts[np.flatnonzero(_may_change(codes))])
        others = others[np.diff(others, prepend=-1) > 0]
        normalized = to_nfc(self.strings[others]).translated(without_lookalikes)
        return self.strings.replaced(others, normalized)

    def starts(self, at: Array) -> Array:
        """Return the byte offset of each of these graphemes in its surface string."""
        byte = self.graphemes.byte[at]
        dropped = self._dropped[np.searchsorted(self._gaps, byte, "right")]
        return ids(byte + dropped - self._origins[self.graphemes.string[at]])

    def ends(self, at: Array) -> Array:
        """Likewise, where the grapheme before ends. So no word has an ignorable at its edge."""
        byte = self.graphemes.byte[at]
        dropped = self._dropped[np.searchsorted(self._gaps, byte, "left")]
        return ids(byte + dropped - self._origins[self.graphemes.string[at]])


def normal_form(strings: Spans) -> Spans:
    """Return strings as a tokenizer sees them."""
    return CleanStrings(strings).normal_form()
