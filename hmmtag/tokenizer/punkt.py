"""Abbreviations and sentence starters, as in Punkt (Kiss and Strunk 2006)."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from hmmtag.core.arrays import Ids, ids
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import case_folded
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer._punkt import ABBREVIATION, AMBIGUOUS, TITLE, PunktLookup

MIN_LARGE_TEXT = 1_000_000  # words, which is more than most corpora have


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

    def lookup(self) -> PunktLookup:
        return PunktLookup(self, *self._in_all_cases)

    @cached_property
    def _in_all_cases(self) -> tuple[Vocabulary, Ids]:
        """The abbreviations and kinds, with `Approx.` for a sentence and `PROF.` for a headline."""
        kinds = dict(self.abbreviations)
        for stem, kind in self.abbreviations.items():
            if len(stem) > 2:  # or `Us.` would follow from `us.`, and `MS.` from `Ms.`
                kinds.setdefault(stem[0].upper() + stem[1:], kind)
                kinds.setdefault(stem.upper(), max(kind, ABBREVIATION))
        return Vocabulary(Spans.of(kinds)), ids(list(kinds.values()))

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
