"""The classifier of sentence boundaries that no terminator marks, by the words around each gap.

It runs last, on words, and only adds boundaries. A corpus without punctuation needs it at every
gap. In any other corpus it finds the ends of headings, so it looks only before a capital.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Flags,
    Ids,
    count_before,
    flags_at,
    ids,
    is_any,
    nonzero,
    roll,
    sizes_of,
    take,
)
from hmmtag.core.batch import SPACE, TOKEN, Batch, WordTypes
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import case_folded, shapes, without_digits
from hmmtag.core.strings.spans import Spans, Vocabulary, join, numerals
from hmmtag.linear.classifier import Classifier, Features
from hmmtag.tokenizer import break_classes as bc
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.normalization import normal_form

OFFSETS = -2, -1, 0, 1  # of a gap's context, from the word after it
MAX_POSITION = 12  # words before a gap; in the features, any more count as this many
LINE_THRESHOLD = 0.9  # in a line that is short enough to be one sentence
MAX_GAPS = 1 << 15  # whose features are extracted at once
EDGE = "|"  # a word beyond the sentence


class WordEdges:
    """What each word of a text opens and ends with."""

    def __init__(self, types: WordTypes, space_after: Array) -> None:
        self._graphemes = graphemes = Graphemes(types.strings)
        self._type, self._space_after = types.of_word, space_after
        self.is_capitalised = self._by_word(graphemes.are(bc.UPPER, graphemes.firsts))

    def _by_word(self, by_type: Flags) -> Flags:
        return take(by_type, self._type)

    @cached_property
    def is_terminated(self) -> Flags:
        """Closing quotes and brackets may follow a terminator, in its own word or in the next."""
        graphemes, last = self._graphemes, self._graphemes.last_except(bc.CLOSERS)
        is_closer = self._by_word(last < graphemes.firsts)
        closed = np.maximum.accumulate(np.where(is_closer, 0, np.arange(len(is_closer))))
        return take(self._by_word(graphemes.are(bc.TERMINATORS, last)), closed)

    def gaps(self, only_before_capitals: bool) -> Flags:
        """Flag the words that could open a sentence, though no terminator comes before them."""
        graphemes, is_apart = self._graphemes, roll(self._space_after == SPACE, 1)
        after_letter = roll(self._by_word(graphemes.is_alphanumeric[graphemes.ends - 1]), 1)
        if only_before_capitals:
            return np.asarray(is_apart & after_letter & self.is_capitalised)
        opens_with_letter = self._by_word(graphemes.is_alphanumeric[graphemes.firsts])
        is_apart |= roll(self._space_after == TOKEN, 1) & after_letter & opens_with_letter
        return np.asarray(is_apart & ~roll(self.is_terminated, 1))


class GapContexts(NamedTuple):
    """Some gaps between words, each with its position in its sentence and the words at OFFSETS."""

    position: Spans
    types: Spans  # of those words
    words: Ids  # (offsets, gaps) their indices in `types`

    @staticmethod
    def of(types: WordTypes, bounds: Ids, at: Array) -> GapContexts:
        """Return the contexts of the gaps before the words `at` some positions."""
        sentence = bounds.searchsorted(at, "right") - 1
        first, end = bounds[sentence], bounds[sentence + 1]
        around = at + np.array(OFFSETS, np.int32)[:, None]
        is_inside = (around >= first) & (around < end)
        type_ids = take(types.of_word, around[is_inside])
        is_used = flags_at(type_ids, len(types.strings))
        used = normal_form(types.strings[is_used])
        indices = np.full(around.shape, len(used), np.int32)
        indices[is_inside] = take(count_before(is_used), type_ids)
        position = numerals(np.minimum(at - first, MAX_POSITION))
        return GapContexts(position, used + Spans.of([EDGE]), indices)


class _GapAttributes:
    """The attributes of a gap's words that the templates read, by offset."""

    def __init__(self, contexts: GapContexts, lower_case: Vocabulary) -> None:
        lower = without_digits(case_folded(contexts.types))
        # A capital on a word that is otherwise in lower case suggests a new sentence.
        is_common = lower_case.find(lower) >= 0
        shape = join(shapes(contexts.types), Spans.from_flags(is_common, "+ ", " "))
        by_offset = list(zip(OFFSETS, contexts.words, strict=True))
        self.lower = {offset: lower[words] for offset, words in by_offset}
        self.shape = {offset: shape[words] for offset, words in by_offset}
        self.position = contexts.position


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES: dict[str, Callable[[_GapAttributes], Spans]] = {
    "-2": lambda a: a.lower[-2],
    "-1": lambda a: a.lower[-1],
    "0": lambda a: a.lower[0],
    "+1": lambda a: a.lower[1],
    "-2-1": lambda a: join(a.lower[-2], b" ", a.lower[-1]),
    "-1+0": lambda a: join(a.lower[-1], b" ", a.lower[0]),
    "0+1": lambda a: join(a.lower[0], b" ", a.lower[1]),
    "-1 suffix2": lambda a: a.lower[-1].suffix(2),
    "-1 suffix3": lambda a: a.lower[-1].suffix(3),
    "0 suffix2": lambda a: a.lower[0].suffix(2),
    "0 suffix3": lambda a: a.lower[0].suffix(3),
    "-1 shape": lambda a: a.shape[-1],
    "0 shape": lambda a: a.shape[0],
    "-2-1 shapes": lambda a: join(a.shape[-2], a.shape[-1]),
    "-1+0 shapes": lambda a: join(a.shape[-1], a.shape[0]),
    "0+1 shapes": lambda a: join(a.shape[0], a.shape[1]),
    "-1 size": lambda a: numerals(np.minimum(a.lower[-1].sizes, 6)),
    "0 size": lambda a: numerals(np.minimum(a.lower[0].sizes, 6)),
    "position": lambda a: a.position,
}


