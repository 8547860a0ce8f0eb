"""The tokenizer that cuts text as a corpus was cut."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hmmtag.core.arrays import Bytes, Floats
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings import Spans
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.breaks import Breaker
from hmmtag.tokenizer.contractions import Contractions
from hmmtag.tokenizer.cuts import Cutter
from hmmtag.tokenizer.evidence import Evidence
from hmmtag.tokenizer.units import Units


@dataclass(frozen=True, eq=False, repr=False)
class LearnedTokenizer(Tokenizer):
    is_learned = True

    cutter: Cutter
    breaker: Breaker
    contractions: Contractions
    evidence: Evidence | None = None

    def cuts(self, chunks: Spans, units: Units, is_final: bool) -> Bytes:
        return self.cutter.cuts(chunks, units, np.full(len(chunks), is_final))

    def break_scores(self, chunks: Spans) -> tuple[Floats, Floats]:
        return self.breaker.scores(chunks)

    def with_evidence(self, evidence: Evidence | None) -> LearnedTokenizer:
        return replace(self, evidence=evidence)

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
            evidence=Evidence.load(fields),
        )
