"""What a tokenizer knows and decides. splitter.py applies it to running text."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hmmtag.core.arrays import Bytes, Flags, Floats
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import case_folded, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.core.strings.unicode_tables import UNSPACED
from hmmtag.tokenizer.evidence import Evidence
from hmmtag.tokenizer.units import Units
from hmmtag.tokenizer.usage import Usage
from hmmtag.tokenizer.words.contractions import Contractions

if TYPE_CHECKING:  # most tokenizers have neither, and start sooner without them
    from hmmtag.tokenizer.words.characters import CharacterCutter
    from hmmtag.tokenizer.words.segmenter import Segmenter


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tokenizer(ABC):
    """Its chunks are in `normal_form`.

    conventions   whether the conventions of all writing overrule it: those of abbreviations,
                  notes, lists, emphasis and wrapped lines. Format version 1 had none
    characters    cuts the scripts that have no spaces
    syllables     joins the words that hold spaces
    evidence      of its corpus, if that is kept for `--update`
    """

    conventions: bool = True
    usage: Usage = field(default_factory=Usage)
    contractions: Contractions | None = None
    characters: CharacterCutter | None = None
    syllables: Segmenter | None = None
    evidence: Evidence | None = None

    @abstractmethod
    def cuts(self, chunks: Spans, units: Units, is_final: bool) -> Bytes:
        """Return the cut before each unit, in chunks that do or do not end a sentence."""

    @abstractmethod
    def closing_scores(self, chunks: Spans) -> Floats:
        """Score each chunk as a sentence's last."""

    @abstractmethod
    def opening_scores(self, chunks: Spans) -> Floats:
        """And as its first. A sentence ends between two chunks whose scores have a positive sum."""

    @property
    def is_learned(self) -> bool:
        """Whether it has more to lend to another model than rules."""
        return bool(self.characters or self.syllables)

    def for_words(self, words: Vocabulary) -> Tokenizer:
        """Return the tokenizer for a model that knows these."""
        return self

    def knows(self, words: Spans) -> Flags:
        """Tell which are words of its language, in any case."""
        if not len(words):  # so the vocabulary is seldom built for a short text
            return np.zeros(0, bool)
        return np.asarray(self.usage.vocabulary.find(case_folded(to_nfc(words))) >= 0)

    def uncut_letters(self, units: Units) -> Flags:
        """Flag the letters of the scripts without spaces that it has not learned to cut."""
        learned = self.characters.scripts if self.characters else ()
        return units.letters_of(set(UNSPACED) - set(learned))

    def save(self) -> Contents:
        """Leave out what it lacks, so that tables that were written by hand stay as they are."""
        contents = self.usage.save()
        if not self.conventions:
            contents["tokenizer.conventions"] = False
        if self.characters:
            contents |= self.characters.save()
        if self.syllables:
            contents |= self.syllables.save("tokenizer.syllables")
        return contents | (self.evidence.save() if self.evidence else {})


def load_parts(fields: Fields) -> dict[str, Any]:
    """Return the fields that any tokenizer may have."""
    is_stated = "tokenizer.conventions" in fields
    parts = {
        "conventions": fields.choice("tokenizer.conventions", (False, True)) if is_stated else True,
        "usage": Usage.load(fields),
        "evidence": Evidence.load(fields),
    }
    if "tokenizer.characters.templates" in fields or "tokenizer.syllables.templates" in fields:
        from hmmtag.tokenizer.words.characters import CharacterCutter
        from hmmtag.tokenizer.words.segmenter import Segmenter

        parts["characters"] = CharacterCutter.load(fields)
        parts["syllables"] = Segmenter.load(fields, "tokenizer.syllables")
    return parts
