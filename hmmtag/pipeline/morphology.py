"""The components that follow from a model's tags: the morphological analyser and the lemmatizer."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hmmtag.core.batch import Batch
from hmmtag.core.cache import ThreadCache
from hmmtag.core.columns import ANALYSIS, LEMMA, Prediction, TagSet
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.fields import Contents, Fields
from hmmtag.models.base import Model
from hmmtag.models.morphology.analyser import Analyser
from hmmtag.models.morphology.lemmatizer import Lemmatizer
from hmmtag.pipeline.component import Component, DecodeOptions


@dataclass(frozen=True, eq=False, kw_only=True)
class _MorphologyComponent(Component):
    """A component that reads a tagger's column, and caches its work for each word type."""

    model: Model  # whose tags it reads, and as which it sees the words
    keep_tags: bool = False
    caches: ThreadCache = field(init=False, default_factory=ThreadCache)

    @property
    def tag_column(self) -> str:
        return self.model.tag_set.name

    def configured(
        self, options: DecodeOptions, dictionary: Dictionary | None, is_first: bool
    ) -> Self:
        return replace(self, keep_tags=options.keep_tags)

    def _with_kept_values(self, prediction: Prediction, batch: Batch) -> Prediction:
        if self.keep_tags and prediction.name in batch.columns:
            return prediction.overridden_by(batch.columns[prediction.name])
        return prediction


@dataclass(frozen=True, eq=False)
class AnalyserComponent(_MorphologyComponent):
    """A component that predicts XPOS and FEATS together, so that both agree with the tag."""

    key = "analyser"
    analyser: Analyser

    @property
    def requires(self) -> tuple[str, ...]:
        return (self.tag_column,)

    @property
    def provides(self) -> tuple[str, ...]:
        return (*self.analyser.analyses.values, ANALYSIS)

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        cache = self.caches.get(self.key, self.analyser.new_cache)
        tag = batch.predictions[self.tag_column].tags
        analysis = self.analyser.analyse(self.model.normalized(batch), tag, cache)
        predictions = [
            self._with_kept_values(column._replace(tags=column.tags.take(analysis)), batch)
            for column in self.analyser.analyses.by_column
        ]
        return [*predictions, Prediction(TagSet([], ANALYSIS), analysis)]

    def details(self) -> dict[str, Contents]:
        return {
            column.name: {"type": self.key, "values": len(column.tag_set.names)}
            for column in self.analyser.analyses.by_column
        }

    def save(self) -> Contents:
        return self.analyser.save()

    @classmethod
    def load(cls, fields: Fields, model: Model, earlier: list[Component]) -> Self:
        return cls(Analyser.load(fields, model.tags, model.vectors), model=model)


@dataclass(frozen=True, eq=False)
class LemmatizerComponent(_MorphologyComponent):
    """A component that predicts lemmas from the words, their tags and any analyses."""

    key = "lemmatizer"
    lemmatizer: Lemmatizer
    has_analyses: bool

    @property
    def requires(self) -> tuple[str, ...]:
        return (self.tag_column, ANALYSIS) if self.has_analyses else (self.tag_column,)

    @property
    def provides(self) -> tuple[str, ...]:
        return (LEMMA,)

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        tag = batch.predictions[self.tag_column].tags
        analysis = batch.predictions[ANALYSIS].tags if self.has_analyses else np.zeros_like(tag)
        cache = self.caches.get(self.key, self.lemmatizer.new_cache)
        lemmas = self.lemmatizer.lemmatize(self.model.normalized(batch).types, tag, analysis, cache)
        return [self._with_kept_values(lemmas, batch)]

    def details(self) -> dict[str, Contents]:
        return {LEMMA: {"type": self.key, "values": len(set(self.lemmatizer.lemma.tolist()))}}

    def save(self) -> Contents:
        return self.lemmatizer.save()

    @classmethod
    def load(cls, fields: Fields, model: Model, earlier: list[Component]) -> Self:
        has_analyses = any(ANALYSIS in component.provides for component in earlier)
        lemmatizer = Lemmatizer.load(fields)
        return cls(lemmatizer, has_analyses, model=model)
