"""Dense features: the weights of a linear model on word vectors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, ids, padded, rounded
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.spans import Spans
from hmmtag.vectors.base import UNIT, WordVectors

MAX_SUM = 2048  # of one vector's weights, so that a word's score stays within 16 bits


class DenseFeatures(NamedTuple):
    """The vectors of some training examples. Each has one for each offset of a window."""

    vectors: Array  # (types, dimensions)
    types: Ids  # (examples, offsets)

    @staticmethod
    def of(vectors: WordVectors, words: Spans, types: Ids | None = None) -> DenseFeatures:
        """`types` index the words. Without them, each word is an example."""
        if types is None:
            words, numbers = words.distinct()
            types = numbers[:, None]
        return DenseFeatures(vectors.of(words) * np.float32(UNIT), ids(types))

    @property
    def shape(self) -> tuple[int, int]:
        """(offsets, dimensions)"""
        return self.types.shape[1], self.vectors.shape[1]


@dataclass(frozen=True, eq=False, repr=False)
class DenseWeights:
    """A matrix for each offset of a window, which adds `vector @ matrix` to the classes' scores."""

    vectors: WordVectors
    weights: Array  # (offsets * dimensions, classes) bytes
    scale: float

    @cached_property
    def _matrix(self) -> Array:
        """(dimensions, offsets, padded classes)"""
        by_offset = self.weights.reshape(-1, self.vectors.dimensions, self.weights.shape[1])
        n_offsets, dimensions, n_classes = by_offset.shape
        matrix = np.zeros((dimensions, n_offsets, padded(n_classes, 8)), np.float32)
        matrix[:, :, :n_classes] = by_offset.transpose(1, 0, 2)
        return matrix

    def sums(self, words: Spans, scale: float) -> Array:
        """Return the (words, offsets, padded classes) scores, in steps of another model's `scale`.

        The products are of bytes, so they are exact, whatever the batch and the processor.
        """
        dimensions, *shape = self._matrix.shape
        products = self.vectors.of(words).astype(np.float32) @ self._matrix.reshape(dimensions, -1)
        products *= np.float32(UNIT * self.scale / max(scale, 1e-6))
        return rounded(products, MAX_SUM, np.int16).reshape(len(words), *shape)

    def scores(self, words: Spans, scale: float) -> Floats:
        """Return what the `sums` add to the scores of the classes."""
        return self.sums(words, scale)[:, :, : self.weights.shape[1]] * scale

    def details(self, words: Spans, sums: Array, scale: float) -> Contents:
        """Name the vectors, and give their share of the `sums` of all features of some words.

        A constant for all classes changes nothing, so a score's size is its spread among them.
        """
        own = self.sums(words, scale)
        of_vectors, of_others = (
            each[..., : self.weights.shape[1]].std(axis=-1).sum() for each in (own, sums - own)
        )
        share = of_vectors / max(of_vectors + of_others, 1)
        return {"vectors": self.vectors.name, "vector_share": round(float(share), 2)}

    def save(self, name: str) -> Contents:
        return {f"{name}.dense.weights": self.weights, f"{name}.dense.scale": self.scale}

    @staticmethod
    def load(
        fields: Fields, name: str, vectors: WordVectors | None, n_offsets: int, n_classes: int
    ) -> DenseWeights | None:
        if f"{name}.dense.weights" not in fields:
            return None
        require(vectors, "it has weights for vectors, but no vectors")
        assert vectors
        shape = n_offsets * vectors.dimensions, n_classes
        weights = fields.integers(f"{name}.dense.weights", shape, -127, 127, np.int8)
        return DenseWeights(vectors, weights, fields.number(f"{name}.dense.scale", 0, 1))
