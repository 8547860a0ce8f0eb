"""What a corpus shows of how it was cut: a tally of facts, each a letter and a string."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.tokenizer.debris import normal_form

# Of a corpus that shows its spacing
INNER = "c"  # the analysis of a chunk inside a sentence
FINAL = "f"  # and of one at its end
FIRST = "i"  # a sentence's first chunk
GAP = "g"  # two chunks, with a space between, where a sentence might have ended and did not
CONTRACTION = "m"  # a contraction and its words, between tabs
CHOICE = "o"  # 1 if a token is a contraction here, else 0; then it between its neighbours
# Of any corpus
OWN_STOP = "a"  # a word that ends in a stop inside a sentence, without the stop
LONE_STOP = "b"  # a word that a stop follows inside a sentence, as a word of its own
LAST_STOP = "e"  # a word that a sentence's last stop follows, either way
LONE_SIGN = "s"  # a sign that is a word, in its context
UNSPACED_PHRASE = "p"  # the analysis of the text between two signs, where it has no spaces
SPACED_PHRASE = "v"  # the words between two signs, between tabs, where words hold spaces


class Facts(NamedTuple):
    strings: Spans
    counts: Array


class Evidence(NamedTuple):
    """It adds across files and machines, as the count table does."""

    facts: Spans
    counts: Array

    @staticmethod
    def of(facts: dict[str, Spans]) -> Evidence:
        """Count strings, given by their kinds."""
        distinct = Vocabulary()
        found = [distinct.add(join(kind.encode(), strings)) for kind, strings in facts.items()]
        return Evidence(join(normal_form(distinct.spans)), np.bincount(np.concatenate(found)))

    @staticmethod
    def sum(parts: list[Evidence]) -> Evidence:
        facts = Vocabulary()
        found = np.concatenate([facts.add(part.facts) for part in parts])
        facts, rank = facts.sorted()
        count = np.bincount(rank[found], np.concatenate([part.counts for part in parts]))
        return Evidence(facts.spans, count.astype(np.int64))

    def of_kind(self, letter: str) -> Facts:
        """Return the facts with this letter, without it."""
        wanted = self.facts.first_bytes == ord(letter)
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
