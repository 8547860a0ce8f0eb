"""Accuracy, entity F1 and their intervals. docs/evaluation.md lists the keys."""

from functools import cached_property
from typing import Any

import numpy as np

from hmmtag.core.arrays import (
    NO_TAG,
    Array,
    Ids,
    argsort_descending,
    ids,
    row_of,
    sum_by_key,
    unique_inverse,
)
from hmmtag.core.schemes import Entities, SpanTags
from hmmtag.evaluation import clusters
from hmmtag.evaluation.comparison import Comparison
from hmmtag.evaluation.statistics import Ratio, calibration, interval, p_value, resampled

Scores = dict[str, Any]

CONFUSIONS = 10


def _ratio(part: Any, whole: Any) -> float | None:
    return float(part / whole) if whole else None


def _precision_recall(correct: Any, predicted: Any, gold: Any) -> Scores:
    scores = {"precision": _ratio(correct, predicted), "recall": _ratio(correct, gold)}
    return scores | {"f1": _ratio(2 * correct, predicted + gold), "support": int(gold)}


def _by_class(names: list[str], correct: Array, predicted: Array, gold: Array) -> Scores:
    """Score each class that occurs, given the class of every correct, predicted and gold item."""
    counts = [np.bincount(each, minlength=len(names)) for each in (correct, predicted, gold)]
    rows = zip(names, np.transpose(counts), strict=True)
    return {name: _precision_recall(*row) for name, row in rows if row.any()}


class Evaluation:
    """The scores of one system on one column. An unnamed state counts as its commonest gold tag."""

    def __init__(
        self, comparison: Comparison, system: int = 0, unnamed: bool = False, strict: bool = False
    ):
        self.comparison, self.scored = comparison, comparison.gold != NO_TAG
        self.gold, self.predicted = comparison.gold, comparison.predicted[system]
        self.table: Array | None = None  # (states, gold tags) counts
        if unnamed:
            states, state = unique_inverse(self.predicted)
            self.table = np.zeros((len(states), len(comparison.tags)), np.int64)
            np.add.at(self.table, (state[self.scored], self.gold[self.scored]), 1)
            self.predicted = ids(self.table.argmax(axis=1)[state])
        self.wrong = self.scored & (self.predicted != self.gold)
        self.sentence = row_of(comparison.bounds)
        self.scheme = None if unnamed else comparison.scheme(system)
        self.strict = self.scheme if strict else None

    @cached_property
    def spans(self) -> SpanTags:
        return SpanTags(self.comparison.tags, self.scheme)

    def entities(self) -> tuple[Entities, Entities, Entities]:
        """Return the correct, the predicted and the gold entities."""
        predicted, gold = self._entities_of(self.predicted), self._entities_of(self.gold)
        _, ours, theirs = np.intersect1d(predicted.start, gold.start, return_indices=True)
        same_end = predicted.end[ours] == gold.end[theirs]
        correct = ours[same_end & (predicted.type[ours] == gold.type[theirs])]
        return predicted.at(correct), predicted, gold

    def _entities_of(self, tags: Ids) -> Entities:
        scored = np.where(self.scored, tags, NO_TAG)
        return self.spans.entities(scored, self.comparison.bounds, self.strict)

    @property
    def headline(self) -> str:
        if self.table is not None:
            return "many_to_one"
        return "f1" if self.scheme else "accuracy"

    def headline_ratio(self) -> Ratio:
        """accuracy = correct words / scored words;  F1 = 2 * correct / (predicted + gold)"""

        def by_sentence(words: Array) -> Array:
            return np.bincount(self.sentence[words], minlength=len(self.comparison.bounds) - 1)

        if not self.scheme:
            return Ratio(by_sentence(self.scored & ~self.wrong), by_sentence(self.scored))
        correct, predicted, gold = (by_sentence(each.start) for each in self.entities())
        return Ratio(2 * correct, predicted + gold)

    def score(self) -> float:
        """Return the headline score."""
        return self.headline_ratio().value()

    def confusions(self) -> list[Scores]:
        """List the pairs of a gold and a wrong tag, the commonest first."""
        tags = self.comparison.tags
        gold, predicted = self.gold[self.wrong].astype(np.int64), self.predicted[self.wrong]
        pairs, counts = sum_by_key(gold * len(tags) + predicted)
        gold, predicted = np.divmod(pairs, len(tags))
        return [
            {"gold": tags[gold[k]], "predicted": tags[predicted[k]], "count": int(counts[k])}
            for k in argsort_descending(counts)
        ]

    def scores(self, seed: int = 0) -> Scores:
        scored, correct, known = self.scored, self.scored & ~self.wrong, self.comparison.known
        n_sentences = len(np.unique(self.sentence[scored]))
        n_wrong = len(np.unique(self.sentence[self.wrong]))
        scores: Scores = {
            "sentences": n_sentences,
            "tokens": int(scored.sum()),
            "accuracy": _ratio(correct.sum(), scored.sum()),
            "sentence_accuracy": _ratio(n_sentences - n_wrong, n_sentences),
        }
        if known is not None:
            scores["known_accuracy"] = _ratio((correct & known).sum(), (scored & known).sum())
            scores["unknown_accuracy"] = _ratio((correct & ~known).sum(), (scored & ~known).sum())
            scores["unknown_tokens"] = int((scored & ~known).sum())
            confidence = self.comparison.confidence if self.table is None else None
            confidence = None if confidence is None else confidence[scored]
            scores |= calibration(confidence, correct[scored])
        if self.table is not None:
            scores["many_to_one"] = clusters.many_to_one(self.table)
            scores["one_to_one"] = clusters.one_to_one(self.table)
            scores["v_measure"] = clusters.v_measure(self.table)
        if self.scheme:
            scores["entities"] = self._entity_scores()
        (values,) = resampled([self.headline_ratio()], seed)
        scores["interval"] = {"of": self.headline, **interval(values)}
        predicted, gold = self.predicted[scored], self.gold[scored]
        scores["tags"] = _by_class(self.comparison.tags, self.gold[correct], predicted, gold)
        scores["confusions"] = self.confusions()[:CONFUSIONS]
        return scores

    def _entity_scores(self) -> Scores:
        correct, predicted, gold = self.entities()
        scores = _precision_recall(len(correct.start), len(predicted.start), len(gold.start))
        if (confidence := self.comparison.confidence) is not None:
            is_correct = np.isin(predicted.start, correct.start)
            scores |= calibration(predicted.minimum(confidence), is_correct)
        return scores | {
            "types": _by_class(self.spans.types, correct.type, predicted.type, gold.type),
            "scheme": self.scheme,
            "rule": "strict" if self.strict else "conll",
        }

    def against(self, other: "Evaluation", seed: int = 0) -> Scores:
        """Compare with another system, on the same resamples."""
        ours, theirs = resampled([self.headline_ratio(), other.headline_ratio()], seed)
        return {
            "score": other.score(),
            "difference": self.score() - other.score(),
            **interval(ours - theirs),
            "p_value": p_value(ours - theirs),
        }
