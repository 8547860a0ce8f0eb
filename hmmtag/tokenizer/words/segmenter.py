"""Word segmentation where spaces do not mark the words, by BIES tagging (Xue 2003).

An element is a character of Chinese, Japanese or Thai, or a syllable of Vietnamese. A CRF tags each
as the beginning of a word, its inside, its end, or a single-element word.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Bytes,
    Flags,
    Floats,
    Ids,
    bounds_of,
    count_before,
    ids,
    nonzero,
    roll,
    row_of,
    shifted,
)
from hmmtag.core.batch import SPACE, Batch, Spacing
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings import characters
from hmmtag.core.strings.code_points import SCRIPTS
from hmmtag.core.strings.spans import Spans, Vocabulary, join, join_rows
from hmmtag.inference._viterbi import best_paths
from hmmtag.inference.lattice import Candidates, Chain, Lattice
from hmmtag.linear.classifier import Classifier, Features, safe_exp
from hmmtag.tokenizer.break_classes import DIGITS
from hmmtag.tokenizer.graphemes import NO_SPLIT, TOKEN_SPLIT, Graphemes
from hmmtag.tokenizer.normalization import normal_form

BEGIN, INSIDE, END, SINGLE = range(N_LABELS := 4)
MAX_WORD_SIZE = 6  # elements of a word in the dictionary. Saved models need it to be no less
MAX_ELEMENTS = 1 << 15  # whose features are extracted at once

Lookup = Callable[[Spans], Flags]  # flags the n-grams that are in the dictionary


class Phrases:
    """Runs of elements between punctuation. The CRF sees nothing beyond a phrase."""

    def __init__(self, elements: Spans, bounds: Ids) -> None:
        distinct, self._type = elements.distinct()
        self.bounds = bounds
        forms = characters.without_digits(characters.case_folded(distinct))
        self._forms = join(forms + Spans.of(["|"]), b" ")
        self._shapes = Spans.of([*map(_shape, distinct.tolist()), "|"])
        self._spaced = join(self._forms[self._type])

    def __len__(self) -> int:
        return len(self._type)

    def types(self, offset: int) -> Array:
        return shifted(self._type, self.bounds, offset, len(self._forms) - 1)

    def forms(self, *offsets: int) -> Spans:
        return join(*(self._forms[self.types(offset)] for offset in offsets))

    def shapes(self, *offsets: int) -> Spans:
        return join(*(self._shapes[self.types(offset)] for offset in offsets))

    def ngrams(self, sizes: Array | int, at: Array | None = None) -> Spans:
        """Return the n-grams of these sizes as dictionary keys, or "" if one leaves its phrase."""
        at = np.arange(len(self)) if at is None else at
        fits = at + sizes <= self._ends[at]
        start = self._spaced.start[at]
        end = self._spaced.end.take(ids(at + sizes - 1), mode="clip") - 1  # before its space
        return Spans(self._spaced.data, start, end).emptied(~fits)

    @cached_property
    def _ends(self) -> Ids:
        return self.bounds[1:][row_of(self.bounds)]


def _shape(element: str) -> str:
    if element[0].isnumeric():  # as `三` is
        return "d" if element[0].isdigit() else "n"
    if element[0].isupper():
        return "U" if element[1:].isupper() else "X"
    return "x" if element[0].islower() else "l"


def _digits(*columns: Array) -> Spans:
    """Write a few small numbers as one string for each element."""
    text = (np.column_stack(columns) + ord("0")).astype(np.uint8)
    return Spans.from_bounds(text.ravel(), len(columns) * np.arange(len(text) + 1))


class _ElementAttributes:
    """The attributes of each element that the templates read.

    `words` has the sizes of the longest known words that start at it, span it, and end at it.
    """

    def __init__(self, phrases: Phrases, is_word: Lookup) -> None:
        self.phrases, self.forms, self.shapes = phrases, phrases.forms, phrases.shapes
        start, inside, end = np.zeros((3, len(phrases)), int)
        for size in range(2, MAX_WORD_SIZE + 1):
            at = nonzero(is_word(phrases.ngrams(size)))
            start[at] = end[at + size - 1] = size
            for step in range(1, size - 1):
                inside[at + step] = size
        self.words = _digits(start, inside, end)
        self._is_word = is_word(phrases.ngrams(1)).astype(int)

    def are_words(self, *offsets: int) -> Spans:
        """Tell whether the elements at these offsets are known words by themselves."""
        return _digits(*(shifted(self._is_word, self.phrases.bounds, k, 2) for k in offsets))

    def repeats(self) -> Spans:
        own = self.phrases.types(0)
        return _digits(*(own == self.phrases.types(offset) for offset in (-2, -1, 1)))


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES: dict[str, Callable[[_ElementAttributes], Spans]] = {
    "-1": lambda a: a.forms(-1),
    "0": lambda a: a.forms(0),
    "+1": lambda a: a.forms(1),
    "-1+0": lambda a: a.forms(-1, 0),
    "0+1": lambda a: a.forms(0, 1),
    "shapes3": lambda a: a.shapes(-1, 0, 1),
    "repeats": lambda a: a.repeats(),
    "words": lambda a: a.words,
    "words+form": lambda a: join(a.words, a.forms(0)),
    "words+shapes": lambda a: join(a.words, a.shapes(-1, 0, 1)),
    "words+alone": lambda a: join(a.words, a.are_words(0)),
    "words+alone3": lambda a: join(a.words, a.are_words(-1, 0, 1)),
    "shapes+alone3": lambda a: join(a.shapes(-1, 0, 1), a.are_words(-1, 0, 1)),
}


def features_of(phrases: Phrases, is_word: Lookup, names: Iterable[str]) -> Features:
    elements = _ElementAttributes(phrases, is_word)
    return {name: TEMPLATES[name](elements) for name in names}


class Segmenter(NamedTuple):
    """A CRF that groups elements into words, with a dictionary for its features."""

    templates: tuple[str, ...]
    words: Vocabulary  # as `Phrases.ngrams` gives them
    classifier: Classifier
    transitions: Floats  # scores, with the boundary last
    scripts: tuple[str, ...] = ()  # if it segments characters: those that its corpus did not space

    def opens_word(self, elements: Spans, bounds: Ids) -> Flags:
        """Flag the elements that begin a word. `bounds` are those of their phrases."""
        opens = np.ones(len(elements), bool)
        starts = range(0, len(elements), MAX_ELEMENTS)
        edges = np.unique(np.searchsorted(bounds, [*starts, len(elements)]))
        for first, last in pairwise(edges):
            own = slice(bounds[first], bounds[last])
            labels = self._labels(Phrases(elements[own], bounds[first : last + 1] - bounds[first]))
            opens[own] = (labels == BEGIN) | (labels == SINGLE)
        opens[bounds[:-1]] = True
        return opens

    def _labels(self, phrases: Phrases) -> Ids:
        features = features_of(phrases, lambda key: self.words.find(key) >= 0, self.templates)
        scores, n = self.classifier.scores(features), len(phrases)
        candidates = Candidates(
            bounds=bounds_of(np.full(n, N_LABELS)),
            state=ids(np.tile(np.arange(N_LABELS), n)),
            weight=safe_exp(scores).ravel(),
        )
        chain = Chain.first_order(np.exp(self.transitions))
        path, _ = best_paths(Lattice(chain, candidates, ids(np.arange(n)), phrases.bounds))
        return path

    def save(self, name: str) -> Contents:
        return {
            **({f"{name}.scripts": list(self.scripts)} if self.scripts else {}),
            f"{name}.templates": list(self.templates),
            f"{name}.words": self.words.spans,
            f"{name}.transitions": self.transitions,
            **self.classifier.save(name),
        }

    @staticmethod
    def load(fields: Fields, name: str, has_scripts: bool = False) -> Segmenter | None:
        if f"{name}.templates" not in fields:
            return None
        side = N_LABELS + 1
        words = fields.vocabulary(f"{name}.words")
        require(words.spans.sizes.all(), "the tokenizer lists an empty word")
        return Segmenter(
            templates=fields.names(f"{name}.templates", TEMPLATES),
            words=words,
            classifier=Classifier.load(fields, name, N_LABELS),
            transitions=fields.floats(f"{name}.transitions", (side, side), -50, 50),
            scripts=fields.names(f"{name}.scripts", SCRIPTS) if has_scripts else (),
        )


def elements_of(graphemes: Graphemes, is_own: Flags) -> tuple[Spans, Ids, Array]:
    """Return the elements of phrases with a flagged letter, those phrases' bounds, and the starts.

    Each flagged letter is an element, and so is any other word or number in its phrase.
    """
    in_phrase, is_digit = graphemes.is_alphanumeric, graphemes.are(DIGITS)
    opens_phrase = in_phrase & ~roll(in_phrase, 1)
    phrase = np.cumsum(opens_phrase)
    is_taken = in_phrase & (np.bincount(phrase[is_own], minlength=len(graphemes) + 1) > 0)[phrase]
    is_edge = is_own | roll(is_own, 1) | (is_digit != roll(is_digit, 1))
    edges = nonzero(is_edge | opens_phrase | ~in_phrase)
    taken = nonzero(is_taken[edges])
    start, end = edges[taken], edges[taken + 1]
    bounds = np.hstack([nonzero(opens_phrase[start]), len(start)])
    return graphemes.text(start, end), ids(bounds), start


def segment_characters(graphemes: Graphemes, splits: Bytes, segmenter: Segmenter) -> None:
    """Overrule the splits among the letters of its scripts, and split off any punctuation."""
    is_own = graphemes.letters_of(segmenter.scripts)
    elements, bounds, start = elements_of(graphemes, is_own)
    opens_word = segmenter.opens_word(elements, bounds)
    is_inner = np.ones(len(opens_word), bool)
    is_inner[bounds[:-1]] = False  # `5` goes on from `3.` in `3.5亿`
    splits[start[is_inner]] = np.where(opens_word[is_inner], TOKEN_SPLIT, NO_SPLIT)
    is_punct = ~graphemes.is_alphanumeric
    splits[(is_own & roll(is_punct, 1)) | (is_punct & roll(is_own, 1))] = TOKEN_SPLIT


def are_syllables(words: Spans) -> Flags:
    """Flag the words that open with a letter or a digit. Any other separates two phrases."""
    first = characters.first_classes(words)
    return np.asarray(characters.is_letter(first) | (first == characters.DIGIT))


def join_syllables(batch: Batch, segmenter: Segmenter) -> Batch:
    """Join syllables into the words that contain spaces, as those of Vietnamese do."""
    assert batch.spacing
    surface, space_after = batch.spacing
    types, numbers = batch.types
    is_syllable = are_syllables(types)[numbers]
    goes_on = is_syllable & roll(is_syllable & (space_after == SPACE), 1)  # with its phrase
    goes_on[batch.firsts] = False
    goes_on &= roll(np.diff(surface.start, prepend=-1) > 0, 1)  # not in a multiword token
    goes_on &= np.diff(surface.start, append=-1) != 0

    at = nonzero(is_syllable)
    phrases = ids(np.hstack([nonzero(~goes_on[at]), len(at)]))
    opens = np.ones(len(batch), bool)
    opens[at] = segmenter.opens_word(normal_form(types)[numbers[at]], phrases)

    first = nonzero(opens)
    bounds = np.hstack([first, len(batch)])
    last = bounds[1:] - 1
    is_altered = first < last  # its spaces may be any
    if batch.is_altered is not None:
        is_altered |= batch.is_altered[first]
    surface = Spans(surface.data, surface.start[first], surface.end[last])
    return batch.replace(
        words=join(join_rows(batch.words, bounds, b" ")),
        bounds=count_before(opens)[batch.bounds],
        position=batch.position[first],
        spacing=Spacing(surface, space_after[last]),
        is_altered=is_altered,
    )
