"""Divide a corpus for cross-validation."""

from collections.abc import Sequence

import numpy as np

from hmmtag.core.arrays import Flags
from hmmtag.core.batch import Batch


def rest_and_fold(
    batches: Sequence[Batch], k: int, n_folds: int
) -> tuple[list[Batch], list[Batch]]:
    """Return the sentences outside fold k, and those in it. A fold is a run of sentences."""
    n_sentences = sum(batch.n_sentences for batch in batches)
    is_held_out = np.arange(n_sentences) * n_folds // n_sentences == k
    return _part(batches, ~is_held_out), _part(batches, is_held_out)


def _part(batches: Sequence[Batch], is_taken: Flags) -> list[Batch]:
    ends = np.cumsum([batch.n_sentences for batch in batches])
    flags = zip(batches, np.split(is_taken, ends[:-1]), strict=True)
    return [batch.subset(np.flatnonzero(own))[0] for batch, own in flags if own.any()]
