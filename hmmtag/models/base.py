"""What every model has and does."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Flags, Floats, Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.characters import composed
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.layout import Reading
from hmmtag.core.schemes import SCHEMES
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.formats.lists import Dictionary
from hmmtag.inference.lattice import Chain, Lattice, Pruning
from hmmtag.tokenizer.learned import Segmenter


class About(NamedTuple):
    """What a model records of its training. No file name: that would make equal models differ."""

    sentences: int = 0
    tokens: int = 0
    column: str | None = None  # the named column of CoNLL-U that held the tags
    scheme: str | None = None
    unnamed: bool = False  # the states were induced
    method: str | None = None  # of `train-unsup`
    credit: str | None = None
    licence: str | None = None

    def save(self) -> Contents:
        return {name: value for name, value in self._asdict().items() if value}

    @staticmethod
    def load(fields: Fields) -> About:
        column = fields.text("column")
        require(column is None or is_named_column(column), '"column" names no column')
        return About(
            int(fields.number("sentences")) if "sentences" in fields else 0,
            int(fields.number("tokens")) if "tokens" in fields else 0,
            column,
            fields.choice("scheme", SCHEMES) if "scheme" in fields else None,
            "unnamed" in fields and fields.choice("unnamed", (False, True)),
            *map(fields.text, ("method", "credit", "licence")),
        )


def is_named_column(column: str) -> bool:
    return not column.isdigit() and column.isprintable() and column != ""


class Scorer(Protocol):
    """Turns batches into lattices. It caches, so each thread needs its own."""

    def __call__(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        """Make the lattice in which each word has its `fixed` tag, unless that is -1."""


class Model(ABC):
    type: str
    tags: list[str]
    words: Vocabulary  # those seen in training
    pruning: Pruning  # the default
    about = About()
    segmenter: Segmenter | None = None  # learned from the corpus; without one, rules cut text
    feature_columns: tuple[str, ...] = ()

    @property
    @abstractmethod
    def chain(self) -> Chain: ...

    @abstractmethod
    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer: ...

    @abstractmethod
    def settings(self) -> Contents: ...

    @abstractmethod
    def save(self) -> Contents: ...

    @property
    def decoding_chain(self) -> Chain:
        """The chain without the transitions that the entity scheme forbids."""
        return self.chain

    @cached_property
    def output(self) -> Ids:
        """The tag that each tag of the lattice is written as. Those may be finer."""
        return ids(np.arange(len(self.tags)))

    @property
    def legal(self) -> Flags | None:
        """The legal pairs of the lattice's tags, if some are not."""
        return None

    def evidence(self, batch: Batch, word: int) -> dict[str, Floats]:
        """Return what each feature of a word adds to the scores of the lattice's tags."""
        return {}

    def knows(self, words: Spans) -> Flags:
        distinct = Vocabulary()
        numbers = distinct.add(words)
        return (self.words.find(composed(distinct.spans)) >= 0).take(numbers)

    @property
    def conllu_column(self) -> str:
        return self.about.column or ("misc:NER" if self.about.scheme else "upos")

    def reading(self, asked: Reading) -> Reading:
        """Complete the options for reading this model's input."""
        return asked._replace(
            conllu_column=self.conllu_column,
            model_tags=frozenset(self.tags),
            feature_columns=asked.feature_columns or self.feature_columns,
        )


def allowed_tags(output: Ids, listed: Flags | None, fixed: Ids | None) -> Array | None:
    """Return (words, tags of the lattice) flags. A fixed tag overrules the dictionary."""
    allowed = None if listed is None else listed[:, output]
    if fixed is None:
        return allowed
    free = True if allowed is None else allowed
    return np.where(fixed[:, None] == NO_TAG, free, fixed[:, None] == output)
