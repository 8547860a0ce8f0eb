"""A pipeline is what a model file holds: a tokenizer, and the models that fill its columns."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, UsageError, warn
from hmmtag.core.layout import ENTITY, TAG, Reading, column_rank
from hmmtag.core.tagging import Tagging
from hmmtag.decoding import DecodeOptions, ModelRunner, PerThread
from hmmtag.formats.faults import parse
from hmmtag.models.base import Model
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.marks import with_marks_as_tags
from hmmtag.tokenizer.splitter import Splitter

if TYPE_CHECKING:  # most models have none, and start sooner without it
    from hmmtag.models.morphology.base import Morphology, MorphologyRunner


class Stage(NamedTuple):
    """A model, and what follows from its tags."""

    model: Model
    morphology: Morphology | None = None

    @property
    def columns(self) -> list[str]:
        return [self.model.tag_set.name, *self._finer]

    @property
    def homes(self) -> list[str]:
        """Where CoNLL-U holds those."""
        return [self.model.tag_set.column, *self._finer]

    @property
    def _finer(self) -> list[str]:
        return self.morphology.columns if self.morphology else []


class Pipeline(NamedTuple):
    tokenizer: Tokenizer
    stages: tuple[Stage, ...]  # in the order of their columns
    name: str = "<model>"  # what messages call it
    chosen: tuple[str, ...] = ()  # the columns that are asked for, if not all

    @staticmethod
    def of(
        model: Model,
        tokenizer: Tokenizer | None = None,
        name: str = "<model>",
        morphology: Morphology | None = None,
    ) -> Pipeline:
        """Without a tokenizer, plain rules cut the text."""
        tokenizer = (tokenizer or _plain_rules()).for_words(model.words)
        return Pipeline(tokenizer, (Stage(model, morphology),), name)

    def joined(self, others: Sequence[Stage], name: str) -> Pipeline:
        """Let more models tag the words that this tokenizer cuts."""
        stages, filled = (*self.stages, *others), set[str]()
        for stage in stages:
            own = {part for each in stage.columns + stage.homes for part in each.split("+")}
            if twice := own & filled:
                column = ENTITY if ENTITY in twice else min(twice, key=column_rank)
                raise Error(f"{name}: two models fill the column {column}; run them in turn")
            filled |= own
        if len({stage.model.feature_columns for stage in stages} - {()}) > 1:
            raise Error(f"{name}: the models take different feature columns; run them in turn")
        ordered = sorted(stages, key=lambda stage: column_rank(stage.columns[0]))
        return Pipeline(self.tokenizer, tuple(ordered), name)

    @property
    def model(self) -> Model:
        """The first, which a command uses where it has room for one."""
        return self.stages[0].model

    @property
    def columns(self) -> list[str]:
        every = (column for stage in self.stages for column in stage.columns)
        return sorted(self.chosen or every, key=column_rank)

    @property
    def has_several(self) -> bool:
        """Whether it has more columns than one, whichever are chosen."""
        return bool(self.chosen) or len(self.columns) > 1

    @property
    def feature_columns(self) -> tuple[str, ...]:
        return max((stage.model.feature_columns for stage in self.stages), key=len)

    @property
    def learned_tokenizer(self) -> Tokenizer | None:
        return self.tokenizer if self.tokenizer.is_learned else None

    def first_alone(self) -> Pipeline:
        return Pipeline(self.tokenizer, (Stage(self.model),), self.name)

    def reading(self, asked: Reading) -> Reading:
        """Complete the options for reading this pipeline's input."""
        homes = (home for stage in self.stages for home in stage.homes)
        return asked._replace(
            conllu_column=self.model.tag_set.column,
            by_name=tuple(homes) if self.has_several else (),
            model_tags=frozenset(tag for stage in self.stages for tag in stage.model.tags),
            feature_columns=asked.feature_columns or self.feature_columns,
        )


def _plain_rules() -> Tokenizer:
    from hmmtag.tokenizer.rules import RuleTokenizer

    return RuleTokenizer()


