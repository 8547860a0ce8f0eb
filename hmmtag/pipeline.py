"""A pipeline is what a model file holds: a tokenizer, and a model for each column."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from hmmtag.core.batch import Batch, Block
from hmmtag.core.layout import Reading
from hmmtag.core.tagging import Tagging
from hmmtag.decoding import Decoding, ModelRunner, PerThread
from hmmtag.formats.faults import parse
from hmmtag.models.base import Model
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.marks import with_marks_as_tags
from hmmtag.tokenizer.rules import RuleTokenizer
from hmmtag.tokenizer.splitter import Splitter


class Pipeline(NamedTuple):
    tokenizer: Tokenizer
    models: Mapping[str, Model]  # by the name of the column that each fills
    name: str = "<model>"  # what messages call it

    @staticmethod
    def of(model: Model, tokenizer: Tokenizer | None = None, name: str = "<model>") -> Pipeline:
        """Without a tokenizer, plain rules cut the text."""
        column = "entity" if model.about.scheme else model.tag_set.column
        tokenizer = (tokenizer or RuleTokenizer()).for_words(model.words)
        return Pipeline(tokenizer, {column: model}, name)

    @property
    def main_column(self) -> str:
        """The first, which a command uses where it has room for one."""
        return next(iter(self.models))

    @property
    def model(self) -> Model:
        return self.models[self.main_column]

    @property
    def learned_tokenizer(self) -> Tokenizer | None:
        return self.tokenizer if self.tokenizer.is_learned else None

    def reading(self, asked: Reading) -> Reading:
        """Complete the options for reading this pipeline's input."""
        return asked._replace(
            conllu_column=self.model.tag_set.column,
            model_tags=frozenset(self.model.tags),
            feature_columns=asked.feature_columns or self.model.feature_columns,
        )


class Reader:
    """Finds a block's sentences and words, cutting raw text. Threads may share one."""

    def __init__(self, tokenizer: Tokenizer | None = None) -> None:
        self.tokenizer, self._splitters = tokenizer or RuleTokenizer(), PerThread()

    def __call__(self, block: Block) -> Batch:
        return self.cut(parse(block))

    def cut(self, batch: Batch) -> Batch:
        splitters: dict[Tokenizer, Splitter] = self._splitters.kept
        if self.tokenizer not in splitters:
            splitters[self.tokenizer] = Splitter(self.tokenizer)
        return with_marks_as_tags(splitters[self.tokenizer].split(batch))


class Runner:
    """Applies a pipeline: a block in, a batch between, columns out. Threads may share one."""

    def __init__(self, pipeline: Pipeline, decoding: Decoding | None = None) -> None:
        self.pipeline, self.read = pipeline, Reader(pipeline.tokenizer)
        self.runners = {name: ModelRunner(each, decoding) for name, each in pipeline.models.items()}

    @property
    def main(self) -> ModelRunner:
        return self.runners[self.pipeline.main_column]

    def tag(self, batch: Batch) -> dict[str, Tagging]:
        return {name: runner.tag(batch) for name, runner in self.runners.items()}
