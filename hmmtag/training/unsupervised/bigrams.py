"""Count the pairs of neighbouring words in a text. Word V is the boundary."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, bounds_of, ids, shifted, tally
from hmmtag.training.unsupervised.text import Shard, Text


class Neighbours(NamedTuple):
    """A ragged row for each word: the words on one side of it, and how often."""

    bounds: Ids
    word: Ids
    counts: Array

    def between(self, classes: Ids, K: int) -> Array:
        """Return the (K + 1, K + 1) counts between classes, given each word's."""
        counts = np.zeros((K + 1, K + 1), np.int64)
        own = np.repeat(classes, np.diff(self.bounds))
        np.add.at(counts, (own, classes[self.word]), self.counts)
        return counts


class _Pairs:
    """Counts of keys `first * (V + 1) + second`."""

    def __init__(self, keys: Array | None = None) -> None:
        self.keys, self.counts = tally(np.zeros(0, np.int64) if keys is None else keys)

    def add(self, other: _Pairs) -> None:
        keys, counts = np.append(self.keys, other.keys), np.append(self.counts, other.counts)
        self.keys, self.counts = tally(keys, counts)


def count_neighbours(text: Text, form: Ids, V: int) -> tuple[Neighbours, Neighbours]:
    """Return what follows and what precedes each of V forms. `form` is that of each word."""
    pairs = text.workers.sum(partial(_count_pairs, form, V), text.shards, _Pairs)
    (first, second), count = np.divmod(pairs.keys, V + 1), pairs.counts.astype(np.int64)
    by_second = np.argsort(second, kind="stable")
    after = Neighbours(bounds_of(np.bincount(first)), ids(second), count)
    before = Neighbours(bounds_of(np.bincount(second)), ids(first[by_second]), count[by_second])
    return after, before


def _count_pairs(form: Ids, V: int, shard: Shard) -> _Pairs:
    words = form[shard.word][shard.entries].astype(np.int64)
    with_next = words * (V + 1) + shifted(words, shard.bounds, 1, V)
    with_start = V * (V + 1) + words[shard.bounds[:-1]]
    return _Pairs(np.append(with_next, with_start))
