"""The textbook HMM: add alpha to every count. With alpha 0 it is the maximum likelihood model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from hmmtag.core.arrays import Floats
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings import Spans
from hmmtag.inference.lattice import Candidates, Chain
from hmmtag.models.about import About
from hmmtag.models.base import load_pruning, save_pruning
from hmmtag.models.hmm.base import CountedHmm, Keep
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.smoothing import laplace
from hmmtag.models.hmm.transitions import additive_chain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Additive(CountedHmm):
    alpha: float

    @cached_property
    def chain(self) -> Chain:
        return additive_chain(self.counts, self.order, self.alpha)

    @cached_property
    def _tag_counts(self) -> Floats:
        return self.lexicon.tag_counts

    def emit(self, words: Spans, keep: Keep) -> Candidates:
        """All unknown words together are one more outcome of each tag."""
        count = self.lexicon.rows(self.words.find(words))
        bounds, word, tag = keep(count + self.alpha)
        emission = laplace(count[word, tag], self._tag_counts[tag], len(self.words) + 1, self.alpha)
        return Candidates(bounds, tag, emission)

    def settings(self) -> Contents:
        return {"order": self.order} | save_alpha(self.alpha)

    def save(self) -> Contents:
        return save_pruning(self.pruning) | self.counts.save()

    @classmethod
    def load(cls, fields: Fields, about: About) -> Additive:
        fields.choice("smoothing", ("interpolated", "laplace", "none"))
        return Additive(
            counts=Counts.load(fields),
            order=fields.choice("order", (0, 1, 2)),
            alpha=load_alpha(fields),
            pruning=load_pruning(fields),
            about=about,
        )


def save_alpha(alpha: float) -> Contents:
    return {"smoothing": "laplace", "alpha": alpha} if alpha else {"smoothing": "none"}


def load_alpha(fields: Fields) -> float:
    is_laplace = fields.choice("smoothing", ("laplace", "none")) == "laplace"
    return fields.number("alpha", 1e-100) if is_laplace else 0
