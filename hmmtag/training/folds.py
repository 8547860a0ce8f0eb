"""Divide a corpus for cross-validation."""

from collections.abc import Sequence

import numpy as np

from hmmtag.core.arrays import Flags, Ids, ids
from hmmtag.core.batch import Batch


def sentence_folds(n_sentences: int, n_folds: int) -> Ids:
    """Return the fold of each sentence. A fold is a run, so that a document is seldom in two."""
    return ids(np.arange(n_sentences) * n_folds // n_sentences)


def word_folds(bounds: Ids, n_folds: int) -> Ids:
    return np.repeat(sentence_folds(len(bounds) - 1, n_folds), np.diff(bounds))


def rest_and_fold(
    batches: Sequence[Batch], k: int, n_folds: int
) -> tuple[list[Batch], list[Batch]]:
    """Return the sentences outside fold k, and those in it."""
    n_sentences = sum(batch.n_sentences for batch in batches)
    is_held_out = sentence_folds(n_sentences, n_folds) == k
    return _part(batches, ~is_held_out), _part(batches, is_held_out)


def _part(batches: Sequence[Batch], is_taken: Flags) -> list[Batch]:
    ends = np.cumsum([batch.n_sentences for batch in batches])
    flags = zip(batches, np.split(is_taken, ends[:-1]), strict=True)
    return [batch.subset(np.flatnonzero(own))[0] for batch, own in flags if own.any()]
