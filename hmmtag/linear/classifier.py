"""A linear classifier over named string features, with weights quantized to one byte."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, bounds_of, ids, normalized, padded
from hmmtag.core.fields import MAX_NAMES, Contents, Fields
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear._weights import add_rows, find_features
from hmmtag.linear.dense import DenseWeights
from hmmtag.vectors.base import WordVectors

Features = dict[str, Spans]  # each template's value for each example; empty where it has none
VECTOR = "vector"  # the template whose value is a word, and whose features are that word's vector


def padded_weights(weights: Array) -> Array:
    """Lay out weights for `add_rows`: in rows of whole vectors."""
    if not weights.shape[1] % 8:
        return np.ascontiguousarray(weights, np.int8)
    table = np.zeros((len(weights), padded(weights.shape[1], 8)), np.int8)
    table[:, : weights.shape[1]] = weights
    return table


def safe_exp(scores: Array) -> Floats:
    """Return exp(scores), clipped so that a product of a few cannot overflow or underflow."""
    weights: Floats = np.exp(np.clip(scores, -200, 200))
    return weights


@dataclass(frozen=True, eq=False, repr=False)
class Classifier:
    """A multiclass linear classifier: a class's score is `scale` times the sum of its weights.

    The weights are integers, so their sums are exact.
    """

    features: Spans  # as `template=value`
    table: Array  # from `padded_weights`
    n_classes: int
    scale: float
    dense: DenseWeights | None = None  # of the template VECTOR

    @staticmethod
    def of(
        features: Spans, weights: Array, scale: float, dense: DenseWeights | None = None
    ) -> Classifier:
        return Classifier(features, padded_weights(weights), weights.shape[1], scale, dense)

    @property
    def weights(self) -> Array:
        """(features, classes)"""
        return self.table[:, : self.n_classes]

    @cached_property
    def _by_template(self) -> dict[str, tuple[Vocabulary, Ids]]:
        """Each template's values, and the feature id of each."""
        templates, values = self.features.partition(b"=")
        names, template = templates.distinct()
        order, bounds = ids(template.argsort(kind="stable")), bounds_of(np.bincount(template))
        tables = {}
        for k, name in enumerate(names.tolist()[:MAX_NAMES]):  # only a damaged file has more
            members = order[bounds[k] : bounds[k + 1]]
            vocabulary, feature = Vocabulary(values[members]), members.copy()
            if len(vocabulary) < len(members):  # likewise
                feature[vocabulary.find(values[members])] = members
            tables[name] = vocabulary, feature
        return tables

    def features_of_template(self, name: str) -> tuple[Spans, Ids]:
        """Return the values that have weights, and the feature id of each."""
        values, feature = self._by_template.get(name, (Vocabulary(), ids([])))
        return values.spans, feature[: len(values)]

    def find(self, features: Features) -> Ids:
        """Return (templates, examples) ids of features, or -1."""
        return find_features(self._by_template, features)

    def sums(self, features: Features) -> Array:
        """Return the (examples, padded classes) sums of the features' weights."""
        found = self.find(features)
        sums = np.zeros((found.shape[1], self.table.shape[1]), np.int16)
        add_rows(self.table, found, sums)
        if self.dense:
            sums += self.dense.sums(features[VECTOR], self.scale)[:, 0]
        return sums

    def sums_by_group(self, groups: list[Features]) -> Array:
        """Return the (examples, groups, padded classes) sums for some groups of templates."""
        found = self.find({name: values for group in groups for name, values in group.items()})
        sums, first = np.zeros((len(groups), found.shape[1], self.table.shape[1]), np.int16), 0
        for group, own in zip(groups, sums, strict=True):
            add_rows(self.table, found[first : first + len(group)], own)
            first += len(group)
        return sums.swapaxes(0, 1).copy()

    def scores(self, features: Features) -> Floats:
        return self.sums(features)[:, : self.n_classes] * self.scale

    def probabilities(self, features: Features) -> Floats:
        """P(class | features) = softmax(scores)"""
        return normalized(self.exp(self.sums(features)[:, : self.n_classes]))

    def exp(self, sums: Array) -> Floats:
        """Return exp(score) for these sums of weights."""
        return self.exponentials.take(sums.view(np.uint16))

    @cached_property
    def exponentials(self) -> Floats:
        """exp(score) for every 16-bit sum. Looking it up is quicker than calling `exp`."""
        return safe_exp(np.arange(1 << 16, dtype=np.uint16).view(np.int16) * self.scale)

    def contributions(self, features: Features, example: int) -> dict[str, Floats]:
        """Return what each of one example's features adds to each class's score."""
        found = [k for k in self.find(features)[:, example] if k >= 0]
        scores = {self.features.at(k): self.weights[k] * self.scale for k in found}
        if self.dense:
            word = features[VECTOR][example : example + 1]
            scores[VECTOR] = self.dense.scores(word, self.scale)[0, 0]
        return scores

    def save(self, name: str) -> Contents:
        return {
            f"{name}.features": self.features,
            f"{name}.weights": self.weights,
            f"{name}.scale": self.scale,
            **(self.dense.save(name) if self.dense else {}),
        }

    @staticmethod
    def load(
        fields: Fields, name: str, n_classes: int, vectors: WordVectors | None = None
    ) -> Classifier:
        features = fields.strings(f"{name}.features")
        weights = fields.integers(f"{name}.weights", (len(features), n_classes), -127, 127, np.int8)
        dense = DenseWeights.load(fields, name, vectors, 1, n_classes)
        return Classifier.of(features, weights, fields.number(f"{name}.scale", 0, 1), dense)


class FactoredOutcomes(NamedTuple):
    """Outcomes that share weights through their factors, so that thousands of them cost little.

    An outcome competes only within its group, and its score is the sum of its factors' scores.
    Each group numbers its factors from 0, so all groups fit one narrow table of weights.
    """

    group: Ids  # of each outcome, ascending
    group_bounds: Ids  # in outcomes
    bounds: Ids  # of each outcome's row in `factor`
    factor: Ids
    log_prior: Floats  # of each outcome