def features_of(contexts: GapContexts, lower_case: Vocabulary, names: Iterable[str]) -> Features:
    attributes = _GapAttributes(contexts, lower_case)
    return {name: TEMPLATES[name](attributes) for name in names}


class GapClassifier(NamedTuple):
    """A binary classifier of the gaps between words."""

    templates: tuple[str, ...]
    classifier: Classifier  # its classes are no boundary, and a boundary
    lower_case: Vocabulary  # the words that the corpus has in lower case
    only_before_capitals: bool
    threshold: float  # the probability above which a gap is a boundary
    max_words: int  # of a line that may be one sentence

    def split(self, batch: Batch, is_whole_line: Flags) -> Batch:
        """Add sentence boundaries to a batch of words. The flagged sentences each fill a line."""
        assert batch.spacing
        if self.only_before_capitals and not is_any(~is_whole_line):
            return batch
        is_gap = WordEdges(batch.types, batch.spacing.space_after).gaps(self.only_before_capitals)
        is_gap[batch.firsts] = False

        # A text may have a sentence on each line. Then each heading has a line of its own too.
        sizes = sizes_of(batch.bounds)
        is_short_line = is_whole_line & (sizes <= self.max_words)
        threshold = np.where(is_short_line, LINE_THRESHOLD, self.threshold)
        if self.only_before_capitals:
            is_gap &= ~is_whole_line.repeat(sizes)

        gaps, bounds = ids(nonzero(is_gap)), [batch.bounds]
        for start in range(0, len(gaps), MAX_GAPS):
            at = gaps[start : start + MAX_GAPS]
            contexts = GapContexts.of(batch.types, batch.bounds, at)
            features = features_of(contexts, self.lower_case, self.templates)
            sentence = batch.bounds.searchsorted(at, "right") - 1
            bounds.append(at[self.classifier.probabilities(features)[:, 1] > threshold[sentence]])
        return batch.replace(bounds=np.sort(np.concatenate(bounds)))

    def save(self) -> Contents:
        return {
            "tokenizer.gaps.templates": list(self.templates),
            "tokenizer.gaps.lower_case": self.lower_case.spans,
            "tokenizer.gaps.only_before_capitals": self.only_before_capitals,
            "tokenizer.gaps.threshold": self.threshold,
            "tokenizer.gaps.max_words": self.max_words,
            **self.classifier.save("tokenizer.gaps"),
        }

    @staticmethod
    def load(fields: Fields) -> GapClassifier | None:
        if "tokenizer.gaps.templates" not in fields:
            return None
        return GapClassifier(
            templates=fields.names("tokenizer.gaps.templates", TEMPLATES),
            classifier=Classifier.load(fields, "tokenizer.gaps", 2),
            lower_case=fields.vocabulary("tokenizer.gaps.lower_case"),
            only_before_capitals=fields.flag("tokenizer.gaps.only_before_capitals"),
            threshold=fields.number("tokenizer.gaps.threshold", 0, 1),
            max_words=fields.integer("tokenizer.gaps.max_words", 0, 1 << 30),
        )
