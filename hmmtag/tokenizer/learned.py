"""The tokenizer that cuts text as a corpus with spacing was cut."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hmmtag.core.arrays import Bytes, Floats
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer.base import Tokenizer, load_parts
from hmmtag.tokenizer.sentences.breaks import Breaker
from hmmtag.tokenizer.units import Units
from hmmtag.tokenizer.words.contractions import Contractions
from hmmtag.tokenizer.words.cuts import Cutter


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LearnedTokenizer(Tokenizer):
    """One classifier cuts the words, and another finds the ends of sentences."""

    cutter: Cutter
    breaker: Breaker
    contractions: Contractions

    @property
    def is_learned(self) -> bool:
        return True

    def cuts(self, chunks: Spans, units: Units, is_final: bool) -> Bytes:
        return self.cutter.cuts(chunks, units, np.full(len(chunks), is_final))

    def closing_scores(self, chunks: Spans) -> Floats:
        return self.breaker.closing_scores(chunks)

    def opening_scores(self, chunks: Spans) -> Floats:
        return self.breaker.opening_scores(chunks)

    def save(self) -> Contents:
        contents = self.cutter.save() | self.breaker.save() | self.contractions.save()
        return contents | super().save()

    @staticmethod
    def load(fields: Fields) -> LearnedTokenizer | None:
        """Return None if the file holds none."""
        if "tokenizer.cuts.scale" not in fields:
            return None
        return LearnedTokenizer(
            cutter=Cutter.load(fields),
            breaker=Breaker.load(fields),
            contractions=Contractions.load(fields),
            **load_parts(fields),
        )
