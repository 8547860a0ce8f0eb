"""Copies of sentences in upper and in lower case, for a model that must do without capitals."""

import zlib
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Flags, Floats, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.strings.characters import lowercased
from hmmtag.core.strings.spans import join_rows

AS_WRITTEN, UPPER, LOWER = range(3)


def with_case_copies(batch: Batch, share: float, seed: int) -> tuple[Batch, Flags]:
    """Copy that share of the sentences in each case. Also return flags for the copies' words.

    A copy stands next to its sentence, so that both fall in the same tenth of the corpus.
    """
    if not share:
        return batch, np.zeros(len(batch), bool)
    lot = _lots(batch, seed)
    is_written = np.column_stack([np.ones(len(lot), bool), lot < share, 1 - lot <= share])
    sentences, cases = np.nonzero(is_written)
    longer, _ = batch.subset(sentences)
    words, case = longer.words, cases[row_of(longer.bounds)]
    upper, lower = np.flatnonzero(case == UPPER), np.flatnonzero(case == LOWER)
    words = words.replaced(upper, words[upper].translated(str.upper))
    words = words.replaced(lower, lowercased(words[lower]))
    return replace(longer, words=words), case != AS_WRITTEN


def _lots(batch: Batch, seed: int) -> Floats:
    """Draw from [0, 1) for each sentence by its words, so that it matters not how they came."""
    sentences = join_rows(batch.words, batch.bounds, b" ").tolist()
    return np.array([zlib.crc32(f"{seed} {each}".encode()) / 2**32 for each in sentences])
