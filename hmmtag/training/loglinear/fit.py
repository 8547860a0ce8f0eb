"""The training loop of MaxEnt, MEMM and CRF, with early stopping and the pruning of features."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from hmmtag.core.arrays import NO_TAG, Flags, Ids, argsort_descending, flags_at, ids, joined_bounds
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.core.strings.characters import intern
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.pruning import Pruning
from hmmtag.linear._adagrad import Loss
from hmmtag.linear.adagrad import (
    Epoch,
    LearnedWeights,
    TrainingSet,
    quantize,
    run_adagrad,
    weighted_shuffle,
)
from hmmtag.linear.classifier import Classifier
from hmmtag.models.features import FeatureExtractor
from hmmtag.models.loglinear.base import MAX_LABELS, LogLinear, legal_transitions
from hmmtag.models.loglinear.features import ConjunctionWeights, FeatureSet
from hmmtag.models.metadata import Metadata
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.storage.files import npz_size
from hmmtag.training.job import DevScore, TrainingJob
from hmmtag.training.loglinear.examples import (
    CorpusTokens,
    FeatureIndex,
    index_features,
    with_case_copies,
)
from hmmtag.training.loglinear.features import default_features, induce_clusters, read_gazetteers
from hmmtag.training.loglinear.labels import LabelEncoding, encode_labels
from hmmtag.vectors.base import WordVectors

EPOCHS = 10
MAX_EPOCHS = 30  # with a development set, and for a small corpus
SMALL_CORPUS = 5000  # words
PATIENCE = 4  # epochs without a gain on the development set
LEARNING_RATE = 0.07  # it decays to 10% of this
DROPOUT = 0.15
QUANTIZATION_STEP = 1 / 64
MIN_WEIGHT = 0.08  # a feature with no larger weight is dropped
MAX_WEIGHTS = 1 << 29
MEGABYTE = 1_000_000
SIZE_STEPS = 256  # of the search for `--max-size`, from none of the features to all

# A model stores its pruning, so a change to these leaves saved models as they are. Among entities
# the transitions can overrule a far larger difference in a word's scores.
PRUNING = Pruning(max_candidates=8, ratio=1 / 200, beam=1 / 100)
ENTITY_PRUNING = Pruning(max_candidates=24, ratio=1e-5, beam=1e-4)


class _UntrainedModel(NamedTuple):
    """All of a log-linear tagger but its weights."""

    kind: type[LogLinear]
    labels: LabelEncoding
    features: FeatureSet
    feature_index: FeatureIndex
    metadata: Metadata
    vectors: WordVectors | None

    def with_weights(self, learned: LearnedWeights) -> LogLinear:
        """Quantize the weights, and drop the features whose weights are all small."""
        weights, scale = quantize(learned.features, QUANTIZATION_STEP)
        names, values, tuples = self.feature_index
        window_weights, conjunction_weights = np.split(weights, [len(names)])
        model = self.kind(
            names=self.labels.names,
            label_tags=self.labels.label_tags,
            features=self.features,
            window=Classifier.of(names.spans, window_weights, scale),
            conjunctions=ConjunctionWeights.of(values, tuples, conjunction_weights),
            transitions=np.clip(learned.transitions, -100, 100).round(4),
            dense=learned.dense_weights(self.vectors),
            pruning=ENTITY_PRUNING if self.metadata.scheme else PRUNING,
            metadata=self.metadata,
        )
        return _keep_features(model, np.abs(weights).max(axis=1) * scale > MIN_WEIGHT)


def fit_loglinear(kind: type[LogLinear], loss: Loss, job: TrainingJob) -> LogLinear:
    training = job.options
    copied = [with_case_copies(each, training.case_copies, training.seed) for each in job.batches]
    batches = [batch for batch, _ in copied]
    is_copy = np.concatenate([flags for _, flags in copied])
    untrained, examples = _prepare(kind, job, batches, is_copy)
    schedule = _schedule(job, examples, training.sentence_weights(batches))
    epochs = run_adagrad(loss, examples, schedule, DROPOUT, l2=0)
    if job.dev_score:
        return _stop_early(map(untrained.with_weights, epochs), job.dev_score)
    *_, weights = epochs
    return untrained.with_weights(weights)


def _prepare(
    kind: type[LogLinear], job: TrainingJob, batches: list[Batch], is_copy: Flags
) -> tuple[_UntrainedModel, TrainingSet]:
    """Encode the corpus's tags as labels, and its words as features."""
    tags, metadata = job.corpus.counts.tags, job.corpus.metadata
    gazetteers, clusters = read_gazetteers(job.options), induce_clusters(job)
    name, remedy = batches[0].block.name, f"too many for {kind.type}; use --type hmm"

    bounds = joined_bounds(batch.bounds for batch in batches)
    tag_numbers, vocabulary = Vocabulary(Spans.of(tags)), Vocabulary()
    corpus_tag = np.concatenate([batch.tag_ids(tag_numbers) for batch in batches])
    encoding = encode_labels(tags, corpus_tag, bounds, metadata.scheme)
    labels, tags, label_tags, gold = encoding
    if len(labels) > MAX_LABELS:
        raise Error.at(name, f"{len(labels):,} labels, over {MAX_LABELS}, are {remedy}")

    word = np.concatenate([intern(batch.words, vocabulary) for batch in batches])
    tag = ids(np.where((gold == NO_TAG) | is_copy, NO_TAG, label_tags[gold]))
    tokens = CorpusTokens(vocabulary, tags, word, tag, bounds)
    extractor = FeatureExtractor(tokens.lexicon(), clusters=clusters)
    columns, scheme = job.options.feature_columns, metadata.scheme
    features = default_features(extractor, columns, gazetteers, has_entities=bool(scheme))
    index, table = index_features(features, tokens, batches)
    if index.n_features * len(labels) > MAX_WEIGHTS:
        raise Error.at(name, f"{index.n_features:,} features by {len(labels)} labels are {remedy}")

    vectors = job.options.vectors
    examples = TrainingSet(
        features=table,
        bounds=bounds,
        gold=gold,
        sample_weight=np.ones(len(gold)),
        n_features=index.n_features,
        n_labels=len(labels),
        legal=legal_transitions(labels, label_tags, tags, scheme) if scheme else None,
        dense=tokens.dense_features(vectors) if vectors else None,
    )
    return _UntrainedModel(kind, encoding, features, index, metadata, vectors), examples


