"""The components that revise a tagger's entities, merge them with others, and tag their names."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from hmmtag.core.arrays import Ids, filled, ids, is_any, take
from hmmtag.core.batch import Batch
from hmmtag.core.columns import CONLLU_ENTITY, ENTITY, UPOS, Prediction, TagSet
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import UsageError
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.characters import UPPER, first_classes
from hmmtag.entities.consistency import with_consistent_labels
from hmmtag.entities.document_words import DocumentWords
from hmmtag.entities.gaps import bounds_with_gaps, split_at_gaps
from hmmtag.entities.gazetteer import Gazetteer
from hmmtag.entities.merging import FoundEntities, merged
from hmmtag.entities.names import with_capitalised_names
from hmmtag.entities.titles import find_titles, with_titles_outside
from hmmtag.pipeline.component import Component, DecodeOptions
from hmmtag.pipeline.entity_sources import EntitySources, ModelSource
from hmmtag.pipeline.tagger import SequenceTagger

PROPER_NOUN = "PROPN"
_NO_ENTITIES = TagSet(["O"], CONLLU_ENTITY, "IOB2", is_column_guessed=True)


class GapSplitter(Component):
    """A component that ends each entity at a tab or a wide gap."""

    requires = provides = (ENTITY,)
    conllu_columns = ()

    def applies_to(self, batch: Batch) -> bool:
        return batch.spacing is not None

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        return [split_at_gaps(batch.predictions[ENTITY], batch)]


@dataclass(frozen=True, eq=False)
class LabelConsistency(Component):
    """A component that gives all mentions of a name in a document the same entity type."""

    requires = provides = requires_confidence = (ENTITY,)
    conllu_columns = ()
    needs_whole_documents = True

    tagger: SequenceTagger

    def applies_to(self, batch: Batch) -> bool:
        return batch.has_documents and len(batch) > 0

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        tagger, model, words = self.tagger, self.tagger.model, DocumentWords(batch)
        assert tagger.voting
        entities = batch.predictions[ENTITY]
        titles = find_titles(entities, words, model)
        entities = with_titles_outside(entities, words, model, titles)
        entities = with_consistent_labels(entities, batch, tagger.voting, titles.is_possible)
        if model.guesses_words:
            may_be_name = ~titles.is_possible
            entities = with_capitalised_names(entities, words, may_be_name, model, tagger.tag)
        return [entities]


@dataclass(frozen=True, eq=False)
class EntityMerger(Component):
    """A component that merges other sources of entities with a model's, or into a new column."""

    provides = (ENTITY,)

    sources: EntitySources
    revises: bool
    models: tuple[ModelSource, ...] = ()  # between the first model and the weaker sources

    @property
    def requires(self) -> tuple[str, ...]:
        sources = (*self.sources.stronger, *self.sources.weaker)
        return (*[ENTITY] * self.revises, *(name for each in sources for name in each.requires))

    @property
    def conllu_columns(self) -> tuple[str, ...]:
        return () if self.revises else (CONLLU_ENTITY,)

    @property
    def tags(self) -> list[str]:
        return _NO_ENTITIES.names

    @property
    def needs_whole_documents(self) -> bool:
        return any(each.needs_whole_documents for own in self.models for each in own.components)

    def configured(
        self, options: DecodeOptions, dictionary: Dictionary | None, is_first: bool
    ) -> Component:
        if options.keep_tags or options.n_best:
            flag = "--n-best" if options.n_best else "--keep-tags"
            cause = "--gazetteer" if self.sources.gazetteer else "--patterns"
            cause = "a second model of entities" if self.models else cause
            raise UsageError(f"{cause} overrides the model's tags, so it cannot go with {flag}")
        return self

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        if self.revises:
            entities = batch.predictions[ENTITY]
        else:
            confidence = np.ones(len(batch)) if ENTITY in confidence_of else None
            entities = Prediction(_NO_ENTITIES, np.zeros(len(batch), np.int32), confidence)
        if not len(batch):
            return [entities]
        bounds = bounds_with_gaps(batch)
        stronger = [source.find(batch, bounds) for source in self.sources.stronger]
        of_models = [source.find(batch, bounds) for source in self.models]
        entities = merged(entities, batch.bounds, stronger, of_models)

        # The weaker sources search between those, so a model's `US` leaves them `$ 5`.
        start, end, _ = FoundEntities.of(entities, batch.bounds).entities
        bounds = ids(np.union1d(bounds, np.append(start, end)))
        weaker = [source.find(batch, bounds) for source in self.sources.weaker]
        return [merged(entities, batch.bounds, [], weaker)]


