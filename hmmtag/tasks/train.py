"""Train a model on labelled files."""

import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hmmtag.core.errors import Error, UsageError, listed, quote, warn
from hmmtag.core.layout import LEMMA, UPOS, Reading
from hmmtag.evaluation.development import Development
from hmmtag.formats.reader import Input, inputs_of, read_blocks
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline
from hmmtag.streams.folders import files_of
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.training.corpus import Corpus
from hmmtag.training.job import DevScore, Training
from hmmtag.training.morphology.columns import asked_columns
from hmmtag.training.progress import Progress, silent
from hmmtag.training.supervised import train_on_blocks, trainer_for


class Trained(NamedTuple):
    pipeline: Pipeline
    summary: str  # of what was read
    dev_score: float | None

    @staticmethod
    def of(pipeline: Pipeline, corpus: Corpus, dev_score: DevScore | None) -> "Trained":
        summary = corpus.summary()
        if pipeline.has_several:
            summary += f"; also {listed(pipeline.columns[1:])}"
        return Trained(pipeline, summary, dev_score(pipeline.model) if dev_score else None)


def train_files(
    corpora: Sequence[Input],
    reading: Reading,
    training: Training,
    workers: Workers,
    dev: Input | None = None,
    progress: Progress = silent,
) -> Trained:
    """`reading` describes the development set too, and names any feature columns."""
    reading, training = settled(corpora, reading, training)
    dev_score = Development(dev, reading, training.given_tokenizer()) if dev else None
    blocks = read_blocks(corpora, reading)
    pipeline, corpus = train_on_blocks(blocks, training, workers, dev_score, progress)
    return Trained.of(pipeline, corpus, dev_score)


def settled(
    corpora: Sequence[Input], reading: Reading, training: Training
) -> tuple[Reading, Training]:
    """Let each take what it needs of the other."""
    columns = asked_columns(reading.column)
    if reading.column == LEMMA:
        warn("--column", "lemma alone makes each lemma a tag; for a lemmatizer, give upos,lemma")
    of_lists = Reading(encoding=reading.encoding, on_error=reading.on_error, markup=reading.markup)
    features = reading.feature_columns
    training = training._replace(columns=columns, feature_columns=features, reading=of_lists)
    if training.weights:
        training = training._replace(weights=_by_file(training.weights, corpora))
    first = training.update.model.tag_set.column if training.update else UPOS
    if columns:
        reading, first = reading._replace(column=None, by_name=columns), columns[0]
    return reading._replace(tagged=True, spacing=True, conllu_column=first), training


def _by_file(weights: Mapping[str, int], corpora: Sequence[Input]) -> dict[str, int]:
    """Give a folder's weight to its files, and name each as the corpora do."""
    paths = [each for each in inputs_of(corpora) if isinstance(each, str)]
    names = {"<stdin>" if path == "-" else path: os.path.realpath(path) for path in paths}
    by_real_path = dict.fromkeys(names.values(), 1)
    for corpus, weight in weights.items():
        for real_path in map(os.path.realpath, files_of([corpus])):
            if real_path not in by_real_path:
                raise UsageError(f"--weight: {quote(corpus)} is not one of the corpora")
            by_real_path[real_path] = weight
    return {name: by_real_path[real_path] for name, real_path in names.items()}


def check_scheduler(training: Training, scheduler: str | None) -> None:
    """Refuse bad options, before a cluster is reached or a corpus read."""
    if not trainer_for(training).needs_only_counts and scheduler:
        raise UsageError("--scheduler trains only an HMM")


def borrowed_tokenizer(pipeline: Pipeline) -> Tokenizer:
    if not pipeline.learned_tokenizer:
        raise Error(f"{pipeline.name}: this model has no learned tokenizer")
    return pipeline.tokenizer
