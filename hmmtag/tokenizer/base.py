"""What a tokenizer decides. splitter.py applies it to running text."""

from abc import ABC, abstractmethod

from hmmtag.core.arrays import Bytes, Floats
from hmmtag.core.fields import Contents
from hmmtag.core.strings import Spans
from hmmtag.tokenizer.contractions import Contractions
from hmmtag.tokenizer.evidence import Evidence
from hmmtag.tokenizer.units import Units


class Tokenizer(ABC):
    """Its chunks are composed, and have plain quotes."""

    is_learned = False
    contractions: Contractions | None = None
    evidence: Evidence | None = None  # of its corpus, if that is kept for `--update`

    @abstractmethod
    def cuts(self, chunks: Spans, units: Units, is_final: bool) -> Bytes:
        """Return the cut before each unit, in chunks that do or do not end a sentence."""

    @abstractmethod
    def break_scores(self, chunks: Spans) -> tuple[Floats, Floats]:
        """Score each chunk as a sentence's last, and as its first.

        A sentence ends between two chunks if those scores have a positive sum.
        """

    @abstractmethod
    def with_evidence(self, evidence: Evidence | None) -> "Tokenizer":
        """Return a copy that keeps this."""

    def save(self) -> Contents:
        return self.evidence.save() if self.evidence else {}
