"""Train MaxEnt, MEMM or CRF: number the features, run the epochs, and pack the weights."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Flags, Ids, ids, joined_bounds
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.core.strings.characters import intern
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.pruning import Pruning
from hmmtag.linear._adagrad import Loss
from hmmtag.linear.adagrad import Epoch, Examples, Weights, descend, quantized, visits
from hmmtag.linear.classifier import Classifier
from hmmtag.models.loglinear.base import MAX_LABELS, LogLinear, legal_labels
from hmmtag.models.loglinear.conjunctions import Conjunctions
from hmmtag.models.loglinear.features import FeatureSet
from hmmtag.models.loglinear.templates import default_templates
from hmmtag.models.metadata import Metadata
from hmmtag.models.word_features import FeatureExtractor
from hmmtag.training.job import DevScore, TrainingJob
from hmmtag.training.loglinear.copies import with_case_copies
from hmmtag.training.loglinear.examples import Numbered, Words, number_examples
from hmmtag.training.loglinear.labels import Labelling, label_words
from hmmtag.training.loglinear.resources import find_clusters, read_gazetteers
from hmmtag.training.loglinear.size import with_only

EPOCHS = 10
MAX_EPOCHS = 30  # with a development set, and for a very small corpus
FEW_WORDS = 5000
PATIENCE = 4  # epochs without a gain on the development set
RATE = 0.07  # it falls to a tenth of this
DROPOUT = 0.15
STEP = 1 / 64  # of stored weights
NEGLIGIBLE = 0.08  # a feature with no larger weight is dropped
MAX_WEIGHTS = 1 << 29

# A model stores its pruning, so a change to these leaves saved models as they are. Among entities
# the transitions can overrule a far larger difference in a word's scores.
PRUNING = Pruning(most=8, ratio=1 / 200, beam=1 / 100)
ENTITY_PRUNING = Pruning(most=24, ratio=1e-5, beam=1e-4)


class _Design(NamedTuple):
    """All of a model but its weights."""

    kind: type[LogLinear]
    labelling: Labelling
    features: FeatureSet
    numbered: Numbered
    metadata: Metadata


def fit_loglinear(kind: type[LogLinear], loss: Loss, job: TrainingJob) -> LogLinear:
    training = job.options
    copied = [with_case_copies(each, training.case_copies, training.seed) for each in job.batches]
    batches, is_copy = [batch for batch, _ in copied], np.concatenate([own for _, own in copied])
    design, examples = _prepare(kind, job, batches, is_copy)
    weight = training.sentence_weights(batches)
    epochs = descend(loss, examples, _schedule(job, examples, weight), DROPOUT, l2=0)
    if job.dev_score:
        return _best((_packed(design, weights) for weights in epochs), job.dev_score)
    *_, weights = epochs
    return _packed(design, weights)


def _prepare(
    kind: type[LogLinear], job: TrainingJob, batches: list[Batch], is_copy: Flags
) -> tuple[_Design, Examples]:
    tags, metadata = job.corpus.counts.tags, job.corpus.metadata
    gazetteers, clusters = read_gazetteers(job.options), find_clusters(job)
    name, remedy = batches[0].block.name, f"too many for {kind.type}; use --type hmm"

    bounds = joined_bounds(batch.bounds for batch in batches)
    tag_numbers, vocabulary = Vocabulary(Spans.of(tags)), Vocabulary()
    given = np.concatenate([batch.tag_ids(tag_numbers) for batch in batches])
    labelling = label_words(tags, given, bounds, metadata.scheme)
    labels, tags, label_tags, gold = labelling
    if len(labels) > MAX_LABELS:
        raise Error(f"{name}: {len(labels):,} labels, over {MAX_LABELS}, are {remedy}")

    word = np.concatenate([intern(batch.words, vocabulary) for batch in batches])
    tag = ids(np.where((gold == NO_TAG) | is_copy, NO_TAG, label_tags[gold]))
    words, columns = Words(vocabulary, tags, word, tag, bounds), job.options.feature_columns
    templates = default_templates(
        len(columns), len(gazetteers), clusters.templates if clusters else (), bool(metadata.scheme)
    )
    describer = FeatureExtractor(words.lexicon(), clusters=clusters)
    features = FeatureSet(templates, describer, columns, gazetteers)
    numbered, found = number_examples(features, words, batches)
    if numbered.n_features * len(labels) > MAX_WEIGHTS:
        size = f"{numbered.n_features:,} features by {len(labels)} labels"
        raise Error(f"{name}: {size} are {remedy}")

    examples = Examples(
        features=found,
        bounds=bounds,
        gold=gold,
        sample_weight=np.ones(len(gold)),
        n_features=numbered.n_features,
        n_labels=len(labels),
        legal=legal_labels(labels, label_tags, tags, metadata.scheme) if metadata.scheme else None,
    )
    return _Design(kind, labelling, features, numbered, metadata), examples


def _schedule(job: TrainingJob, examples: Examples, weight: Ids) -> Iterator[Epoch]:
    """The rate falls over the planned epochs. A development set may ask for more."""
    rng = np.random.default_rng(job.options.seed)
    planned = EPOCHS if len(examples.gold) > FEW_WORDS else MAX_EPOCHS
    for epoch in job.progress(range(MAX_EPOCHS if job.dev_score else planned), "epoch"):
        yield Epoch(
            order=visits(weight, rng),
            rate=RATE * max(1 - epoch / planned, 0.1),
            seed=int(rng.integers(2**62)),
        )


def _best(models: Iterable[LogLinear], dev_score: DevScore) -> LogLinear:
    """Stop early: keep the best epoch's model, once PATIENCE more have failed to beat it."""
    best, best_score, best_epoch = None, -1.0, 0
    for epoch, model in enumerate(models):
        if (score := dev_score(model)) > best_score:
            best, best_score, best_epoch = model, score, epoch
        elif epoch - best_epoch >= PATIENCE:
            break
    assert best
    return best


def _packed(design: _Design, learned: Weights) -> LogLinear:
    """Round the weights to bytes, and drop the features that hardly matter."""
    weights, scale = quantized(learned.features, STEP)
    numbered = design.numbered
    window_weights, tuple_weights = np.split(weights, [len(numbered.names)])
    whole = design.kind(
        names=design.labelling.names,
        label_tags=design.labelling.label_tags,
        features=design.features,
        window=Classifier.of(numbered.names.spans, window_weights, scale),
        conjunctions=Conjunctions.of(numbered.values, numbered.tuples, tuple_weights),
        transitions=np.clip(learned.transitions, -100, 100).round(4),
        pruning=ENTITY_PRUNING if design.metadata.scheme else PRUNING,
        metadata=design.metadata,
    )
    return with_only(whole, np.abs(weights).max(axis=1) * scale > NEGLIGIBLE)
