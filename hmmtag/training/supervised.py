"""Train any type of model on a labelled corpus."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, UsageError, listed, quote, warn
from hmmtag.formats.reader import read_batches, rereadable
from hmmtag.linear._adagrad import Loss
from hmmtag.models.base import Model
from hmmtag.models.hmm.base import as_hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.loglinear.crf import Crf
from hmmtag.models.loglinear.maxent import MaxEnt
from hmmtag.models.loglinear.memm import Memm
from hmmtag.models.voting import Voting
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline, Reader
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.evidence import Evidence
from hmmtag.training.corpus import Corpus, count_batch, count_block
from hmmtag.training.doubts import check_tag_set
from hmmtag.training.hmm import fit_hmm
from hmmtag.training.job import SMOOTHINGS, DevScore, Job, Training
from hmmtag.training.loglinear.epochs import fit_loglinear
from hmmtag.training.loglinear.size import within_size
from hmmtag.training.morphology.columns import (
    filled_columns,
    fit_morphology,
    with_named_tags,
    with_tags_from,
)
from hmmtag.training.progress import Progress, silent
from hmmtag.training.tokenizer.tokenizers import learn_tokenizer, with_raw_text


class Trainer(NamedTuple):
    fit: Callable[[Job], Model]
    options: tuple[str, ...] = ()  # those of `OPTIONS` that it takes
    needs_only_counts: bool = False  # so it streams, runs on a cluster, and can be updated


def _fit_hmm(job: Job, order: int | None = None) -> Model:
    training, counts, alpha = job.training, job.corpus.counts, job.training.hmm_alpha()
    old = as_hmm(training.update.model) if training.update else None
    dictionary = old.dictionary if old else None
    if dictionary and (dictionary.tags != counts.tags or alpha is not None):
        warn("--update", "the model's dictionary does not fit the result, and is dropped")
        dictionary = None
    order = training.hmm_order() if order is None else order
    return fit_hmm(counts, order, alpha, job.corpus.metadata, dictionary)


# The fields of `Training` that only some types take, and their flags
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


def trainer_for(training: Training) -> Trainer:
    """Return the trainer that these options ask for, or refuse them."""
    for name, choices in ("type", TRAINERS), ("order", (1, 2)), ("smoothing", SMOOTHINGS):
        if getattr(training, name) not in (None, *choices):
            raise UsageError(f"{name} must be one of {', '.join(map(str, choices))}")
    if training.seed < 0:
        raise UsageError("the seed must not be negative")
    for flag, text in ("--credit", training.credit), ("--licence", training.licence):
        if text and re.search("[\ud800-\udfff]", text):
            raise UsageError(f"{flag} is not valid UTF-8")
    if not 0 <= training.case_copies <= 1:
        raise UsageError("--case-copies must be a share from 0 to 1")
    if training.max_size is not None and not training.max_size > 0:
        raise UsageError("--max-size must be a positive number of megabytes")
    if training.columns and training.update:
        raise UsageError("--update adds to one column; for several, train on both corpora")
    if both := set(training.columns) & set(training.feature_columns):
        raise UsageError(f"{min(both)} cannot be in both --column and --feature-columns")
    kind = training.type or "hmm"
    for name, flag in OPTIONS.items():
        if getattr(training, name) and name not in TRAINERS[kind].options:
            raise UsageError(f"{flag} does not apply to --type {kind}")
    training.hmm_alpha()  # so that a bad one is refused before the corpus is read
    return TRAINERS[kind]


def train_on_blocks(
    blocks: Iterable[Block],
    training: Training,
    workers: Workers,
    dev_score: DevScore | None = None,
    progress: Progress = silent,
) -> tuple[Pipeline, Corpus]:
    """Return the pipeline, and what was read. A trainer that needs only counts keeps no text."""
    read = Reader(training.given_tokenizer())
    if trainer_for(training).needs_only_counts and not training.columns:
        corpus = Corpus.of(workers.map(partial(count_block, read, training.weights), blocks))
        return _train(corpus, [], training, workers, dev_score, progress), corpus
    batches = list(workers.map(partial(_read_to_keep, read), blocks))
    batches, training = with_filled_columns(batches, training)
    return train_on_batches(batches, training, workers, dev_score, progress)


def _read_to_keep(read: Reader, block: Block) -> Batch:
    """Let go of the cells that only `tag` rewrites."""
    return replace(read(block), cells={})


def with_filled_columns(batches: list[Batch], training: Training) -> tuple[list[Batch], Training]:
    """Of several columns, keep those that the corpus fills. The first gives the tags."""
    if not training.columns:
        return batches, training
    batches = [with_named_tags(training.columns[0], batch) for batch in batches]
    columns = tuple(filled_columns(batches, training.columns))
    return list(with_tags_from(columns[0], batches)), training._replace(columns=columns)


def train_on_batches(
    batches: list[Batch],
    training: Training,
    workers: Workers,
    dev_score: DevScore | None = None,
    progress: Progress = silent,
) -> tuple[Pipeline, Corpus]:
    corpus = Corpus.of(workers.map(partial(count_batch, weights=training.weights), batches))
    batches = [batch for batch in batches if len(batch)]
    return _train(corpus, batches, training, workers, dev_score, progress), corpus


def _train(
    corpus: Corpus,
    batches: list[Batch],
    training: Training,
    workers: Workers,
    dev_score: DevScore | None,
    progress: Progress,
) -> Pipeline:
    trainer = trainer_for(training)
    if training.update:
        corpus = _updated(corpus, training.update)
        old = corpus.metadata.credit
        if old and training.credit and old not in training.credit:
            problem = "--credit replaces its credit, though its data stays; `inspect` shows the old"
            warn(training.update.name, problem)
    metadata = corpus.metadata._replace(
        credit=training.credit or corpus.metadata.credit,
        licence=training.licence or corpus.metadata.licence,
        voting=Voting() if training.repeated_names else corpus.metadata.voting,
    )
    if training.repeated_names and not metadata.scheme:
        raise Error(f"{corpus.name}: its tags mark no entities, which --repeated-names needs")
    corpus = corpus._replace(metadata=metadata)
    borrowed = training.given_tokenizer()
    tokenizer = borrowed or learn_tokenizer(corpus.evidence, corpus.census)
    check_tag_set(corpus.name, corpus.counts, metadata.scheme)

    if not trainer.needs_only_counts:  # clusters need the raw text a second time
        training = training._replace(unlabelled=rereadable(training.unlabelled, training.reading))
    tokenizer = _with_raw_text(tokenizer, training)
    job = Job(training, corpus, batches, tokenizer, workers, dev_score, progress)
    model = trainer.fit(job)
    model.warn_if_slow()
    # Evidence that is too little to learn from may be enough after an update.
    evidence = corpus.evidence if trainer.needs_only_counts and not borrowed else None
    morphology = None
    if training.columns[1:]:
        morphology = fit_morphology(batches, model.tags, training, progress)
    pipeline = Pipeline.of(model, replace(tokenizer, evidence=evidence), morphology=morphology)
    return within_size(pipeline, training.max_size) if training.max_size else pipeline


def _with_raw_text(tokenizer: Tokenizer, training: Training) -> Tokenizer:
    """Add what `--unlabelled` text shows, and showed the model that is updated."""
    old = training.update.tokenizer.usage if training.update else None
    if old and old.n_raw_words and not training.given_tokenizer():
        tokenizer = replace(tokenizer, usage=tokenizer.usage.plus(old))
    raw = read_batches(training.unlabelled, training.reading)
    return with_raw_text(tokenizer, raw) if training.unlabelled else tokenizer


def _updated(corpus: Corpus, pipeline: Pipeline) -> Corpus:
    """Add the corpus that a model was trained on."""
    old = as_hmm(pipeline.model)
    if not old or not old.counts:
        raise Error("--update: that model holds no counts to add to; train on both corpora")
    if pipeline.has_several:
        first, *others = pipeline.columns
        warn("--update", f"only the column {first} is updated; the result lacks {listed(others)}")
    strange = set(corpus.counts.tags) - set(old.tags)
    if 2 * len(strange) > len(corpus.counts.tags):
        problem = f"most tags, such as {quote(min(strange))}, are new to the model"
        warn("--update", f"{problem}; is --column the right one?")
    counts = Counts.sum([old.counts, corpus.counts])
    evidence = [each for each in (pipeline.tokenizer.evidence, corpus.evidence) if each]
    metadata = old.metadata._replace(
        sentences=old.metadata.sentences + corpus.metadata.sentences,
        tokens=old.metadata.tokens + corpus.metadata.tokens,
        column=old.metadata.column or corpus.metadata.column,
        scheme=counts.scheme(),
    )
    summed = Evidence.sum(evidence) if evidence else None
    name = f"{corpus.name}, with {pipeline.name}"
    return corpus._replace(name=name, counts=counts, evidence=summed, metadata=metadata)
