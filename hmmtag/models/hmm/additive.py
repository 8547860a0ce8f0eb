"""The textbook HMM: add alpha to every count. With alpha 0 it is the maximum likelihood model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from hmmtag.core.arrays import Floats, row_of
from hmmtag.core.errors import roughly, warn
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.spans import Spans
from hmmtag.inference.lattice import Candidates, Chain
from hmmtag.models.base import load_pruning, save_pruning
from hmmtag.models.hmm.base import CountedHmm, Keep
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.smoothing import laplace
from hmmtag.models.hmm.transitions import additive_chain
from hmmtag.models.metadata import Metadata

PAIRS_A_SECOND = {1: 4e8, 2: 2e7}  # of tags, by order, as measured on one core
SLOW = 5000  # words a second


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
        bounds, tag = keep(count + self.alpha)
        word = row_of(bounds)
        emission = laplace(count[word, tag], self._tag_counts[tag], len(self.words) + 1, self.alpha)
        return Candidates(bounds, tag, emission)

    def warn_if_slow(self) -> None:
        if self.alpha:
            doubt_laplace(len(self.tags), self.order)

    def settings(self) -> Contents:
        return {"order": self.order} | save_alpha(self.alpha)

    def save(self) -> Contents:
        return save_pruning(self.pruning) | self.counts.save()

    @classmethod
    def load(cls, fields: Fields, metadata: Metadata) -> Additive:
        fields.choice("smoothing", ("interpolated", "laplace", "none"))
        return Additive(
            count_table=Counts.load(fields),
            order=fields.choice("order", (0, 1, 2)),
            alpha=load_alpha(fields),
            pruning=load_pruning(fields),
            metadata=metadata,
        )


def doubt_laplace(n_tags: int, order: int) -> None:
    """Every tag can emit every word, and so few paths fall outside a beam that K^2 are left."""
    speed = PAIRS_A_SECOND.get(order, math.inf) / n_tags**2
    if speed < SLOW:
        problem = f"any word may have any of {n_tags:,} tags, so expect to tag about"
        remedy = "the default smoothing is far faster"
        warn("--smoothing laplace", f"{problem} {roughly(speed)} words a second; {remedy}")


def save_alpha(alpha: float) -> Contents:
    return {"smoothing": "laplace", "alpha": alpha} if alpha else {"smoothing": "none"}


def load_alpha(fields: Fields) -> float:
    is_laplace = fields.choice("smoothing", ("laplace", "none")) == "laplace"
    return fields.number("alpha", 1e-100) if is_laplace else 0
