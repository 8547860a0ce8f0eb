"""Tokens such as French `du`, whose words are not their pieces."""

from __future__ import annotations

from typing import NamedTuple

from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings import Spans, Vocabulary


class Contractions(NamedTuple):
    tokens: Vocabulary
    expansions: Spans  # their words, between tabs

    def save(self) -> Contents:
        return {
            "tokenizer.contractions": self.tokens.spans,
            "tokenizer.expansions": self.expansions,
        }

    @staticmethod
    def load(fields: Fields) -> Contractions:
        tokens = fields.vocabulary("tokenizer.contractions")
        expansions = fields.strings("tokenizer.expansions")
        require(len(tokens) == len(expansions), "the tokenizer's tables differ in length")
        words = (word for expansion in expansions.tolist() for word in expansion.split("\t"))
        require(all(words), "an expansion has an empty word")
        return Contractions(tokens, expansions)