class Reader:
    """Finds a block's sentences and words, cutting raw text. Threads may share one."""

    def __init__(self, tokenizer: Tokenizer | None = None) -> None:
        self.tokenizer, self._splitters = tokenizer or _plain_rules(), PerThread()

    def __call__(self, block: Block) -> Batch:
        return self.cut(parse(block))

    def cut(self, batch: Batch) -> Batch:
        splitters: dict[Tokenizer, Splitter] = self._splitters.kept
        if self.tokenizer not in splitters:
            splitters[self.tokenizer] = Splitter(self.tokenizer)
        return with_marks_as_tags(splitters[self.tokenizer].split(batch))


def _check_entities(pipeline: Pipeline, decoding: DecodeOptions) -> None:
    has_entities = ENTITY in pipeline.columns
    if decoding.gazetteer and not has_entities:
        raise UsageError("--gazetteer needs the column entity; add it to --column")
    if decoding.gazetteer and (decoding.keep_tags or decoding.n_best):
        flag = "--n-best" if decoding.n_best else "--keep-tags"
        raise UsageError(f"--gazetteer overrules the model's tags, so it cannot go with {flag}")
    if decoding.repeated_names and not has_entities:
        warn(pipeline.name, "it gives no entities, so --repeated-names does nothing")


class Runner:
    """Applies a pipeline: a block in, a batch between, columns out. Threads may share one."""

    def __init__(self, pipeline: Pipeline, decoding: DecodeOptions | None = None) -> None:
        self.pipeline, self.read = pipeline, Reader(pipeline.tokenizer)
        self.decoding, name = decoding or DecodeOptions(), pipeline.model.tag_set.name
        if (self.decoding.confidence or self.decoding.n_best) and name not in pipeline.columns:
            flag = "--n-best" if self.decoding.n_best else "--confidence"
            raise UsageError(f"{flag} needs the column {name}; add it to --column")
        _check_entities(pipeline, self.decoding)
        self.main = ModelRunner(pipeline.model, self.decoding)
        plain = self.decoding._replace(dictionary=None, confidence=False, n_best=None)
        self.runners = [self.main] + [
            ModelRunner(each.model, plain) for each in pipeline.stages[1:]
        ]
        self._morphology_runners = PerThread()

    @property
    def needs_whole_documents(self) -> bool:
        return any(runner.voting for runner in self.runners)

    def tag(
        self, batch: Batch, wanted: Collection[str] = (), sure_of: Collection[str] = ()
    ) -> Tagging:
        """Return the first column, with the others in it. Only those `wanted` are made, or all.

        Those in `sure_of` get their confidence, if a model fills them.
        """
        wanted, found = wanted or self.pipeline.columns, []
        for stage, runner in zip(self.pipeline.stages, self.runners, strict=True):
            if set(stage.columns).isdisjoint(wanted):
                continue
            tagging = runner.tag(self._with_own_tags(batch, runner), stage.columns[0] in sure_of)
            if tagging.name in wanted:
                found.append(tagging)
            if stage.morphology and not set(stage.morphology.columns).isdisjoint(wanted):
                finer = self._runner_of(stage.morphology).tag(batch, tagging.tags, wanted)
                found += [self._keeping(batch, each) for each in finer]
        first, *others = sorted(found, key=lambda tagging: column_rank(tagging.name))
        return first._replace(others=tuple(others))

    def _runner_of(self, morphology: Morphology) -> MorphologyRunner:
        runners: dict[Morphology, MorphologyRunner] = self._morphology_runners.kept
        if morphology not in runners:
            runners[morphology] = morphology.runner()
        return runners[morphology]

    def _with_own_tags(self, batch: Batch, runner: ModelRunner) -> Batch:
        """For `--keep-tags`. A column that the input does not name is the first model's."""
        columns, own = dict(batch.columns), runner.model.tag_set
        if own.column in columns:
            columns[TAG] = columns[own.column]
        elif runner is not self.main:
            columns.pop(TAG, None)
        return replace(batch, columns=columns)

    def _keeping(self, batch: Batch, tagging: Tagging) -> Tagging:
        given = batch.columns.get(tagging.name) if self.decoding.keep_tags else None
        return tagging if given is None else tagging.overruled_by(given)
