"""Tabs and wide gaps in raw text, as in forms and pasted tables. No entity runs across one."""

import re

import numpy as np

from hmmtag.core.arrays import Ids, flags_at, ids, nonzero
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.strings.spans import Spans
from hmmtag.entities.spans import with_entities

_WIDE = re.compile(r"\t|\s{3}")  # two spaces are often a slip, or justified text


def after_wide_gaps(batch: Batch) -> Ids:
    """Return the words of raw text that follow a wide gap. Under markup, spaces lay nothing out."""
    if not batch.spacing or batch.cells or batch.block.layout.markup:
        return ids([])
    surface = batch.spacing.surface
    gaps = Spans(surface.data, surface.end[:-1], np.maximum(surface.start[1:], surface.end[:-1]))
    at = nonzero((gaps.sizes > 1) | (gaps.first_bytes == ord("\t")))
    if not len(at):
        return ids(at)
    at = np.delete(at, gaps[at].containing(b"\r\n"))  # beside a line break, spaces only indent
    texts, number = gaps[at].distinct()
    is_wide = np.array([bool(_WIDE.search(text)) for text in texts.tolist()], bool)
    return ids(at[is_wide[number]] + 1)


def bounds_with_gaps(batch: Batch) -> Ids:
    """Return the bounds of the runs of words that an entity can cover."""
    return ids(np.union1d(batch.bounds, after_wide_gaps(batch)))


def split_at_gaps(prediction: Prediction, batch: Batch) -> Prediction:
    """Make an entity of each part of one that runs across a wide gap."""
    spans, gaps = prediction.tag_set.spans(), after_wide_gaps(batch)
    if not len(gaps):
        return prediction
    gaps = gaps[~flags_at(batch.firsts, len(batch))[gaps]]
    if not spans.continues(prediction.tags[gaps - 1], prediction.tags[gaps]).any():
        return prediction
    parts = spans.entities(prediction.tags, ids(np.union1d(batch.bounds, gaps)))
    revised = with_entities(prediction, batch.bounds, parts, spans.types, np.ones(len(parts.start)))
    return revised._replace(confidence=prediction.confidence)
