"""The pipeline, which is what a model file holds: a tokenizer and a list of components."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from hmmtag.core.batch import Batch
from hmmtag.core.columns import (
    ANALYSIS,
    ENTITY,
    LEMMA,
    TREEBANK_COLUMNS,
    column_rank,
    is_column_list,
    select_columns,
)
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, warn
from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.models.base import Model
from hmmtag.pipeline.component import Component, DecodeOptions
from hmmtag.pipeline.reader import BatchReader, default_tokenizer
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.tokenizer.tokenizer import Tokenizer

if TYPE_CHECKING:
    from hmmtag.pipeline.entity_sources import EntitySources


@dataclass(frozen=True, eq=False, repr=False)
class Pipeline:
    """A tokenizer, and the components that predict columns for its words. Threads may share one."""

    tokenizer: Tokenizer
    components: tuple[Component, ...]  # each comes after those whose columns it requires
    name: str = "<model>"  # for messages
    selected: tuple[str, ...] = ()  # the columns that the user asks for, if not all

    def apply(
        self, batch: Batch, columns: Sequence[str] = (), confidence_of: Collection[str] = ()
    ) -> Batch:
        """Predict `columns` for a tokenized batch, by default all of the pipeline's.

        Those in `confidence_of` get confidences, if their component can tell them.
        """
        columns = columns or self.columns
        applicable = [each for each in self.components if each.applies_to(batch)]
        components = _needed_for(columns, applicable)
        confidence_of = set(confidence_of)
        for component in components:
            confidence_of.update(component.requires_confidence)

        for component in components:
            batch = batch.with_predictions(*component.predict(batch, confidence_of))
        return batch.replace(predictions={name: batch.predictions[name] for name in columns})

    @cached_property
    def reader(self) -> BatchReader:
        return BatchReader(self.tokenizer)

    # What it holds

    @cached_property
    def columns(self) -> list[str]:
        """The columns of its output, in their order."""
        provided = (column for component in self.components for column in component.provides)
        names = self.selected or dict.fromkeys(name for name in provided if name != ANALYSIS)
        return sorted(names, key=column_rank)

    @property
    def uses_column_names(self) -> bool:
        """Whether its columns are told apart by name. A lone column matches any column of tags."""
        return bool(self.selected) or len(self.columns) > 1

    @property
    def taggers(self) -> list[SequenceTagger]:
        return [each for each in self.components if isinstance(each, SequenceTagger)]

    @property
    def model(self) -> Model:
        """The first model, for a task that takes only one."""
        return self.taggers[0].model

    @property
    def stages(self) -> list[tuple[SequenceTagger, list[Component]]]:
        """Each tagger, with the components that follow it up to the next one."""
        stages: list[tuple[SequenceTagger, list[Component]]] = []
        for component in self.components:
            if isinstance(component, SequenceTagger):
                stages.append((component, []))
            elif stages:
                stages[-1][1].append(component)
        return stages

    @property
    def feature_columns(self) -> tuple[str, ...]:
        return max((each.model.feature_columns for each in self.taggers), key=len, default=())

    @property
    def learned_tokenizer(self) -> Tokenizer | None:
        return self.tokenizer if self.tokenizer.is_learned else None

    def read_request(self, options: ReadOptions) -> ReadRequest:
        """Return what the pipeline needs from an input."""
        conllu_columns = tuple(name for each in self.components for name in each.conllu_columns)
        return ReadRequest(
            options=options,
            default_column=conllu_columns[0],
            by_name=conllu_columns if self.uses_column_names else (),
            model_tags=frozenset(tag for each in self.components for tag in each.tags),
            model_features=self.feature_columns,
            whole_documents=any(each.needs_whole_documents for each in self.components),
        )

    # Assembly

    @staticmethod
    def of(
        model: Model, tokenizer: Tokenizer | None = None, following: Sequence[Component] = ()
    ) -> Pipeline:
        """Make a pipeline of one model, and of any components that follow its tagger."""
        tokenizer = (tokenizer or default_tokenizer()).for_words(model.words)
        return Pipeline(tokenizer, (SequenceTagger(model), *following))

    def joined(self, components: Iterable[Component], name: str) -> Pipeline:
        """Add the components of other models, which then tag this tokenizer's words."""
        whole = Pipeline(self.tokenizer, (*self.components, *components), name)
        filled: set[str] = set()
        for component in whole.components:
            names = {*component.provides, *component.conllu_columns} - {*component.requires}
            own = {part for each in names - {ANALYSIS} for part in each.split("+")}
            if (twice := own & filled) and ENTITY not in twice:  # entities are merged
                column = min(twice, key=column_rank)
                raise Error.at(name, f"two models fill the column {column}; run them in turn")
            filled |= own
        if len({tagger.model.feature_columns for tagger in whole.taggers} - {()}) > 1:
            raise Error.at(name, "the models take different feature columns; run them in turn")
        stages = sorted(whole.stages, key=lambda stage: column_rank(stage[0].provides[0]))
        ordered = (each for tagger, following in stages for each in (tagger, *following))
        return replace(whole, components=tuple(ordered))

    def first_model_alone(self) -> Pipeline:
        return Pipeline(self.tokenizer, (self.taggers[0],), self.name)

    def with_sources(self, sources: EntitySources | None) -> Pipeline:
        """Add the entities of gazetteers and patterns."""
        if not sources:
            return self
        from hmmtag.pipeline.entities import EntityMerger

        merger = EntityMerger(sources, revises=ENTITY in self.columns)
        return replace(self, components=(*self.components, merger))

    def selects_by(self, column: str | None) -> bool:
        """Whether a value of `--column` names columns of the pipeline, and not one of the input."""
        if column is None or is_column_list(column):
            return column is not None
        names = (*TREEBANK_COLUMNS, ENTITY, *map(str.lower, self.columns))
        return self.uses_column_names and column.lower() in names

    def select(self, column: str | None) -> Pipeline:
        """Keep only what is needed for the columns that `--column` names, if it names any."""
        if column and self.selects_by(column):
            selected = select_columns(column, self.columns, self.name)
            if self.uses_column_names:
                components = tuple(_needed_for(selected, self.components))
                return replace(self, components=components, selected=selected)
        elif column == LEMMA and LEMMA not in self.columns:
            warn(self.name, "it gives no lemmas; see `hmmtag models`, or train --column all")
        return self

    def configured(
        self,
        options: DecodeOptions = DecodeOptions(),
        dictionary: Dictionary | None = None,
    ) -> Pipeline:
        """Return the pipeline ready to run. `dictionary` constrains its first column."""
        components = [
            component.configured(options, dictionary, is_first=k == 0)
            for k, component in enumerate(self.components)
        ]
        if any(ENTITY in component.provides for component in components):
            from hmmtag.pipeline.entities import with_entity_steps

            components = with_entity_steps(components, options)
        if options.repeated_names and ENTITY not in self.columns:
            warn(self.name, "it gives no entities, so --repeated-names does nothing")
        return replace(self, components=tuple(components))


def _needed_for(columns: Iterable[str], components: Sequence[Component]) -> list[Component]:
    """Return the components that provide these columns, or columns that those require."""
    wanted, needed = set(columns), []
    for component in reversed(components):
        if not wanted.isdisjoint(component.provides):
            wanted.update(component.requires)
            needed.append(component)
    return needed[::-1]
