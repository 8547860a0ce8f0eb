"""Train any type of model on a labelled corpus."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, UsageError, listed, quote, warn
from hmmtag.core.options import check_choice
from hmmtag.formats.reader import read_batches
from hmmtag.linear._adagrad import Loss
from hmmtag.models.base import Model
from hmmtag.models.hmm.base import as_hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.loglinear.taggers import Crf, MaxEnt, Memm
from hmmtag.models.metadata import Metadata, Voting
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.reader import BatchReader
from hmmtag.tokenizer.counts import TokenizerCounts
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.training.checks import check_tag_set
from hmmtag.training.corpus import Corpus, count_batch, count_block
from hmmtag.training.hmm import fit_hmm
from hmmtag.training.job import DevScore, TrainingJob, TrainOptions, check_vectors
from hmmtag.training.loglinear.fit import fit_loglinear, within_size
from hmmtag.training.lookup import with_default_tags, with_lookup
from hmmtag.training.morphology.columns import (
    check_missing_values,
    fit_morphology,
    with_filled_columns,
)
from hmmtag.training.progress import Progress, silent
from hmmtag.training.tokenizer.trainer import learn_tokenizer, with_raw_text


class Trainer(NamedTuple):
    """How one `--type` of model is trained."""

    fit: Callable[[TrainingJob], Model]
    options: tuple[str, ...] = ()  # those of `OPTIONS` that it takes
    needs_only_counts: bool = False  # so it streams, runs on a cluster, and can be updated


def _fit_hmm(job: TrainingJob, order: int | None = None) -> Model:
    options, counts, alpha = job.options, job.corpus.counts, job.options.hmm_alpha()
    old = as_hmm(options.update.model) if options.update else None
    dictionary = old.dictionary if old else None
    if dictionary and (dictionary.tags != counts.tags or alpha is not None):
        warn("--update", "the model's dictionary does not fit the result, and is dropped")
        dictionary = None
    order = options.hmm_order() if order is None else order
    vectors = options.vectors or (old.vectors if old else None)
    return fit_hmm(counts, order, alpha, job.corpus.metadata, dictionary, vectors)


# The fields of `TrainOptions` that only some types take, and their flags
OPTIONS = {
    "feature_columns": "--feature-columns",
    "gazetteers": "--gazetteer",
    "case_copies": "--case-copies",
    "max_size": "--max-size",
    "order": "--order",
    "smoothing": "--smoothing",
    "alpha": "--alpha",
    "update": "--update",
}
_OF_COUNTS = "smoothing", "alpha", "update"
_OF_FEATURES = "feature_columns", "gazetteers", "case_copies", "max_size"

TRAINERS = {  # by `--type`
    "hmm": Trainer(_fit_hmm, ("order", *_OF_COUNTS), needs_only_counts=True),
    "naive-bayes": Trainer(partial(_fit_hmm, order=0), _OF_COUNTS, needs_only_counts=True),
    "maxent": Trainer(partial(fit_loglinear, MaxEnt, Loss.MAXENT), _OF_FEATURES),
    "memm": Trainer(partial(fit_loglinear, Memm, Loss.MEMM), _OF_FEATURES),
    "crf": Trainer(partial(fit_loglinear, Crf, Loss.CRF), _OF_FEATURES),
}


def trainer_for(options: TrainOptions, scheduler: str | None = None) -> Trainer:
    """Return the trainer for `--type`, or refuse the options that it does not take."""
    check_choice("--type", options.type, TRAINERS)
    kind = options.type or "hmm"
    trainer = TRAINERS[kind]
    for name, flag in OPTIONS.items():
        if getattr(options, name) and name not in trainer.options:
            raise UsageError(f"{flag} does not apply to --type {kind}")
    check_vectors(options.vectors, has_guesser=options.hmm_alpha() is None)
    if scheduler and not trainer.needs_only_counts:
        raise UsageError("--scheduler trains only an HMM")
    return trainer


def train_on_blocks(
    blocks: Iterable[Block],
    options: TrainOptions,
    workers: Workers,
    dev_score: DevScore | None = None,
    progress: Progress = silent,
) -> tuple[Pipeline, Corpus]:
    """Return the pipeline, and what was read. A trainer that needs only counts keeps no text."""
    reader = BatchReader(options.given_tokenizer())
    if trainer_for(options).needs_only_counts and not options.columns:
        corpus = Corpus.of(workers.map(partial(count_block, reader, options.weights), blocks))
        return _train(corpus, [], (), options, workers, dev_score, progress), corpus
    batches = list(workers.map(partial(_read_to_keep, reader), blocks))
    batches, columns = with_filled_columns(batches, options)
    return train_on_batches(batches, columns, options, workers, dev_score, progress)


def _read_to_keep(reader: BatchReader, block: Block) -> Batch:
    """Read a block, and release the cells that only `tag` rewrites."""
    return replace(reader(block), cells={})


def train_on_batches(
    batches: list[Batch],
    columns: Sequence[str],
    options: TrainOptions,
    workers: Workers,
    dev_score: DevScore | None = None,
    progress: Progress = silent,
) -> tuple[Pipeline, Corpus]:
    """Train on the batches and the columns that `with_filled_columns` returned."""
    corpus = Corpus.of(workers.map(partial(count_batch, weights=options.weights), batches))
    batches = [batch for batch in batches if len(batch)]
    return _train(corpus, batches, columns, options, workers, dev_score, progress), corpus


def _train(
    corpus: Corpus,
    batches: list[Batch],
    columns: Sequence[str],
    options: TrainOptions,
    workers: Workers,
    dev_score: DevScore | None,
    progress: Progress,
) -> Pipeline:
    trainer = trainer_for(options)
    if options.update:
        corpus = _updated(corpus, options.update)
    corpus = corpus._replace(metadata=_metadata(corpus, options))
    borrowed = options.given_tokenizer()
    tokenizer = borrowed or learn_tokenizer(corpus.tokenizer_counts, corpus.word_frequencies)
    check_tag_set(corpus.name, corpus.counts, corpus.metadata.scheme)
    check_missing_values(batches, columns[1:], options)

    if not trainer.needs_only_counts:  # clusters need the raw text a second time
        options = options.with_rereadable_text()
    tokenizer = _with_raw_text(tokenizer, options)
    if options.hmm_alpha() is None and not options.feature_columns:
        corpus, batches = with_default_tags(corpus, batches)
    job = TrainingJob(options, corpus, batches, tokenizer, workers, dev_score, progress)
    model = with_lookup(trainer.fit(job), truecases=not options.case_copies)
    model.warn_if_slow()
    # Counts that are too few to learn a tokenizer from may be enough after an update.
    kept = corpus.tokenizer_counts if trainer.needs_only_counts and not borrowed else None
    following = fit_morphology(batches, model, columns[1:], options, progress)
    pipeline = Pipeline.of(model, replace(tokenizer, counts=kept), following)
    return within_size(pipeline, options.max_size) if options.max_size else pipeline


def _metadata(corpus: Corpus, options: TrainOptions) -> Metadata:
    old = corpus.metadata
    if options.update and old.credit and options.credit and old.credit not in options.credit:
        problem = "--credit replaces its credit, though its data stays; `inspect` shows the old"
        warn(options.update.name, problem)
    if options.repeated_names and not old.scheme:
        raise Error.at(corpus.name, "its tags mark no entities, which --repeated-names needs")
    return old._replace(
        credit=options.credit or old.credit,
        licence=options.licence or old.licence,
        voting=Voting() if options.repeated_names else old.voting,
    )


def _with_raw_text(tokenizer: Tokenizer, options: TrainOptions) -> Tokenizer:
    """Add what is learned from `--unlabelled` text, now and for the model that is updated."""
    old = options.update.tokenizer.punkt if options.update else None
    if old and old.n_raw_words and not options.given_tokenizer():
        tokenizer = replace(tokenizer, punkt=tokenizer.punkt.plus(old))
    raw = read_batches(options.unlabelled, options.text_request)
    return with_raw_text(tokenizer, raw) if options.unlabelled else tokenizer


def _updated(corpus: Corpus, pipeline: Pipeline) -> Corpus:
    """Add the corpus that a model was trained on."""
    old = as_hmm(pipeline.model)
    if not old or not old.counts:
        raise Error.at("--update", "that model holds no counts to add to; train on both corpora")
    first, *others = pipeline.columns
    if others:
        warn("--update", f"only the column {first} is updated; the result lacks {listed(others)}")
    new_tags = set(corpus.counts.tags) - set(old.tags)
    if 2 * len(new_tags) > len(corpus.counts.tags):
        problem = f"most tags, such as {quote(min(new_tags))}, are new to the model"
        warn("--update", f"{problem}; is --column the right one?")
    counts = Counts.sum([old.counts, corpus.counts])
    tables = [each for each in (pipeline.tokenizer.counts, corpus.tokenizer_counts) if each]
    metadata = old.metadata._replace(
        sentences=old.metadata.sentences + corpus.metadata.sentences,
        tokens=old.metadata.tokens + corpus.metadata.tokens,
        column=old.metadata.column or corpus.metadata.column,
        scheme=counts.scheme(),
    )
    summed = TokenizerCounts.sum(tables) if tables else None
    name = f"{corpus.name}, with {pipeline.name}"
    return corpus._replace(name=name, counts=counts, tokenizer_counts=summed, metadata=metadata)
