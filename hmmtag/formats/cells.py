"""Tags and confidences as strings, and how to put strings into a block in place of others."""

from collections.abc import Sequence

import numpy as np

from hmmtag.core.arrays import Bytes, Floats, ids
from hmmtag.core.batch import Batch
from hmmtag.core.strings import Spans, join
from hmmtag.core.tagging import Tagging


def tag_names(tagging: Tagging) -> Spans:
    return Spans.of(tagging.tag_set.names)[tagging.tags]


def decimals(probabilities: Floats) -> Spans:
    """Print probabilities with four decimals, as `0.1234`."""
    scaled = np.rint(probabilities * 10_000).astype(np.int32)
    text = np.full((len(scaled), 6), ord("."), np.uint8)
    for place, power in (0, 10_000), (2, 1000), (3, 100), (4, 10), (5, 1):
        text[:, place] = ord("0") + scaled // power % 10
    return Spans.packed(text.ravel(), 6 * np.arange(len(text) + 1))


def splice(batch: Batch, changes: Sequence[tuple[Spans, Spans]]) -> Bytes:
    """Return the batch's block, with each (old, new) column of cells exchanged."""
    data = batch.block.array
    if not len(batch):
        return data
    changes = sorted(changes, key=lambda change: int(change[0].start[0]))
    starts = [old.start for old, _ in changes]
    # What comes before the first word's first change goes with that word.
    opening_end = np.zeros(len(batch), np.int32)
    opening_end[0] = starts[0][0]
    pieces = [Spans(data, np.zeros_like(opening_end), opening_end)]
    # After each new cell come the bytes up to the next change, which may be the next word's.
    next_starts = [*starts[1:], np.append(starts[0][1:], ids(len(data)))]
    for (old, new), next_start in zip(changes, next_starts, strict=True):
        pieces += [new, Spans(data, old.end, next_start)]
    return join(*pieces).data
