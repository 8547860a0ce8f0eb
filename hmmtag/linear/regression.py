"""Fit a classifier: the guesser, the tokenizer's two, and the word model of `--labelled`."""

import numpy as np

from hmmtag.core.arrays import Array, Ids, ids
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.linear._adagrad import Loss
from hmmtag.linear.adagrad import Epoch, Examples, descend, quantized
from hmmtag.linear.classifier import Classifier, Features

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
    least: int = 2,
) -> Classifier:
    """Fit the MaxEnt loss, on the features that occur `least` times or more."""
    n = len(classes)
    if n <= FEW_EXAMPLES:
        least = 1
    names, found = common_features(features, least, MAX_WEIGHTS // n_classes)
    examples = Examples(
        features=ids(found.T),
        bounds=ids(np.arange(n + 1)),  # each example is a sentence of its own
        gold=ids(classes),
        sample_weight=np.ones(n) if sample_weight is None else sample_weight,
        n_features=len(names),
        n_labels=n_classes,
    )
    epochs = max(epochs, min(MAX_EPOCHS, MIN_UPDATES // max(n, 1)))
    rng = np.random.default_rng(0)
    schedule = (Epoch(rng.permutation(n), rate, seed=k) for k in range(epochs))
    *_, weights = descend(Loss.MAXENT, examples, schedule, dropout, l2)
    return Classifier.of(names, *quantized(weights.features))


def common_features(features: Features, least: int, most: int) -> tuple[Spans, Ids]:
    """Number the `most` commonest features, of those that occur `least` times or more."""
    every = Vocabulary()
    found = number_features(features, every)
    return every.spans[keep_common(len(every), found, least, most)], found


def keep_common(n_features: int, found: Ids, least: int, most: int) -> Array:
    """Return the features that are kept, and renumber the rows of `found` in place."""
    count = np.zeros(n_features, np.int64)
    for row in found:
        count += np.bincount(row[row >= 0], minlength=n_features)
    commonest = np.argsort(-count, kind="stable")[:most]
    kept = np.sort(commonest[count[commonest] >= least])
    renumbered = np.full(n_features + 1, -1, np.int32)  # the last serves -1
    renumbered[kept] = np.arange(len(kept))
    for row in found:
        row[:] = renumbered[row]
    return kept