def _schedule(job: TrainingJob, examples: TrainingSet, weight: Ids) -> Iterator[Epoch]:
    """Yield epochs whose learning rate decays linearly. A development set may ask for more."""
    rng = np.random.default_rng(job.options.seed)
    planned = EPOCHS if len(examples.gold) > SMALL_CORPUS else MAX_EPOCHS
    for epoch in job.progress(range(MAX_EPOCHS if job.dev_score else planned), "epoch"):
        yield Epoch(
            order=weighted_shuffle(weight, rng),
            rate=LEARNING_RATE * max(1 - epoch / planned, 0.1),
            seed=int(rng.integers(2**62)),
        )


def _stop_early(models: Iterable[LogLinear], dev_score: DevScore) -> LogLinear:
    """Return the best epoch's model, once PATIENCE more have failed to beat it."""
    best, best_score, best_epoch = None, -1.0, 0
    for epoch, model in enumerate(models):
        if (score := dev_score(model)) > best_score:
            best, best_score, best_epoch = model, score, epoch
        elif epoch - best_epoch >= PATIENCE:
            break
    assert best
    return best


def within_size(pipeline: Pipeline, megabytes: float) -> Pipeline:
    """Keep as many of the strongest features as fit in a model file of this size."""
    model = cast(LogLinear, pipeline.model)  # no other type takes a size
    # A feature's strength is the spread of its weights: a constant for all labels changes nothing.
    weights = np.vstack([model.window.weights, model.conjunctions.weights])
    ranked = argsort_descending(weights.std(axis=1, dtype=np.float32))

    def pruned(step: int) -> Pipeline:
        is_kept = flags_at(ranked[: len(ranked) * step // SIZE_STEPS], len(ranked))
        tagger = SequenceTagger(_keep_features(model, is_kept))
        return replace(pipeline, components=(tagger, *pipeline.components[1:]))

    def size(step: int) -> float:
        return npz_size(pruned(step)) / MEGABYTE

    step = bisect_right(range(SIZE_STEPS + 1), megabytes, key=size) - 1
    if step < 1:
        raise Error(f"--max-size: with hardly any feature, the model still takes {size(1):.3g} MB")
    return pruned(step)


def _keep_features(model: LogLinear, is_kept: Flags) -> LogLinear:
    """Keep the flagged features. Those of the window come first, and then the conjunctions."""
    window, conjunctions = model.window, model.conjunctions
    in_window, in_tuples = np.split(is_kept, [len(window.features)])
    in_tuples |= model.features.is_column_template(conjunctions.tuples[0])
    tuples, weights = ids(conjunctions.tuples[:, in_tuples]), conjunctions.weights[in_tuples]
    return replace(
        model,
        window=Classifier.of(window.features[in_window], window.weights[in_window], window.scale),
        conjunctions=ConjunctionWeights.of(conjunctions.values, tuples, weights),
    )
