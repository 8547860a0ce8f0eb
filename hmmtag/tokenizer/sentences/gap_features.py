"""The gaps between words at which a sentence could start unmarked, and their features."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, roll, take
from hmmtag.core.batch import SPACE, TOKEN, WordTypes
from hmmtag.core.strings.characters import case_folded, shapes, without_digits
from hmmtag.core.strings.spans import END, Spans, Vocabulary, join, numerals
from hmmtag.linear.classifier import Features
from hmmtag.tokenizer import break_classes as bc

OFFSETS = -2, -1, 0, 1  # of a gap's context, from the word after it
MAX_POSITION = 12  # words before a gap; in the features, any more count as this many
MAX_SIZE = 6  # bytes of a word, likewise
EDGE = "|"  # a word beyond the sentence


class WordEdges:
    """What each word of a text opens and ends with."""

    def __init__(self, types: WordTypes, space_after: Array) -> None:
        self._types, self._space_after = types, space_after
        self._first = bc.break_classes_of.of_first(types.strings)
        self.is_capitalised = self._are(self._first, bc.UPPER)

    def _are(self, classes: Bytes, wanted: str) -> Flags:
        """Given a break class for each type, flag the words that have one of the `wanted`."""
        return take(bc.are_among(classes, wanted), self._types.of_word)

    @cached_property
    def is_terminated(self) -> Flags:
        """Closing quotes and brackets may follow a terminator, in its own word or in the next."""
        last = bc.last_classes(self._types.strings, skipped=bc.CLOSERS)
        is_closer = self._are(self._first, bc.CLOSERS) & self._are(last, END)
        closed = np.maximum.accumulate(np.where(is_closer, 0, np.arange(len(is_closer))))
        return take(self._are(last, bc.TERMINATORS), closed)

    def gaps(self, only_before_capitals: bool) -> Flags:
        """Flag the words that could open a sentence, though no terminator comes before them."""
        is_apart = roll(self._space_after == SPACE, 1)
        after_letter = roll(self._are(bc.last_classes(self._types.strings), bc.ALPHANUMERIC), 1)
        if only_before_capitals:
            return np.asarray(is_apart & after_letter & self.is_capitalised)
        opens_with_letter = self._are(self._first, bc.ALPHANUMERIC)
        is_apart |= roll(self._space_after == TOKEN, 1) & after_letter & opens_with_letter
        return np.asarray(is_apart & ~roll(self.is_terminated, 1))


class GapContexts(NamedTuple):
    """Some gaps between words, each with its position in its sentence and the words at OFFSETS."""

    position: Ids
    types: Spans  # of those words
    words: Ids  # (offsets, gaps) their indices in `types`

    @staticmethod
    def of(types: WordTypes, bounds: Ids, at: Ids, sentence: Ids) -> GapContexts:
        """Return the contexts of the gaps before the words `at` some positions."""
        first, end = take(bounds, sentence), take(bounds[1:], sentence)
        around = at + np.array(OFFSETS, np.int32)[:, None]
        is_inside = (around >= first) & (around < end)
        used = WordTypes.among(types.strings, take(types.of_word, around[is_inside]))
        words = np.full(around.shape, len(used.strings), np.int32)
        words[is_inside] = used.of_word
        position = np.minimum(at - first, MAX_POSITION)
        return GapContexts(position, used.strings + Spans.of([EDGE]), words)


class GapTemplate(NamedTuple):
    """An attribute of the words at one or two offsets. With none, it is the gap's position."""

    attribute: str
    offsets: tuple[int, ...]

    @property
    def separator(self) -> bytes:
        """What stands between the values of two words. A shape ends with a space of its own."""
        return b"" if self.attribute == "shape" else b" "


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES = {
    "-2": GapTemplate("lower", (-2,)),
    "-1": GapTemplate("lower", (-1,)),
    "0": GapTemplate("lower", (0,)),
    "+1": GapTemplate("lower", (1,)),
    "-2-1": GapTemplate("lower", (-2, -1)),
    "-1+0": GapTemplate("lower", (-1, 0)),
    "0+1": GapTemplate("lower", (0, 1)),
    "-1 suffix2": GapTemplate("suffix2", (-1,)),
    "-1 suffix3": GapTemplate("suffix3", (-1,)),
    "0 suffix2": GapTemplate("suffix2", (0,)),
    "0 suffix3": GapTemplate("suffix3", (0,)),
    "-1 shape": GapTemplate("shape", (-1,)),
    "0 shape": GapTemplate("shape", (0,)),
    "-2-1 shapes": GapTemplate("shape", (-2, -1)),
    "-1+0 shapes": GapTemplate("shape", (-1, 0)),
    "0+1 shapes": GapTemplate("shape", (0, 1)),
    "-1 size": GapTemplate("size", (-1,)),
    "0 size": GapTemplate("size", (0,)),
    "position": GapTemplate("position", ()),
}
ATTRIBUTES = "lower", "suffix2", "suffix3", "shape", "size"


def word_attributes(words: Spans, lower_case: Vocabulary) -> list[Spans]:
    """Return the ATTRIBUTES of words in `normal_form`."""
    lower = without_digits(case_folded(words))
    # A capital on a word that is otherwise in lower case suggests a new sentence.
    is_common = lower_case.find(lower) >= 0
    shape = join(shapes(words), Spans.from_flags(is_common, "+ ", " "))
    size = numerals(np.minimum(lower.sizes, MAX_SIZE))
    return [lower, lower.suffix(2), lower.suffix(3), shape, size]


def features_of(contexts: GapContexts, lower_case: Vocabulary, names: Iterable[str]) -> Features:
    """Return the features as strings, which is how a model is trained and saved."""
    attributes = dict(zip(ATTRIBUTES, word_attributes(contexts.types, lower_case), strict=True))
    words = dict(zip(OFFSETS, contexts.words, strict=True))

    def values(template: GapTemplate) -> Spans:
        if not template.offsets:
            return numerals(contexts.position)
        first, *second = (attributes[template.attribute][words[k]] for k in template.offsets)
        return join(first, template.separator, *second) if second else first

    return {name: values(TEMPLATES[name]) for name in names}
