"""Word clustering of raw text, which initialises every default method of `train-unsup`.

Classes maximise the likelihood of a class bigram model (Brown and others 1992), with a prior that
favours classes of words with the same shape and suffixes (Clark 2003). Simulated annealing escapes
the nearest local optimum.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Floats,
    Ids,
    argsort_descending,
    bounds_of,
    ids,
    log,
    normalized,
    shifted,
    sum_by_key,
    totals,
)
from hmmtag.core.strings.characters import DIGIT, UPPER, case_folded, is_letter, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.parallel.workers import Workers
from hmmtag.training.progress import Progress, silent
from hmmtag.training.unsupervised._exchange import Exchange
from hmmtag.training.unsupervised.text import Shard, ShardedText

PUNCTUATION, NUMBER, MIXED, CAPITALISED, ONLY_INITIAL, LOWERCASE = range(6)  # the shapes of a form
FEATURE_WEIGHTS = np.array([2, 0.5, 0.5, 0.5])  # of the shape, and of suffixes of length 1 to 3
MERGE_BUDGET = 1 << 19  # a merge costs up to K cubed, so a large K gets few extra classes
MIN_STATES_TO_RESERVE = 10  # from this many states on, punctuation and numbers each get one


class NeighbourCounts(NamedTuple):
    """Bigram counts as ragged rows: the words on one side of each word, and how often."""

    bounds: Ids
    word: Ids
    counts: Array

    def class_bigrams(self, classes: Ids, K: int) -> Array:
        """Return the (K + 1, K + 1) counts of class bigrams, given each word's class."""
        counts = np.zeros((K + 1, K + 1), np.int64)
        row_class = np.repeat(classes, np.diff(self.bounds))
        np.add.at(counts, (row_class, classes[self.word]), self.counts)
        return counts


class _BigramCounts:
    """Bigram counts under the keys `first * (V + 1) + second`. Word V is the boundary."""

    def __init__(self, keys: Array | None = None) -> None:
        self.keys, self.counts = sum_by_key(np.zeros(0, np.int64) if keys is None else keys)

    def add(self, other: _BigramCounts) -> None:
        keys, counts = np.append(self.keys, other.keys), np.append(self.counts, other.counts)
        self.keys, self.counts = sum_by_key(keys, counts)


def _count_neighbours(
    text: ShardedText, form: Ids, V: int
) -> tuple[NeighbourCounts, NeighbourCounts]:
    """Return what follows and what precedes each of V forms. `form` is that of each word."""
    pairs = text.workers.sum(partial(_count_bigrams, form, V), text.shards, _BigramCounts)
    (first, second), count = np.divmod(pairs.keys, V + 1), pairs.counts.astype(np.int64)
    by_second = np.argsort(second, kind="stable")
    after = NeighbourCounts(bounds_of(np.bincount(first)), ids(second), count)
    first, count = first[by_second], count[by_second]
    return after, NeighbourCounts(bounds_of(np.bincount(second)), ids(first), count)


def _count_bigrams(form: Ids, V: int, shard: Shard) -> _BigramCounts:
    words = form[shard.word][shard.entries].astype(np.int64)
    with_next = words * (V + 1) + shifted(words, shard.bounds, 1, V)
    with_start = V * (V + 1) + words[shard.bounds[:-1]]
    return _BigramCounts(np.append(with_next, with_start))


