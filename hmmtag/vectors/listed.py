"""Vectors of whole words from a user's file, reduced to fit inside a model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hmmtag.core.arrays import Array, nonzero
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.characters import lowercased
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.vectors.base import MEAN_LENGTH, WordVectors, in_units

MAX_DIMENSIONS = 64


@dataclass(frozen=True, eq=False, repr=False)
class ListedVectors(WordVectors):
    """A list of words and their vectors. A word that it lacks is looked up in lower case."""

    words: Vocabulary
    table: Array  # (words, dimensions), in units

    @staticmethod
    def reduced(words: Vocabulary, vectors: Array) -> ListedVectors:
        """Keep the principal components of the vectors' directions. It overwrites `vectors`."""
        vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-20)
        vectors -= vectors.mean(axis=0)
        _, axes = np.linalg.eigh(vectors.T @ vectors)
        projected = vectors @ axes[:, ::-1][:, :MAX_DIMENSIONS]
        mean_length = max(np.linalg.norm(projected, axis=1).mean(), 1e-6)
        return ListedVectors(words, in_units(projected * (MEAN_LENGTH / mean_length)))

    @property
    def name(self) -> str:
        return f"{len(self.words):,} words from a file"

    @property
    def dimensions(self) -> int:
        return int(self.table.shape[1])

    def of(self, words: Spans) -> Array:
        row = self.words.find(words)
        missing = nonzero(row < 0)
        row[missing] = self.words.find(lowercased(words[missing]))
        return np.asarray(self.table[row] * (row >= 0)[:, None])

    def save(self) -> Contents:
        return {"words": self.words.spans, "values": self.table}

    @staticmethod
    def load(fields: Fields) -> ListedVectors:
        words = fields.vocabulary("words")
        table = fields.integers("values", (len(words), None), -127, 127, np.int8)
        require(table.size and table.shape[1] <= MAX_DIMENSIONS, "its vectors have the wrong size")
        return ListedVectors(words, table)
