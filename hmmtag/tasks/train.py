"""Train a pipeline on labelled files, or cross-validate it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, stdev
from typing import NamedTuple

from hmmtag.core.batch import Batch
from hmmtag.core.columns import LEMMA, UPOS
from hmmtag.core.errors import Error, UsageError, listed, plural, quote, warn
from hmmtag.core.options import ReadRequest
from hmmtag.evaluation.comparison import compare_batch, joined_comparisons
from hmmtag.evaluation.development import DevelopmentSet
from hmmtag.evaluation.scores import Evaluation, Scores
from hmmtag.formats.reader import Input, inputs_of, read_blocks
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.reader import BatchReader, default_tokenizer
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.training.corpus import Corpus
from hmmtag.training.jackknife import split_fold
from hmmtag.training.job import DevScore, TrainOptions
from hmmtag.training.morphology.columns import with_filled_columns
from hmmtag.training.progress import Progress, silent
from hmmtag.training.supervised import train_on_batches, train_on_blocks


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
    request, options = _corpus_request(options), _with_file_weights(options, corpora)
    dev_score = DevelopmentSet(dev, request, options.given_tokenizer()) if dev else None
    blocks = read_blocks(corpora, request)
    pipeline, corpus = train_on_blocks(blocks, options, workers, dev_score, progress)
    return TrainingResult.of(pipeline, corpus, dev_score)


def _corpus_request(options: TrainOptions) -> ReadRequest:
    if options.read.column == LEMMA:
        warn("--column", "lemma alone makes each lemma a tag; for a lemmatizer, give upos,lemma")
    columns = options.columns
    default = options.update.model.tag_set.column if options.update else UPOS
    return ReadRequest(
        options.read,
        tagged=True,
        spacing=True,
        ignores_column=bool(columns),
        default_column=columns[0] if columns else default,
        by_name=columns,
    )


def _with_file_weights(options: TrainOptions, corpora: Sequence[Input]) -> TrainOptions:
    """Give a folder's weight to its files, and name each file as the corpora do."""
    if not options.weights:
        return options
    paths = [each for each in inputs_of(corpora) if isinstance(each, str)]
    names = {"<stdin>" if path == "-" else path: os.path.realpath(path) for path in paths}
    by_real_path = dict.fromkeys(names.values(), 1)
    for corpus, weight in options.weights.items():
        for real_path in map(os.path.realpath, map(str, inputs_of([corpus]))):
            if real_path not in by_real_path:
                raise UsageError.at("--weight", f"{quote(corpus)} is not one of the corpora")
            by_real_path[real_path] = weight
    return replace(options, weights={name: by_real_path[path] for name, path in names.items()})


def borrowed_tokenizer(pipeline: Pipeline) -> Tokenizer:
    if not pipeline.learned_tokenizer:
        raise Error.at(pipeline.name, "this model has no learned tokenizer")
    return pipeline.tokenizer


class CrossValidation:
    """A corpus that is read once, to train on all but one fold and score on that, for each fold."""

    def __init__(
        self,
        corpora: Sequence[Input],
        options: TrainOptions,
        workers: Workers,
        dev: Input | None = None,
    ) -> None:
        request, options = _corpus_request(options), _with_file_weights(options, corpora)
        tokenizer = options.given_tokenizer()
        self.workers, self.dev = workers, DevelopmentSet(dev, request, tokenizer) if dev else None
        batches = list(workers.map(BatchReader(tokenizer), read_blocks(corpora, request)))
        self.options = options.with_rereadable_text()
        self.batches, self.columns = with_filled_columns(batches, options)

    def scores(self, n_folds: int, progress: Progress = silent) -> Scores:
        """Return the object of `train --folds --json`."""
        n_sentences = sum(batch.n_sentences for batch in self.batches)
        if n_sentences < n_folds:
            problem = f"{plural(n_sentences, 'sentence')} cannot fill {n_folds:,} folds"
            raise Error.at(self.batches[0].block.name, problem)
        by_fold = []
        for k in progress(range(n_folds), "fold"):
            try:
                by_fold.append(self._score_fold(*split_fold(self.batches, k, n_folds)))
            except Error as error:
                raise error.extended(f" (in fold {k + 1})") from None
        names = dict.fromkeys(name for each in by_fold for name in each)
        columns = {name: _summary([each[name] for each in by_fold]) for name in names}
        first = next(iter(columns.values()))
        return first | {"columns": columns} if self.columns else first

    def train_on_all(self, progress: Progress = silent) -> TrainingResult:
        pipeline, corpus = train_on_batches(
            self.batches, self.columns, self.options, self.workers, self.dev, progress
        )
        return TrainingResult.of(pipeline, corpus, self.dev)

    def _score_fold(self, rest: list[Batch], held_out: list[Batch]) -> dict[str, tuple[str, float]]:
        """Return the name and the value of each column's headline score."""
        options = self.options
        if not options.unlabelled:  # no raw text is tokenized, so no tokenizer need be learned
            options = replace(options, tokenizer=default_tokenizer())
        pipeline, _ = train_on_batches(rest, self.columns, options, self.workers, self.dev)
        pipeline = pipeline.configured()
        comparisons = joined_comparisons(compare_batch(pipeline, None, each) for each in held_out)
        for name in pipeline.columns:
            if name not in comparisons or not (comparisons[name].gold >= 0).any():
                raise Error.at(held_out[0].block.name, f"there is no {name} to score")
        evaluations = {name: Evaluation(each) for name, each in comparisons.items()}
        return {name: (each.headline, each.score()) for name, each in evaluations.items()}


def _summary(folds: list[tuple[str, float]]) -> Scores:
    values = [value for _, value in folds]
    return {"of": folds[0][0], "folds": values, "mean": fmean(values), "deviation": stdev(values)}