class Clustering:
    """The statistics for clustering a text's case-folded `forms`. `form` is that of each word.

    During the search, an array of K classes has one more entry, K, for the sentence boundary.
    """

    def __init__(self, text: ShardedText) -> None:
        self.forms, self.jobs = Vocabulary(), text.workers.jobs
        self.form = self.forms.add(case_folded(text.words.spans))
        self.after, self.before = _count_neighbours(text, self.form, len(self.forms))
        self.frequency = totals(self.form, text.frequency, len(self.forms))
        self.shape = self._shapes(text)
        self.values = self._spelling_features()

    def _shapes(self, text: ShardedText) -> Ids:
        shape, V = shapes(text.words.spans), len(self.forms)
        has_letters = totals(self.form, shape.count(is_letter(shape.data)), V) > 0
        has_digits = totals(self.form, shape.count(shape.data == DIGIT), V) > 0
        inner = text.frequency - text.initial  # the occurrences whose case is informative
        n_inner = totals(self.form, inner, V)
        capitals = totals(self.form, np.where(shape.first_bytes == UPPER, inner, 0), V)
        tests = {
            PUNCTUATION: ~has_letters & ~has_digits,
            NUMBER: ~has_letters,
            MIXED: has_digits,
            CAPITALISED: 2 * capitals > n_inner,
            ONLY_INITIAL: n_inner == 0,
        }
        return ids(np.select(list(tests.values()), list(tests), LOWERCASE))

    def _spelling_features(self) -> Ids:
        """Return (forms, features) ids of shapes and suffixes. No two features share an id."""
        columns, forms = [self.shape], self.forms.spans
        for n in 1, 2, 3:
            suffix = forms.suffix(n)  # a shorter form is its own suffix
            start = np.where(suffix.sizes > 0, suffix.start, forms.start)
            _, value = Spans(forms.data, start, forms.end).distinct()
            columns.append(columns[-1].max() + 1 + value)
        return ids(np.stack(columns, axis=1))

    def class_bigrams(self, classes: Ids, K: int) -> Floats:
        """Return (K + 1, K + 1) counts, with the boundary last."""
        return self.after.class_bigrams(ids(np.hstack([classes, K])), K).astype(float)

    def ensemble(self, seed: int, sizes: Sequence[int], progress: Progress = silent) -> Ids:
        """Return (len(sizes), forms) classes from independent runs."""

        def run(k: int) -> Ids:
            rng, K = np.random.default_rng([seed, k]), max(2, min(sizes[k], len(self.forms) // 4))
            classes = ids(np.hstack([rng.integers(K, size=len(self.forms)), K]))
            self._anneal(classes, K, 0, np.geomspace(3, 0.5, 17), rng)
            return classes[:-1]

        runs = Workers(self.jobs).map(run, range(len(sizes)))
        return np.stack([next(runs) for _ in progress(range(len(sizes)), "clustering")])

    def states(self, K: int, seed: int) -> Ids:
        """Return up to K classes: find more, then merge the pairs that are most similar."""
        if len(self.forms) <= K:
            return ids(np.arange(len(self.forms)))
        rng, n_classes = np.random.default_rng(seed), K + min(K, MERGE_BUDGET // K**2)
        reserved = self._reserved_shapes(K)
        first_free = len(reserved)
        drawn = rng.integers(first_free, n_classes, size=len(self.forms))
        classes = ids(np.hstack([drawn, n_classes]))
        for k, shape in enumerate(reserved):
            classes[np.flatnonzero(self.shape == shape)] = k
        bigrams = self._anneal(classes, n_classes, first_free, np.geomspace(3, 0.5, 40), rng)
        for _ in range(n_classes - K):
            classes, bigrams = _merge_closest(classes, bigrams, first_free)
        self._anneal(classes, K, first_free, np.geomspace(1, 0.5, 10), rng)
        return classes[:-1]

    def _reserved_shapes(self, K: int) -> list[int]:
        is_mostly_words = 2 * self.frequency[self.shape > NUMBER].sum() > self.frequency.sum()
        if K < MIN_STATES_TO_RESERVE or not is_mostly_words:
            return []
        return [shape for shape in (PUNCTUATION, NUMBER) if shape in self.shape]

    def _anneal(
        self, classes: Ids, K: int, first_free: int, temperatures: Array, rng: np.random.Generator
    ) -> Floats:
        """Improve `classes` in place, apart from the reserved ones. Return their bigrams."""
        exchange = Exchange(self.after, self.before, self.values, FEATURE_WEIGHTS, classes, K)
        order = ids(argsort_descending(self.frequency))
        order = order[classes[order] >= first_free]
        for temperature in [*temperatures, 0, 0, 0]:
            exchange.sweep(order, rng.random(len(order)), temperature, first_free)
        return exchange.bigrams.astype(float)

    def predict_from_spelling(self, posterior: Floats) -> Floats:
        """Return P(class | a form's shape and suffixes), given P(class | form) of all forms."""
        sizes = posterior.sum(axis=0)
        scores = np.tile(np.log(sizes + 1), (len(posterior), 1))
        for value, weight in zip(self.values.T, FEATURE_WEIGHTS, strict=True):
            same = sum_by_group(posterior, value)[value] - posterior
            scores += weight * np.log((same + 0.1) / (sizes + 0.1 * len(np.unique(value))))
        return normalized(np.exp(scores - scores.max(axis=1, keepdims=True)))


def sum_by_group(rows: Floats, groups: Ids) -> Floats:
    """Add up the rows of each group."""
    return np.stack([totals(groups, column) for column in rows.T], axis=1)


def _merge_closest(classes: Ids, bigrams: Floats, first_free: int) -> tuple[Ids, Floats]:
    """Merge the two classes that lose the least likelihood by it."""
    loss = _merge_loss(bigrams) + _merge_loss(bigrams.T)
    free = loss[first_free:-1, first_free:-1]
    a, b = np.add(np.unravel_index(free.argmin(), free.shape), first_free)
    bigrams[a] += bigrams[b]
    bigrams[:, a] += bigrams[:, b]
    classes = np.where(classes == b, a, classes)
    classes[classes > b] -= 1
    return ids(classes), np.delete(np.delete(bigrams, b, axis=0), b, axis=1)


def _merge_loss(rows: Floats) -> Floats:
    """Return at [a, b], for a < b, the log likelihood that merging those two rows loses."""

    def x_log_x(x: Floats) -> Floats:
        return np.asarray(x * log(np.maximum(x, 1)))

    def gain(first: Floats, second: Floats) -> Floats:
        return x_log_x(first + second) - x_log_x(first) - x_log_x(second)

    total, loss = rows.sum(axis=1), np.full((len(rows), len(rows)), np.inf)
    for a in range(len(rows) - 1):
        seen = np.flatnonzero(rows[a])  # other columns gain nothing
        cells = gain(rows[a, seen], rows[a + 1 :, seen]).sum(axis=1)
        loss[a, a + 1 :] = gain(total[a], total[a + 1 :]) - cells
    return loss
