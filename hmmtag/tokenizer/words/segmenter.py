"""Find words where spaces do not show them, by tagging their atoms (Xue 2003).

An atom is a character of Chinese, Japanese or Thai, or a syllable of Vietnamese. A CRF tags each
as the beginning of a word, its inside, its end, or a word by itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats, Ids, bounds_of, ids, row_of, shifted
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.characters import case_folded, without_digits
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.inference._viterbi import best_paths
from hmmtag.inference.lattice import Candidates, Chain, Lattice
from hmmtag.linear.classifier import Classifier, Features, safe_exp

BEGIN, INSIDE, END, SINGLE = range(N_LABELS := 4)
LONGEST = 6  # atoms, of a word that is listed. Saved models need it to be no less
MAX_ATOMS = 1 << 15  # that are described at once

Lookup = Callable[[Spans], Flags]  # for each atom, whether the string that starts there is a word


class Phrases:
    """Runs of atoms, each between two signs. A model sees nothing beyond its phrase."""

    def __init__(self, atoms: Spans, bounds: Ids) -> None:
        distinct, self._type = atoms.distinct()
        self.bounds = bounds
        self._forms = join(without_digits(case_folded(distinct)) + Spans.of(["|"]), b" ")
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

    def strings(self, sizes: Array | int, at: Array | None = None) -> Spans:
        """Return so many atoms from each place on, as a dictionary lists them, or else nothing."""
        at = np.arange(len(self)) if at is None else at
        fits = at + sizes <= self._ends[at]
        start = self._spaced.start[at]
        end = self._spaced.end.take(ids(at + sizes - 1), mode="clip") - 1  # before its space
        return Spans(self._spaced.data, start, end).emptied(~fits)

    @cached_property
    def _ends(self) -> Ids:
        return self.bounds[1:][row_of(self.bounds)]


def _shape(atom: str) -> str:
    if atom[0].isnumeric():  # as `三` is
        return "d" if atom[0].isdigit() else "n"
    if atom[0].isupper():
        return "U" if atom[1:].isupper() else "X"
    return "x" if atom[0].islower() else "l"


def _digits(*columns: Array) -> Spans:
    """Write a few small numbers as one string for each atom."""
    text = (np.column_stack(columns) + ord("0")).astype(np.uint8)
    return Spans.from_bounds(text.ravel(), len(columns) * np.arange(len(text) + 1))


class _Atoms:
    """`words` has the size of the longest known word that starts at each, spans it, and ends."""

    def __init__(self, phrases: Phrases, is_word: Lookup) -> None:
        self.phrases, self.forms, self.shapes = phrases, phrases.forms, phrases.shapes
        start, inside, end = np.zeros((3, len(phrases)), int)
        for size in range(2, LONGEST + 1):
            at = np.flatnonzero(is_word(phrases.strings(size)))
            start[at] = end[at + size - 1] = size
            for step in range(1, size - 1):
                inside[at + step] = size
        self.words = _digits(start, inside, end)
        self._is_word = is_word(phrases.strings(1)).astype(int)

    def are_words(self, *offsets: int) -> Spans:
        """Tell whether these atoms are known as words by themselves."""
        return _digits(*(shifted(self._is_word, self.phrases.bounds, k, 2) for k in offsets))

    def repeats(self) -> Spans:
        own = self.phrases.types(0)
        return _digits(*(own == self.phrases.types(offset) for offset in (-2, -1, 1)))


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES: dict[str, Callable[[_Atoms], Spans]] = {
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


def describe(phrases: Phrases, is_word: Lookup, names: Iterable[str]) -> Features:
    atoms = _Atoms(phrases, is_word)
    return {name: TEMPLATES[name](atoms) for name in names}


class Segmenter(NamedTuple):
    templates: tuple[str, ...]
    words: Vocabulary  # as `Phrases.strings` gives them
    classifier: Classifier
    transitions: Floats  # scores, with the boundary last

    def opens_word(self, atoms: Spans, bounds: Ids) -> Flags:
        """Flag the atoms that begin a word. `bounds` are those of their phrases."""
        opens = np.ones(len(atoms), bool)
        edges = np.unique(np.searchsorted(bounds, [*range(0, len(atoms), MAX_ATOMS), len(atoms)]))
        for first, last in pairwise(edges):
            own = slice(bounds[first], bounds[last])
            labels = self._labels(Phrases(atoms[own], bounds[first : last + 1] - bounds[first]))
            opens[own] = (labels == BEGIN) | (labels == SINGLE)
        opens[bounds[:-1]] = True
        return opens

    def _labels(self, phrases: Phrases) -> Ids:
        features = describe(phrases, lambda words: self.words.find(words) >= 0, self.templates)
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
            f"{name}.templates": list(self.templates),
            f"{name}.words": self.words.spans,
            f"{name}.transitions": self.transitions,
            **self.classifier.save(name),
        }

    @staticmethod
    def load(fields: Fields, name: str) -> Segmenter | None:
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
        )
