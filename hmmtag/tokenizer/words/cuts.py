"""The learned cutter: a classifier over the characters around each place in a chunk."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, gather, ids
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.characters import DIGIT, PUNCTUATION, SYMBOL
from hmmtag.core.strings.spans import END_BYTE, Spans, Vocabulary, join
from hmmtag.linear.classifier import Classifier, Features
from hmmtag.tokenizer.units import TOKEN_CUT, Units, read_analyses

N_CUTS = 3  # the classes: NO_CUT, TOKEN_CUT and WORD_CUT


class _Places:
    """The places before some units. Each chunk is seen with a space on either side, and no more."""

    def __init__(self, units: Units, at: Ids, is_final: Flags, lengths: CutTemplates) -> None:
        def spaced(data: Bytes) -> bytes:
            return b" " + data.tobytes().replace(END_BYTE, b" ")

        # The opening space moves every unit up by one.
        self._text = np.frombuffer(spaced(units.data).lower(), np.uint8)
        self._classes = np.frombuffer(spaced(units.classes), np.uint8)
        self._byte, self._at = np.append(0, units.byte + 1), at + 1
        self._non_letters = np.append(0, np.flatnonzero(~units.is_letter) + 1)
        chunk = units.chunk[at]
        self._first, self._end = units.bounds[chunk], units.bounds[chunk + 1] + 1
        self.reach, self._longest_run = lengths.reach, lengths.longest_run
        self.ending = Spans.from_flags(is_final[chunk], "final:", "inner:")

    def _between(self, start: Array, end: Array) -> Spans:
        start, end = np.maximum(start, self._first), np.minimum(end, self._end)
        return Spans(self._text, self._byte[start], self._byte[end])

    def text(self, low: int, high: int) -> Spans:
        return self._between(self._at + low, self._at + high)

    def classes(self, low: int, high: int) -> Spans:
        start, end = np.maximum(self._at + low, self._first), np.minimum(self._at + high, self._end)
        return Spans(self._classes, start, end)

    def left_word(self) -> Spans:
        """The units on either side, and the run of letters before them."""
        at = self._at
        run_start = self._non_letters[np.searchsorted(self._non_letters, at - 1) - 1] + 1
        return self._between(np.maximum(run_start, at - self._longest_run), at + 1)

    def right_word(self) -> Spans:
        """The units on either side, and the run of letters after them."""
        at = self._at
        run_end = self._non_letters.take(np.searchsorted(self._non_letters, at + 1), mode="clip")
        return self._between(at - 1, np.minimum(run_end, at + self._longest_run))


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES: dict[str, Callable[[_Places], Spans]] = {
    "text-1+0": lambda p: p.text(-1, 0),
    "text0+1": lambda p: p.text(0, 1),
    "text-1+1": lambda p: p.text(-1, 1),
    "text-2+1": lambda p: p.text(-2, 1),
    "text-1+2": lambda p: p.text(-1, 2),
    "text-3+0": lambda p: p.text(-3, 0),
    "text0+3": lambda p: p.text(0, 3),
    "classes-1+1": lambda p: p.classes(-1, 1),
    "classes-2+2": lambda p: join(p.classes(-2, 0), b"|", p.classes(0, 2)),
    "classes-3+3": lambda p: join(p.classes(-3, 0), b"|", p.classes(0, 3)),
    "left word": lambda p: p.left_word(),
    "right word": lambda p: p.right_word(),
    "left": lambda p: p.text(-p.reach, 0),
    "right": lambda p: join(p.ending, p.text(0, p.reach)),
    "ending": lambda p: join(p.ending, p.classes(-2, 2)),
}


class Questions(NamedTuple):
    sure_cuts: Bytes  # before each unit
    at: Ids  # the units before which the classifier decides
    features: Features  # of those places


class CutTemplates(NamedTuple):
    names: tuple[str, ...] = tuple(TEMPLATES)
    reach: int = 12  # units, of `left` and `right`
    longest_run: int = 20  # units, of `left word` and `right word`
    within_letters: bool = False  # whether it cuts there too, as between Arabic's clitics
    has_sure_cuts: bool = True  # that need no classifier

    def questions(self, units: Units, is_final: Flags) -> Questions:
        """`is_final` flags each chunk."""
        at, cuts = units.doubtful(self.within_letters), np.zeros(len(units), np.uint8)
        if not self.has_sure_cuts:
            return Questions(cuts, at, self._describe(units, at, is_final))
        cuts[at[_are_sure(units, at)]] = TOKEN_CUT
        # The classifier sees the word without those signs, so `12%.` is cut as `12%` is.
        is_word_edge = cuts > 0
        is_word_edge[units.firsts] = is_word_edge[units.ends] = True
        at = at[~is_word_edge[at]]
        starts, word = np.unique(units.last_of(is_word_edge, at), return_inverse=True)
        words = Units(units.text(starts, units.next_of(is_word_edge, starts + 1)))
        in_words = ids(at - starts[word] + words.firsts[word])
        return Questions(cuts, at, self._describe(words, in_words, is_final[units.chunk[starts]]))

    def _describe(self, units: Units, at: Ids, is_final: Flags) -> Features:
        places = _Places(units, at, is_final, self)
        return {name: TEMPLATES[name](places) for name in self.names}


def _are_sure(units: Units, at: Ids) -> Flags:
    """Flag the places where any corpus cuts: at the usual signs around a word. Most are such."""
    chunk = units.chunk[at]
    first = units.next_of(~units.are('"(['), units.firsts)[chunk]
    last = units.last_of(~units.are("\"')],;:.?!"), units.ends)[chunk]
    opens = (at <= first) & units.is_alphanumeric[first]
    ends_word = units.is_alphanumeric[last] | units.are("%", last)
    closes = (at > last) & ends_word & (units.sketch[at] != units.sketch[at - 1])
    # A stop may be an abbreviation's, unless the word is long. `po'`, `?!` and `(s)` may be whole.
    size = at - units.last_of(~units.is_alphanumeric, at) - 1
    is_short = (size > 0) & np.where(units.is_letter[at - 1], size < 6, size < 3)
    is_unsure = units.are(".", at) & (at == last + 1) & is_short
    is_unsure |= units.are("'", at) & ((at == last + 1) | units.are("'", at + 1))
    is_unsure |= units.are("?!.", at) & units.are("?!.", at - 1)
    is_unsure |= units.are(")", at) & (units.are("(", at - 2) | units.are(":;", at - 1))
    return np.asarray((opens | closes) & ~is_unsure)


def guess_cuts(
    templates: CutTemplates, classifier: Classifier, units: Units, is_final: Flags
) -> Bytes:
    cuts, at, features = templates.questions(units, is_final)
    cuts[at] = classifier.sums(features)[:, :N_CUTS].argmax(axis=1)
    # A treebank shows few of Unicode's signs. Outside a word, each is a token.
    in_word = units.is_letter | (units.classes == DIGIT)
    is_sign = (units.classes == PUNCTUATION) | (units.classes == SYMBOL)
    stands_alone = is_sign & ~(np.roll(in_word, 1) & np.roll(in_word, -1))
    borders_sign = stands_alone | np.roll(stands_alone, 1)
    cuts[at[borders_sign[at]]] = TOKEN_CUT
    return cuts


def exception_keys(chunks: Spans, is_final: Flags) -> Spans:
    """Only a full stop is cut differently at the end of a sentence, so only then does it count."""
    ends_in_stop = chunks.suffix(1).first_bytes == ord(".")
    return join(chunks, Spans.from_flags(is_final & ends_in_stop, " ", ""))


class Cutter(NamedTuple):
    templates: CutTemplates
    classifier: Classifier
    exceptions: Vocabulary  # chunks that the corpus cut otherwise than the classifier would
    analyses: Spans  # how it cut them

    def cuts(self, chunks: Spans, units: Units, is_final: Flags) -> Bytes:
        cuts = guess_cuts(self.templates, self.classifier, units, is_final)
        found = self.exceptions.find(exception_keys(chunks, is_final))
        known = np.flatnonzero(found >= 0)
        if len(known):
            bounds, seen = read_analyses(self.analyses[found[known]])
            fitting = np.flatnonzero(np.diff(bounds) == units.sizes[known])
            _, ours = gather(units.bounds, known[fitting])
            _, theirs = gather(bounds, fitting)
            cuts[ours] = seen[theirs]
        return cuts

    def save(self) -> Contents:
        return {
            "tokenizer.cuts.templates": list(self.templates.names),
            "tokenizer.cuts.reach": self.templates.reach,
            "tokenizer.cuts.longest_run": self.templates.longest_run,
            "tokenizer.cuts.within_letters": self.templates.within_letters,
            "tokenizer.cuts.has_sure_cuts": self.templates.has_sure_cuts,
            **self.classifier.save("tokenizer.cuts"),
            "tokenizer.exceptions": self.exceptions.spans,
            "tokenizer.analyses": self.analyses,
        }

    @staticmethod
    def load(fields: Fields) -> Cutter:
        templates = CutTemplates(
            names=fields.names("tokenizer.cuts.templates", TEMPLATES),
            reach=fields.integer("tokenizer.cuts.reach", 1, 100),
            longest_run=fields.integer("tokenizer.cuts.longest_run", 1, 100),
            within_letters=fields.choice("tokenizer.cuts.within_letters", (False, True)),
            has_sure_cuts=fields.choice("tokenizer.cuts.has_sure_cuts", (False, True)),
        )
        exceptions = fields.vocabulary("tokenizer.exceptions")
        analyses = fields.strings("tokenizer.analyses")
        require(len(exceptions) == len(analyses), "the tokenizer's tables differ in length")
        classifier = Classifier.load(fields, "tokenizer.cuts", N_CUTS)
        return Cutter(templates, classifier, exceptions, analyses)
