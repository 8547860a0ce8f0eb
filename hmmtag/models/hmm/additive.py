"""The textbook HMM: add alpha to every count. With alpha 0 it is the maximum likelihood model."""

from __future__ import annotations

from functools import cached_property

from hmmtag.core.arrays import totals
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings import Spans
from hmmtag.inference.lattice import EXACT, Candidates, Chain, Pruning
from hmmtag.models.hmm.base import Choose, Hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.transitions import additive_chain


def additive_settings(order: int, alpha: float) -> Contents:
    return {"order": order} | (
        {"smoothing": "laplace", "alpha": alpha} if alpha else {"smoothing": "none"}
    )


def load_alpha(fields: Fields) -> float:
    is_laplace = fields.choice("smoothing", ("laplace", "none")) == "laplace"
    return fields.number("alpha", 1e-100) if is_laplace else 0


class Additive(Hmm):
    """P(word | tag) = (count + alpha) / (total + alpha * (V + 1)); the 1 is any unknown word."""

    type = "hmm"
    counts: Counts

    def __init__(self, counts: Counts, order: int, alpha: float) -> None:
        self.counts, self.order, self.alpha = counts, order, alpha
        self.tags, self.words, self.lexicon = counts.tags, counts.words, counts.lexicon()
        self.mass = totals(counts.tag, counts.number, len(self.tags)) + alpha * (
            len(self.words) + 1
        )
        is_small = len(self.tags) ** (order + 1) <= 10_000 or not alpha
        self.pruning = EXACT if is_small else Pruning(most=EXACT.most, ratio=0, beam=1e-6)

    @cached_property
    def chain(self) -> Chain:
        return additive_chain(self.counts, self.order, self.alpha)

    def emit(self, words: Spans, choose: Choose) -> Candidates:
        smoothed = self.lexicon.rows(self.words.find(words)) + self.alpha
        bounds, rows, tags = choose(smoothed)
        return Candidates(bounds, tags, smoothed[rows, tags] / self.mass[tags])

    def settings(self) -> Contents:
        return additive_settings(self.order, self.alpha)

    def save(self) -> Contents:
        return self.counts.save()

    @staticmethod
    def load(fields: Fields) -> Additive:
        return Additive(Counts.load(fields), fields.choice("order", (0, 1, 2)), load_alpha(fields))
