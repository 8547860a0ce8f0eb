"""What is known of a language's writing: its abbreviations, and the words that open sentences."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, ids
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import case_folded, without_digits
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.sketch import LOWER, UPPER
from hmmtag.tokenizer.units import Units

# The kinds of abbreviation, by what may follow one that also ends its sentence
NO_ABBREVIATION = 0
TITLE = 1  # nothing: `Prof.`
ABBREVIATION = 2  # a starter: `U.S.`
LOOSE = 3  # any capital: `etc.`, or `no.`, which is also a word

LONGEST = 7  # characters of an abbreviation, before its stop
LARGE_TEXT = 1_000_000  # words, which is more than most corpora have
_CONSONANTS = "bcdfghjklmnpqrstvwxz"


@dataclass(frozen=True, eq=False, repr=False)
class Usage:
    """It comes from a corpus, and from any raw text.

    abbreviations  without their stops, each with one of the `kinds`. Digits are 0, since in some
                   languages any small number with a stop is an ordinal
    starters       capitalised words that mostly open a sentence, such as `The`, and so no names
    words          in lower case, to tell `commit-tee` from `well-known`
    keeps_stops    whether the corpus makes a stop part of its abbreviation
    n_raw_words    how much raw text went into it
    """

    abbreviations: Vocabulary = field(default_factory=Vocabulary)
    kinds: Ids = field(default_factory=lambda: ids([]))
    starters: Vocabulary = field(default_factory=Vocabulary)
    words: Spans = field(default_factory=lambda: Spans.of([]))
    keeps_stops: bool = True
    n_raw_words: int = 0

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.words)

    @cached_property
    def has_ordinals(self) -> bool:
        """Whether `3.` mostly means third."""
        return bool(self.abbreviations.spans.equal("0").any())

    def abbreviations_before(self, units: Units, stops: Array, start: Array | None = None) -> Ids:
        """Return the kind of abbreviation that each of these full stops ends."""
        start = stem_starts(units, stops) if start is None else start
        known, kinds = self._in_all_cases
        stems = units.text(start, stops).emptied(stops - start > LONGEST)
        found = known.find(without_digits(stems))
        by_shape = np.where(_have_the_shape(units, start, stops), ABBREVIATION, NO_ABBREVIATION)
        return ids(np.where(found >= 0, np.append(kinds, NO_ABBREVIATION)[found], by_shape))

    @cached_property
    def _kinds_by_stem(self) -> dict[str, int]:
        return dict(zip(self.abbreviations.tolist(), self.kinds.tolist(), strict=True))

    @cached_property
    def _in_all_cases(self) -> tuple[Vocabulary, Ids]:
        """`Approx.` may open a sentence, and `PROF.` stand in a headline."""
        kinds = dict(self._kinds_by_stem)
        for stem, kind in self._kinds_by_stem.items():
            if len(stem) > 2:  # or `Us.` would follow from `us.`, and `MS.` from `Ms.`
                kinds.setdefault(stem[0].upper() + stem[1:], kind)
                kinds.setdefault(stem.upper(), max(kind, ABBREVIATION))
        return Vocabulary(Spans.of(kinds)), ids(list(kinds.values()))

    def are_starters(self, units: Units, at: Array) -> Flags:
        """Tell whether the run of letters at each place is a starter, and no initial."""
        end = units.next_of(~units.is_alphanumeric, at)
        is_initial = (end == at + 1) & units.are(".-", end)  # `A.` or `A-10`
        return np.asarray((self.starters.find(units.text(at, end)) >= 0) & ~is_initial)

    def plus(self, other: Usage) -> Usage:
        """Add what raw text shows. Where the two differ, a large text prevails."""
        kinds, starters = other._kinds_by_stem | self._kinds_by_stem, self.starters.spans
        if other.n_raw_words > max(self.n_raw_words, LARGE_TEXT):
            kinds |= other._kinds_by_stem
            starters = starters[other.vocabulary.find(case_folded(starters)) < 0]
        words, _ = Vocabulary(self.words + other.words).sorted()
        return Usage(
            abbreviations=Vocabulary(Spans.of(kinds)),
            kinds=ids(list(kinds.values())),
            starters=Vocabulary(starters + other.starters.spans),
            words=words.spans,
            keeps_stops=self.keeps_stops,
            n_raw_words=self.n_raw_words + other.n_raw_words,
        )

    def save(self) -> Contents:
        if self.keeps_stops and not (self.abbreviations or self.starters or self.words):
            return {}
        return {
            "tokenizer.usage.abbreviations": self.abbreviations.spans,
            "tokenizer.usage.kinds": self.kinds,
            "tokenizer.usage.starters": self.starters.spans,
            "tokenizer.usage.words": self.words,
            "tokenizer.usage.keeps_stops": self.keeps_stops,
            "tokenizer.usage.n_raw_words": self.n_raw_words,
        }

    @staticmethod
    def load(fields: Fields) -> Usage:
        if "tokenizer.usage.abbreviations" not in fields:
            return Usage()
        abbreviations = fields.vocabulary("tokenizer.usage.abbreviations")
        return Usage(
            abbreviations=abbreviations,
            kinds=fields.integers("tokenizer.usage.kinds", (len(abbreviations),), TITLE, LOOSE),
            starters=fields.vocabulary("tokenizer.usage.starters"),
            words=fields.strings("tokenizer.usage.words"),
            keeps_stops=fields.choice("tokenizer.usage.keeps_stops", (False, True)),
            n_raw_words=fields.integer("tokenizer.usage.n_raw_words", 0, 1 << 62),
        )


def stem_starts(units: Units, stops: Array) -> Array:
    """Return where the word before each stop starts. It may hold signs: `e.g`, `Ada's`, `1,000`."""
    in_word = units.is_alphanumeric
    is_inner_sign = units.are(".',:/&") & np.roll(in_word, 1) & np.roll(in_word, -1)
    return units.last_of(~in_word & ~is_inner_sign, stops) + 1


def _have_the_shape(units: Units, start: Array, stops: Array) -> Flags:
    """`K.`, `Msgr.`, `U.S.`, `z.B.` and `Ph.D.` need not be listed."""
    size = stops - start
    is_initial = (size == 1) & units.are(UPPER, start)
    has_no_vowel = units.last_of(~units.are(_CONSONANTS), stops) == start
    has_no_vowel &= units.are(_CONSONANTS.upper(), start)
    is_dotted = (size >= 3) & (size < 10) & units.are(".", stops - 2)
    is_dotted &= units.are(UPPER + LOWER, stops - 3) & units.are(UPPER + LOWER, stops - 1)
    return np.asarray(is_initial | has_no_vowel | is_dotted)
