"""The conjunctions that a model has weights for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import tuple_keys
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.linear.classifier import padded_weights
from hmmtag.models.loglinear.features import BOUNDARY
from hmmtag.models.loglinear.templates import MAX_PARTS, Templates


@dataclass(frozen=True, eq=False, repr=False)
class Conjunctions:
    values: Vocabulary  # of attributes
    tuples: Ids  # (1 + MAX_PARTS, conjunctions) a template and its values, padded with zeros
    table: Array  # from `padded_weights`
    n_labels: int

    @staticmethod
    def of(values: Vocabulary, tuples: Ids, weights: Array) -> Conjunctions:
        return Conjunctions(values, tuples, padded_weights(weights), weights.shape[1])

    @property
    def weights(self) -> Array:
        """(conjunctions, labels)"""
        return self.table[1:, : self.n_labels]

    @cached_property
    def keys(self) -> KeyTable:
        return KeyTable(tuple_keys(self.tuples[0], list(self.tuples[1:])))

    def find(self, by_template: Iterable[list[Array]]) -> Ids:
        """Return (templates, words) ids, or -1."""
        keys = (tuple_keys(template, parts) for template, parts in enumerate(by_template))
        return np.stack([self.keys.find(each) for each in keys])

    def name(self, conjunction: int, templates: Templates) -> str:
        template, *values = self.tuples[:, conjunction]
        return " & ".join(
            f"{part}={self.values.spans.at(value) if value >= 0 else '(edge)'}"
            for part, value in zip(templates.conjunctions[template], values, strict=False)
        )

    def save(self) -> Contents:
        return {
            "conjunctions.values": self.values.spans,
            "conjunctions.tuples": self.tuples,
            "conjunctions.weights": self.weights,
        }

    @staticmethod
    def load(fields: Fields, n_templates: int, n_labels: int) -> Conjunctions:
        values = fields.vocabulary("conjunctions.values")
        highest = max(len(values), n_templates)
        tuples = fields.integers("conjunctions.tuples", (1 + MAX_PARTS, None), BOUNDARY, highest)
        has_template = (tuples[0] >= 0) & (tuples[0] < n_templates)
        require((has_template & (tuples[1:] < len(values))).all(), "a conjunction is out of range")
        shape = tuples.shape[1], n_labels
        weights = fields.integers("conjunctions.weights", shape, -127, 127, np.int8)
        conjunctions = Conjunctions.of(values, tuples, weights)
        require(len(conjunctions.keys) == len(weights), "a conjunction comes twice")
        return conjunctions
