"""Accuracy, entity F1 and their intervals. docs/evaluation.md lists the keys."""

from typing import Any

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Floats, Ids, ids, numbered, row_of, shifted, tally
from hmmtag.core.schemes import Entities, SpanTags
from hmmtag.evaluation import clusters
from hmmtag.evaluation.comparison import Comparison

Scores = dict[str, Any]

RESAMPLES = 2000
CONFUSIONS = 10


def _ratio(part: Any, whole: Any) -> float | None:
    return float(part / whole) if whole else None


def _precision_recall(right: Any, predicted: Any, gold: Any) -> Scores:
    scores = {"precision": _ratio(right, predicted), "recall": _ratio(right, gold)}
    return scores | {"f1": _ratio(2 * right, predicted + gold), "support": int(gold)}


def _by_class(names: list[str], right: Array, predicted: Array, gold: Array) -> Scores:
    counts = (np.bincount(each, minlength=len(names)) for each in (right, predicted, gold))
    return {
        name: _precision_recall(*row) for name, *row in zip(names, *counts, strict=True) if any(row)
    }


class Evaluation:
    """One system's predictions. Unnamed states stand for their commonest gold tags."""

    def __init__(
        self, comparison: Comparison, system: int = 0, unnamed: bool = False, strict: bool = False
    ):
        self.comparison, self.scored = comparison, comparison.gold != NO_TAG
        self.gold, self.predicted = comparison.gold, comparison.predicted[system]
        self.table: Array | None = None
        if unnamed:
            states, state = numbered(self.predicted)
            self.table = np.zeros((len(states), len(comparison.tags)), np.int64)
            np.add.at(self.table, (state[self.scored], self.gold[self.scored]), 1)
            self.predicted = ids(self.table.argmax(axis=1)[state])
        self.wrong = self.scored & (self.predicted != self.gold)
        self.sentence = row_of(comparison.bounds)
        self.spans = SpanTags(comparison.tags)
        self.scheme = None if unnamed else self._scheme()
        self.strict = self.scheme if strict else None

    def _scheme(self) -> str | None:
        """Go by the gold tags, or if they hold no entity by the predicted ones."""
        for tags in self.gold, self.predicted:
            used = np.unique(tags[self.scored])
            own, number = (
                SpanTags([self.comparison.tags[k] for k in used]),
                np.searchsorted(used, tags),
            )
            if own.types or any(self.comparison.tags[k] not in ("O", "_") for k in used):
                number[~self.scored] = -1
                return own.scheme(shifted(number, self.comparison.bounds, -1, -1), number)
        return None

    def entities(self) -> tuple[Entities, Entities, Entities]:
        """Return the right, the predicted and the gold entities."""
        found = [
            self.spans.entities(
                np.where(self.scored, tags, NO_TAG), self.comparison.bounds, self.strict
            )
            for tags in (self.predicted, self.gold)
        ]
        _, ours, theirs = np.intersect1d(found[0].start, found[1].start, return_indices=True)
        same = (np.array(found[0])[:, ours] == np.array(found[1])[:, theirs]).all(axis=0)
        return Entities(*np.array(found[0])[:, ours[same]]), found[0], found[1]

    @property
    def headline(self) -> str:
        return "many_to_one" if self.table is not None else "f1" if self.scheme else "accuracy"

    def by_sentence(self) -> Ids:
        """Return each sentence's share of the headline score's numerator and denominator."""
        places: list[Any] = [self.scored & ~self.wrong, self.scored]
        if self.scheme:
            right, predicted, gold = (entities.start for entities in self.entities())
            places = [np.tile(right, 2), np.append(predicted, gold)]
        n = len(self.comparison.bounds) - 1
        return ids([np.bincount(self.sentence[at], minlength=n) for at in places])

    def score(self) -> float:
        """The headline score. With no entity to find and none found, nothing is wrong."""
        part, whole = self.by_sentence().sum(axis=1)
        return float(part / whole) if whole else 1.0

    def confusions(self) -> list[Scores]:
        tags = self.comparison.tags
        pairs, counts = tally(
            self.gold[self.wrong].astype(np.int64) * len(tags) + self.predicted[self.wrong]
        )
        return [
            {
                "gold": tags[pairs[k] // len(tags)],
                "predicted": tags[pairs[k] % len(tags)],
                "count": int(counts[k]),
            }
            for k in np.argsort(-counts, kind="stable")
        ]

    def scores(self, seed: int = 0) -> Scores:
        scored, right, known = self.scored, self.scored & ~self.wrong, self.comparison.known
        sentences = len(np.unique(self.sentence[scored]))
        scores: Scores = {
            "sentences": sentences,
            "tokens": int(scored.sum()),
            "accuracy": _ratio(right.sum(), scored.sum()),
            "sentence_accuracy": _ratio(
                sentences - len(np.unique(self.sentence[self.wrong])), sentences
            ),
        }
        if known is not None:
            for name, among in ("known", known), ("unknown", ~known):
                scores[f"{name}_accuracy"] = _ratio((right & among).sum(), (scored & among).sum())
            scores["unknown_tokens"] = int((scored & ~known).sum())
        if self.table is not None:
            for measure in clusters.many_to_one, clusters.one_to_one, clusters.v_measure:
                scores[measure.__name__] = measure(self.table)
        if self.scheme:
            found = self.entities()
            scores["entities"] = _precision_recall(*(len(each.start) for each in found)) | {
                "types": _by_class(self.spans.types, *(each.type for each in found)),
                "scheme": self.scheme,
                "rule": "strict" if self.strict else "conll",
            }
        low, high = np.quantile(_resampled(self.by_sentence(), seed)[:, 0], [0.025, 0.975]).tolist()
        return scores | {
            "interval": {"of": self.headline, "low": low, "high": high},
            "tags": _by_class(
                self.comparison.tags, self.gold[right], self.predicted[scored], self.gold[scored]
            ),
            "confusions": self.confusions()[:CONFUSIONS],
        }

    def against(self, other: "Evaluation", seed: int = 0) -> Scores:
        """Compare on the same resamples. The p-value is two-sided."""
        ours, theirs = _resampled(np.vstack([self.by_sentence(), other.by_sentence()]), seed).T
        low, high = np.quantile(ours - theirs, [0.025, 0.975]).tolist()
        p_value = min(
            1.0, 2 * (1 + min((ours <= theirs).sum(), (ours >= theirs).sum())) / (RESAMPLES + 1)
        )
        difference = self.score() - other.score()
        return {
            "score": other.score(),
            "difference": difference,
            "low": low,
            "high": high,
            "p_value": float(p_value),
        }

    def errors(self, context: int = 4) -> list[Scores]:
        comparison = self.comparison
        words = np.array(comparison.words.tolist(), object)[comparison.word]
        first, end = comparison.bounds[self.sentence], comparison.bounds[self.sentence + 1]
        return [
            {
                "file": comparison.name,
                "line": int(comparison.line[k]),
                "word": words[k],
                "gold": comparison.tags[self.gold[k]],
                "predicted": comparison.tags[self.predicted[k]],
                "before": words[max(first[k], k - context) : k].tolist(),
                "after": words[k + 1 : min(end[k], k + 1 + context)].tolist(),
            }
            for k in np.flatnonzero(self.wrong)
        ]


def _resampled(shares: Ids, seed: int) -> Floats:
    """Draw sentences with replacement. Return the ratio of each pair of rows, for each draw."""
    kinds, counts = np.unique(shares, axis=1, return_counts=True)
    drawn = np.random.default_rng(seed).multinomial(counts.sum(), counts / counts.sum(), RESAMPLES)
    sums = (drawn @ kinds.T).astype(float)
    parts, wholes = sums[:, ::2], sums[:, 1::2]
    return np.where(wholes > 0, parts / np.maximum(wholes, 1), 1)
