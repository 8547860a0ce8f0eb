"""The learned sentence ends: a classifier over the chunks on either side of a space."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Flags, Floats
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import (
    DIGIT,
    MARK,
    SYMBOL,
    ascii_punctuation,
    case_folded,
    first_classes,
    is_letter,
    shapes,
)
from hmmtag.core.strings.spans import Spans, join
from hmmtag.linear.classifier import Classifier, Features


def may_end(chunks: Spans) -> Flags:
    """Tell the chunks that may end a sentence: those that end in a sign, but no `,` or `°`."""
    last = first_classes(chunks.suffix(1))
    is_in_word = is_letter(last) | (last == DIGIT) | (last == MARK)
    return np.asarray(~is_in_word & (last != SYMBOL) & (last != ord(",")))


class _Chunks:
    def __init__(self, chunks: Spans, longest: int) -> None:
        self.text = chunks.translated(
            ascii_punctuation
        )  # or a quote that the corpus lacks passes for a stop
        self.shape, self.longest = shapes(self.text), longest

    @cached_property
    def lower(self) -> Spans:
        return case_folded(self.text)

    def size(self) -> Spans:
        sizes = Spans.of(map(str, range(self.longest + 1)))
        return sizes[np.minimum(self.lower.sizes, self.longest)]


# A model stores the names of its templates, so none may change its meaning.
CLOSING: dict[str, Callable[[_Chunks], Spans]] = {
    "last": lambda c: c.lower,
    "last cased": lambda c: c.text,
    "last shape": lambda c: join(c.shape, c.size()),
    "last shape2": lambda c: c.shape.suffix(2),
    "last1": lambda c: c.lower.suffix(1),
    "last2": lambda c: c.lower.suffix(2),
    "last3": lambda c: c.lower.suffix(3),
}
OPENING: dict[str, Callable[[_Chunks], Spans]] = {
    "next": lambda c: c.text,
    "next shape": lambda c: c.shape,
    "next1": lambda c: c.shape.prefix(1),
    "next2": lambda c: c.shape.prefix(2),
}


class BreakTemplates(NamedTuple):
    closing: tuple[str, ...] = tuple(CLOSING)  # of the chunk before a possible break
    opening: tuple[str, ...] = tuple(OPENING)  # and of the one after
    longest: int = 6  # bytes; longer chunks count as this long

    def before(self, chunks: Spans) -> Features:
        return self._describe(chunks, self.closing)

    def after(self, chunks: Spans) -> Features:
        return self._describe(chunks, self.opening)

    def _describe(self, chunks: Spans, names: Iterable[str]) -> Features:
        described, templates = _Chunks(chunks, self.longest), CLOSING | OPENING
        return {name: templates[name](described) for name in names}


class Breaker(NamedTuple):
    templates: BreakTemplates
    classifier: Classifier  # its classes are no break, and a break

    def closing_scores(self, chunks: Spans) -> Floats:
        """No feature joins the two chunks, so the log odds of a break are a sum of two parts."""
        closing, last = np.full(len(chunks), -np.inf), np.flatnonzero(may_end(chunks))
        closing[last] = self._log_odds(self.templates.before(chunks[last]))
        return closing

    def opening_scores(self, chunks: Spans) -> Floats:
        return self._log_odds(self.templates.after(chunks))

    def _log_odds(self, features: Features) -> Floats:
        scores = self.classifier.scores(features)
        return scores[:, 1] - scores[:, 0]

    def save(self) -> Contents:
        return {
            "tokenizer.breaks.closing": list(self.templates.closing),
            "tokenizer.breaks.opening": list(self.templates.opening),
            "tokenizer.breaks.longest": self.templates.longest,
            **self.classifier.save("tokenizer.breaks"),
        }

    @staticmethod
    def load(fields: Fields) -> Breaker:
        templates = BreakTemplates(
            closing=fields.names("tokenizer.breaks.closing", CLOSING),
            opening=fields.names("tokenizer.breaks.opening", OPENING),
            longest=fields.integer("tokenizer.breaks.longest", 1, 100),
        )
        return Breaker(templates, Classifier.load(fields, "tokenizer.breaks", 2))
