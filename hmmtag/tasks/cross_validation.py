"""Cross-validate a pipeline: score it on each fold, and write the out-of-fold predictions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from statistics import fmean, stdev

from hmmtag.core.arrays import bounds_of
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.errors import Error, plural
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import Vocabulary, concatenated
from hmmtag.evaluation.comparison import compare_predictions, joined_comparisons
from hmmtag.evaluation.development import DevelopmentSet
from hmmtag.evaluation.scores import Evaluation, Scores
from hmmtag.formats.reader import Input, read_blocks
from hmmtag.formats.registry import named_output
from hmmtag.formats.writer import Writer, output_format, serialize
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.reader import BatchReader, default_tokenizer
from hmmtag.tasks.train import TrainingResult
from hmmtag.training.jackknife import split_fold
from hmmtag.training.job import TrainOptions
from hmmtag.training.morphology.columns import with_filled_columns
from hmmtag.training.progress import Progress, silent
from hmmtag.training.supervised import train_on_batches


class CrossValidation:
    """A corpus that is read once, to train on all but one fold and score on that, for each fold."""

    def __init__(
        self,
        corpora: Sequence[Input],
        options: TrainOptions,
        workers: Workers,
        dev: Input | None = None,
    ) -> None:
        request, options = options.corpus_request(), options.with_file_weights(corpora)
        tokenizer = options.given_tokenizer()
        self.workers, self.dev = workers, DevelopmentSet(dev, request, tokenizer) if dev else None
        batches = list(workers.map(BatchReader(tokenizer), read_blocks(corpora, request)))
        self.options = options.with_rereadable_text()
        self.batches, self.columns = with_filled_columns(batches, options)
        self.predicted: list[list[Prediction]] = []  # the columns of each held-out batch so far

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

    def predictions(self, output_name: str) -> Iterator[bytes | memoryview]:
        """Yield the corpus as `tag --confidence` writes it, with the tags that `scores` found."""
        columns = list(map(_joined, zip(*self.predicted, strict=True)))
        words = pairwise(bounds_of(list(map(len, self.batches))))
        batches = [
            batch.with_predictions(*(each.part(slice(0), slice(*own)) for each in columns))
            for batch, own in zip(self.batches, words, strict=True)
        ]
        named = named_output(output_name)
        options = WriteOptions(named.name if named else None, confidence=True)
        if not all(output_format(each.block.layout, options).holds_confidence for each in batches):
            options = options._replace(format="tsv")
        writer = Writer(options, output_name)
        for _, of_file in groupby(batches, lambda batch: batch.block.name):
            yield from writer.file(serialize(batch, options) for batch in of_file)
        yield from writer.close()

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
        parts = []
        for batch in held_out:
            predictions = pipeline.apply(batch, confidence_of=pipeline.columns).predictions
            self.predicted.append(list(predictions.values()))
            parts.append(compare_predictions(pipeline, batch, predictions, of_baseline={}))
        comparisons = joined_comparisons(parts)
        for name in pipeline.columns:
            if name not in comparisons or not (comparisons[name].gold >= 0).any():
                raise Error.at(held_out[0].block.name, f"there is no {name} to score")
        evaluations = {name: Evaluation(each) for name, each in comparisons.items()}
        return {name: (each.headline, each.score()) for name, each in evaluations.items()}


def _joined(parts: Sequence[Prediction]) -> Prediction:
    """Concatenate the parts of a column, whose models had different tag sets."""
    names = Vocabulary(concatenated([part.values() for part in parts]))
    tag_set = parts[0].tag_set._replace(names=names.tolist())
    renumbered = (Prediction(tag_set, names.find(part.values()), part.confidence) for part in parts)
    return Prediction.joined(list(renumbered))


def _summary(folds: list[tuple[str, float]]) -> Scores:
    values = [value for _, value in folds]
    return {"of": folds[0][0], "folds": values, "mean": fmean(values), "deviation": stdev(values)}
