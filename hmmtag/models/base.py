"""The interface of a sequence model. Each implementation is listed in `registry.MODELS`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Flags, Floats, Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import CONLLU_ENTITY, UPOS, TagSet
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error
from hmmtag.core.fields import Contents, Fields, under
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.lattice import Chain, LabelSet, Lattice
from hmmtag.inference.pruning import EXACT, Pruning
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.metadata import Metadata
from hmmtag.models.normalizer import Normalizer
from hmmtag.vectors.base import WordVectors

if TYPE_CHECKING:  # NumPy imports it on first use, and tagging has none
    from numpy.random import Generator


class Scorer(ABC):
    """A builder of one model's lattices. It may cache, so each thread needs its own."""

    @abstractmethod
    def lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        """Make the lattice in which each word has its `fixed` tag, unless that is -1."""

    def stepwise_lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        """Make the lattice for greedy decoding, in which the steps from one cell are comparable."""
        return self.lattice(batch, fixed)

    def local_normalisers(self, batch: Batch) -> Floats | None:
        """Return Z(t, i) for each word and label before it, if the model normalises each step."""
        return None


class WordProfile(NamedTuple):
    """A model's statistics for one word out of context. Each array has a number for each tag."""

    weight: Floats  # P(tag | word), up to a factor
    counts: Floats
    is_counted: bool = True  # and not only expected
    emission: Floats | None = None  # P(word | tag)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model(ABC):
    """A sequence model: weights for each word's tags, and a chain of transitions between tags."""

    type: ClassVar[str]  # as its file and `inspect` name it
    lattice_words: ClassVar[int] = 1 << 18  # that go into one lattice, which bounds its memory
    guesses_words: ClassVar[bool] = False  # whether it tags an unknown word by its spelling

    metadata: Metadata = Metadata()
    pruning: Pruning = EXACT  # unless the user asks for less

    # Tagging

    @property
    @abstractmethod
    def tags(self) -> list[str]: ...

    @property
    @abstractmethod
    def words(self) -> Vocabulary:
        """The words seen in training."""

    @property
    @abstractmethod
    def chain(self) -> Chain: ...

    @abstractmethod
    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer: ...

    @cached_property
    def labels(self) -> LabelSet:
        """What the lattice runs over: the tags themselves, unless a model divides them."""
        return LabelSet(ids(np.arange(len(self.tags))))

    @property
    def label_names(self) -> list[str]:
        return self.tags

    @property
    def history(self) -> int:
        """How many labels before it a transition depends on."""
        return 1

    @property
    def feature_columns(self) -> tuple[str, ...]:
        return ()

    @property
    def vectors(self) -> WordVectors | None:
        """The word vectors that the model and its components use."""
        return None

    @cached_property
    def tag_set(self) -> TagSet:
        column = self.metadata.column or (CONLLU_ENTITY if self.metadata.scheme else UPOS)
        return TagSet(self.tags, column, self.metadata.scheme, self.metadata.column is None)

    def warn_if_slow(self) -> None:  # noqa: B027
        """Warn, before the work starts, if tagging will be far slower than users expect."""

    def normalized(self, batch: Batch) -> Batch:
        """Return the batch with its words as the model and its components look them up."""
        return self._normalizer(batch) if self._normalizer else batch

    def normalizer(self, dictionary: Dictionary | None = None) -> Normalizer | None:
        lookup = self.metadata.lookup
        return Normalizer(self.lexicon, lookup.truecases, dictionary) if lookup else None

    @cached_property
    def _normalizer(self) -> Normalizer | None:
        return self.normalizer()

    def knows(self, words: Spans) -> Flags:
        distinct, numbers = words.distinct()
        return (self.words.find(to_nfc(distinct)) >= 0).take(numbers)

    # Saving and loading

    @classmethod
    def matches(cls, fields: Fields) -> bool:
        """Whether a file holds a model of this class."""
        return fields.text("type") == cls.type

    @classmethod
    @abstractmethod
    def load(cls, fields: Fields, metadata: Metadata) -> Model: ...

    @abstractmethod
    def save(self) -> Contents: ...

    def save_for_json(self) -> Contents:
        """Return the contents for JSON, in which some models have a form for people to read."""
        return self.save()

    def settings(self) -> Contents:
        """Return the options that the model was trained with. They are saved too."""
        return {}

    # Inspection

    @property
    def lexicon(self) -> Lexicon:
        """How often each word had each tag."""
        raise Error(f"a {self.type} model cannot describe its words")

    def look_up(self, word: Spans) -> WordProfile:
        count = self.lexicon.rows(self.words.find(word))[0]
        return WordProfile(weight=count, counts=count)

    def transition_table(self) -> Floats:
        """Return P(label | label before), with the boundary as the last row and column."""
        raise Error(f"a {self.type} model cannot describe its transitions")

    def transition_weights(self) -> Floats | None:
        """Return a table like that, if the model has weights in place of those probabilities."""
        return None

    @property
    def has_transitions(self) -> bool:
        """Whether the transition table is more than a constant."""
        return False

    def details(self) -> Contents:
        """Return what `inspect` shows beside the settings."""
        return {}

    def state_word(self, state: int) -> str | None:
        """Return the word that a state of the chain belongs to, if it is not just a tag."""
        return None

    def feature_scores(self, sentence: Batch, word: int) -> dict[str, Floats]:
        """Return what each feature of a word adds to the scores of the labels."""
        return {}

    @property
    def generative(self) -> GenerativeModel | None:
        """This model, if it gives the probability of words as well as of their tags."""
        return None


