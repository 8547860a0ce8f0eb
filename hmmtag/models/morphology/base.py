"""The columns that follow from a model's tags."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Ids
from hmmtag.core.batch import Batch
from hmmtag.core.fields import Contents, Fields, under
from hmmtag.core.layout import LEMMA
from hmmtag.core.tagging import Tagging
from hmmtag.models.morphology.analyser import Analyser
from hmmtag.models.morphology.lemmatizer import Lemmatizer


class Morphology(NamedTuple):
    analyser: Analyser | None
    lemmatizer: Lemmatizer | None

    @property
    def columns(self) -> list[str]:
        analysed = list(self.analyser.analyses.values) if self.analyser else []
        return [*analysed, LEMMA] if self.lemmatizer else analysed

    def runner(self) -> MorphologyRunner:
        return MorphologyRunner(self)

    def details(self) -> dict[str, Contents]:
        """What `inspect` shows of each column."""
        found: dict[str, Contents] = {}
        for each in self.analyser.analyses.by_column if self.analyser else ():
            found[each.name] = {"type": "analyser", "values": len(each.tag_set.names)}
        if self.lemmatizer:
            found[LEMMA] = {
                "type": "lemmatizer",
                "values": len(set(self.lemmatizer.lemma.tolist())),
            }
        return found

    def save(self) -> Contents:
        contents = under("analyser", self.analyser.save()) if self.analyser else {}
        return contents | (under("lemmatizer", self.lemmatizer.save()) if self.lemmatizer else {})

    @staticmethod
    def load(fields: Fields, tags: list[str]) -> Morphology:
        analyser, lemmatizer = fields.under("analyser"), fields.under("lemmatizer")
        return Morphology(
            analyser=Analyser.load(analyser, tags) if analyser.contents else None,
            lemmatizer=Lemmatizer.load(lemmatizer) if lemmatizer.contents else None,
        )


class MorphologyRunner:
    """It caches, so each thread needs its own."""

    def __init__(self, morphology: Morphology) -> None:
        self.analyser, self.lemmatizer = morphology
        if self.analyser:
            self._pairs = self.analyser.new_cache()
        if self.lemmatizer:
            self._lemmas = self.lemmatizer.new_cache()

    def tag(self, batch: Batch, tag: Ids, wanted: Collection[str]) -> list[Tagging]:
        """Return the wanted columns, given each word's tag."""
        taggings, analysis = [], np.zeros_like(tag)
        if self.analyser:
            analysis = self.analyser.analyse(batch, tag, self._pairs)
            for each in self.analyser.analyses.by_column:
                if each.name in wanted:
                    taggings.append(each._replace(tags=each.tags.take(analysis)))
        if self.lemmatizer and LEMMA in wanted:
            taggings.append(self.lemmatizer.lemmatize(batch.words, tag, analysis, self._lemmas))
        return taggings
