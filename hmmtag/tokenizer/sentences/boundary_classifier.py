"""The classifier that scores sentence boundaries, by the strings on either side of a space."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Flags, Floats, flags_at, ids, nonzero
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings import characters
from hmmtag.core.strings.characters import CASELESS, DIGIT, LOWER, MARK, SYMBOL, UPPER
from hmmtag.core.strings.spans import Spans, join, numerals
from hmmtag.linear.classifier import Classifier, Features

_CANNOT_END = flags_at(ids([UPPER, LOWER, CASELESS, DIGIT, MARK, SYMBOL, ord(",")]), 256)


def may_end(strings: Spans) -> Flags:
    """Flag the strings that may end a sentence: they end in punctuation, but no `,` or `°`."""
    return ~_CANNOT_END.take(characters.first_classes(strings.suffix(1)))


class _StringAttributes:
    """The attributes of each string that the templates read."""

    def __init__(self, strings: Spans, max_size: int) -> None:
        # Without the translation, a quote that the corpus lacks would pass for a terminator.
        self.text = strings.translated(characters.ascii_punctuation)
        self.shape, self.max_size = characters.shapes(self.text), max_size

    @cached_property
    def lower(self) -> Spans:
        return characters.case_folded(self.text)

    def size(self) -> Spans:
        return numerals(np.minimum(self.lower.sizes, self.max_size))


# A model stores the names of its templates, so none may change its meaning.
CLOSING: dict[str, Callable[[_StringAttributes], Spans]] = {
    "last": lambda c: c.lower,
    "last cased": lambda c: c.text,
    "last shape": lambda c: join(c.shape, c.size()),
    "last shape2": lambda c: c.shape.suffix(2),
    "last1": lambda c: c.lower.suffix(1),
    "last2": lambda c: c.lower.suffix(2),
    "last3": lambda c: c.lower.suffix(3),
}
OPENING: dict[str, Callable[[_StringAttributes], Spans]] = {
    "next": lambda c: c.text,
    "next shape": lambda c: c.shape,
    "next1": lambda c: c.shape.prefix(1),
    "next2": lambda c: c.shape.prefix(2),
}
MAX_SIZE = 6  # bytes; in the features, a longer string counts as this long


def features_of(strings: Spans, names: Iterable[str], max_size: int = MAX_SIZE) -> Features:
    attributes, templates = _StringAttributes(strings, max_size), CLOSING | OPENING
    return {name: templates[name](attributes) for name in names}


class BoundaryClassifier(NamedTuple):
    """A binary classifier of sentence boundaries."""

    classifier: Classifier  # its classes are no boundary, and a boundary
    closing: tuple[str, ...] = tuple(CLOSING)  # the templates of the string before a space
    opening: tuple[str, ...] = tuple(OPENING)  # and of the string after it
    max_size: int = MAX_SIZE

    def closing_scores(self, strings: Spans) -> Floats:
        """Return the left string's term of the log odds. No feature joins the two strings."""
        closing, last = np.full(len(strings), -np.inf), nonzero(may_end(strings))
        closing[last] = self._log_odds(strings[last], self.closing)
        return closing

    def opening_scores(self, strings: Spans) -> Floats:
        return self._log_odds(strings, self.opening)

    def _log_odds(self, strings: Spans, names: tuple[str, ...]) -> Floats:
        scores = self.classifier.scores(features_of(strings, names, self.max_size))
        return scores[:, 1] - scores[:, 0]

    def save(self) -> Contents:
        return {
            "tokenizer.breaks.closing": list(self.closing),
            "tokenizer.breaks.opening": list(self.opening),
            "tokenizer.breaks.longest": self.max_size,
            **self.classifier.save("tokenizer.breaks"),
        }

    @staticmethod
    def load(fields: Fields) -> BoundaryClassifier:
        return BoundaryClassifier(
            closing=fields.names("tokenizer.breaks.closing", CLOSING),
            opening=fields.names("tokenizer.breaks.opening", OPENING),
            max_size=fields.integer("tokenizer.breaks.longest", 1, 100),
            classifier=Classifier.load(fields, "tokenizer.breaks", 2),
        )