class GenerativeModel(Model):
    """A model of P(words, tags), which can therefore score and generate text."""

    @property
    def generative(self) -> GenerativeModel:
        return self

    @property
    def has_end(self) -> bool:
        """Whether a sentence's end is an event with a probability."""
        return True

    @abstractmethod
    def joint_scorer(self, pruning: Pruning) -> Scorer:
        """Return a scorer whose paths weigh P(words, tags), with any unknown word as one event."""

    def spelling(self, words: Spans) -> Floats:
        """Return log P(spelling | unknown word)."""
        return np.zeros(len(words))

    @property
    def tag_chain(self) -> Chain:
        """The Markov chain of the tags alone."""
        return self.chain

    @abstractmethod
    def sample(self, rng: Generator, length: int) -> Iterator[list[tuple[str, int]]]:
        """Yield sentences of (word, tag) endlessly. `length` serves a model without `has_end`."""


def save_vectors(vectors: WordVectors | None) -> Contents:
    return under("vectors", vectors.save()) if vectors else {}


def saved_vectors(fields: Fields) -> WordVectors | None:
    if not (own := fields.under("vectors")).contents:
        return None
    from hmmtag.vectors.sources import load_vectors  # only a model with vectors waits for this

    return load_vectors(own)


def allowed_labels(
    labels: LabelSet, words: Spans, dictionary: Dictionary | None, fixed: Ids | None
) -> Flags | None:
    """Return (words, labels) flags, or None for all. A fixed tag overrules the dictionary."""
    listed = dictionary.mask(to_nfc(words))[:, labels.tag] if dictionary else None
    if fixed is None:
        return listed
    is_free = fixed[:, None] == NO_TAG
    return np.where(is_free, True if listed is None else listed, fixed[:, None] == labels.tag)


def save_pruning(pruning: Pruning) -> Contents:
    return dict(zip(("pruning.most", "pruning.ratio", "pruning.beam"), pruning, strict=True))


def load_pruning(fields: Fields) -> Pruning:
    return Pruning(
        max_candidates=fields.integer("pruning.most", 1, EXACT.max_candidates),
        ratio=fields.number("pruning.ratio", 0, 0.9),
        beam=fields.number("pruning.beam", 0, 0.9),
    )
