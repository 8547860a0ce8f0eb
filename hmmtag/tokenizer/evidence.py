"""What a corpus shows of spacing: a tally of facts, each a letter and a string."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings import Spans, Vocabulary

INNER = "c"  # the analysis of a chunk inside a sentence
FINAL = "f"  # and of one at its end
FIRST = "i"  # a sentence's first chunk
GAP = "g"  # two chunks, with a space between, where a sentence might have ended and did not
CONTRACTION = "m"  # a contraction and its words, between tabs


class Facts(NamedTuple):
    strings: Spans
    counts: Array


class Evidence(NamedTuple):
    """It adds across files and machines, as the count table does."""

    facts: Spans
    counts: Array

    @staticmethod
    def sum(parts: list[Evidence]) -> Evidence:
        facts = Vocabulary()
        found = np.concatenate([facts.add(part.facts) for part in parts])
        facts, rank = facts.sorted()
        count = np.bincount(rank[found], np.concatenate([part.counts for part in parts]))
        return Evidence(facts.spans, count.astype(np.int64))

    def of_kind(self, letter: str) -> Facts:
        """Return the facts with this letter, without it."""
        wanted = self.facts.first_bytes() == ord(letter)
        facts = self.facts[wanted]
        return Facts(Spans(facts.data, facts.start + 1, facts.end), self.counts[wanted])

    def save(self) -> Contents:
        return {"tokenizer.facts": self.facts, "tokenizer.number": self.counts}

    @staticmethod
    def load(fields: Fields) -> Evidence | None:
        if "tokenizer.facts" not in fields:
            return None
        facts = fields.strings("tokenizer.facts")
        count = fields.integers("tokenizer.number", (len(facts),), 1, 1 << 53, np.int64)
        return Evidence(facts, count)
