"""How much of a lattice a search may leave out."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, row_of
from hmmtag.inference._pruning import select


class Kept(NamedTuple):
    """What is left of a (words, labels) table, as a ragged array with a row for each word."""

    bounds: Ids
    label: Ids

    @property
    def word(self) -> Ids:
        return row_of(self.bounds)


class Pruning(NamedTuple):
    most: int  # candidates of a word
    ratio: float  # of a candidate's probability to the best one's
    beam: float  # of a partial path's weight to the best one's

    def loosened(self) -> Pruning:
        return Pruning(self.most, self.ratio / 100, self.beam**2)

    def keep(self, scores: Array) -> Kept:
        """Prune (words, labels) log scores."""
        margin = -math.log(self.ratio) if self.ratio else math.inf
        return Kept(*select(np.ascontiguousarray(scores, np.float32), margin, self.most))


EXACT = Pruning(most=1 << 30, ratio=0.0, beam=0.0)
WIDE = Pruning(most=32, ratio=0.0, beam=0.0)


def retries(first: Pruning, n_labels: int) -> list[Pruning]:
    """Return the looser searches to try on a sentence that `first` leaves without a path."""
    searches = []
    if first.most < WIDE.most < n_labels:
        searches.append(WIDE)
    if first != EXACT:
        searches.append(EXACT)
    return searches
