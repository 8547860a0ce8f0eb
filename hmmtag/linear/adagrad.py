"""Drive AdaGrad over a set of examples. Every linear model of the package learns through here."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, gather, pieces
from hmmtag.linear._adagrad import Learner, Loss
from hmmtag.linear.factored import Factored

PART_WORDS = 1 << 19  # whose features are laid out at a time


class FeatureTable(Protocol):
    """An array of (words, templates) ids or -1, or something smaller that gives its rows."""

    def __getitem__(self, words: Ids, /) -> Ids: ...


class Examples(NamedTuple):
    features: FeatureTable
    bounds: Ids  # of the sentences
    gold: Ids  # each word's label, or -1
    sample_weight: Array
    n_features: int
    n_labels: int
    legal: Flags | None = None  # the pairs of labels that a CRF may use, if not all
    factored: Factored | None = None  # the outcomes that `gold` numbers, if labels are factors


class Epoch(NamedTuple):
    order: Array  # of the sentences, which may come more than once
    rate: float
    seed: int  # of the dropout


class Weights(NamedTuple):
    """Views of the learner's own arrays, which the next epoch changes."""

    features: Array  # (features, labels)
    transitions: Array  # (labels + 1, labels + 1)


def descend(
    loss: Loss, examples: Examples, epochs: Iterable[Epoch], dropout: float, l2: float
) -> Iterator[Weights]:
    """Minimise a loss by AdaGrad, from weights of 0. Yield the weights after each epoch."""
    K, longest = examples.n_labels, np.diff(examples.bounds).max(initial=1)
    learner = Learner(loss, examples.n_features, K, longest, examples.legal, examples.factored)
    sample_weight = examples.sample_weight.astype(np.float32)
    for epoch in epochs:
        for k, sentences in enumerate(_parts(epoch.order, examples.bounds)):
            bounds, words = gather(examples.bounds, sentences)
            learner.epoch(
                examples.features[words],
                bounds,
                examples.gold[words],
                sample_weight[words],
                rate=epoch.rate,
                dropout=dropout,
                l2=l2,
                seed=epoch.seed + k,
            )
        yield Weights(learner.weights[:, :K], np.broadcast_to(learner.transitions, (K + 1, K + 1)))


def _parts(order: Array, bounds: Ids) -> list[Array]:
    n_words = int(np.diff(bounds)[order].sum())
    return np.array_split(order, n_words // PART_WORDS + 1)


def visits(weight: Ids, rng: np.random.Generator) -> Array:
    """Return an order in which each example comes as often as it weighs."""
    return rng.permutation(np.repeat(np.arange(len(weight)), weight))


def quantized(weights: Array, step: float = 0) -> tuple[Array, float]:
    """Round weights to one byte, in steps no finer than `step`. Return them and their scale."""
    largest = max(weights.max(initial=0), -weights.min(initial=0))
    scale, rounded = max(float(largest) / 127, step, 1e-6), np.empty(weights.shape, np.int8)
    for piece in pieces(*weights.shape):  # a copy of all might not fit in memory
        rounded[piece] = np.rint(weights[piece] / np.float32(scale))
    return rounded, min(scale, 1)
