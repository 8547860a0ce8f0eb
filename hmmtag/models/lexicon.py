"""The tags that each known word was seen with, and the features of any word."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, bounds_of, gather, ids, row_of, tally, totals
from hmmtag.core.characters import folded, shapes, typed
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings import Spans, Vocabulary, join
from hmmtag.linear.classifier import Features

LONGEST_SUFFIX, LONGEST_PREFIX = 5, 4
LONGEST_ENDING, SHORT_ENDING = 6, 3  # letters between a known stem and the word
_LENGTHS = Spans.of(map(str, range(13)))


class Lexicon:
    """Emission counts, with a ragged row of (tag, count) for each word."""

    def __init__(self, words: Vocabulary, tags: list[str], bounds: Ids, tag: Ids, count: Floats):
        self.words, self.tags, self.bounds, self.tag, self.count = words, tags, bounds, tag, count
        self.word = row_of(bounds)
        self.frequency = totals(self.word, count, len(words))

    @staticmethod
    def of(words: Vocabulary, tags: list[str], word: Ids, tag: Ids, count: Array | None) -> Lexicon:
        keys, count = tally(word.astype(np.int64) * len(tags) + tag, count)
        bounds = bounds_of(np.bincount(keys // len(tags), minlength=len(words)))
        return Lexicon(words, tags, bounds, ids(keys % len(tags)), count)

    def find(self, words: Spans) -> Ids:
        """Return the ids of composed words, or -1. If `n’t` is unknown, `n't` stands in for it."""
        found = self.words.find(words)
        unknown = np.flatnonzero(found < 0)
        found[unknown] = self.words.find(words[unknown].translated(typed))
        return found

    def rows(self, words: Array) -> Floats:
        """Return (words, tags) counts for word ids, with zeros for -1."""
        table, known = np.zeros((len(words), len(self.tags))), np.flatnonzero(words >= 0)
        bounds, flat = gather(self.bounds, words[known])
        table[known[row_of(bounds)], self.tag[flat]] = self.count[flat]
        return table

    @cached_property
    def commonest(self) -> Spans:
        """Each word's commonest tag, or empty if it has no count. Index -1 is empty too."""
        return Spans.of([*self.tags, ""])[
            np.append(_best(self.word, self.count, len(self.words), self.tag), -1)
        ]

    @cached_property
    def classes(self) -> Spans:
        """Each word's ambiguity class: the tags with a tenth of its count or more. Or else `?`."""
        kept = 10 * self.count >= self.frequency[self.word]
        text = join(Spans.of(self.tags)[self.tag[kept]], b"/")
        edges = np.append(text.start, len(text.data))[bounds_of(kept)[self.bounds]]
        classes = Spans(text.data, edges[:-1], np.maximum(edges[1:] - 1, edges[:-1])) + Spans.of(
            "?"
        )
        return classes[np.where(classes.sizes > 0, np.arange(len(classes)), -1)]

    @cached_property
    def casings(self) -> tuple[Vocabulary, Ids, Ids, Ids]:
        """The folded forms; each word's form; and each form's two commonest words, or -1."""
        forms, every = Vocabulary(), ids(np.arange(len(self.words)))
        form = forms.add(folded(self.words.spans))
        first = _best(form, self.frequency, len(forms) + 1, every)
        others = np.where(first[form] == every, 0, self.frequency)
        return forms, form, first, _best(form, others, len(forms) + 1, every)

    def describe(self, words: Spans) -> Features:
        """Return the features of composed words. None tells a word's own tags."""
        forms, _, first, second = self.casings
        lower = folded(words)
        form = forms.find(lower)
        other = np.where(first[form] == self.words.find(words), second[form], first[form])
        length = np.add.reduceat(
            np.append(lower.data & 0xC0 != 0x80, False), lower.start, dtype="i4"
        )
        features = {
            "lower": lower,
            "shape": shapes(words),
            "length": _LENGTHS[np.minimum(length - 1, len(_LENGTHS) - 1)],
            "recased": self.commonest[other],
        }
        features |= {f"suffix{n}": lower.suffix(n) for n in range(1, LONGEST_SUFFIX + 1)}
        features |= {f"prefix{n}": lower.prefix(n) for n in range(1, LONGEST_PREFIX + 1)}
        longest = np.full(len(words), -1, np.int32)
        for n in range(LONGEST_ENDING, 0, -1):  # the tags of known words that this one extends
            stem = lower.prefix(-n)
            known = np.where(stem.sizes > 2, first.take(forms.find(stem)), -1)
            longest = np.where(known < 0, longest, known)
            if n <= SHORT_ENDING:
                features[f"stem{n}"] = _both(self.commonest[known], features[f"suffix{n}"])
        features["stem"] = self.commonest[longest]
        features["stem+suffix"] = _both(features["stem"], features["suffix2"])
        return features

    def save(self) -> Contents:
        return {
            "lexicon.words": self.words.spans,
            "lexicon.bounds": self.bounds,
            "lexicon.tag": self.tag,
            "lexicon.count": self.count.astype(np.int64),
        }

    @staticmethod
    def load(fields: Fields, tags: list[str]) -> Lexicon:
        words = fields.vocabulary("lexicon.words")
        tag = fields.integers("lexicon.tag", (None,), 0, len(tags) - 1)
        bounds = fields.bounds("lexicon.bounds", len(words), len(tag))
        return Lexicon(words, tags, bounds, tag, fields.floats("lexicon.count", (len(tag),), 1))


def _both(tag: Spans, suffix: Spans) -> Spans:
    return join(tag, b"+", suffix).emptied(tag.sizes == 0)


def _best(groups: Ids, weights: Floats, n_groups: int, values: Ids) -> Ids:
    """Return the value of each group's first heaviest member, or -1 if all weigh nothing."""
    most = np.zeros(n_groups)
    np.maximum.at(most, groups, weights)
    winners = np.flatnonzero((weights == most[groups]) & (weights > 0))[::-1]
    best = np.full(n_groups, -1, np.int32)
    best[groups[winners]] = values[winners]
    return best
