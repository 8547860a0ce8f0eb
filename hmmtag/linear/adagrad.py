"""The AdaGrad training loop, which every linear model uses, and the quantization of weights."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, gather, row_slices
from hmmtag.linear._adagrad import Learner, Loss
from hmmtag.linear.classifier import FactoredOutcomes
from hmmtag.linear.dense import DenseFeatures, DenseWeights
from hmmtag.vectors.base import WordVectors

SHARD_WORDS = 1 << 19  # the most words whose feature ids are in one array, roughly


class FeatureTable(Protocol):
    """A (words, templates) array of feature ids or -1, or a compact table that yields its rows."""

    def __getitem__(self, words: Ids, /) -> Ids: ...


class TrainingSet(NamedTuple):
    """Sentences to train on, as the feature ids and the gold label of each word."""

    features: FeatureTable
    bounds: Ids  # of the sentences
    gold: Ids  # each word's label, or -1
    sample_weight: Array
    n_features: int
    n_labels: int
    legal: Flags | None = None  # the pairs of labels that a CRF may use, if not all
    factored: FactoredOutcomes | None = None  # what `gold` numbers, if the labels are factors
    dense: DenseFeatures | None = None


class Epoch(NamedTuple):
    """The plan of one pass over a training set."""

    order: Array  # of the sentences, which may come more than once
    rate: float  # the learning rate
    seed: int  # of the dropout


class LearnedWeights(NamedTuple):
    """The weights after an epoch, as views of arrays that the next epoch changes."""

    features: Array  # (features, labels)
    transitions: Array  # (labels + 1, labels + 1)
    dense: Array  # (offsets * dimensions, labels)

    def dense_weights(self, vectors: WordVectors | None) -> DenseWeights | None:
        return DenseWeights(vectors, *quantize(self.dense)) if vectors else None


def run_adagrad(
    loss: Loss, examples: TrainingSet, epochs: Iterable[Epoch], dropout: float, l2: float
) -> Iterator[LearnedWeights]:
    """Minimise a loss by AdaGrad, from weights of 0. Yield the weights after each epoch."""
    K, longest = examples.n_labels, np.diff(examples.bounds).max(initial=1)
    legal, factored, dense = examples.legal, examples.factored, examples.dense
    learner = Learner(loss, examples.n_features, K, longest, legal, factored, dense)
    sample_weight = examples.sample_weight.astype(np.float32)
    for epoch in epochs:
        for k, sentences in enumerate(_shards(epoch.order, examples.bounds)):
            bounds, words = gather(examples.bounds, sentences)
            learner.epoch(
                examples.features[words],
                dense.types[words] if dense else np.zeros((len(words), 0), np.int32),
                bounds,
                examples.gold[words],
                sample_weight[words],
                rate=epoch.rate,
                dropout=dropout,
                l2=l2,
                seed=epoch.seed + k,
            )
        transitions = np.broadcast_to(learner.transitions, (K + 1, K + 1))
        yield LearnedWeights(learner.weights[:, :K], transitions, learner.dense_weights[:, :K])


def _shards(order: Array, bounds: Ids) -> list[Array]:
    n_words = int(np.diff(bounds)[order].sum())
    return np.array_split(order, n_words // SHARD_WORDS + 1)


def weighted_shuffle(weight: Ids, rng: np.random.Generator) -> Array:
    """Return a random order of examples in which example i occurs weight[i] times."""
    return rng.permutation(np.repeat(np.arange(len(weight)), weight))


def quantize(weights: Array, step: float = 0) -> tuple[Array, float]:
    """Round weights to one byte, in steps no finer than `step`. Return them and their scale."""
    largest = max(weights.max(initial=0), -weights.min(initial=0))
    scale, rounded = max(float(largest) / 127, step, 1e-6), np.empty(weights.shape, np.int8)
    for piece in row_slices(*weights.shape):  # a copy of all might not fit in memory
        rounded[piece] = np.rint(weights[piece] / np.float32(scale))
    return rounded, min(scale, 1)
