"""Cut the scripts that have no spaces, character by character."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, ids
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.code_points import SCRIPTS
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer.sketch import DIGITS
from hmmtag.tokenizer.units import NO_CUT, TOKEN_CUT, Units
from hmmtag.tokenizer.words.segmenter import Segmenter


class Atoms(NamedTuple):
    strings: Spans
    bounds: Ids  # of the phrases
    start: Array  # in units


def atoms_of(units: Units, is_own: Flags) -> Atoms:
    """Find the phrases that hold a flagged letter. Any other word or number there is one atom."""
    in_phrase, is_digit = units.is_alphanumeric, units.are(DIGITS)
    opens_phrase = in_phrase & ~np.roll(in_phrase, 1)
    phrase = np.cumsum(opens_phrase)
    is_taken = in_phrase & (np.bincount(phrase[is_own], minlength=len(units) + 1) > 0)[phrase]
    is_edge = is_own | np.roll(is_own, 1) | (is_digit != np.roll(is_digit, 1))
    edges = np.flatnonzero(is_edge | opens_phrase | ~in_phrase)
    taken = np.flatnonzero(is_taken[edges])
    start, end = edges[taken], edges[taken + 1]
    bounds = np.append(np.flatnonzero(opens_phrase[start]), len(start))
    return Atoms(units.text(start, end), ids(bounds), start)


class CharacterCutter(NamedTuple):
    scripts: tuple[str, ...]  # that its corpus wrote without spaces
    segmenter: Segmenter

    def cut(self, units: Units, cuts: Bytes) -> None:
        """Overrule the cuts among its letters, and part those from any sign."""
        is_own = units.letters_of(self.scripts)
        atoms = atoms_of(units, is_own)
        opens_word = self.segmenter.opens_word(atoms.strings, atoms.bounds)
        is_inner = np.ones(len(opens_word), bool)
        is_inner[atoms.bounds[:-1]] = False  # `5` goes on from `3.` in `3.5亿`
        cuts[atoms.start[is_inner]] = np.where(opens_word[is_inner], TOKEN_CUT, NO_CUT)
        is_sign = ~units.is_alphanumeric
        cuts[(is_own & np.roll(is_sign, 1)) | (is_sign & np.roll(is_own, 1))] = TOKEN_CUT

    def save(self) -> Contents:
        contents = self.segmenter.save("tokenizer.characters")
        return {"tokenizer.characters.scripts": list(self.scripts)} | contents

    @staticmethod
    def load(fields: Fields) -> CharacterCutter | None:
        segmenter = Segmenter.load(fields, "tokenizer.characters")
        if not segmenter:
            return None
        return CharacterCutter(fields.names("tokenizer.characters.scripts", SCRIPTS), segmenter)
