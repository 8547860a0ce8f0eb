"""A linear classifier over named string features, with weights of one byte."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, normalized, padded
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings import Spans, Vocabulary, join
from hmmtag.linear._weights import add_rows

Features = dict[str, Spans]  # each template's value for each example; empty where it has none


def named(features: Features) -> Iterator[Spans]:
    """Yield each template's features as `template=value`, or empty."""
    for template, values in features.items():
        yield join(f"{template}=".encode(), values).emptied(values.sizes == 0)


def padded_weights(weights: Array) -> Array:
    """Lay out weights for `add_rows`: a row of zeros first, and rows of whole vectors."""
    table = np.zeros((len(weights) + 1, padded(weights.shape[1], 8)), np.int8)
    table[1:, : weights.shape[1]] = weights
    return table


def safe_exp(scores: Array) -> Floats:
    """Exponentiate scores, of which a product of a few must neither overflow nor vanish."""
    weights: Floats = np.exp(np.clip(scores, -200, 200))
    return weights


@dataclass(frozen=True, eq=False, repr=False)
class Classifier:
    """A class's score is `scale` times the sum of its weights. Integer sums are exact."""

    features: Vocabulary
    table: Array  # from `padded_weights`
    n_classes: int
    scale: float

    @staticmethod
    def of(features: Vocabulary, weights: Array, scale: float) -> Classifier:
        return Classifier(features, padded_weights(weights), weights.shape[1], scale)

    @property
    def weights(self) -> Array:
        """(features, classes)"""
        return self.table[1:, : self.n_classes]

    def find(self, features: Features) -> Ids:
        """Return (templates, examples) ids of features, or -1."""
        return np.stack([self.features.find(names) for names in named(features)])

    def sums(self, features: Features) -> Array:
        """Return the summed weights of each example, padded."""
        found = self.find(features)
        sums = np.zeros((found.shape[1], self.table.shape[1]), np.int16)
        add_rows(self.table, found, sums)
        return sums

    def scores(self, features: Features) -> Floats:
        return self.sums(features)[:, : self.n_classes] * self.scale

    def probabilities(self, features: Features) -> Floats:
        """P(class | features) = softmax(scores)"""
        return normalized(safe_exp(self.scores(features)))

    def evidence(self, features: Features, example: int) -> dict[str, Floats]:
        """Return what each of one example's features adds to each class's score."""
        found = [k for k in self.find(features)[:, example] if k >= 0]
        return {self.features.spans.at(k): self.weights[k] * self.scale for k in found}

    def save(self, name: str) -> Contents:
        return {
            f"{name}.features": self.features.spans,
            f"{name}.weights": self.weights,
            f"{name}.scale": self.scale,
        }

    @staticmethod
    def load(fields: Fields, name: str, n_classes: int) -> Classifier:
        features = fields.vocabulary(f"{name}.features")
        weights = fields.integers(f"{name}.weights", (len(features), n_classes), -127, 127, np.int8)
        return Classifier.of(features, weights, fields.number(f"{name}.scale", 0, 1))
