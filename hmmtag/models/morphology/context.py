"""What the analyser sees of a tagged sentence: each word by itself, and then among the others."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, count_before, ids, row_of, take
from hmmtag.core.keys import tuple_keys
from hmmtag.core.strings.characters import case_folded
from hmmtag.core.strings.spans import Spans, join
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.morphology.analyses import Analyses
from hmmtag.models.morphology.templates import Conjunction, Part, Templates
from hmmtag.models.word_features import FeatureExtractor

OUTSIDE = -2  # any attribute of a place that no word has; -1 is a value that training never saw


def entry_keys(words: Spans, tags: Spans) -> Spans:
    """Name the lexicon's entries for composed words with these tags."""
    return join(case_folded(words), b"\t", tags)


class Described(NamedTuple):
    """Some pairs of a word and a tag."""

    attributes: dict[str, Ids]
    usual: Ids  # the commonest analysis of each, or -1
    is_settled: Flags

    @staticmethod
    def joined(parts: list[Described]) -> Described:
        return Described(
            attributes={
                name: np.concatenate([part.attributes[name] for part in parts])
                for name in parts[0].attributes
            },
            usual=np.concatenate([part.usual for part in parts]),
            is_settled=np.concatenate([part.is_settled for part in parts]),
        )


def describe(
    words: Spans,
    tag: Ids,
    analyses: Analyses,
    describer: FeatureExtractor,
    templates: Templates,
    number: Callable[[Spans], Ids],
) -> Described:
    """Describe composed words with these tags. `number` gives values their ids."""
    lexicon, only = describer.lexicon, analyses.only[tag]
    entry = lexicon.words.find(entry_keys(words, Spans.of(analyses.tags)[tag]))
    values = _spellings(words, describer, templates.spellings)
    values["class"] = describer.ambiguity_classes[entry]
    return Described(
        attributes={name: number(each) for name, each in values.items()} | {"tag": tag},
        usual=np.maximum(lexicon.commonest[entry], only),
        is_settled=_is_settled(lexicon, entry, templates) | (only >= 0),
    )


def _spellings(words: Spans, describer: FeatureExtractor, names: list[str]) -> dict[str, Spans]:
    inner = [name for name in names if "@" in name]
    values = describer.describe(words, [name for name in names if name not in inner])
    lower = case_folded(words)
    for name in inner:
        size, n_after = map(int, name.removeprefix("inner").split("@"))
        values[name] = lower.prefix(-n_after).suffix(size)
    return values


def _is_settled(lexicon: Lexicon, entry: Ids, templates: Templates) -> Flags:
    frequency = lexicon.frequency[entry]
    is_sure = lexicon.commonest_counts[entry] >= templates.settling_share * frequency
    return np.asarray((entry >= 0) & (frequency >= templates.settling_count) & is_sure)


class Context:
    """The surroundings of some words, whose analyses are to be chosen."""

    def __init__(
        self, words: Ids, pair: Ids, attributes: Mapping[str, Ids], bounds: Ids, tags: list[str]
    ) -> None:
        """Every word has a `pair`, which is its row in the `attributes`."""
        self.words, self._pair, self._attributes, self._tags = words, pair, attributes, tags
        sentence = row_of(bounds).take(words)
        self._first, self._end = bounds.take(sentence), bounds.take(sentence + 1)
        self._places: dict[str, Ids] = {}
        self._values: dict[Part, Ids] = {}
        self.tag = self._value(Part("0", "tag"))

    def at(self, place: str) -> Ids:
        """Return the word at a place, or -1 if the sentence has none."""
        if place not in self._places:
            found = self._nearest(place) if place[0] in "<>" else self.words + int(place)
            is_inside = (self._first <= found) & (found < self._end)
            self._places[place] = ids(np.where(is_inside, found, -1))
        return self._places[place]

    def _nearest(self, place: str) -> Ids:
        is_named = np.array([name in place[1:].split("/") for name in self._tags])
        is_wanted = is_named.take(self._attributes["tag"].take(self._pair))
        candidates = ids(np.append(np.flatnonzero(is_wanted), -1))  # the last serves both ends
        n_before = count_before(is_wanted)
        if place[0] == ">":
            return candidates.take(n_before.take(self.words + 1))
        return candidates.take(n_before.take(self.words) - 1)

    def _value(self, part: Part) -> Ids:
        if part not in self._values:
            at = self.at(part.place)
            values = take(self._attributes[part.attribute], take(self._pair, at))
            self._values[part] = np.where(at < 0, OUTSIDE, values)
        return self._values[part]

    def keys(self, conjunction: Conjunction) -> Array:
        """Return each word's feature."""
        return tuple_keys(conjunction.number, [self.tag, *map(self._value, conjunction.parts)])
