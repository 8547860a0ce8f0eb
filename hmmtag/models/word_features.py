"""What can be said of a word out of context, for the guesser and the log-linear models.

A model stores the names of its templates. So a template never changes its meaning: a better one
gets a new name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, take
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.characters import DIGIT, PUNCTUATION, case_folded, is_letter, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary, join, starts_character
from hmmtag.linear.classifier import Features
from hmmtag.models.lexicon import Lexicon

# What new models learn from, besides the templates of their own
SPELLING = (
    *("shape", "length", "recased"),
    *("suffix1", "suffix2", "suffix3", "suffix4", "suffix5"),
    *("prefix1", "prefix2", "prefix3", "prefix4"),
    *("stem3", "stem2", "stem1", "stem", "stem+suffix"),
)


class Lengths(NamedTuple):
    word: int = 12  # letters; longer words count as this long
    ending: int = 6  # the most letters between a known stem and the word
    stem: int = 3  # the fewest bytes of a stem
    one_in: int = 10  # a tag of an ambiguity class has one in so many of the word's uses

    def save(self) -> Contents:
        return {f"lengths.{name}": value for name, value in self._asdict().items()}

    @staticmethod
    def load(fields: Fields) -> Lengths:
        return Lengths(*(fields.whole(f"lengths.{name}", 1, 100) for name in Lengths._fields))


class Clusters(NamedTuple):
    """Several ways of dividing the words of a raw text into classes."""

    words: Vocabulary  # folded
    classes: Ids  # (clusterings, words)

    @property
    def templates(self) -> tuple[str, ...]:
        return tuple(f"cluster{k + 1}" for k in range(len(self.classes)))

    def features(self, lower: Spans) -> Features:
        found = self.words.find(lower)
        names = Spans.of([*map(str, range(self.classes.max() + 1)), ""])
        return {
            template: names[np.where(found < 0, -1, row[found])]
            for template, row in zip(self.templates, self.classes, strict=True)
        }

    def save(self) -> Contents:
        return {"clusters.words": self.words.spans, "clusters.class": self.classes}

    @staticmethod
    def load(fields: Fields) -> Clusters:
        words = fields.vocabulary("clusters.words")
        classes = fields.integers("clusters.class", (None, len(words)), 0, 1000)
        require(classes.size and len(classes) <= 32, "it needs from 1 to 32 clusterings")
        return Clusters(words, classes)


@dataclass(frozen=True, eq=False, repr=False)
class FeatureExtractor:
    """What the templates look words up in."""

    lexicon: Lexicon
    lengths: Lengths = Lengths()  # noqa: RUF009 (it is immutable)
    clusters: Clusters | None = None

    @property
    def templates(self) -> tuple[str, ...]:
        """All that it can describe words by."""
        return (*TEMPLATES, *(self.clusters.templates if self.clusters else ()))

    @cached_property
    def ambiguity_classes(self) -> Spans:
        return self.lexicon.ambiguity_classes(self.lengths.one_in)

    def describe(
        self, words: Spans, templates: Iterable[str], is_initial: Array | None = None
    ) -> Features:
        """Return the features of composed words. `is_initial` flags those that open a sentence."""
        described = _Words(self, words, is_initial)
        return {
            name: TEMPLATES[name](described) if name in TEMPLATES else described.clusters[name]
            for name in templates
        }


class _Words:
    """Some words, and the steps that several templates share."""

    def __init__(self, describer: FeatureExtractor, words: Spans, is_initial: Array | None) -> None:
        self.describer, self.lexicon, self.words = describer, describer.lexicon, words
        self.is_initial = np.zeros(len(words), bool) if is_initial is None else is_initial
        self.lower, self.shape = case_folded(words), shapes(words)
        self._stems: dict[int, Ids] = {}

    @cached_property
    def ids(self) -> Ids:
        return self.lexicon.find(self.words)

    @cached_property
    def clusters(self) -> Features:
        assert self.describer.clusters
        return self.describer.clusters.features(self.lower)

    @cached_property
    def ambiguity_class(self) -> Spans:
        return self.describer.ambiguity_classes[self.ids]

    def length(self) -> Spans:
        longest = self.describer.lengths.word
        length = self.lower.count(starts_character(self.lower.data))
        return Spans.of(map(str, range(longest + 1)))[np.minimum(length, longest)]

    @cached_property
    def recased(self) -> Spans:
        """The commonest tag of the same word in another case."""
        casings = self.lexicon.casings
        form = casings.forms.find(self.lower)
        is_commonest = casings.commonest[form] == self.lexicon.words.find(self.words)
        other = np.where(is_commonest, casings.runner_up[form], casings.commonest[form])
        return self.lexicon.commonest_tags[other]

    def known_stem(self, n: int) -> Ids:
        """Return the known word that is left without the last n letters, or -1."""
        if n not in self._stems:
            casings, stem = self.lexicon.casings, self.lower.prefix(-n)
            word = take(casings.commonest, casings.forms.find(stem))
            self._stems[n] = np.where(stem.sizes >= self.describer.lengths.stem, word, -1)
        return self._stems[n]

    @cached_property
    def stem_tag(self) -> Spans:
        """The commonest tag of the longest known word that this one extends."""
        longest = np.full(len(self.words), -1, np.int32)
        for n in range(self.describer.lengths.ending, 0, -1):
            longest = np.where(self.known_stem(n) < 0, longest, self.known_stem(n))
        return self.lexicon.commonest_tags[longest]

    @cached_property
    def case(self) -> Spans:
        """The class of the first character, with all signs alike: a new sign is still a sign."""
        first = self.shape.prefix(1)
        is_sign = ~is_letter(first.data) & (first.data != DIGIT)
        return Spans(np.where(is_sign, PUNCTUATION, first.data), first.start, first.end)

    @cached_property
    def place_and_case(self) -> Spans:
        return join(Spans.either(self.is_initial, "first:", "inner:"), self.case)


def _plus(first: Spans, second: Spans) -> Spans:
    return join(first, b"+", second)


def _tag_and_suffix(tag: Spans, suffix: Spans) -> Spans:
    return _plus(tag, suffix).emptied(tag.sizes == 0)


def _suffix(n: int, words: _Words) -> Spans:
    return words.lower.suffix(n)


def _prefix(n: int, words: _Words) -> Spans:
    return words.lower.prefix(n)


def _stem_and_ending(n: int, words: _Words) -> Spans:
    return _tag_and_suffix(words.lexicon.commonest_tags[words.known_stem(n)], _suffix(n, words))


TEMPLATES: dict[str, Callable[[_Words], Spans]] = {
    "word": lambda w: w.words,
    "lower": lambda w: w.lower,
    # These two tell a word's own tags, so training must hide them for some words.
    "commonest": lambda w: w.lexicon.commonest_tags[w.ids],
    "class": lambda w: w.ambiguity_class,
    "shape": lambda w: w.shape,
    "length": lambda w: w.length(),
    "recased": lambda w: w.recased,
    **{f"suffix{n}": partial(_suffix, n) for n in range(1, 10)},
    **{f"prefix{n}": partial(_prefix, n) for n in range(1, 10)},
    **{f"stem{n}": partial(_stem_and_ending, n) for n in range(1, 10)},
    "stem": lambda w: w.stem_tag,
    "stem+suffix": lambda w: _tag_and_suffix(w.stem_tag, _suffix(2, w)),
    "case": lambda w: w.place_and_case,
    "case+recased": lambda w: _plus(w.place_and_case, w.recased),
    "case+suffix": lambda w: _plus(w.case, _suffix(2, w)),
    # These two keep each sign apart.
    "case+suffix3": lambda w: _plus(w.shape.prefix(1), _suffix(3, w)),
    "case+suffix2+class": lambda w: _plus(
        _plus(w.shape.prefix(1), _suffix(2, w)), w.ambiguity_class
    ),
}
