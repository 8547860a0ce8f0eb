"""Word classes from raw text: the start of every default method of `train-unsup`.

Classes maximise the likelihood of a class bigram model (Brown and others 1992), with a prior that
draws words of like shape and ending together (Clark 2003). Annealing gets past the nearest optimum.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, ids, largest_first, log, normalized, totals
from hmmtag.core.strings.characters import DIGIT, UPPER, case_folded, is_letter, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.parallel.threads import Workers
from hmmtag.training.progress import Progress, silent
from hmmtag.training.unsupervised._exchange import Exchange
from hmmtag.training.unsupervised.bigrams import count_neighbours
from hmmtag.training.unsupervised.text import Text

SIGNS, NUMBER, MIXED, CAPITALISED, ONLY_FIRST, PLAIN = range(6)  # the shapes of a form
WEIGHTS = np.array([2, 0.5, 0.5, 0.5])  # of the shape, and of the last 1, 2 and 3 characters
MERGING = 1 << 19  # a merge costs up to K cubed, so many states get few classes to spare
RESERVING_STATES = 10  # from so many states on, signs and numbers each get one


class Clustering:
    """Clusters the folded `forms` of a text's words; `form` is each word's.

    While they are being found, K classes have one more entry, K, for the boundary.
    """

    def __init__(self, text: Text) -> None:
        self.forms, self.jobs = Vocabulary(), text.workers.jobs
        self.form = self.forms.add(case_folded(text.words.spans))
        self.after, self.before = count_neighbours(text, self.form, len(self.forms))
        self.frequency = totals(self.form, text.frequency, len(self.forms))
        self.shape = self._shapes(text)
        self.values = self._spelling_values()

    def _shapes(self, text: Text) -> Ids:
        shape, V = shapes(text.words.spans), len(self.forms)
        has_letters = totals(self.form, shape.count(is_letter(shape.data)), V) > 0
        has_digits = totals(self.form, shape.count(shape.data == DIGIT), V) > 0
        inner = text.frequency - text.initial  # the uses whose case says something
        uses = totals(self.form, inner, V)
        capitals = totals(self.form, np.where(shape.first_bytes == UPPER, inner, 0), V)
        tests = {
            SIGNS: ~has_letters & ~has_digits,
            NUMBER: ~has_letters,
            MIXED: has_digits,
            CAPITALISED: 2 * capitals > uses,
            ONLY_FIRST: uses == 0,
        }
        return ids(np.select(list(tests.values()), list(tests), PLAIN))

    def _spelling_values(self) -> Ids:
        """Return (forms, features) ids of shapes and endings. No two features share an id."""
        columns, forms = [self.shape], self.forms.spans
        for n in 1, 2, 3:
            ending = forms.suffix(n)  # a shorter form is its own ending
            start = np.where(ending.sizes > 0, ending.start, forms.start)
            _, value = Spans(forms.data, start, forms.end).distinct()
            columns.append(columns[-1].max() + 1 + value)
        return ids(np.stack(columns, axis=1))

    def class_bigrams(self, classes: Ids, K: int) -> Floats:
        """Return (K + 1, K + 1) counts, with the boundary last."""
        return self.after.between(ids(np.append(classes, K)), K).astype(float)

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
        reserved = self._reserved_shapes(K)
        first_free = len(reserved)
        classes = ids(np.append(rng.integers(first_free, many, size=len(self.forms)), many))
        for k, shape in enumerate(reserved):
            classes[np.flatnonzero(self.shape == shape)] = k
        bigrams = self._anneal(classes, many, first_free, np.geomspace(3, 0.5, 40), rng)
        for _ in range(many - K):
            classes, bigrams = _merge_closest(classes, bigrams, first_free)
        self._anneal(classes, K, first_free, np.geomspace(1, 0.5, 10), rng)
        return classes[:-1]

    def _reserved_shapes(self, K: int) -> list[int]:
        is_wordy = 2 * self.frequency[self.shape > NUMBER].sum() > self.frequency.sum()
        if K < RESERVING_STATES or not is_wordy:
            return []
        return [shape for shape in (SIGNS, NUMBER) if shape in self.shape]

    def _anneal(
        self, classes: Ids, K: int, first_free: int, temperatures: Array, rng: np.random.Generator
    ) -> Floats:
        """Improve `classes` in place, apart from the reserved ones. Return their bigrams."""
        exchange = Exchange(self.after, self.before, self.values, WEIGHTS, classes, K)
        order = ids(largest_first(self.frequency))
        order = order[classes[order] >= first_free]
        for temperature in [*temperatures, 0, 0, 0]:
            exchange.sweep(order, rng.random(len(order)), temperature, first_free)
        return exchange.bigrams.astype(float)

    def resemblance(self, posterior: Floats) -> Floats:
        """Return P(class | a form's shape and endings), given P(class | form) of all forms."""
        sizes = posterior.sum(axis=0)
        scores = np.tile(np.log(sizes + 1), (len(posterior), 1))
        for value, weight in zip(self.values.T, WEIGHTS, strict=True):
            same = pooled(posterior, value)[value] - posterior
            scores += weight * np.log((same + 0.1) / (sizes + 0.1 * len(np.unique(value))))
        return normalized(np.exp(scores - scores.max(axis=1, keepdims=True)))


def pooled(rows: Floats, groups: Ids) -> Floats:
    """Add up the rows of each group."""
    return np.stack([totals(groups, column) for column in rows.T], axis=1)


def _merge_closest(classes: Ids, bigrams: Floats, first_free: int) -> tuple[Ids, Floats]:
    """Merge the two classes that lose the least likelihood by it."""
    loss = _pooling_loss(bigrams) + _pooling_loss(bigrams.T)
    free = loss[first_free:-1, first_free:-1]
    a, b = np.add(np.unravel_index(free.argmin(), free.shape), first_free)
    bigrams[a] += bigrams[b]
    bigrams[:, a] += bigrams[:, b]
    classes = np.where(classes == b, a, classes)
    classes[classes > b] -= 1
    return ids(classes), np.delete(np.delete(bigrams, b, axis=0), b, axis=1)


def _pooling_loss(rows: Floats) -> Floats:
    """Return at [a, b], for a < b, the log likelihood that pooling those two rows loses."""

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
