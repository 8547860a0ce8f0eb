"""A linear classifier over named string features, with weights of one byte."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, normalized
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings import Spans, Vocabulary, join
from hmmtag.inference._dense import add_rows, padded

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


class Linear:
    """A class's score is `scale` times the sum of its weights. Integer sums are exact."""

    def __init__(self, features: Vocabulary, weights: Array, scale: float) -> None:
        self.features, self.scale, self.n_classes = features, scale, weights.shape[1]
        self.table = padded_weights(weights)

    @property
    def weights(self) -> Array:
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
        return normalized(np.exp(np.clip(self.scores(features), -200, 200)))

    def evidence(self, features: Features, example: int) -> dict[str, Floats]:
        """Return what each of one example's features adds to each class's score."""
        found = [k for k in self.find(features)[:, example] if k >= 0]
        return {self.features.spans.at(k): self.weights[k] * self.scale for k in found}

    def save(self, name: str) -> Contents:
        parts = {"features": self.features.spans, "weights": self.weights, "scale": self.scale}
        return {f"{name}.{part}": value for part, value in parts.items()}

    @staticmethod
    def load(fields: Fields, name: str, n_classes: int) -> Linear:
        features = fields.vocabulary(f"{name}.features")
        weights = fields.integers(f"{name}.weights", (len(features), n_classes), -127, 127, np.int8)
        return Linear(features, weights, fields.number(f"{name}.scale", 0, 1))
