"""Train MaxEnt, MEMM and CRF."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import NO_TAG, Array, Ids, bounds_of, ids, row_of, shifted
from hmmtag.corpus.batch import Batch
from hmmtag.corpus.characters import intern
from hmmtag.corpus.strings import Spans, Vocabulary
from hmmtag.errors import Error
from hmmtag.models import features
from hmmtag.models.base import About, Model
from hmmtag.models.features import ATTRIBUTES, EDGE_WORD, OFFSETS, Resources
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.linear import Linear
from hmmtag.models.loglinear import MOST_LABELS, LogLinear, legal_labels
from hmmtag.training._learner import Learner, Loss
from hmmtag.training.classifier import number_features, quantized
from hmmtag.training.labels import Labels, labels_of
from hmmtag.training.progress import Progress, silent

FOLDS = 10
EPOCHS = 12
MOST_EPOCHS = 30  # with a development set, and for a very small corpus
PATIENCE = 4
RATE = 0.07
DROPOUT = 0.25
STEP = 1 / 32  # of stored weights
NEGLIGIBLE = 3  # steps: a feature with no larger weight is dropped
MOST_WEIGHTS = 1 << 29


class Examples(NamedTuple):
    """Each word's features: ids of `names`, then those of `tuples`."""

    found: Ids  # (words, templates)
    names: Vocabulary
    values: Vocabulary
    tuples: Ids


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
    words, numbered = Vocabulary(), Vocabulary(Spans.of(tags))
    word = np.concatenate([intern(batch.words, words) for batch in batches])
    bounds = bounds_of(np.concatenate([np.diff(batch.bounds) for batch in batches]))
    gold = np.concatenate([batch.tag_ids(numbered) for batch in batches])
    labels = labels_of(tags, gold, bounds, about.scheme)
    K, name = len(labels.names), batches[0].block.name
    if K > MOST_LABELS:
        raise Error(
            f"{name}: {K:,} labels are too many for {kind}, which takes {MOST_LABELS}; use --type hmm"
        )
    tag = np.where(labels.gold == NO_TAG, NO_TAG, labels.label_tags[labels.gold])
    examples = _examples(batches, words, word, labels.tags, tag, bounds, resources)
    n_features = len(examples.names) + examples.tuples.shape[1]
    if n_features * K > MOST_WEIGHTS:
        raise Error(
            f"{name}: {n_features:,} features by {K} labels are too many for {kind}; use --type hmm"
        )
    legal = (
        legal_labels(labels.names, labels.tags, labels.label_tags, about.scheme)
        if about.scheme
        else None
    )
    learner = Learner(Loss[kind.upper()], n_features, K, int(np.diff(bounds).max()), legal)
    known, lexicon_word = np.unique(word[tag != NO_TAG], return_inverse=True)
    lexicon = Lexicon.of(
        Vocabulary(words.spans[known]), labels.tags, ids(lexicon_word), tag[tag != NO_TAG], None
    )

    def model(weights: Array, transitions: Array) -> LogLinear:
        trained = _packed(
            kind,
            labels,
            about,
            lexicon,
            resources,
            feature_columns,
            examples,
            weights[:, :K],
            transitions,
        )
        trained.about = about
        return trained

    rng, importance = np.random.default_rng(seed), np.ones(len(word), np.float32)
    usual = EPOCHS if len(word) > 5000 else MOST_EPOCHS
    epochs = MOST_EPOCHS if dev_score else usual
    best, best_score, best_epoch = None, -1.0, 0
    for epoch in progress(range(epochs), "epoch"):
        order = ids(rng.permutation(len(bounds) - 1))
        learner.epoch(
            examples.found,
            bounds,
            labels.gold,
            importance,
            order,
            rate=RATE * max(1 - 0.9 * epoch / usual, 0.1),
            dropout=DROPOUT,
            l2=0,
            seed=int(rng.integers(1 << 62)),
        )
        if dev_score:
            trained = model(learner.weights, learner.transitions)
            if (score := dev_score(trained)) > best_score:
                best, best_score, best_epoch = trained, score, epoch
            elif epoch - best_epoch >= PATIENCE:
                break
    return best or model(learner.weights, learner.transitions)


