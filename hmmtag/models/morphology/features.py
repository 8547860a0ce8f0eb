"""The features of the morphological analyser, which sees a sentence that is already tagged.

Every feature is conjoined with the current word's tag. The attributes are those of
models/features.py and three more:

    tag       the word's tag
    class     the analyses that the word had with that tag: its ambiguity class
    inner3@2  the three letters before the last two, for an affix that others follow

Templates that differ only after the `@` share their weights, since an affix means the same wherever
it stands. An agreement feature is a subtag, such as `Case=Dat`, of a nearby word's analysis.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, row_of, take
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.keys import tuple_keys
from hmmtag.core.strings.characters import case_folded
from hmmtag.core.strings.spans import Spans, join
from hmmtag.models.features import FeatureExtractor
from hmmtag.models.morphology._loops import nearest_matches, neighbours_at, values_at
from hmmtag.models.morphology.analyses import Analyses
from hmmtag.models.templates import (
    ANALYSER_NOTATION,
    BOUNDARY,
    CURRENT_WORD,
    AtomicTemplate,
    RelativePosition,
    Template,
)

_AFFIXES = "suffix", "prefix", *(f"inner{size}@" for size in range(1, 10))
_ATTRIBUTES = {"tag", "class", "lower", "shape"} | {
    f"{affix}{n}" for affix in _AFFIXES for n in range(1, 10)
}

NumberedTemplate = tuple[int, Template]  # the number stands for the template in its features' keys


@dataclass(frozen=True, eq=False, repr=False)
class AnalyserTemplates:
    """The analyser's feature templates, and the thresholds at which a word needs no features."""

    conjunctions: tuple[Template, ...]
    agreement: tuple[RelativePosition, ...]  # the words whose subtags are features
    # A word is unambiguous if it had its tag this often, and one analysis has this share of that.
    unambiguous_count: int
    unambiguous_share: float

    @staticmethod
    def parse(
        conjunctions: Iterable[str],
        agreement: Iterable[str],
        unambiguous_count: int,
        unambiguous_share: float,
    ) -> AnalyserTemplates:
        templates = tuple(ANALYSER_NOTATION.parse(text, _ATTRIBUTES) for text in conjunctions)
        positions = tuple(map(RelativePosition.parse, agreement))
        return AnalyserTemplates(templates, positions, unambiguous_count, unambiguous_share)

    @cached_property
    def numbered(self) -> list[NumberedTemplate]:
        """All the conjunctions. Those that share their weights have the same number."""
        families = [re.sub("@.", "", ANALYSER_NOTATION.format(*each)) for each in self.conjunctions]
        return list(zip(map(families.index, families), self.conjunctions, strict=True))

    @cached_property
    def local(self) -> list[NumberedTemplate]:
        """The conjunctions that see only the current word."""
        return [(number, each) for number, each in self.numbered if _is_local(each)]

    @cached_property
    def contextual(self) -> list[NumberedTemplate]:
        """The conjunctions that see other words."""
        return [(number, each) for number, each in self.numbered if not _is_local(each)]

    @cached_property
    def contextual_attributes(self) -> list[str]:
        return sorted({"tag", *(atom.attribute for _, each in self.contextual for atom in each)})

    @cached_property
    def spelling_attributes(self) -> list[str]:
        """The attributes that do not depend on the tag."""
        attributes = {atom.attribute for each in self.conjunctions for atom in each}
        return sorted(attributes - {"tag", "class"})

    def agreement_keys(self, n_tags: int, n_subtags: int) -> Array:
        """Return the key of the feature for each (agreement position, tag, neighbour's subtag)."""
        position, tag, subtag = np.indices((len(self.agreement), n_tags, n_subtags)).reshape(3, -1)
        return tuple_keys(len(self.conjunctions) + position, [tag, subtag])

    def save(self) -> Contents:
        conjunctions = [ANALYSER_NOTATION.format(*each) for each in self.conjunctions]
        return {
            "templates.conjunctions": conjunctions,
            "templates.agreeing": list(map(str, self.agreement)),
            "settling.count": self.unambiguous_count,
            "settling.share": self.unambiguous_share,
        }

    @staticmethod
    def load(fields: Fields) -> AnalyserTemplates:
        return AnalyserTemplates.parse(
            conjunctions=fields.names("templates.conjunctions"),
            agreement=fields.names("templates.agreeing"),
            unambiguous_count=fields.integer("settling.count", 1, 1 << 30),
            unambiguous_share=fields.number("settling.share", 0, 1),
        )


