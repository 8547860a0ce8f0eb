"""Multinomial logistic regression, and feature selection by frequency.

It trains the unknown-word guesser, the tokenizer's classifiers, and the word model of `--labelled`.
"""

import numpy as np

from hmmtag.core.arrays import Array, Ids, argsort_descending, ids
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.linear._adagrad import Loss
from hmmtag.linear.adagrad import Epoch, TrainingSet, quantize, run_adagrad
from hmmtag.linear.classifier import VECTOR, Classifier, Features
from hmmtag.linear.dense import DenseFeatures
from hmmtag.vectors.base import WordVectors

MAX_WEIGHTS = 1 << 23
MIN_UPDATES = 5000  # a small training set gets more epochs
MAX_EPOCHS = 30
FEW_EXAMPLES = 1000  # among so few, even a feature seen once is kept


def number_features(features: Features, vocabulary: Vocabulary) -> Ids:
    """Return (templates, examples) ids, or -1 where a template has no value."""
    rows = []
    for template, values in features.items():
        names = join(f"{template}=".encode(), values).emptied(values.sizes == 0)
        rows.append(np.where(names.sizes > 0, vocabulary.add(names), -1))
    return np.stack(rows)


def logistic_regression(
    features: Features,
    classes: Ids,
    n_classes: int,
    sample_weight: Array | None = None,
    *,
    epochs: int,
    rate: float,
    l2: float,
    dropout: float = 0,
    min_count: int = 2,
    vectors: WordVectors | None = None,
) -> Classifier:
    """Minimise the MaxEnt loss, on the features that occur `min_count` times or more."""
    n = len(classes)
    min_count = 1 if n <= FEW_EXAMPLES else min_count
    sparse = {template: values for template, values in features.items() if template != VECTOR}
    names, feature_ids = frequent_features(sparse, min_count, MAX_WEIGHTS // n_classes)
    examples = TrainingSet(
        features=ids(feature_ids.T),
        bounds=ids(np.arange(n + 1)),  # each example is a sentence of its own
        gold=ids(classes),
        sample_weight=np.ones(n) if sample_weight is None else sample_weight,
        n_features=len(names),
        n_labels=n_classes,
        dense=DenseFeatures.of(vectors, features[VECTOR]) if vectors else None,
    )
    epochs = max(epochs, min(MAX_EPOCHS, MIN_UPDATES // max(n, 1)))
    rng = np.random.default_rng(0)
    schedule = (Epoch(rng.permutation(n), rate, seed=k) for k in range(epochs))
    *_, weights = run_adagrad(Loss.MAXENT, examples, schedule, dropout, l2)
    return Classifier.of(names, *quantize(weights.features), weights.dense_weights(vectors))


def frequent_features(features: Features, min_count: int, max_features: int) -> tuple[Spans, Ids]:
    """Return the names of the most frequent features, and (templates, examples) ids or -1."""
    names = Vocabulary()
    feature_ids = number_features(features, names)
    kept = select_frequent(len(names), feature_ids, min_count, max_features)
    return names.spans[kept], feature_ids


def select_frequent(n_features: int, feature_ids: Ids, min_count: int, max_features: int) -> Array:
    """Return the old ids of the most frequent features, and renumber `feature_ids` in place."""
    count = np.zeros(n_features, np.int64)
    for row in feature_ids:
        count += np.bincount(row[row >= 0], minlength=n_features)
    most_frequent = argsort_descending(count)[:max_features]
    kept = np.sort(most_frequent[count[most_frequent] >= min_count])
    renumbered = np.full(n_features + 1, -1, np.int32)  # the last serves -1
    renumbered[kept] = np.arange(len(kept))
    for row in feature_ids:
        row[:] = renumbered[row]
    return kept
