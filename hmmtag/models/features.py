"""Feature extraction for word types: the attributes that a word has out of context.

The HMM's unknown-word guesser, the log-linear taggers and the morphological analyser all use them.
A model stores the names of its attributes. So an attribute never changes its meaning: a better one
gets a new name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, filled, ids, take
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.characters import (
    CASELESS,
    DIGIT,
    LOWER,
    PUNCTUATION,
    UPPER,
    case_folded,
    shapes,
)
from hmmtag.core.strings.spans import Spans, Vocabulary, join, numerals
from hmmtag.linear.classifier import Features
from hmmtag.models._stems import known_stems
from hmmtag.models.lexicon import Lexicon

# The orthographic attributes that new models use, besides those of their own
SPELLING_ATTRIBUTES = (
    *("shape", "length", "recased"),
    *("suffix1", "suffix2", "suffix3", "suffix4", "suffix5"),
    *("prefix1", "prefix2", "prefix3", "prefix4"),
    *("stem3", "stem2", "stem1", "stem", "stem+suffix"),
)
MAX_CLASS = 1000  # of a clustering
_CLASS_NAMES = numerals(np.arange(MAX_CLASS + 1))
_POSITIONS = Spans.of(["inner:", "first:"])
_CASES = bytes(k if k in (UPPER, LOWER, CASELESS, DIGIT) else PUNCTUATION for k in range(256))
_LIMIT_KEYS = "lengths.word", "lengths.ending", "lengths.stem", "lengths.one_in"  # in a model file


class FeatureLimits(NamedTuple):
    """The thresholds of feature extraction, which a model stores."""

    max_length: int = 12  # in letters; longer words count as this long
    max_suffix: int = 6  # the most letters between a known stem and the end of the word
    min_stem: int = 3  # in bytes
    one_in: int = 10  # a tag of an ambiguity class has at least 1 / one_in of the word's count

    def save(self) -> Contents:
        return dict(zip(_LIMIT_KEYS, self, strict=True))

    @staticmethod
    def load(fields: Fields) -> FeatureLimits:
        return FeatureLimits(*(fields.integer(key, 1, 100) for key in _LIMIT_KEYS))


class WordClusters(NamedTuple):
    """Several clusterings of the words of an unlabelled text."""

    words: Vocabulary  # case-folded
    classes: Ids  # (clusterings, words)

    @property
    def attributes(self) -> tuple[str, ...]:
        return tuple(f"cluster{k + 1}" for k in range(len(self.classes)))

    def features(self, lower: Spans) -> Features:
        """Return each case-folded word's class in each clustering; empty for an unknown word."""
        word = self.words.find(lower)
        return {
            attribute: _CLASS_NAMES[take(row, word)].emptied(word < 0)
            for attribute, row in zip(self.attributes, self.classes, strict=True)
        }

    def save(self) -> Contents:
        return {"clusters.words": self.words.spans, "clusters.class": self.classes}

    @staticmethod
    def load(fields: Fields) -> WordClusters:
        words = fields.vocabulary("clusters.words")
        classes = fields.integers("clusters.class", (None, len(words)), 0, MAX_CLASS)
        require(classes.size and len(classes) <= 32, "a model needs from 1 to 32 clusterings")
        return WordClusters(words, classes)


@dataclass(frozen=True, eq=False, repr=False)
class FeatureExtractor:
    """The extractor of word types' attributes, with the lexicon and clusters that it consults."""

    lexicon: Lexicon
    limits: FeatureLimits = FeatureLimits()
    clusters: WordClusters | None = None

    @property
    def attributes(self) -> tuple[str, ...]:
        """The names of all the attributes that can be extracted."""
        return (*ATTRIBUTES, *(self.clusters.attributes if self.clusters else ()))

    @cached_property
    def ambiguity_classes(self) -> Spans:
        return self.lexicon.ambiguity_classes(self.limits.one_in)

    def extract(
        self, words: Spans, attributes: Iterable[str], is_initial: Array | None = None
    ) -> Features:
        """Return these attributes of NFC words. `is_initial` flags the sentence-initial ones."""
        shared = _WordAttributes(self, words, is_initial)
        return {
            name: ATTRIBUTES[name](shared) if name in ATTRIBUTES else shared.clusters[name]
            for name in attributes
        }


