"""Soft hyphens, direction marks and the like. A word keeps them, but no model sees them."""

import unicodedata
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, bounds_of, gather, ids
from hmmtag.core.strings._spans import find_characters
from hmmtag.core.strings.characters import straight_quotes, to_nfc
from hmmtag.core.strings.code_points import CharacterProperty, flags_of
from hmmtag.core.strings.spans import END_BYTE, Spans, join
from hmmtag.core.strings.unicode_tables import REMOVABLE
from hmmtag.tokenizer._loops import decode
from hmmtag.tokenizer.sketch import MARK, sketch_of
from hmmtag.tokenizer.units import Units

FILLER = 0x1F  # wraps.py overwrites bytes with it. No chunk holds one, as it counts as a space
_DEBRIS = f"{FILLER:X} {REMOVABLE}"


def _changes(character: str) -> bool:
    normal = straight_quotes(unicodedata.normalize("NFC", character))
    return normal != character or sketch_of(character) == MARK


_may_change = CharacterProperty(_changes)


class Cleaned:
    """Chunks without their debris, and the way back to them as they are written."""

    def __init__(self, written: Spans) -> None:
        ended = join(written, END_BYTE)
        start, end = find_characters(ended.data, flags_of(_DEBRIS))
        self._origins, self._dropped = ended.start, bounds_of(end - start)  # bytes, so far
        self._gaps = start - self._dropped[:-1]  # where each piece of debris was
        _, debris = gather(np.column_stack([start, end]).ravel(), 2 * np.arange(len(start)))
        self.chunks = Spans.from_terminated(
            np.delete(ended.data, debris) if len(debris) else ended.data
        )
        self.is_soiled = self.chunks.sizes < written.sizes

    @cached_property
    def units(self) -> Units:
        return Units(self.chunks)

    def normal_form(self) -> Spans:
        """Return the chunks composed, and with plain quotes. Most are so already."""
        codes, starts = decode(self.chunks.data)
        others = np.searchsorted(self.chunks.end, starts[np.flatnonzero(_may_change(codes))])
        others = others[np.diff(others, prepend=-1) > 0]
        return self.chunks.replaced(others, to_nfc(self.chunks[others]).translated(straight_quotes))

    def starts(self, at: Array) -> Array:
        """Return where these units start, in bytes from the start of their written chunks."""
        byte = self.units.byte[at]
        dropped = self._dropped[np.searchsorted(self._gaps, byte, "right")]
        return ids(byte + dropped - self._origins[self.units.chunk[at]])

    def ends(self, at: Array) -> Array:
        """And where the units before these end. So debris between two words is in neither."""
        byte = self.units.byte[at]
        dropped = self._dropped[np.searchsorted(self._gaps, byte, "left")]
        return ids(byte + dropped - self._origins[self.units.chunk[at]])


def normal_form(chunks: Spans) -> Spans:
    """Return chunks as a tokenizer sees them: clean, composed, and with plain quotes."""
    return Cleaned(chunks).normal_form()
