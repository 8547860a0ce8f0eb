"""A tag dictionary: the tags that each listed word may take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Flags, Ids, bounds_of, gather, ids, nonzero, row_of
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.spans import Spans, Vocabulary


class Dictionary(NamedTuple):
    """A tag dictionary: a ragged row of allowed tags for each word. Other words may take any."""

    words: Vocabulary
    tags: list[str]
    bounds: Ids
    allowed: Ids

    @staticmethod
    def of(entries: dict[str, set[str]], tags: list[str]) -> Dictionary:
        words, number = sorted(entries), {tag: k for k, tag in enumerate(tags)}
        allowed = [number[tag] for word in words for tag in sorted(entries[word])]
        bounds = bounds_of([len(entries[word]) for word in words])
        return Dictionary(Vocabulary(Spans.of(words)), tags, bounds, ids(allowed))

    def over(self, tags: list[str]) -> Dictionary:
        """Number the tags as another sorted list does, which has all that the words take."""
        numbers = Vocabulary(Spans.of(tags)).find(Spans.of(self.tags))
        return self._replace(tags=tags, allowed=numbers[self.allowed])

    def entries(self) -> dict[str, set[str]]:
        rows = np.split(np.array(self.tags, object)[self.allowed], self.bounds[1:-1])
        return dict(zip(self.words.tolist(), map(set, rows), strict=True))

    def mask(self, words: Spans) -> Flags:
        """Return (words, tags) flags for words in NFC."""
        entries = self.words.find(words)
        mask = np.repeat(entries[:, None] < 0, len(self.tags), axis=1)
        listed = nonzero(entries >= 0)
        bounds, flat = gather(self.bounds, entries[listed])
        mask[listed[row_of(bounds)], self.allowed[flat]] = True
        return mask

    def save(self) -> Contents:
        return {
            "dictionary.words": self.words.spans,
            "dictionary.bounds": self.bounds,
            "dictionary.tag": self.allowed,
        }

    @staticmethod
    def load(fields: Fields, tags: list[str]) -> Dictionary:
        words = fields.vocabulary("dictionary.words")
        allowed = fields.integers("dictionary.tag", (None,), 0, len(tags) - 1)
        bounds = fields.bounds("dictionary.bounds", len(words), len(allowed))
        return Dictionary(words, tags, bounds, allowed)
