"""The count table of a tagged corpus, and the four textbook tables that are its marginals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import (
    NO_TAG,
    Array,
    Floats,
    Ids,
    ids,
    shifted,
    sum_by_key,
    totals,
    unique_inverse,
)
from hmmtag.core.errors import Error
from hmmtag.core.fields import Contents, Fields, compact_counts, require
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.models.lexicon import Lexicon


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """A count table: a sorted row for each distinct (tag before, word, tag, tag after).

    In `before` and `after`, tag K is the sentence's boundary, and -1 is a word without a tag.
    """

    words: Vocabulary
    tags: list[str]
    before: Ids
    word: Ids
    tag: Ids
    after: Ids
    count: Floats

    @property
    def boundary(self) -> int:
        return len(self.tags)

    @cached_property
    def lexicon(self) -> Lexicon:
        return emission_counts(self)

    @staticmethod
    def of(words: Vocabulary, tags: list[str], word: Ids, tag: Ids, bounds: Ids) -> Counts:
        """Count running text. The result needs `sum`, which sorts its words and tags."""
        before, after = shifted(tag, bounds, -1, len(tags)), shifted(tag, bounds, 1, len(tags))
        rows = np.stack([before, word, tag, after])
        return _aggregated(words, tags, rows[:, tag != NO_TAG], None)

    @staticmethod
    def sum(parts: Sequence[Counts], kept_tags: Sequence[str] = ()) -> Counts:
        """Add tables. Words and tags without a count are dropped, except for `kept_tags`."""
        words = Vocabulary()
        counted = {part.tags[k] for part in parts for k in np.unique(part.tag)}
        tags = sorted(counted.union(kept_tags))
        number = {tag: k for k, tag in enumerate(tags)}
        renumbered = []
        for part in parts:
            used, word = unique_inverse(part.word)
            word = words.add(part.words.spans[used])[word]
            # After the part's own tags come its boundary and, at index -1, no tag.
            new = ids([*(number.get(tag, NO_TAG) for tag in part.tags), len(tags), NO_TAG])
            renumbered.append([new[part.before], word, new[part.tag], new[part.after]])
        before, word, tag, after = np.concatenate(renumbered, axis=1)
        words, rank = words.sorted()
        count = np.concatenate([part.count for part in parts])
        return _aggregated(words, tags, [before, rank[word], tag, after], count)

    @staticmethod
    def merged(parts: Sequence[Counts]) -> Counts:
        """Add tables that number their words and tags alike."""
        rows = np.concatenate([[p.before, p.word, p.tag, p.after] for p in parts], axis=1)
        count = np.concatenate([part.count for part in parts])
        return _aggregated(parts[0].words, parts[0].tags, rows, count)

    def grouped_by(self, group: Ids) -> Counts:
        """Replace each row's word by its `group`, and add up the rows that become equal."""
        rows = [self.before, group, self.tag, self.after]
        return _aggregated(Vocabulary(), self.tags, rows, self.count)

    def scaled(self, factor: float) -> Counts:
        return replace(self, count=self.count * factor)

    def pairs(self) -> tuple[Array, Array, Array]:
        """Return tags, the tags that follow them, and counts. Either may be the boundary."""
        is_known, is_final = self.before != NO_TAG, self.after == self.boundary
        return (
            np.append(self.before[is_known], self.tag[is_final]),
            np.append(self.tag[is_known], self.after[is_final]),
            np.append(self.count[is_known], self.count[is_final]),
        )

    def scheme(self) -> str | None:
        """Return the entity scheme that the tag sequences follow, if any."""
        return SpanTags(self.tags).scheme(*self.pairs())

    def save(self) -> Contents:
        return {
            "counts.words": self.words.spans,
            "counts.tags": Spans.of(self.tags),
            "counts.word": self.word,
            "counts.trigram": np.stack([self.before, self.tag, self.after]),
            "counts.number": compact_counts(self.count),
        }

    @staticmethod
    def load(fields: Fields) -> Counts:
        words, tags = fields.vocabulary("counts.words"), fields.tags("counts.tags")
        word = fields.integers("counts.word", (None,), 0, len(words) - 1)
        before, tag, after = fields.integers("counts.trigram", (3, len(word)), NO_TAG, len(tags))
        count = fields.floats("counts.number", (len(word),), 1e-12)
        require(len(word) and 0 <= tag.min() <= tag.max() < len(tags), "a word has no tag")
        require(np.bincount(word, minlength=len(words)).all(), "a word has no count")
        require(np.bincount(tag, minlength=len(tags)).all(), "a tag has no count")
        return Counts(words, tags, before, word, tag, after, count)


def initial_counts(counts: Counts) -> Floats:
    """C(start, j): how often tag j starts a sentence (Jurafsky and Martin 2009). (K,)"""
    is_first = counts.before == counts.boundary
    return totals(counts.tag[is_first], counts.count[is_first], len(counts.tags))


def transition_counts(counts: Counts) -> Floats:
    """C(i, j): how often tag j follows tag i (Jurafsky and Martin 2009). (K, K)"""
    K = len(counts.tags)
    is_followed = (counts.after != NO_TAG) & (counts.after != counts.boundary)
    pairs = counts.tag[is_followed] * K + counts.after[is_followed]
    return totals(pairs, counts.count[is_followed], K * K).reshape(K, K)


def final_counts(counts: Counts) -> Floats:
    """C(i, end): how often tag i ends a sentence (Jurafsky and Martin 2009). (K,)"""
    is_last = counts.after == counts.boundary
    return totals(counts.tag[is_last], counts.count[is_last], len(counts.tags))


def emission_counts(counts: Counts) -> Lexicon:
    """C(w, j): how often word w has tag j (Jurafsky and Martin 2009). (V, K), without its zeros"""
    return Lexicon.of(counts.words, counts.tags, counts.word, counts.tag, counts.count)


def _aggregated(
    words: Vocabulary, tags: list[str], rows: Array | list[Array], count: Array | None
) -> Counts:
    """Sort rows of (before, word, tag, after), and add up those that are equal."""
    if len(tags) > limits.TAGS:
        raise Error(f"more than {limits.TAGS:,} different tags; is --column the right one?")
    before, word, tag, after = rows
    width = len(tags) + 2  # with the boundary, and with -1 moved up to 0
    shape = int(word.max(initial=0)) + 1, width, width, width
    keys, count = sum_by_key(np.ravel_multi_index((word, tag, before + 1, after + 1), shape), count)
    word, tag, before, after = map(ids, np.unravel_index(keys, shape))
    return Counts(words, tags, before - 1, word, tag, after - 1, count)
