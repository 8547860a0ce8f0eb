"""The interface of word vectors."""

from abc import ABC, abstractmethod

import numpy as np

from hmmtag.core.arrays import Array, rounded
from hmmtag.core.fields import Contents
from hmmtag.core.strings.spans import Spans

MEAN_LENGTH = 2  # of the vectors in a table
UNIT = 1 / 64  # the components of a vector are multiples of this, and each fits in a byte


class WordVectors(ABC):
    """A vector for every word. It is zero for a word of which nothing is known."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What `inspect` calls them."""

    @property
    @abstractmethod
    def dimensions(self) -> int: ...

    @abstractmethod
    def of(self, words: Spans) -> Array:
        """Return the (words, dimensions) vectors of NFC words, in units."""

    @abstractmethod
    def save(self) -> Contents: ...


def in_units(vectors: Array) -> Array:
    return rounded(vectors / UNIT, 127, np.int8)
