"""The tokenizer's training counts: how often a corpus shows each string, by kind."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.tokenizer.normalization import normal_form


class CountKind(StrEnum):
    """The kinds of string that are counted. The letters are saved, so they cannot change."""

    # From a corpus that records its spacing
    INNER = "c"  # the segmentation of a string inside a sentence
    FINAL = "f"  # the segmentation of a sentence's last string
    FIRST = "i"  # a sentence's first string
    NON_BOUNDARY = "g"  # two strings and their space, where a sentence could end and did not
    MULTIWORD = "m"  # a multiword token and its words, tab-separated
    AMBIGUOUS = "o"  # 1 if a token is multiword here, else 0; then the token between its neighbours
    # From any corpus
    OWN_PERIOD = "a"  # a word that ends in a period inside a sentence, without the period
    LONE_PERIOD = "b"  # a word before a period that is a token, inside a sentence
    FINAL_PERIOD = "e"  # a word before a sentence's last period, attached or not
    GAP = "u"  # 1 if a sentence ends between two words with no terminator, else 0; their context
    PUNCTUATION = "s"  # a punctuation mark that is a token, in its context
    UNSPACED_PHRASE = "p"  # the segmentation of text without spaces, between punctuation
    SPACED_PHRASE = "v"  # the words between punctuation, tab-separated, if words contain spaces


class TokenizerCounts(NamedTuple):
    """Distinct strings and their counts, which add up across files and machines.

    Each string starts with the letter of its kind, until `of_kind` selects one kind.
    """

    strings: Spans
    counts: Array

    @staticmethod
    def of(by_kind: dict[CountKind, Spans]) -> TokenizerCounts:
        distinct = Vocabulary()
        found = [distinct.add(join(kind.encode(), strings)) for kind, strings in by_kind.items()]
        counts = np.bincount(np.concatenate(found))
        return TokenizerCounts(join(normal_form(distinct.spans)), counts)

    @staticmethod
    def sum(parts: list[TokenizerCounts]) -> TokenizerCounts:
        strings = Vocabulary()
        found = np.concatenate([strings.add(part.strings) for part in parts])
        strings, rank = strings.sorted()
        count = np.bincount(rank[found], np.concatenate([part.counts for part in parts]))
        return TokenizerCounts(strings.spans, count.astype(np.int64))

    def of_kind(self, kind: CountKind) -> TokenizerCounts:
        """Return the counts of one kind, with its letter removed from the strings."""
        wanted = self.strings.first_bytes == ord(kind)
        strings, counts = self.strings[wanted], self.counts[wanted]
        return TokenizerCounts(Spans(strings.data, strings.start + 1, strings.end), counts)

    def save(self) -> Contents:
        return {"tokenizer.facts": self.strings, "tokenizer.number": self.counts}

    @staticmethod
    def load(fields: Fields) -> TokenizerCounts | None:
        if "tokenizer.facts" not in fields:
            return None
        strings = fields.strings("tokenizer.facts")
        count = fields.integers("tokenizer.number", (len(strings),), 1, 1 << 53, np.int64)
        return TokenizerCounts(strings, count)
