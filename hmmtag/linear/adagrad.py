"""Fit a `Linear` classifier: the guesser, the tokenizer, and the word model of `--labelled`."""

import numpy as np

from hmmtag.core.arrays import Array, Ids, ids
from hmmtag.core.strings import Vocabulary
from hmmtag.linear._adagrad import Learner, Loss
from hmmtag.linear.classifier import Features, Linear, named

MOST_WEIGHTS = 1 << 23
LEAST_UPDATES = 5000  # a small training set gets more epochs


def number_features(features: Features, vocabulary: Vocabulary) -> Ids:
    """Return (templates, examples) ids, or -1 where a template has no value."""
    return np.stack(
        [np.where(names.sizes > 0, vocabulary.add(names), -1) for names in named(features)]
    )


def quantized(weights: Array, step: float = 0) -> tuple[Array, float]:
    """Round weights to one byte, in steps no finer than `step`. Return them and their scale."""
    scale = max(float(np.abs(weights).max(initial=0)) / 127, step, 1e-6)
    return np.rint(weights / np.float32(scale)).astype(np.int8), min(scale, 1)


def fit_classifier(
    features: Features,
    classes: Ids,
    n_classes: int,
    importance: Array | None = None,
    *,
    epochs: int = 5,
    rate: float = 0.1,
    l2: float = 0.01,
    dropout: float = 0,
    least: int = 2,
) -> Linear:
    """Fit multinomial logistic regression on the features that occur `least` times or more."""
    vocabulary, n = Vocabulary(), len(classes)
    found = number_features(features, vocabulary)
    seen = np.bincount(found[found >= 0], minlength=len(vocabulary))
    commonest = np.argsort(-seen, kind="stable")[: MOST_WEIGHTS // n_classes]
    kept = np.sort(commonest[seen[commonest] >= (least if n > LEAST_UPDATES // 5 else 1)])
    renumbered = np.full(len(vocabulary) + 1, -1, np.int32)
    renumbered[kept] = np.arange(len(kept))
    learner, rng = Learner(Loss.MAXENT, len(kept), n_classes, 1), np.random.default_rng(0)
    weights = np.ones(n, np.float32) if importance is None else importance.astype(np.float32)
    examples = ids(renumbered[found].T), ids(np.arange(n + 1)), ids(classes), weights
    for epoch in range(max(epochs, min(30, LEAST_UPDATES // max(n, 1)))):
        learner.epoch(
            *examples, ids(rng.permutation(n)), rate=rate, dropout=dropout, l2=l2, seed=epoch
        )
    return Linear(Vocabulary(vocabulary.spans[kept]), *quantized(learner.weights[:, :n_classes]))
