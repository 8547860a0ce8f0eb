"""The rule-based tokenizer, for a model whose corpus does not record its spacing."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Floats, ids
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import DIGIT, case_folded, shapes, straight_quotes, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.tokenizer.break_classes import DIGITS, LETTERS
from hmmtag.tokenizer.graphemes import NO_SPLIT, TOKEN_SPLIT, Graphemes
from hmmtag.tokenizer.tokenizer import Tokenizer, load_shared_parts

# Over character classes: initials, a word or number with inner punctuation, or a repeated mark.
_PIECE = rb"(?:[Xxl]\.){2,}|[#@]?[Xxld]+(?:['_&-][Xxld]+|(?<=d)[.,:/]d+)*|([.!?*=_`'-])\1*|."
_MAX_PIECES = 6  # of a known word

SIDES = LETTER, NUMBER, NOTHING = "a", "0", " "  # what may stand beside a punctuation mark
_ALONE, _JOINING = b"|_"  # classes that `_PIECE` always splits off, and always keeps in a word


def punctuation_in_context(graphemes: Graphemes) -> tuple[Array, Spans]:
    """Return the positions of punctuation, and its contexts: `a-a` in `X-ray`, `0% ` in `20%`."""
    at = np.flatnonzero(~graphemes.is_alphanumeric & ~graphemes.is_end)
    side = np.select([graphemes.are(LETTERS), graphemes.are(DIGITS)], [0, 1], 2)
    names = Spans.of(SIDES)
    return at, join(names[side[at - 1]], graphemes.text(at, at + 1), names[side[at + 1]])


@dataclass(frozen=True, eq=False, repr=False)
class RuleTokenizer(Tokenizer):
    """A tokenizer that splits at punctuation, except inside the known `words`.

    Its punctuation rules are the corpus's exceptions to `_PIECE`, each a mark in a context:

    apart   the punctuation that the corpus makes tokens of, as it may every hyphen
    inside  the punctuation that it leaves inside words, as it may in `20%`
    """

    words: Vocabulary = field(default_factory=Vocabulary)
    apart: Vocabulary = field(default_factory=Vocabulary)
    inside: Vocabulary = field(default_factory=Vocabulary)

    @cached_property
    def _cased_words(self) -> Vocabulary:
        return Vocabulary(self.words.spans.translated(straight_quotes))

    @cached_property
    def _folded_words(self) -> Vocabulary:
        return Vocabulary(case_folded(self.words.spans))

    def for_words(self, words: Vocabulary) -> RuleTokenizer:
        return replace(self, words=words)

    def knows(self, words: Spans) -> Flags:
        is_known = super().knows(words)
        if len(words):
            is_known |= self._folded_words.find(case_folded(to_nfc(words))) >= 0
        return is_known

    def _are_words(self, strings: Spans) -> Flags:
        """Flag the known words. Unlike `knows`, this is case-sensitive."""
        return np.asarray(self._cased_words.find(strings) >= 0)

    def splits(self, strings: Spans, graphemes: Graphemes, is_final: bool) -> Bytes:
        pieces = re.finditer(_PIECE, self._classes(graphemes).tobytes())
        edges = ids([piece.start() for piece in pieces])
        splits = np.zeros(len(graphemes), np.uint8)
        splits[edges] = TOKEN_SPLIT
        self._join_pieces(graphemes, edges, splits)
        self._split_clitics(graphemes, splits)
        is_whole = self._are_words(strings)
        if self.punkt.keeps_periods and not is_final:
            is_whole |= self._are_titles(strings)
        splits[is_whole[graphemes.string]] = NO_SPLIT
        return splits

    def _classes(self, graphemes: Graphemes) -> Bytes:
        """Return the character classes, changed so that `_PIECE` obeys the punctuation rules."""
        classes = graphemes.classes.copy()
        if self.apart or self.inside:
            at, contexts = punctuation_in_context(graphemes)
            classes[at[self.apart.find(contexts) >= 0]] = _ALONE
            at = at[self.inside.find(contexts) >= 0]
            is_between = graphemes.is_alphanumeric[at - 1] & graphemes.is_alphanumeric[at + 1]
            classes[at] = np.where(is_between, _JOINING, DIGIT)
        return classes

    def _join_pieces(self, graphemes: Graphemes, edges: Array, splits: Bytes) -> None:
        """Join the pieces of known words, by greedy longest match from the left."""
        sizes = np.ones(len(edges), int)
        for size in range(2, _MAX_PIECES + 1):
            at = np.flatnonzero(graphemes.string[edges[:-size]] == graphemes.string[edges[size:]])
            sizes[at[self._are_words(graphemes.text(edges[at], edges[at + size]))]] = size
        taken = 0
        for k in np.flatnonzero(sizes > 1).tolist():
            if k >= taken:
                taken = k + sizes[k]
                splits[edges[k + 1 : taken]] = NO_SPLIT

    def _split_clitics(self, graphemes: Graphemes, splits: Bytes) -> None:
        """Split a known clitic from an unknown token, at its last apostrophe."""
        edges = np.flatnonzero(splits)
        at = graphemes.last_of(graphemes.are("'"), edges[1:] - 1)
        is_inside = at > edges[:-1]
        start, at, end = edges[:-1][is_inside], at[is_inside], edges[1:][is_inside]

        def is_word(low: Array, high: Array) -> Flags:
            return self._are_words(graphemes.text(low, high))

        choices = [
            (is_word(start, end), start),
            ((at - 1 > start) & is_word(at - 1, end), at - 1),  # do|n't
            (is_word(at, end), at),  # Ada|'s
            (is_word(start, at + 1), at + 1),  # l'|eau
        ]
        conditions, positions = zip(*choices, strict=True)
        splits[np.select(conditions, positions, start)] = TOKEN_SPLIT

    def _are_titles(self, words: Spans) -> Flags:
        """Flag the words like `J.` and `Dr.`, unless they are a known word and a period."""
        is_title = words.suffix(1).equal(".") & (words.prefix(4).sizes == 0)
        stems = words[is_title].prefix(-1)
        has_the_shape = [stem.isalpha() and stem.istitle() for stem in stems.tolist()]
        is_title[is_title] = np.array(has_the_shape, bool) & ~self._are_words(stems)
        return np.asarray(is_title)

    def closing_scores(self, strings: Spans) -> Floats:
        """A sentence ends at a terminator that a capital or a caseless letter follows."""
        words = strings.mapped(lambda string: string.rstrip("\"')]»").lstrip("\"'([«"))
        may_be_abbreviation = self._are_titles(words) | self._are_words(words)
        is_final = list(map(_ends_sentence, words.tolist(), may_be_abbreviation))
        return np.where(is_final, 1, -np.inf)

    def opening_scores(self, strings: Spans) -> Floats:
        openers = shapes(strings).mapped(lambda shape: shape.lstrip("\"'([p-")[:1])
        return np.where(openers.equal("X") | openers.equal("l"), 0, -np.inf)

    def save(self) -> Contents:
        contents: Contents = {}
        if self.apart or self.inside:
            contents["tokenizer.habits.apart"] = self.apart.spans
            contents["tokenizer.habits.inside"] = self.inside.spans
        return contents | super().save()

    @staticmethod
    def load(fields: Fields, words: Vocabulary) -> RuleTokenizer:
        apart, inside = Vocabulary(), Vocabulary()
        if "tokenizer.habits.apart" in fields:
            apart = fields.vocabulary("tokenizer.habits.apart")
            inside = fields.vocabulary("tokenizer.habits.inside")
        return RuleTokenizer(words, apart, inside, **load_shared_parts(fields))


def _ends_sentence(word: str, may_be_abbreviation: bool) -> bool:
    if not word.endswith(".") or not any(map(str.isalpha, word)):
        return word.endswith(tuple(".!?…。！？؟।۔"))
    return not may_be_abbreviation and "." not in word.rstrip(".")
