"""Abbreviations and sentence starters, as in Punkt (Kiss and Strunk 2006)."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, ids, nonzero, roll
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import case_folded, without_digits
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.break_classes import CASELESS, LOWER, UPPER
from hmmtag.tokenizer.graphemes import Graphemes

# The kinds of abbreviation, by what may open a new sentence after one
NO_ABBREVIATION = 0
TITLE = 1  # nothing: `Prof.`
ABBREVIATION = 2  # a sentence starter: `U.S.`
AMBIGUOUS = 3  # any capital: `etc.`, or `no.`, which is also a word

MAX_ABBREVIATION = 7  # characters of an abbreviation, before its period
MIN_LARGE_TEXT = 1_000_000  # words, which is more than most corpora have
_CASED = UPPER + LOWER
_CONSONANTS = "bcdfghjklmnpqrstvwxz"


@dataclass(frozen=True, eq=False, repr=False)
class PunktParameters:
    """The word lists that disambiguate a period, learned from a corpus and from any raw text.

    abbreviations  the kind of each, without its period. Digits are 0, since in some languages any
                   small number with a period is an ordinal
    starters       capitalised words that mostly open a sentence, such as `The`, and so no names
    words          in lower case, to tell `commit-tee` from `well-known`
    keeps_periods  whether the corpus makes a period part of its abbreviation
    n_raw_words    the size of the raw text
    """

    abbreviations: dict[str, int] = field(default_factory=dict)
    starters: Vocabulary = field(default_factory=Vocabulary)
    words: Spans = field(default_factory=lambda: Spans.of([]))
    keeps_periods: bool = True
    n_raw_words: int = 0

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.words)

    @cached_property
    def has_ordinals(self) -> bool:
        """Whether `3.` mostly means third."""
        return "0" in self.abbreviations

    def abbreviations_before(
        self, graphemes: Graphemes, periods: Array, start: Array | None = None
    ) -> Ids:
        """Return the kind of abbreviation that each of these periods ends."""
        start = stem_starts(graphemes, periods) if start is None else start
        known, kinds = self._in_all_cases
        stems = graphemes.text(start, periods).emptied(periods - start > MAX_ABBREVIATION)
        found = known.find(without_digits(stems))
        has_shape = _has_shape(graphemes, start, periods)
        # In a script without capitals, a single letter is an initial unless it is a known word.
        letters = nonzero((periods - start == 1) & graphemes.are(CASELESS, start))
        if len(letters) and len(self.words):
            has_shape[letters] = self.vocabulary.find(stems[letters]) < 0
        by_shape = np.where(has_shape, ABBREVIATION, NO_ABBREVIATION)
        return ids(np.where(found >= 0, np.append(kinds, NO_ABBREVIATION)[found], by_shape))

    @cached_property
    def _in_all_cases(self) -> tuple[Vocabulary, Ids]:
        """The abbreviations and kinds, with `Approx.` for a sentence and `PROF.` for a headline."""
        kinds = dict(self.abbreviations)
        for stem, kind in self.abbreviations.items():
            if len(stem) > 2:  # or `Us.` would follow from `us.`, and `MS.` from `Ms.`
                kinds.setdefault(stem[0].upper() + stem[1:], kind)
                kinds.setdefault(stem.upper(), max(kind, ABBREVIATION))
        return Vocabulary(Spans.of(kinds)), ids(list(kinds.values()))

    def are_starters(self, graphemes: Graphemes, at: Array) -> Flags:
        """Flag the positions where a sentence starter begins, unless it is an initial."""
        end = graphemes.next_of(~graphemes.is_alphanumeric, at)
        is_initial = (end == at + 1) & graphemes.are(".-", end)  # `A.` or `A-10`
        return np.asarray((self.starters.find(graphemes.text(at, end)) >= 0) & ~is_initial)

    def plus(self, other: PunktParameters) -> PunktParameters:
        """Add the parameters of a raw text. Where the two differ, a large text prevails."""
        kinds, starters = other.abbreviations | self.abbreviations, self.starters.spans
        if other.n_raw_words > max(self.n_raw_words, MIN_LARGE_TEXT):
            kinds |= other.abbreviations
            starters = starters[other.vocabulary.find(case_folded(starters)) < 0]
        words, _ = Vocabulary(self.words + other.words).sorted()
        return PunktParameters(
            abbreviations=kinds,
            starters=Vocabulary(starters + other.starters.spans),
            words=words.spans,
            keeps_periods=self.keeps_periods,
            n_raw_words=self.n_raw_words + other.n_raw_words,
        )

    def save(self) -> Contents:
        if self.keeps_periods and not (self.abbreviations or self.starters or self.words):
            return {}
        return {
            "tokenizer.usage.abbreviations": Spans.of(self.abbreviations),
            "tokenizer.usage.kinds": ids(list(self.abbreviations.values())),
            "tokenizer.usage.starters": self.starters.spans,
            "tokenizer.usage.words": self.words,
            "tokenizer.usage.keeps_stops": self.keeps_periods,
            "tokenizer.usage.n_raw_words": self.n_raw_words,
        }

    @staticmethod
    def load(fields: Fields) -> PunktParameters:
        if "tokenizer.usage.abbreviations" not in fields:
            return PunktParameters()
        stems = fields.vocabulary("tokenizer.usage.abbreviations").tolist()
        kinds = fields.integers("tokenizer.usage.kinds", (len(stems),), TITLE, AMBIGUOUS)
        return PunktParameters(
            abbreviations=dict(zip(stems, kinds.tolist(), strict=True)),
            starters=fields.vocabulary("tokenizer.usage.starters"),
            words=fields.strings("tokenizer.usage.words"),
            keeps_periods=fields.choice("tokenizer.usage.keeps_stops", (False, True)),
            n_raw_words=fields.integer("tokenizer.usage.n_raw_words", 0, 1 << 62),
        )


def stem_starts(graphemes: Graphemes, periods: Array) -> Array:
    """Return where the word before each period starts, even in `e.g`, `Ada's` or `1,000`."""
    in_word = graphemes.is_alphanumeric
    is_inner = graphemes.are(".',:/&") & roll(in_word, 1) & roll(in_word, -1)
    return graphemes.last_of(~in_word & ~is_inner, periods) + 1


def _has_shape(graphemes: Graphemes, start: Array, periods: Array) -> Flags:
    """Flag the abbreviations that need no list: `K.`, `Msgr.`, `U.S.`, `z.B.` and `Ph.D.`."""
    size = periods - start
    is_initial = (size == 1) & graphemes.are(UPPER, start)
    has_no_vowel = graphemes.last_of(~graphemes.are(_CONSONANTS), periods) == start
    has_no_vowel &= graphemes.are(_CONSONANTS.upper(), start)
    is_dotted = (size >= 3) & (size < 10) & graphemes.are(".", periods - 2)
    is_dotted &= graphemes.are(_CASED, periods - 3) & graphemes.are(_CASED, periods - 1)
    return np.asarray(is_initial | has_no_vowel | is_dotted)
