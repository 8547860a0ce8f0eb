"""The lexicon: how often each word of the training corpus had each tag."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Floats,
    Ids,
    bounds_of,
    count_before,
    gather,
    heaviest_in_group,
    ids,
    nonzero,
    row_of,
    sum_by_key,
    take,
    totals,
)
from hmmtag.core.fields import Contents, Fields, compact_counts
from hmmtag.core.strings.characters import BEYOND_ASCII, ascii_punctuation, case_folded
from hmmtag.core.strings.spans import Spans, Vocabulary, join_rows


class Casings(NamedTuple):
    """The words of a lexicon, grouped by their case-folded form."""

    forms: Vocabulary  # case-folded
    form: Ids  # of each word
    most_frequent: Ids  # each form's most frequent word, or -1. Index -1 serves an unknown form
    runner_up: Ids  # likewise its second most frequent


@dataclass(frozen=True, eq=False, repr=False)
class Lexicon:
    """Emission counts, with a ragged row of (tag, count) entries for each word."""

    words: Vocabulary
    tags: list[str]
    bounds: Ids
    tag: Ids
    count: Floats

    @staticmethod
    def of(words: Vocabulary, tags: list[str], word: Ids, tag: Ids, count: Array | None) -> Lexicon:
        """Add up the counts of (word, tag) pairs. Without `count`, each pair counts once."""
        pairs, count = sum_by_key(word.astype(np.int64) * len(tags) + tag, count)
        bounds = bounds_of(np.bincount(pairs // len(tags), minlength=len(words)))
        return Lexicon(words, tags, bounds, ids(pairs % len(tags)), count)

    @cached_property
    def word(self) -> Ids:
        """The word of each entry."""
        return row_of(self.bounds)

    @cached_property
    def frequency(self) -> Floats:
        """Each word's count."""
        return totals(self.word, self.count, len(self.words))

    @property
    def tag_counts(self) -> Floats:
        return totals(self.tag, self.count, len(self.tags))

    def find(self, words: Spans) -> Ids:
        """Return the ids of NFC words, or -1. If `n’t` is unknown, `n't` stands in for it."""
        found = self.words.find(words)
        if len(at := words.containing(BEYOND_ASCII)):
            at = at[found[at] < 0]
            found[at] = self.words.find(words[at].translated(ascii_punctuation))
        return found

    def sample(self, n: int = 2000) -> Spans:
        """Return about n of the words, or all if they are fewer."""
        return self.words.spans[:: len(self.words) // n + 1]

    def rows(self, words: Array) -> Floats:
        """Return (words, tags) counts for word ids, with zeros for -1."""
        table, known = np.zeros((len(words), len(self.tags))), nonzero(words >= 0)
        if len(known):
            bounds, entries = gather(self.bounds, words[known])
            table[take(known, row_of(bounds)), take(self.tag, entries)] = take(self.count, entries)
        return table

    @cached_property
    def top_tag(self) -> Ids:
        """Each word's most frequent tag, or -1 if it has no count. Index -1 holds -1 too."""
        return heaviest_in_group(self.word, self.count, self.tag, len(self.words) + 1)

    @cached_property
    def top_tag_count(self) -> Floats:
        """The count of each word's most frequent tag."""
        is_top = self.tag == self.top_tag[self.word]
        return totals(self.word, np.where(is_top, self.count, 0), len(self.words))

    @cached_property
    def top_tag_names(self) -> Spans:
        """The name of each word's most frequent tag, or an empty one for -1."""
        return Spans.of([*self.tags, ""])[self.top_tag]

    def ambiguity_classes(self, one_in: int) -> Spans:
        """Return each word's tags that have at least 1 / one_in of its count, as `NOUN/VERB`.

        A word with none gets `?`, and so does index -1.
        """
        is_kept = one_in * self.count >= self.frequency[self.word]
        names = Spans.of(self.tags)[self.tag[is_kept]]
        classes = join_rows(names, count_before(is_kept)[self.bounds], b"/") + Spans.of(["?"])
        return classes[np.where(classes.sizes > 0, np.arange(len(classes)), -1)]

    @cached_property
    def casings(self) -> Casings:
        forms, every = Vocabulary(), ids(np.arange(len(self.words)))
        form = forms.add(case_folded(self.words.spans))
        most_frequent = heaviest_in_group(form, self.frequency, every, len(forms) + 1)
        others = np.where(most_frequent[form] == every, 0, self.frequency)
        runner_up = heaviest_in_group(form, others, every, len(forms) + 1)
        return Casings(forms, form, most_frequent, runner_up)

    def save(self) -> Contents:
        return {"lexicon.words": self.words.spans} | self.save_entries()

    def save_entries(self) -> Contents:
        """Save all but the words, for a model that stores those under another key."""
        count = compact_counts(self.count)
        return {"lexicon.bounds": self.bounds, "lexicon.tag": self.tag, "lexicon.count": count}

    @staticmethod
    def load(fields: Fields, tags: list[str], words_key: str = "lexicon.words") -> Lexicon:
        words = fields.vocabulary(words_key)
        tag = fields.integers("lexicon.tag", (None,), 0, len(tags) - 1)
        bounds = fields.bounds("lexicon.bounds", len(words), len(tag))
        return Lexicon(words, tags, bounds, tag, fields.floats("lexicon.count", (len(tag),), 1e-12))
