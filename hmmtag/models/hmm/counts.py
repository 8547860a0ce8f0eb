"""The count table. The initial, transition, final and emission tables are its sums."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import NO_TAG, Array, Floats, Ids, ids, numbered, shifted, tally
from hmmtag.core.errors import Error
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.models.lexicon import Lexicon


class Counts(NamedTuple):
    """How often each (tag before, word, tag, tag after) occurs. All is in sorted order.

    Beside a word, tag K is the sentence's edge and -1 is a word without a tag.
    """

    words: Vocabulary
    tags: list[str]
    before: Ids
    word: Ids
    tag: Ids
    after: Ids
    number: Floats

    @staticmethod
    def of(words: Vocabulary, tags: list[str], word: Ids, tag: Ids, bounds: Ids) -> Counts:
        """Count running text. Until `sum` has sorted the result, it is only fit for that."""
        edge, tagged = len(tags), tag != NO_TAG
        columns = shifted(tag, bounds, -1, edge), word, tag, shifted(tag, bounds, 1, edge)
        return _tallied(words, tags, [column[tagged] for column in columns], None)

    @staticmethod
    def sum(parts: Sequence[Counts]) -> Counts:
        """Add tables. Words and tags without a count drop out."""
        words, tags = Vocabulary(), sorted({p.tags[k] for p in parts for k in np.unique(p.tag)})
        number = {tag: k for k, tag in enumerate(tags)}
        columns = []
        for part in parts:
            used, inverse = numbered(part.word)
            tag = ids([*(number.get(tag, NO_TAG) for tag in part.tags), len(tags), NO_TAG])
            word = words.add(part.words.spans[used])[inverse]
            columns.append(np.stack([tag[part.before], word, tag[part.tag], tag[part.after]]))
        before, word, tag, after = np.concatenate(columns, axis=1)
        words, rank = words.sorted()
        weights = np.concatenate([part.number for part in parts])
        return _tallied(words, tags, [before, rank[word], tag, after], weights)

    @staticmethod
    def merged(parts: Sequence[Counts]) -> Counts:
        """Add tables that number their words and tags alike."""
        *columns, weights = map(np.concatenate, zip(*(part[2:] for part in parts), strict=True))
        return _tallied(parts[0].words, parts[0].tags, columns, weights)

    def scaled(self, factor: float) -> Counts:
        return self._replace(number=self.number * factor)

    def lexicon(self) -> Lexicon:
        return Lexicon.of(self.words, self.tags, self.word, self.tag, self.number)

    def bigrams(self) -> Floats:
        """Return the (K + 1, K + 1) counts of [tag before, tag], with the edge last."""
        edge = len(self.tags)
        table, known, first = np.zeros((edge + 1, edge + 1)), self.after >= 0, self.before == edge
        np.add.at(table, (self.tag[known], self.after[known]), self.number[known])
        np.add.at(table[edge], self.tag[first], self.number[first])
        return table

    def scheme(self) -> str | None:
        known = self.before != NO_TAG
        return SpanTags(self.tags).scheme(self.before[known], self.tag[known], self.number[known])

    def save(self) -> Contents:
        neighbours = np.stack([self.before, self.tag, self.after])
        is_whole = (self.number == self.number.round()).all()
        return {
            "counts.words": self.words.spans,
            "counts.tags": Spans.of(self.tags),
            "counts.word": self.word,
            "counts.trigram": neighbours,
            "counts.number": self.number.astype(np.int64) if is_whole else self.number,
        }

    @staticmethod
    def load(fields: Fields) -> Counts:
        words, tags = fields.vocabulary("counts.words"), fields.tags("counts.tags")
        word = fields.integers("counts.word", (None,), 0, len(words) - 1)
        before, tag, after = fields.integers("counts.trigram", (3, len(word)), NO_TAG, len(tags))
        number = fields.floats("counts.number", (len(word),), 1e-12)
        require(len(word) and 0 <= tag.min() <= tag.max() < len(tags), "a word has no tag")
        require(np.bincount(word, minlength=len(words)).all(), "a word has no count")
        require(np.bincount(tag, minlength=len(tags)).all(), "a tag has no count")
        return Counts(words, tags, before, word, tag, after, number)


def _tallied(
    words: Vocabulary, tags: list[str], columns: list[Array], weights: Array | None
) -> Counts:
    if len(tags) > limits.TAGS:
        raise Error(f"more than {limits.TAGS:,} different tags; is --column the right one?")
    before, word, tag, after = columns
    shape = (int(word.max(initial=0)) + 1, *[len(tags) + 2] * 3)
    keys, number = tally(np.ravel_multi_index((word, tag, before + 1, after + 1), shape), weights)
    word, tag, before, after = map(ids, np.unravel_index(keys, shape))
    return Counts(words, tags, before - 1, word, tag, after - 1, number)
