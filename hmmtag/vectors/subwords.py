"""The bundled subword vectors. A word's vector is the mean of those of its pieces.

A word is segmented by a unigram language model (Kudo 2018). scripts/subwords.py makes the table.
"""

from __future__ import annotations

import hashlib
import re
import unicodedata
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from hmmtag.core.arrays import Array, Ids, row_slices, sizes_of
from hmmtag.core.cache import Memoized, ThreadCache
from hmmtag.core.fields import Contents
from hmmtag.core.strings.spans import END, Spans, Vocabulary, join
from hmmtag.vectors._subwords import best_pieces, sum_codes
from hmmtag.vectors.base import WordVectors, in_units

MULTILINGUAL = "multilingual"  # as users name the newest table
TABLES = ("subwords-1",)  # saved models depend on these for ever

WORD_START = "▁"  # in a piece
UNKNOWN_PENALTY = 10  # a character without a piece scores this much below the rarest piece
_SPACE = re.compile(r"[\s\u200b-\u200f\ufeff\ufffd▁]+")  # as in the normaliser of SentencePiece


class SubwordVectors(WordVectors):
    """A table of pieces of words, each with its log probability and a vector of 4-bit codes."""

    def __init__(self, table: str) -> None:
        path = Path(__file__).parents[1] / "bundled" / f"{table}.npz"
        with path.open("rb") as file:
            self.table, self.hash = table, hashlib.file_digest(file, "sha256").hexdigest()
        with np.load(path) as arrays:
            self.pieces = Vocabulary(Spans.from_terminated(arrays["pieces"]))
            self._scores, self._codes = arrays["scores"], arrays["codes"]
            self._step = arrays["step"]
        self._unknown_score = self._scores.min() - UNKNOWN_PENALTY
        self._caches = ThreadCache()

    def __reduce__(self) -> tuple[Any, ...]:
        return subword_vectors, (self.table,)  # a worker has its own copy

    @property
    def name(self) -> str:
        return f"{MULTILINGUAL} ({self.table})"

    @property
    def dimensions(self) -> int:
        return len(self._step)

    def of(self, words: Spans) -> Array:
        """Return the words' vectors, from a cache that all components of a pipeline share."""
        return self._caches.get("vectors", partial(Memoized, self._compute, share=1 / 4))(words)

    def _compute(self, words: Spans) -> Array:
        vectors = np.empty((len(words), self.dimensions), np.int8)
        for rows in row_slices(len(words), self.dimensions):
            bounds, piece = self.segment(words[rows])
            n_pieces = sizes_of(bounds).astype(np.float32)[:, None]
            sums = sum_codes(self._codes, bounds, piece) - 7.5 * n_pieces
            vectors[rows] = in_units(sums * self._step / np.maximum(n_pieces, 1))
        return vectors

    def segment(self, words: Spans) -> tuple[Ids, Ids]:
        """Return the bounds of each word's likeliest pieces, and the pieces."""
        marked = join(b" ", words).translated(_normalized)
        return best_pieces(marked, self.pieces, self._scores, self._unknown_score)

    def save(self) -> Contents:
        return {"table": self.table, "hash": self.hash}


def _normalized(text: str) -> str:
    """Mark where each word starts. In `text`, a space comes before each and END after it."""
    marked = _SPACE.sub(WORD_START, unicodedata.normalize("NFKC", text))
    return marked.replace(WORD_START + END, END)


@cache
def subword_vectors(table: str) -> SubwordVectors:
    return SubwordVectors(table)


def multilingual_vectors() -> SubwordVectors:
    return subword_vectors(TABLES[-1])
