"""Feature extraction for word types: the attributes that a word has out of context.

The HMM's unknown-word guesser, the log-linear taggers and the morphological analyser all use them.
A model stores the names of its attributes. So an attribute never changes its meaning: a better one
gets a new name.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hmmtag.core.arrays import Array, Ids
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.classifier import Features
from hmmtag.models._attributes import (
    AMBIGUITY_CLASS,
    CASE,
    CLUSTER,
    FIRST_CLASS,
    LENGTH,
    LONGEST_STEM_TAG,
    LOWER,
    POSITION_AND_CASE,
    PREFIX,
    RECASED,
    SHAPE,
    STEM_TAG,
    SUFFIX,
    TOP_TAG,
    WORD,
    WordAttributes,
)
from hmmtag.models.lexicon import Lexicon

Part = tuple[int, int]  # a kind of _attributes.pyx, and its number if it takes one

# The value of an attribute is its parts with `+` between them.
ATTRIBUTES: dict[str, list[Part]] = {
    "word": [(WORD, 0)],
    "lower": [(LOWER, 0)],
    # These two reveal a word's own tags, so training computes them by jackknifing.
    "commonest": [(TOP_TAG, 0)],
    "class": [(AMBIGUITY_CLASS, 0)],
    "shape": [(SHAPE, 0)],
    "length": [(LENGTH, 0)],
    "recased": [(RECASED, 0)],
    **{f"suffix{n}": [(SUFFIX, n)] for n in range(1, 10)},
    **{f"prefix{n}": [(PREFIX, n)] for n in range(1, 10)},
    **{f"stem{n}": [(STEM_TAG, n), (SUFFIX, n)] for n in range(1, 10)},
    "stem": [(LONGEST_STEM_TAG, 0)],
    "stem+suffix": [(LONGEST_STEM_TAG, 0), (SUFFIX, 2)],
    "case": [(POSITION_AND_CASE, 0)],
    "case+recased": [(POSITION_AND_CASE, 0), (RECASED, 0)],
    "case+suffix": [(CASE, 0), (SUFFIX, 2)],
    # These two tell punctuation marks apart.
    "case+suffix3": [(FIRST_CLASS, 0), (SUFFIX, 3)],
    "case+suffix2+class": [(FIRST_CLASS, 0), (SUFFIX, 2), (AMBIGUITY_CLASS, 0)],
}

# The orthographic attributes that new models use, besides those of their own
SPELLING_ATTRIBUTES = (
    *("shape", "length", "recased"),
    *("suffix1", "suffix2", "suffix3", "suffix4", "suffix5"),
    *("prefix1", "prefix2", "prefix3", "prefix4"),
    *("stem3", "stem2", "stem1", "stem", "stem+suffix"),
)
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

    def save(self) -> Contents:
        return {"clusters.words": self.words.spans, "clusters.class": self.classes}

    @staticmethod
    def load(fields: Fields) -> WordClusters:
        words = fields.vocabulary("clusters.words")
        classes = fields.integers("clusters.class", (None, len(words)), 0, 1000)
        require(classes.size and len(classes) <= 32, "a model needs from 1 to 32 clusterings")
        return WordClusters(words, classes)


@dataclass(frozen=True, eq=False, repr=False)
class FeatureExtractor:
    """The extractor of word types' attributes, with the lexicon and clusters that it consults."""

    lexicon: Lexicon
    limits: FeatureLimits = FeatureLimits()
    clusters: WordClusters | None = None

    @cached_property
    def attributes(self) -> dict[str, list[Part]]:
        """All the attributes that can be extracted, by name."""
        clusterings = self.clusters.attributes if self.clusters else ()
        return ATTRIBUTES | {name: [(CLUSTER, k)] for k, name in enumerate(clusterings)}

    @cached_property
    def ambiguity_classes(self) -> Spans:
        return self.lexicon.ambiguity_classes(self.limits.one_in)

    def extract(
        self, words: Spans, attributes: Iterable[str], is_initial: Array | None = None
    ) -> Features:
        """Return these attributes of NFC words. `is_initial` flags the sentence-initial ones."""
        values, parts = WordAttributes(self, words, is_initial).values, self.attributes
        return {name: values(parts[name]) for name in attributes}
