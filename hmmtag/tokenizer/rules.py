"""The tokenizer of a model whose corpus showed no spacing."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Floats, ids
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import case_folded, shapes, straight_quotes, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.base import Tokenizer, load_parts
from hmmtag.tokenizer.units import NO_CUT, TOKEN_CUT, Units
from hmmtag.tokenizer.words.habits import Habits

# Over classes of characters: initials, a word or number with its inner signs, a run of one sign.
_PIECE = rb"(?:[Xxl]\.){2,}|[#@]?[Xxld]+(?:['_&-][Xxld]+|(?<=d)[.,:/]d+)*|([.!?*=_`'-])\1*|."
_MAX_PIECES = 6  # that a known word is put together from


@dataclass(frozen=True, eq=False, repr=False)
class RuleTokenizer(Tokenizer):
    """Cuts at signs, as far as the corpus had no other habits, and leaves its `words` whole."""

    words: Vocabulary = field(default_factory=Vocabulary)
    habits: Habits = field(default_factory=Habits)

    @cached_property
    def _plain(self) -> Vocabulary:
        return Vocabulary(self.words.spans.translated(straight_quotes))

    @cached_property
    def _folded(self) -> Vocabulary:
        return Vocabulary(case_folded(self.words.spans))

    def for_words(self, words: Vocabulary) -> RuleTokenizer:
        return replace(self, words=words)

    def knows(self, words: Spans) -> Flags:
        is_known = super().knows(words)
        if len(words):
            is_known |= self._folded.find(case_folded(to_nfc(words))) >= 0
        return is_known

    def _are_words(self, strings: Spans) -> Flags:
        """Unlike `knows`, this minds the case."""
        return np.asarray(self._plain.find(strings) >= 0)

    def cuts(self, chunks: Spans, units: Units, is_final: bool) -> Bytes:
        pieces = re.finditer(_PIECE, self.habits.classes(units).tobytes())
        edges = ids([piece.start() for piece in pieces])
        cuts = np.zeros(len(units), np.uint8)
        cuts[edges] = TOKEN_CUT
        self._join_pieces(units, edges, cuts)
        self._cut_clitics(units, cuts)
        is_whole = self._are_words(chunks)
        if self.usage.keeps_stops and not is_final:
            is_whole |= self._are_titles(chunks)
        cuts[is_whole[units.chunk]] = NO_CUT
        return cuts

    def _join_pieces(self, units: Units, edges: Array, cuts: Bytes) -> None:
        """From the left, take the longest runs of pieces that are known words."""
        sizes = np.ones(len(edges), int)
        for size in range(2, _MAX_PIECES + 1):
            at = np.flatnonzero(units.chunk[edges[:-size]] == units.chunk[edges[size:]])
            sizes[at[self._are_words(units.text(edges[at], edges[at + size]))]] = size
        taken = 0
        for k in np.flatnonzero(sizes > 1).tolist():
            if k >= taken:
                taken = k + sizes[k]
                cuts[edges[k + 1 : taken]] = NO_CUT

    def _cut_clitics(self, units: Units, cuts: Bytes) -> None:
        """Part a known clitic from an unknown token, at its last apostrophe."""
        edges = np.flatnonzero(cuts)
        at = units.last_of(units.are("'"), edges[1:] - 1)
        is_inside = at > edges[:-1]
        start, at, end = edges[:-1][is_inside], at[is_inside], edges[1:][is_inside]

        def is_word(low: Array, high: Array) -> Flags:
            return self._are_words(units.text(low, high))

        choices = [
            (is_word(start, end), start),
            ((at - 1 > start) & is_word(at - 1, end), at - 1),  # do|n't
            (is_word(at, end), at),  # Ada|'s
            (is_word(start, at + 1), at + 1),  # l'|eau
        ]
        conditions, places = zip(*choices, strict=True)
        cuts[np.select(conditions, places, start)] = TOKEN_CUT

    def _are_titles(self, words: Spans) -> Flags:
        """Flag those like `J.` and `Dr.` that are no known word with a stop after it."""
        is_title = words.suffix(1).equal(".") & (words.prefix(4).sizes == 0)
        stems = words[is_title].prefix(-1)
        has_the_shape = [stem.isalpha() and stem.istitle() for stem in stems.tolist()]
        is_title[is_title] = np.array(has_the_shape, bool) & ~self._are_words(stems)
        return np.asarray(is_title)

    def closing_scores(self, chunks: Spans) -> Floats:
        """A sentence ends at a stop that is followed by a capital, or by a letter without case."""
        words = chunks.mapped(lambda chunk: chunk.rstrip("\"')]»").lstrip("\"'([«"))
        may_be_abbreviation = self._are_titles(words) | self._are_words(words)
        is_stop = list(map(_is_stop, words.tolist(), may_be_abbreviation))
        return np.where(is_stop, 1, -np.inf)

    def opening_scores(self, chunks: Spans) -> Floats:
        openers = shapes(chunks).mapped(lambda shape: shape.lstrip("\"'([p-")[:1])
        return np.where(openers.equal("X") | openers.equal("l"), 0, -np.inf)

    def save(self) -> Contents:
        return self.habits.save() | super().save()

    @staticmethod
    def load(fields: Fields, words: Vocabulary) -> RuleTokenizer:
        return RuleTokenizer(words, Habits.load(fields), **load_parts(fields))


def _is_stop(word: str, may_be_abbreviation: bool) -> bool:
    if not word.endswith(".") or not any(map(str.isalpha, word)):
        return word.endswith(tuple(".!?…。！？؟।۔"))
    return not may_be_abbreviation and "." not in word.rstrip(".")
