"""Word classes from raw text: the start of every default recipe of `train-unsup`.

Classes maximise the likelihood of a class bigram model, with a prior that draws words of like
shape and ending together. Annealing gets past the nearest optimum.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Floats,
    Ids,
    bounds_of,
    ids,
    log,
    normalized,
    shifted,
    tally,
    totals,
)
from hmmtag.core.characters import DIGIT, UPPER, folded, is_letter, shapes
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.parallel.threads import Workers
from hmmtag.training.progress import Progress, silent
from hmmtag.training.unsupervised._exchange import Exchange
from hmmtag.training.unsupervised.text import Shard, Text

SIGNS, NUMBER, MIXED, CAPITALISED, ONLY_FIRST, PLAIN = range(6)
WEIGHTS = np.array([2, 0.5, 0.5, 0.5])  # of the shape, and of the last 1, 2 and 3 characters
MERGING = 1 << 19  # a merge costs up to K cubed, so many states get few classes to spare
RESERVING_STATES = 10  # from so many states on, signs and numbers each get one


class Bigrams:
    """Counts of keys `first * width + second`."""

    def __init__(self, keys: Array | None = None) -> None:
        self.keys, self.counts = tally(np.zeros(0, np.int64) if keys is None else keys)

    def add(self, other: Bigrams) -> None:
        self.keys, self.counts = tally(
            np.append(self.keys, other.keys), np.append(self.counts, other.counts)
        )


def _count_bigrams(form: Ids, edge: int, shard: Shard) -> Bigrams:
    words, width = form[shard.word][shard.entries].astype(np.int64), edge + 1
    inner = words * width + shifted(words, shard.bounds, 1, edge)
    return Bigrams(np.append(inner, edge * width + words[shard.bounds[:-1]]))


class Clustering:
    """Clusters the folded `forms` of a text's words; `form` is each word's."""

    def __init__(self, text: Text) -> None:
        self.forms = Vocabulary()
        self.form, self.jobs = self.forms.add(folded(text.words.spans)), text.workers.jobs
        V = len(self.forms)
        bigrams = text.workers.sum(partial(_count_bigrams, self.form, V), text.shards, Bigrams)
        first, second = np.divmod(bigrams.keys, V + 1)
        back, counts = np.argsort(second, kind="stable"), bigrams.counts.astype(np.int64)
        self.after = bounds_of(np.bincount(first)), ids(second), counts
        self.before = bounds_of(np.bincount(second)), ids(first[back]), counts[back]
        self.frequency = totals(self.form, text.frequency, V)
        self.shape = self._shapes(text)
        columns = [self.shape]
        for n in (1, 2, 3):
            ending = self.forms.spans.suffix(n)
            whole = Spans(
                ending.data,
                np.where(ending.sizes, ending.start, self.forms.spans.start),
                ending.end,
            )
            columns.append(Vocabulary().add(whole) + columns[-1].max() + 1)
        self.values = ids(np.stack(columns, axis=1))

    def _shapes(self, text: Text) -> Ids:
        shape, V = shapes(text.words.spans), len(self.forms)

        def having(flags: Array) -> Array:
            before = bounds_of(flags)
            return totals(self.form, before[shape.end] > before[shape.start], V) > 0

        letters, digits = having(is_letter(shape.data)), having(shape.data == DIGIT)
        inner = text.frequency - text.initial
        uses, capitals = (
            totals(self.form, inner, V),
            totals(self.form, inner * (shape.data[shape.start] == UPPER), V),
        )
        tests = [~letters & ~digits, ~letters, digits, 2 * capitals > uses, uses == 0]
        return ids(np.select(tests, [SIGNS, NUMBER, MIXED, CAPITALISED, ONLY_FIRST], PLAIN))

    def _anneal(
        self, classes: Ids, K: int, first: int, heats: Array, rng: np.random.Generator
    ) -> Array:
        """Improve `classes` in place, apart from those below `first`. Return their bigrams."""
        exchange = Exchange(self.after, self.before, self.values, WEIGHTS, classes, K)
        order = ids(np.argsort(-self.frequency, kind="stable"))
        order = order[classes[order] >= first]
        for heat in [*heats, 0, 0, 0]:
            exchange.sweep(order, rng.random(len(order)), heat, first)
        return exchange.bigrams

    def ensemble(self, seed: int, sizes: Sequence[int], progress: Progress = silent) -> Ids:
        """Return (len(sizes), forms) classes from independent runs."""

        def run(k: int) -> Ids:
            rng, K = np.random.default_rng([seed, k]), max(2, min(sizes[k], len(self.forms) // 4))
            classes = ids(np.append(rng.integers(K, size=len(self.forms)), K))
            self._anneal(classes, K, 0, np.geomspace(3, 0.5, 17), rng)
            return classes[:-1]

        runs = Workers(self.jobs).map(run, range(len(sizes)))
        return np.stack([next(runs) for _ in progress(range(len(sizes)), "clustering")])

    def states(self, K: int, seed: int) -> Ids:
        """Return up to K classes: find more, then merge the pairs that are most alike."""
        if len(self.forms) <= K:
            return ids(np.arange(len(self.forms)))
        rng, many = np.random.default_rng(seed), K + min(K, MERGING // K**2)
        is_wordy = 2 * self.frequency[self.shape > NUMBER].sum() > self.frequency.sum()
        reserves = K >= RESERVING_STATES and is_wordy
        reserved = [shape for shape in (SIGNS, NUMBER) if reserves and shape in self.shape]
        first = len(reserved)
        classes = ids(np.append(rng.integers(first, many, size=len(self.forms)), many))
        for k, shape in enumerate(reserved):
            classes[:-1][self.shape == shape] = k
        bigrams = self._anneal(classes, many, first, np.geomspace(3, 0.5, 40), rng).astype(float)
        for _ in range(many - K):
            loss = (_pooling_loss(bigrams) + _pooling_loss(bigrams.T))[first:-1, first:-1]
            a, b = np.add(np.unravel_index(loss.argmin(), loss.shape), first)
            bigrams[a] += bigrams[b]
            bigrams[:, a] += bigrams[:, b]
            bigrams = np.delete(np.delete(bigrams, b, 0), b, 1)
            classes = ids(np.where(classes == b, a, classes - (classes > b)))
        self._anneal(classes, K, first, np.geomspace(1, 0.5, 10), rng)
        return classes[:-1]

    def resemblance(self, shares: Floats) -> Floats:
        """Return P(class | a form's shape and endings), given all forms' (forms, K) shares."""
        sizes = shares.sum(axis=0)
        scores = np.tile(np.log(sizes + 1), (len(shares), 1))
        for column, weight in zip(self.values.T, WEIGHTS, strict=True):
            same = pooled(shares, column)[column] - shares
            scores += weight * np.log((same + 0.1) / (sizes + 0.1 * len(np.unique(column))))
        return normalized(np.exp(scores - scores.max(axis=1, keepdims=True)))


def pooled(rows: Floats, groups: Ids) -> Floats:
    """Add up the rows of each group."""
    return np.stack([totals(groups, column, 0) for column in rows.T], axis=1)


def _pooling_loss(rows: Floats) -> Floats:
    """Return at [a, b], for a < b, the log likelihood that pooling those two rows loses."""

    def gain(first: Floats, second: Floats) -> Floats:
        x, y, both = (n * log(np.maximum(n, 1)) for n in (first, second, first + second))
        return np.asarray(both - x - y)

    total, loss = rows.sum(axis=1), np.full((len(rows), len(rows)), np.inf)
    for a in range(len(rows) - 1):
        seen = np.flatnonzero(rows[a])  # other columns gain nothing
        cells = gain(rows[a, seen], rows[a + 1 :, seen]).sum(axis=1)
        loss[a, a + 1 :] = gain(total[a], total[a + 1 :]) - cells
    return loss
