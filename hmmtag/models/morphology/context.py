"""What the analyser sees of a tagged sentence.

A place is a word near the one at hand: `0` is that word, `-1` the one before it, and `<NOUN/PRON`
and `>VERB` are the nearest before and after it that have such a tag. A template joins parts such as
`-1:suffix2`, and the word's own tag always belongs to it.

The attribute `inner3@2` is the three letters that stand before a word's last two. Templates that
differ only after the `@` share their weights, since an affix means the same wherever it stands.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Flags, Ids, ids, row_of
from hmmtag.core.characters import composed, folded
from hmmtag.core.errors import quote
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import distinct_tuples, tuple_keys
from hmmtag.core.strings import Spans, join
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.word_features import Describer

OUTSIDE = -2  # any attribute of a place that no word has; -1 is a value that training never saw
_PLACE = r"0|[+-][1-9]|[<>][^:\s]+"
_ATTRIBUTE = r"tag|class|lower|shape|(?:suffix|prefix|inner[1-9]@)[1-9]"


class Part(NamedTuple):
    place: str
    attribute: str


@dataclass(frozen=True, eq=False, repr=False)
class Templates:
    conjunctions: tuple[str, ...]
    agreeing: tuple[str, ...]  # the places whose analyses count, trait by trait
    settling: int  # uses of a word and a tag, all with one analysis, after which it needs no choice

    @cached_property
    def parts(self) -> list[list[Part]]:
        return [[Part(*part.split(":")) for part in each.split()] for each in self.conjunctions]

    @cached_property
    def numbers(self) -> list[int]:
        """What stands for each conjunction in its features."""
        families = [re.sub("@.", "", each) for each in self.conjunctions]
        return list(map(families.index, families))

    @property
    def spellings(self) -> list[str]:
        """The attributes that a word has whatever its tag."""
        return sorted({part.attribute for each in self.parts for part in each} - {"tag", "class"})

    def save(self) -> Contents:
        return {
            "templates.conjunctions": list(self.conjunctions),
            "templates.agreeing": list(self.agreeing),
            "templates.settling": self.settling,
        }

    @staticmethod
    def load(fields: Fields) -> Templates:
        conjunctions = fields.names("templates.conjunctions")
        agreeing = fields.names("templates.agreeing")
        part = f"(?:{_PLACE}):(?:{_ATTRIBUTE})"
        for names, pattern in (conjunctions, f"{part}(?: {part}){{0,3}}"), (agreeing, _PLACE):
            for name in names:
                require(re.fullmatch(pattern, name), f"it has the unknown template {quote(name)}")
        return Templates(conjunctions, agreeing, fields.whole("templates.settling", 1, 1 << 30))


def entry_keys(words: Spans, tags: Spans) -> Spans:
    """Name the lexicon's entries for composed words with these tags."""
    return join(folded(words), b"\t", tags)


class Described(NamedTuple):
    """Each word by itself."""

    attributes: dict[str, Ids]
    usual: Ids  # its commonest analysis with this tag, or -1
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
    tags: list[str],
    describer: Describer,
    templates: Templates,
    number: Callable[[Spans], Ids],
) -> Described:
    """Do the work once for each pair of a word and a tag. `number` gives values their ids."""
    example, pair = distinct_tuples([words.distinct()[1], tag])
    spelt, lexicon = composed(words[example]), describer.lexicon
    entry = lexicon.words.find(entry_keys(spelt, Spans.of(tags)[tag[example]]))
    values = _spellings(spelt, describer, templates.spellings)
    values["class"] = describer.ambiguity_classes[entry]
    attributes = {name: number(each).take(pair) for name, each in values.items()}
    is_settled = np.append(_is_settled(lexicon, templates.settling), False)
    return Described(
        attributes=attributes | {"tag": tag},
        usual=lexicon.commonest[entry].take(pair),
        is_settled=is_settled[entry].take(pair),
    )


def _spellings(words: Spans, describer: Describer, names: list[str]) -> dict[str, Spans]:
    inner = [name for name in names if "@" in name]
    values = describer.describe(words, [name for name in names if name not in inner])
    lower = folded(words)
    for name in inner:
        size, n_after = map(int, name.removeprefix("inner").split("@"))
        values[name] = lower.prefix(-n_after).suffix(size)
    return values


def _is_settled(lexicon: Lexicon, settling: int) -> Flags:
    return np.asarray((np.diff(lexicon.bounds) == 1) & (lexicon.frequency >= settling))


class Context:
    """The surroundings of some words, whose analyses are to be chosen."""

    def __init__(
        self, words: Ids, attributes: dict[str, Ids], bounds: Ids, tags: list[str]
    ) -> None:
        self.words, self.tags, self.tag = words, tags, attributes["tag"].take(words)
        self._attributes = {name: np.append(each, OUTSIDE) for name, each in attributes.items()}
        sentence = row_of(bounds).take(words)
        self._first, self._end = bounds.take(sentence), bounds.take(sentence + 1)
        self._places: dict[str, Ids] = {}

    def at(self, place: str) -> Ids:
        """Return the word at a place, or -1 if the sentence has none."""
        if place not in self._places:
            found = self._nearest(place) if place[0] in "<>" else self.words + int(place)
            is_inside = (self._first <= found) & (found < self._end)
            self._places[place] = ids(np.where(is_inside, found, -1))
        return self._places[place]

    def _nearest(self, place: str) -> Ids:
        wanted = place[1:].split("/")
        is_wanted = np.array([name in wanted for name in self.tags])[self._attributes["tag"][:-1]]
        candidates, n_before = np.append(np.flatnonzero(is_wanted), -1), np.cumsum(is_wanted)
        if place[0] == ">":
            return ids(candidates[n_before[self.words]])
        return ids(candidates[n_before[self.words] - is_wanted[self.words] - 1])

    def keys(self, templates: Templates) -> Iterator[Spans]:
        """Yield each conjunction's feature of each word."""
        for number, parts in zip(templates.numbers, templates.parts, strict=True):
            values = [self._attributes[name].take(self.at(place)) for place, name in parts]
            yield tuple_keys(number, [self.tag, *values])


def trait_keys(templates: Templates, n_tags: int, n_traits: int) -> Spans:
    """Return the feature for each agreeing place, each tag, and each trait of the word there."""
    place, tag, trait = np.indices((len(templates.agreeing), n_tags, n_traits)).reshape(3, -1)
    return tuple_keys(len(templates.conjunctions) + place, [tag, trait])
