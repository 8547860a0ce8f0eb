"""Enclitics that keep their hyphen, as in French `dis|-moi`, in contrast to `celui-ci`.

An ending that the corpus shows is split as it is there. Any other follows the majority of the
distinct endings of its size, since a new ending is more like a rare one than like a frequent one.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import case_folded
from hmmtag.core.strings.spans import Spans, Vocabulary, numerals
from hmmtag.tokenizer.break_classes import CASELESS, LETTERS, LOWER
from hmmtag.tokenizer.graphemes import NO_SPLIT, TOKEN_SPLIT, Graphemes

MIN_SIZE = 2  # letters; a shorter ending counts as this long
MIN_ENDINGS = 3  # that are enclitics, for their size to be taken as evidence


def _endings(graphemes: Graphemes) -> tuple[Array, Spans, Spans]:
    """Return the hyphens before a word's last letters, those endings, and their sizes."""
    at = graphemes.find("-")
    at = at[graphemes.are(LETTERS, at - 1) & graphemes.are(LOWER + CASELESS, at + 1)]
    end = graphemes.next_of(~graphemes.is_alphanumeric, at + 1)
    is_last = ~graphemes.are("-'", end)
    at, end = at[is_last], end[is_last]
    return at, case_folded(graphemes.text(at, end)), numerals(np.maximum(end - at - 1, MIN_SIZE))


class Enclitics(NamedTuple):
    """The endings and the sizes that are split off, and the endings of those sizes that are not."""

    split: Vocabulary
    attached: Vocabulary

    def split_off(self, graphemes: Graphemes, splits: Bytes) -> None:
        at, endings, sizes = _endings(graphemes)
        by_size = (self.split.find(sizes) >= 0) & (self.attached.find(endings) < 0)
        is_enclitic = (self.split.find(endings) >= 0) | by_size
        before_host = graphemes.last_of(~graphemes.is_alphanumeric, at)
        is_chained = graphemes.are("-", before_host) & (splits[before_host] > 0)
        at = at[is_enclitic & ~is_chained]  # so that `-t-il` stays whole
        splits[at], splits[at + 1] = TOKEN_SPLIT, NO_SPLIT

    @staticmethod
    def learn(graphemes: Graphemes, splits: Bytes) -> Enclitics | None:
        """Count the endings in a corpus's distinct strings, which have these splits."""
        at, endings, sizes = _endings(graphemes)
        votes = np.where((splits[at] == TOKEN_SPLIT) & (splits[at + 1] == NO_SPLIT), 1, -1)
        margin: Counter[tuple[str, str]] = Counter()
        for ending, size, vote in zip(
            endings.tolist(), sizes.tolist(), votes.tolist(), strict=True
        ):
            margin[ending, size] += vote
        n_split = Counter(size for (_, size), n in margin.items() if n > 0)
        n_attached = Counter(size for (_, size), n in margin.items() if n <= 0)
        if n_split.total() < MIN_ENDINGS:
            return None
        usual = [size for size, n in n_split.items() if n >= MIN_ENDINGS and n > n_attached[size]]
        split = [ending for (ending, _), n in margin.items() if n > 0]
        attached = [ending for (ending, size), n in margin.items() if n <= 0 and size in usual]
        return Enclitics(Vocabulary(Spans.of(usual + split)), Vocabulary(Spans.of(attached)))

    def save(self) -> Contents:
        return {
            "tokenizer.enclitics.split": self.split.spans,
            "tokenizer.enclitics.attached": self.attached.spans,
        }

    @staticmethod
    def load(fields: Fields) -> Enclitics | None:
        if "tokenizer.enclitics.split" not in fields:
            return None
        return Enclitics(
            *(fields.vocabulary(f"tokenizer.enclitics.{key}") for key in Enclitics._fields)
        )
