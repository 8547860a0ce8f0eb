"""Train MaxEnt, MEMM and CRF."""

from collections.abc import Callable

import numpy as np

from hmmtag.core.arrays import NO_TAG, bounds_of, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.linear._adagrad import Learner, Loss
from hmmtag.linear.adagrad import quantized
from hmmtag.linear.classifier import Linear
from hmmtag.models.base import About, Model
from hmmtag.models.loglinear import features
from hmmtag.models.loglinear.base import MOST_LABELS, LogLinear, legal_labels
from hmmtag.models.loglinear.features import Resources
from hmmtag.training.loglinear.examples import Examples
from hmmtag.training.loglinear.labels import labels_of
from hmmtag.training.progress import Progress, silent

EPOCHS = 10
MOST_EPOCHS = 30  # with a development set, and for a very small corpus
PATIENCE = 4
RATE = 0.07  # it falls to a tenth of this
DROPOUT = 0.15
STEP = 1 / 64  # of stored weights
NEGLIGIBLE = 0.08  # a feature with no larger weight is dropped
MOST_WEIGHTS = 1 << 29


def train_loglinear(
    kind: str,
    batches: list[Batch],
    tags: list[str],
    about: About,
    resources: Resources,
    feature_columns: tuple[str, ...] = (),
    seed: int = 0,
    dev_score: Callable[[Model], float] | None = None,
    progress: Progress = silent,
) -> LogLinear:
    numbered, scheme = Vocabulary(Spans.of(tags)), about.scheme
    bounds = bounds_of(np.concatenate([np.diff(batch.bounds) for batch in batches]))
    given = np.concatenate([batch.tag_ids(numbered) for batch in batches])
    labels, tags, label_tags, gold = labels_of(tags, given, bounds, scheme)
    K, name, remedy = len(labels), batches[0].block.name, f"too many for {kind}; use --type hmm"
    if K > MOST_LABELS:
        raise Error(f"{name}: {K:,} labels, over {MOST_LABELS}, are {remedy}")
    templates = features.templates(len(feature_columns), resources, bool(scheme))
    tag = ids(np.where(gold == NO_TAG, NO_TAG, label_tags[gold]))
    examples = Examples(batches, bounds, tags, tag, resources, templates)
    if examples.n_features * K > MOST_WEIGHTS:
        raise Error(f"{name}: {examples.n_features:,} features by {K} labels are {remedy}")
    legal = legal_labels(labels, tags, label_tags, scheme) if scheme else None
    learner = Learner(Loss[kind.upper()], examples.n_features, K, np.diff(bounds).max(), legal)

    def packed() -> LogLinear:
        """Round the weights to bytes, and drop the features that hardly matter."""
        weights, scale = quantized(learner.weights[:, :K], STEP)
        matters = np.abs(weights).max(axis=1) * scale > NEGLIGIBLE
        named, joined = np.split(matters, [len(examples.names)])
        joined |= np.array([*map(features.is_given, templates)])[examples.tuples[0]]
        model = LogLinear(
            kind,
            labels,
            label_tags,
            scheme,
            examples.lexicon,
            resources,
            Linear(Vocabulary(examples.names.spans[named]), weights[: len(named)][named], scale),
            examples.values,
            ids(examples.tuples[:, joined]),
            weights[len(named) :][joined],
            np.clip(np.broadcast_to(learner.transitions, (K + 1, K + 1)), -100, 100).round(4),
            feature_columns,
        )
        model.about = about
        return model

    rng, data = np.random.default_rng(seed), (examples.found, bounds, gold, np.ones(len(gold), "f"))
    epochs = EPOCHS if len(gold) > 5000 else MOST_EPOCHS
    best, best_score, best_epoch = None, -1.0, 0
    for epoch in progress(range(MOST_EPOCHS if dev_score else epochs), "epoch"):
        order, rate = ids(rng.permutation(len(bounds) - 1)), RATE * max(1 - epoch / epochs, 0.1)
        learner.epoch(*data, order, rate=rate, dropout=DROPOUT, l2=0, seed=int(rng.integers(2**62)))
        if dev_score:
            model = packed()
            if (score := dev_score(model)) > best_score:
                best, best_score, best_epoch = model, score, epoch
            elif epoch - best_epoch >= PATIENCE:
                break
    return best or packed()