def _examples(
    batches: list[Batch],
    words: Vocabulary,
    word: Ids,
    tags: list[str],
    tag: Ids,
    bounds: Ids,
    resources: Resources,
) -> Examples:
    """Describe each tenth of the corpus by the lexicon of the rest, so that some words are new."""
    names, values = Vocabulary(), Vocabulary()
    fold = (row_of(bounds).astype(np.int64) * FOLDS // (len(bounds) - 1)).astype(np.int8)
    whole = tag != NO_TAG
    pairs, pair = np.unique(
        word[whole].astype(np.int64) * len(tags) + tag[whole], return_inverse=True
    )
    rows, by_offset, attributes, n_rows = np.zeros(len(word), np.int32), [], [], 0
    for k in np.unique(fold):
        elsewhere = np.bincount(pair[fold[whole] != k], minlength=len(pairs))
        seen = np.flatnonzero(elsewhere)
        lexicon = Lexicon.of(words, tags, *np.divmod(pairs[seen], len(tags)), elsewhere[seen])
        types, inverse = np.unique(word[fold == k], return_inverse=True)
        rows[fold == k] = n_rows + inverse
        n_rows += len(types) + 1
        named, own = features.type_features(
            lexicon, resources, words.spans[types] + Spans.of([EDGE_WORD])
        )
        by_offset.append([number_features(each, names) for each in named])
        attributes.append([values.add(own[name]) for name in ATTRIBUTES])

    of_words = dict(zip(ATTRIBUTES, np.concatenate(attributes, axis=1)[:, rows], strict=True))
    given = [features.token_attributes(batch, resources) for batch in batches]
    of_words |= {
        name: np.concatenate([values.add(each[name]) for each in given]) for name in given[0]
    }
    chosen = features.templates(len(batches[0].features), len(resources.gazetteers))
    tables = [ids(np.concatenate(parts, axis=1).T) for parts in zip(*by_offset, strict=True)]
    found, column = (
        np.empty((len(word), sum(t.shape[1] for t in tables) + len(chosen)), np.int32),
        0,
    )
    for offset, table in zip(OFFSETS, tables, strict=True):
        found[:, column : column + table.shape[1]] = table.take(
            shifted(rows, bounds, offset, n_rows - 1), 0
        )
        column += table.shape[1]

    tuples, n_features = [], len(names)
    for template, parts in enumerate(features.conjunctions(of_words, bounds, chosen)):
        key = Vocabulary().add(features.conjunction_keys(template, parts))
        recurs = np.bincount(key) >= (1 if features.is_given(chosen[template]) else 2)
        example = np.zeros(len(recurs), np.int32)
        example[key] = np.arange(len(key))
        kept = np.zeros((4, recurs.sum()), np.int32)
        kept[0], kept[1 : 1 + len(parts)] = template, [part[example[recurs]] for part in parts]
        found[:, column + template] = np.where(recurs, n_features + bounds_of(recurs)[:-1], -1)[key]
        tuples.append(kept)
        n_features += kept.shape[1]
    return Examples(found, names, values, np.concatenate(tuples, axis=1))


def _packed(
    kind: str,
    labels: Labels,
    about: About,
    lexicon: Lexicon,
    resources: Resources,
    feature_columns: tuple[str, ...],
    examples: Examples,
    weights: Array,
    transitions: Array,
) -> LogLinear:
    """Round the weights to bytes, and drop the features that hardly matter."""
    rounded, scale = quantized(weights, STEP)
    n_names, K = len(examples.names), len(labels.names)
    kept = np.abs(rounded).max(axis=1) > NEGLIGIBLE
    chosen = features.templates(len(feature_columns), len(resources.gazetteers))
    kept[n_names:] |= np.array([features.is_given(template) for template in chosen])[examples.tuples[0]]
    linear = Linear(
        Vocabulary(examples.names.spans[kept[:n_names]]), rounded[:n_names][kept[:n_names]], scale
    )
    return LogLinear(
        kind,
        labels.names,
        labels.label_tags,
        about.scheme,
        lexicon,
        resources,
        linear,
        examples.values,
        ids(examples.tuples[:, kept[n_names:]]),
        rounded[n_names:][kept[n_names:]],
        np.clip(np.broadcast_to(transitions, (K + 1, K + 1)), -100, 100).round(4),
        feature_columns,
    )
