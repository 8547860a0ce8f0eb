"""The features of MaxEnt, MEMM and CRF. Training, tagging and `explain` all assemble them here.

The window's features depend on word types, so each type is described once, for each offset, and a
word only points to the types around it. A conjunction is a tuple of small integers.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, shifted, take
from hmmtag.core.batch import Batch
from hmmtag.core.columns import feature_name
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.classifier import Features
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.loglinear.gazetteers import listed_names, name_roles
from hmmtag.models.loglinear.templates import Part, Templates, gazetteer_name
from hmmtag.models.word_features import Clusters, FeatureExtractor, Lengths

BOUNDARY_WORD = "\n"  # stands beyond both ends of a sentence
BOUNDARY = -2  # and this is its value of any attribute; -1 is a value that training never saw
MAX_RESOURCES = 4  # of feature columns, and of gazetteers: more could overflow 16-bit sums


class TypeFeatures(NamedTuple):
    window: list[Features]  # what each type says of a word, from each offset of the window
    attributes: Features  # that conjunctions join


class Assembly(NamedTuple):
    """Where each word's features are."""

    window: Ids  # (offsets, words) the type that stands at each offset
    conjunctions: Iterator[list[Array]]  # for each template, the values of its parts


@dataclass(frozen=True, eq=False, repr=False)
class FeatureSet:
    """Templates, and all that they look words up in."""

    templates: Templates
    describer: FeatureExtractor
    columns: tuple[str, ...] = ()  # of the input, as `--feature-columns` names them
    gazetteers: tuple[Vocabulary, ...] = ()  # of squeezed names

    @property
    def type_attributes(self) -> list[str]:
        """The attributes of conjunctions that a word's type settles."""
        joined = self.templates.joined_attributes
        return [name for name in self.describer.templates if name in joined]

    def of_types(self, words: Spans) -> TypeFeatures:
        """Describe composed words."""
        window, attributes = self.templates.window, self.type_attributes
        names = {part.attribute for part in window}.union(attributes)
        values = self.describer.describe(words, names)
        by_offset = [
            {str(part): values[part.attribute] for part in window if part.offset == offset}
            for offset in self.templates.offsets
        ]
        return TypeFeatures(by_offset, {name: values[name] for name in attributes})

    def of_tokens(self, batch: Batch) -> Features:
        """Return the attributes that a word's type does not settle."""
        found = self.listed_names(batch.words, batch.bounds)
        roles = {name: name_roles(each, len(batch)) for name, each in found.items()}
        return self.of_columns(batch) | roles

    def of_columns(self, batch: Batch) -> Features:
        names = map(feature_name, range(len(self.columns)))
        return {name: to_nfc(batch.columns.get(name, batch.words[:0])) for name in names}

    def listed_names(self, words: Spans, bounds: Ids) -> dict[str, Entities]:
        found = listed_names(words, bounds, self.gazetteers, self.templates.longest_name)
        return {gazetteer_name(k): each for k, each in enumerate(found)}

    def are_given(self, templates: Array) -> Flags:
        """Flag the feature columns' own values. All are kept, so tagging can tell strange ones."""
        return np.isin(templates, [self.templates.given(k) for k in range(len(self.columns))])

    def assemble(
        self,
        types: Ids,
        boundary_type: int,
        bounds: Ids,
        by_type: Mapping[str, Ids],
        by_token: Mapping[str, Ids],
    ) -> Assembly:
        """Gather each word's features from the words around it.

        types     of each word, as a row of `by_type`; `boundary_type` is that of BOUNDARY_WORD
        by_type   the attributes of `of_types`, as numbers
        by_token  likewise those of `of_tokens`
        """
        offsets, conjunctions = self.templates.offsets, self.templates.conjunctions
        window = np.stack([shifted(types, bounds, offset, boundary_type) for offset in offsets])
        attributes = {name: take(values, types) for name, values in by_type.items()} | {**by_token}
        parts: set[Part] = set().union(*conjunctions)
        values = {
            part: shifted(attributes[part.attribute], bounds, part.offset, BOUNDARY)
            for part in parts
        }
        return Assembly(window, ([values[part] for part in each] for each in conjunctions))

    def save(self) -> Contents:
        describer = self.describer
        contents = self.templates.save() | describer.lengths.save() | describer.lexicon.save()
        contents |= {gazetteer_name(k): names.spans for k, names in enumerate(self.gazetteers)}
        return contents | (describer.clusters.save() if describer.clusters else {})

    @staticmethod
    def load(fields: Fields, tags: list[str]) -> FeatureSet:
        columns = tuple(filter(None, (fields.text("feature_columns") or "").split(",")))
        gazetteers: list[Vocabulary] = []
        while (name := gazetteer_name(len(gazetteers))) in fields:
            gazetteers.append(fields.vocabulary(name))
        require(max(len(columns), len(gazetteers)) <= MAX_RESOURCES, "it has too many features")
        clusters = Clusters.load(fields) if "clusters.words" in fields else None
        describer = FeatureExtractor(Lexicon.load(fields, tags), Lengths.load(fields), clusters)

        given = list(map(feature_name, range(len(columns))))
        listed = list(map(gazetteer_name, range(len(gazetteers))))
        templates = Templates.load(fields, describer.templates, given + listed)
        for name in given:
            require((Part(name, 0),) in templates.conjunctions, f"it lacks the template {name}")
        return FeatureSet(templates, describer, columns, tuple(gazetteers))