@dataclass(frozen=True, eq=False)
class NameTagger(Component):
    """A component that makes a proper noun of each word that is known to be a name by itself.

    Such a word is in a gazetteer, or is an entity that its document always capitalises.
    """

    provides = (UPOS,)
    conllu_columns = ()

    gazetteer: Gazetteer | None
    reads_documents: bool

    @property
    def requires(self) -> tuple[str, ...]:
        return (UPOS, ENTITY) if self.reads_documents else (UPOS,)

    def applies_to(self, batch: Batch) -> bool:
        has_documents = self.reads_documents and batch.has_documents
        return len(batch) > 0 and (has_documents or self.gazetteer is not None)

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        upos, names = batch.predictions[UPOS], [filled(0, 0)]
        proper = upos.tag_set.names.index(PROPER_NOUN)
        if self.gazetteer:
            listed = _single_words(self.gazetteer.find(batch, bounds_with_gaps(batch)))
            names.append(listed[first_classes(batch.words[listed]) == UPPER])
        if self.reads_documents and batch.has_documents:
            entities = batch.predictions[ENTITY]
            found = _single_words(entities.tag_set.spans().entities(entities.tags, batch.bounds))
            if is_any(take(upos.tags, found) != proper):
                names.append(found[DocumentWords(batch).is_always_capitalised[found]])

        at = np.concatenate(names)
        if not len(at):
            return [upos]
        at, tags = at[upos.tags[at] != proper], upos.tags.copy()
        tags[at] = proper
        confidence = None if upos.confidence is None else upos.confidence.copy()
        if confidence is not None:
            confidence[at] = 1 - confidence[at]  # the most that the model left for this tag
        return [Prediction(upos.tag_set, tags, confidence)]


def _single_words(entities: Entities) -> Ids:
    return entities.start.compress(entities.end - entities.start == 1)


def with_entity_steps(components: list[Component], options: DecodeOptions) -> list[Component]:
    """Complete and reorder the configured components of a pipeline that gives entities.

    The taggers come first, so that names can be tagged before their analyses and lemmas are chosen.
    The merger comes last, since patterns may read any column.
    """
    taggers = [each for each in components if isinstance(each, SequenceTagger)]
    mergers = [each for each in components if isinstance(each, EntityMerger)]
    others = [each for each in components if each not in (*taggers, *mergers)]
    first, *further = [_with_revisions(each) for each in taggers if ENTITY in each.provides] or [[]]
    steps: list[Component] = [each for each in taggers if ENTITY not in each.provides]

    gazetteer = mergers[0].sources.gazetteer if mergers else None
    reads_documents = any(isinstance(each, LabelConsistency) for each in first)
    has_names = any(UPOS in each.provides and PROPER_NOUN in each.tags for each in taggers)
    steps += first
    if has_names and (gazetteer or reads_documents) and taggers[0].may_be_revised:
        steps.append(NameTagger(gazetteer, reads_documents))
    if further:
        merger = mergers[0] if mergers else EntityMerger(EntitySources(), revises=True)
        merger = replace(merger, models=tuple(map(ModelSource, further)))
        return [*steps, *others, merger.configured(options, None, is_first=False)]
    return [*steps, *others, *mergers]


def _with_revisions(tagger: SequenceTagger) -> list[Component]:
    steps: list[Component] = [tagger, GapSplitter()] if tagger.may_be_revised else [tagger]
    return [*steps, LabelConsistency(tagger)] if tagger.voting else steps
