"""The textbook HMM, with additive (Laplace) smoothing or none."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from hmmtag.core.arrays import Floats, row_of
from hmmtag.core.errors import warn
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.spans import Spans
from hmmtag.inference.lattice import Candidates, Chain
from hmmtag.models.base import load_pruning, save_pruning
from hmmtag.models.hmm.base import CountedHmm, Pruner
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.parameters import laplace
from hmmtag.models.hmm.transitions import additive_chain
from hmmtag.models.metadata import Metadata

SLOW_ARCS = 100_000  # for each word: over 316 tags at order 1, or over 46 at order 2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdditiveHmm(CountedHmm):
    """An HMM that adds alpha to every count. With alpha 0 it is the maximum likelihood model."""

    alpha: float

    @cached_property
    def chain(self) -> Chain:
        return additive_chain(self.counts, self.order, self.alpha)

    @cached_property
    def _tag_counts(self) -> Floats:
        return self.lexicon.tag_counts

    def emit(self, words: Spans, prune: Pruner) -> Candidates:
        """All unknown words together are one more outcome of each tag."""
        count = self.lexicon.rows(self.words.find(words))
        bounds, tag = prune(count + self.alpha)
        word = row_of(bounds)
        emission = laplace(count[word, tag], self._tag_counts[tag], len(self.words) + 1, self.alpha)
        return Candidates(bounds, tag, emission)

    def warn_if_slow(self) -> None:
        if self.alpha:
            warn_if_laplace_is_slow(len(self.tags), self.order)

    def settings(self) -> Contents:
        return {"order": self.order} | save_alpha(self.alpha)

    def save(self) -> Contents:
        return save_pruning(self.pruning) | self.counts.save()

    @classmethod
    def load(cls, fields: Fields, metadata: Metadata) -> AdditiveHmm:
        fields.choice("smoothing", ("interpolated", "laplace", "none"))
        return AdditiveHmm(
            count_table=Counts.load(fields),
            order=fields.choice("order", (0, 1, 2)),
            alpha=load_alpha(fields),
            pruning=load_pruning(fields),
            metadata=metadata,
        )


def warn_if_laplace_is_slow(n_tags: int, order: int) -> None:
    """Warn of a large tag set: every tag can emit every word, so a beam prunes little."""
    if n_tags ** (order + 1) > SLOW_ARCS:
        problem = f"any word may have any of {n_tags:,} tags, so tagging will be slow"
        warn("--smoothing laplace", f"{problem}; the default smoothing is far faster")


def save_alpha(alpha: float) -> Contents:
    return {"smoothing": "laplace", "alpha": alpha} if alpha else {"smoothing": "none"}


def load_alpha(fields: Fields) -> float:
    is_laplace = fields.choice("smoothing", ("laplace", "none")) == "laplace"
    return fields.number("alpha", 1e-100) if is_laplace else 0
