"""Train a pipeline on labelled files."""

from collections.abc import Sequence
from typing import NamedTuple

from hmmtag.core.errors import Error, listed
from hmmtag.evaluation.development import DevelopmentSet
from hmmtag.formats.reader import Input, read_blocks
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.training.corpus import Corpus
from hmmtag.training.job import DevScore, TrainOptions
from hmmtag.training.progress import Progress, silent
from hmmtag.training.supervised import train_on_blocks


class TrainingResult(NamedTuple):
    """A trained pipeline, with a summary of its corpus and its score on any development set."""

    pipeline: Pipeline
    summary: str
    dev_score: float | None

    @staticmethod
    def of(pipeline: Pipeline, corpus: Corpus, dev_score: DevScore | None) -> "TrainingResult":
        summary = corpus.summary()
        if others := pipeline.columns[1:]:
            summary += f"; also {listed(others)}"
        return TrainingResult(pipeline, summary, dev_score(pipeline.model) if dev_score else None)


def train_files(
    corpora: Sequence[Input],
    options: TrainOptions,
    workers: Workers,
    dev: Input | None = None,
    progress: Progress = silent,
) -> TrainingResult:
    """Train a pipeline. `options.read` describes the development set too."""
    request, options = options.corpus_request(), options.with_file_weights(corpora)
    dev_score = DevelopmentSet(dev, request, options.given_tokenizer()) if dev else None
    blocks = read_blocks(corpora, request)
    pipeline, corpus = train_on_blocks(blocks, options, workers, dev_score, progress)
    return TrainingResult.of(pipeline, corpus, dev_score)


def borrowed_tokenizer(pipeline: Pipeline) -> Tokenizer:
    if not pipeline.learned_tokenizer:
        raise Error.at(pipeline.name, "this model has no learned tokenizer")
    return pipeline.tokenizer