class _WordAttributes:
    """The intermediate results that several attributes of some words share."""

    def __init__(self, extractor: FeatureExtractor, words: Spans, is_initial: Array | None) -> None:
        self.extractor, self.lexicon, self.words = extractor, extractor.lexicon, words
        self.is_initial = filled(len(words), False) if is_initial is None else ids(is_initial)
        self.lower, self.shape = case_folded(words), shapes(words)
        self.clusters = extractor.clusters.features(self.lower) if extractor.clusters else {}
        # The class of the first character. All punctuation is one class, even if it is unseen.
        self.case = self.shape.prefix(1).with_bytes(_CASES)

    @cached_property
    def ids(self) -> Ids:
        return self.lexicon.find(self.words)

    @property
    def ambiguity_class(self) -> Spans:
        return self.extractor.ambiguity_classes[self.ids]

    @property
    def length(self) -> Spans:
        return numerals(np.minimum(self.lower.lengths, self.extractor.limits.max_length))

    @cached_property
    def recased(self) -> Spans:
        """The most frequent tag of the same word in another case."""
        casings = self.lexicon.casings
        form = casings.forms.find(self.lower)
        other = take(casings.most_frequent, form)
        is_itself = other == self.lexicon.words.find(self.words)
        np.copyto(other, take(casings.runner_up, form), where=is_itself)
        return self.lexicon.top_tag_names[other]

    def stem_tag(self, n: int) -> Spans:
        """The most frequent tag of the known word that is left without the last n letters.

        For 0, that of the longest known word that is a proper prefix.
        """
        stems = self._stems if n < len(self._stems) else self._known_stems(n)
        return self.lexicon.top_tag_names[stems[n]]

    @cached_property
    def _stems(self) -> Ids:
        return self._known_stems(self.extractor.limits.max_suffix)

    def _known_stems(self, max_suffix: int) -> Ids:
        casings, min_stem = self.lexicon.casings, self.extractor.limits.min_stem
        return known_stems(self.lower, casings.forms, casings.most_frequent, max_suffix, min_stem)

    @property
    def position_and_case(self) -> Spans:
        return join(_POSITIONS[self.is_initial], self.case)


def _plus(first: Spans, second: Spans) -> Spans:
    return join(first, b"+", second)


def _tag_and_suffix(tag: Spans, suffix: Spans) -> Spans:
    return _plus(tag, suffix).emptied(tag.sizes == 0)


def _suffix(n: int, words: _WordAttributes) -> Spans:
    return words.lower.suffix(n)


def _prefix(n: int, words: _WordAttributes) -> Spans:
    return words.lower.prefix(n)


def _stem_tag_and_suffix(n: int, words: _WordAttributes) -> Spans:
    return _tag_and_suffix(words.stem_tag(n), _suffix(n, words))


ATTRIBUTES: dict[str, Callable[[_WordAttributes], Spans]] = {
    "word": lambda w: w.words,
    "lower": lambda w: w.lower,
    # These two reveal a word's own tags, so training computes them by jackknifing.
    "commonest": lambda w: w.lexicon.top_tag_names[w.ids],
    "class": lambda w: w.ambiguity_class,
    "shape": lambda w: w.shape,
    "length": lambda w: w.length,
    "recased": lambda w: w.recased,
    **{f"suffix{n}": partial(_suffix, n) for n in range(1, 10)},
    **{f"prefix{n}": partial(_prefix, n) for n in range(1, 10)},
    **{f"stem{n}": partial(_stem_tag_and_suffix, n) for n in range(1, 10)},
    "stem": lambda w: w.stem_tag(0),
    "stem+suffix": lambda w: _tag_and_suffix(w.stem_tag(0), _suffix(2, w)),
    "case": lambda w: w.position_and_case,
    "case+recased": lambda w: _plus(w.position_and_case, w.recased),
    "case+suffix": lambda w: _plus(w.case, _suffix(2, w)),
    # These two tell punctuation marks apart.
    "case+suffix3": lambda w: _plus(w.shape.prefix(1), _suffix(3, w)),
    "case+suffix2+class": lambda w: _plus(
        _plus(w.shape.prefix(1), _suffix(2, w)), w.ambiguity_class
    ),
}
