"""Pruning: limits on each word's candidates, and the width of the beam."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, row_of
from hmmtag.inference._pruning import select


class KeptLabels(NamedTuple):
    """The labels that survive pruning, as a ragged array with a row for each word."""

    bounds: Ids
    label: Ids

    @property
    def word(self) -> Ids:
        return row_of(self.bounds)


class Pruning(NamedTuple):
    """The thresholds of a pruned search."""

    max_candidates: int  # of a word
    ratio: float  # the minimum ratio of a candidate's probability to the best one's
    beam: float  # the minimum ratio of a partial path's weight to the best one's

    def loosened(self) -> Pruning:
        return Pruning(self.max_candidates, self.ratio / 100, self.beam**2)

    def keep(self, scores: Array) -> KeptLabels:
        """Prune (words, labels) log scores."""
        margin = -math.log(self.ratio) if self.ratio else math.inf
        return KeptLabels(
            *select(np.ascontiguousarray(scores, np.float32), margin, self.max_candidates)
        )


EXACT = Pruning(max_candidates=1 << 30, ratio=0.0, beam=0.0)
WIDE = Pruning(max_candidates=32, ratio=0.0, beam=0.0)


def retries(first: Pruning, n_labels: int) -> list[Pruning]:
    """Return the looser searches to try on a sentence that `first` leaves without a path."""
    searches = []
    if first.max_candidates < WIDE.max_candidates < n_labels:
        searches.append(WIDE)
    if first != EXACT:
        searches.append(EXACT)
    return searches
