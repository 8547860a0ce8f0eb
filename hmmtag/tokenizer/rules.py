"""The rule-based tokenizer, for a model whose corpus does not record its spacing."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Floats, nonzero
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import (
    DIGIT,
    case_folded,
    shapes,
    to_nfc,
    without_lookalikes,
)
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.graphemes import NO_SPLIT, TOKEN_SPLIT, Graphemes
from hmmtag.tokenizer.tokenizer import Tokenizer, load_shared_parts
from hmmtag.tokenizer.words._splits import join_known_tokens, prior_splits
from hmmtag.tokenizer.words.prior import (
    ALONE,
    JOINING,
    prior_classes,
    punctuation_in_context,
)

_MAX_PIECES = 6  # of a known word


@dataclass(frozen=True, eq=False, repr=False)
class RuleTokenizer(Tokenizer):
    """A tokenizer that splits at punctuation, except inside the known `words`.

    Its punctuation rules are the corpus's exceptions to the prior, each a mark in a context:

    apart   the punctuation that the corpus makes tokens of, as it may every hyphen
    inside  the punctuation that it leaves inside words, as it may in `20%`
    """

    words: Vocabulary = field(default_factory=Vocabulary)
    apart: Vocabulary = field(default_factory=Vocabulary)
    inside: Vocabulary = field(default_factory=Vocabulary)

    @cached_property
    def _cased_words(self) -> Vocabulary:
        return Vocabulary(self.words.spans.translated(without_lookalikes))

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
        splits = prior_splits(self._classes(graphemes))
        join_known_tokens(graphemes, splits, self._cased_words, _MAX_PIECES)
        self._split_clitics(graphemes, splits)
        is_whole = self._are_words(strings)
        if self.punkt.keeps_periods and not is_final:
            is_whole |= self._are_titles(strings)
        splits[is_whole[graphemes.string]] = NO_SPLIT
        return splits

    def _classes(self, graphemes: Graphemes) -> Bytes:
        """Return the character classes, changed so that the prior obeys the punctuation rules."""
        classes = prior_classes(graphemes)
        if self.apart or self.inside:
            at, contexts = punctuation_in_context(graphemes)
            classes[at[self.apart.find(contexts) >= 0]] = ALONE
            at = at[self.inside.find(contexts) >= 0]
            is_between = graphemes.is_alphanumeric[at - 1] & graphemes.is_alphanumeric[at + 1]
            classes[at] = np.where(is_between, JOINING, DIGIT)
        return classes

    def _split_clitics(self, graphemes: Graphemes, splits: Bytes) -> None:
        """Split a known clitic from an unknown token, at its last apostrophe."""
        edges = nonzero(splits)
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