def _is_local(template: Template) -> bool:
    return all(atom.position == CURRENT_WORD for atom in template)


def lexicon_keys(words: Spans, tags: Spans) -> Spans:
    """Return the strings under which the analyser's lexicon lists NFC words with these tags."""
    return join(case_folded(words), b"\t", tags)


class PairAttributes(NamedTuple):
    """The attributes of some (word type, tag) pairs, and what the lexicon says of them."""

    attributes: dict[str, Ids]
    most_frequent: Ids  # analysis of each pair, or -1
    is_unambiguous: Flags  # so it just takes that analysis

    @staticmethod
    def concatenate(parts: list[PairAttributes]) -> PairAttributes:
        return PairAttributes(
            attributes={
                name: np.concatenate([part.attributes[name] for part in parts])
                for name in parts[0].attributes
            },
            most_frequent=np.concatenate([part.most_frequent for part in parts]),
            is_unambiguous=np.concatenate([part.is_unambiguous for part in parts]),
        )


def extract_attributes(
    words: Spans,
    tag: Ids,
    analyses: Analyses,
    extractor: FeatureExtractor,
    templates: AnalyserTemplates,
    number: Callable[[Spans], Ids],
) -> PairAttributes:
    """Extract the attributes of NFC words with these tags. `number` gives values their ids."""
    lexicon, only = extractor.lexicon, take(analyses.only_analysis, tag)
    entry = lexicon.words.find(lexicon_keys(words, analyses.tag_names[tag]))
    values = _spellings(words, extractor, templates.spelling_attributes)
    values["class"] = extractor.ambiguity_classes[entry]

    frequency, top_count = take(lexicon.frequency, entry), take(lexicon.top_tag_count, entry)
    is_frequent = (entry >= 0) & (frequency >= templates.unambiguous_count)
    is_dominant = top_count >= templates.unambiguous_share * frequency
    return PairAttributes(
        attributes={name: number(each) for name, each in values.items()} | {"tag": tag},
        most_frequent=np.maximum(take(lexicon.top_tag, entry), only),
        is_unambiguous=(is_frequent & is_dominant) | (only >= 0),
    )


def _spellings(words: Spans, extractor: FeatureExtractor, names: list[str]) -> dict[str, Spans]:
    inner = [name for name in names if "@" in name]
    values = extractor.extract(words, [name for name in names if name not in inner])
    lower = case_folded(words)
    for name in inner:
        size, n_after = map(int, name.removeprefix("inner").split("@"))
        values[name] = lower.prefix(-n_after).suffix(size)
    return values


class TaggedContext:
    """The sentence context of some tagged words, in which templates are evaluated.

    words       the indices of those words
    pair        of every word of the sentences, its row in the `attributes`
    bounds      of the sentences
    tags        the names of the values of the attribute `tag`
    """

    def __init__(
        self, words: Ids, pair: Ids, attributes: Mapping[str, Ids], bounds: Ids, tags: list[str]
    ) -> None:
        self.words, self._pair, self._attributes, self._tags = words, pair, attributes, tags
        self._bounds, sentence = bounds, take(row_of(bounds), words)
        self._first, self._end = take(bounds, sentence), take(bounds[1:], sentence)
        self._every_tag = take(attributes["tag"], pair)
        self._neighbours: dict[RelativePosition, Ids] = {CURRENT_WORD: words}
        self._values: dict[AtomicTemplate, Ids] = {}
        self.tag = take(self._every_tag, words)

    def at(self, position: RelativePosition) -> Ids:
        """Return the index of the word at a position, or -1 if the sentence has none."""
        if (found := self._neighbours.get(position)) is not None:
            return found
        if position.tags:
            is_wanted = np.array([name in position.tags for name in self._tags])
            nearest = nearest_matches(self._every_tag, is_wanted, self._bounds, position.offset)
            found = take(nearest, self.words)
        else:
            found = neighbours_at(self.words, self._first, self._end, position.offset)
        self._neighbours[position] = found
        return found

    def _value(self, atom: AtomicTemplate) -> Ids:
        if (found := self._values.get(atom)) is None:
            values, words = self._attributes[atom.attribute], self.at(atom.position)
            found = self._values[atom] = values_at(values, self._pair, words, BOUNDARY)
        return found

    def tuples(self, templates: Iterable[NumberedTemplate]) -> Iterator[tuple[int, list[Array]]]:
        """Yield each word's feature for each template, as the arguments of `tuple_keys`."""
        for number, template in templates:
            yield number, [self.tag, *map(self._value, template)]
