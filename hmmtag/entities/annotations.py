"""Turn annotated spans of raw text into an IOB2 tag for each word."""

import numpy as np

from hmmtag.core.arrays import Array, bounds_of, flags_at, ids, nonzero, row_of
from hmmtag.core.batch import TOKEN, WORD, Batch, Spacing
from hmmtag.core.raw_text import Annotations
from hmmtag.core.strings.spans import Spans, join

OUTSIDE = -1


def with_annotations_as_tags(batch: Batch) -> Batch:
    """Annotations override the tokenizer: they split words, and no sentence ends inside one."""
    if not batch.annotations:
        return batch
    if len(batch):
        edges = [edge for spans in batch.annotations.values() for edge in (spans.start, spans.end)]
        batch = _split_at(batch, np.unique(np.concatenate(edges)))
    columns, is_bound = {}, flags_at(batch.bounds, len(batch) + 1)
    for name, spans in batch.annotations.items():
        span = _span_of_each_word(batch, spans)
        continues = (span != OUTSIDE) & (np.diff(span, prepend=OUTSIDE) == 0)
        is_bound[:-1] &= ~continues
        columns[name] = _tags(batch, spans, span, continues)
    return batch.replace(bounds=ids(nonzero(is_bound)), columns=columns, annotations={})


def _split_at(batch: Batch, edges: Array) -> Batch:
    """Split the words that have an edge inside them, except those of a multiword token."""
    assert batch.spacing
    surface, space_after = batch.spacing
    word = np.maximum(np.searchsorted(surface.start, edges) - 1, 0)
    is_inside = (surface.start[word] < edges) & (edges < surface.end[word])
    is_inside &= surface.start[word] != np.hstack([-1, surface.start])[word]
    if not is_inside.any():
        return batch
    word, edges = word[is_inside], edges[is_inside]

    # Each edge adds a piece, which starts where the one before it ends.
    first_piece = bounds_of(np.bincount(word, minlength=len(batch)) + 1)
    source, added = row_of(first_piece), word + 1 + np.arange(len(word))
    start, end, space_after = surface.start[source], surface.end[source], space_after[source]
    start[added] = end[added - 1] = edges
    space_after[added - 1] = np.where(space_after[added - 1] == WORD, WORD, TOKEN)
    pieces, changed = Spans(surface.data, start, end), np.union1d(added - 1, added)
    return batch.replace(
        words=batch.words[source].replaced(changed, join(pieces[changed])),
        bounds=first_piece[batch.bounds],
        position=start,
        spacing=Spacing(pieces, space_after),
        is_altered=None if batch.is_altered is None else batch.is_altered[source],
    )


def _span_of_each_word(batch: Batch, spans: Annotations) -> Array:
    """Return the first span that ends after the word starts, if it has begun by the word's end."""
    surface = batch.spacing.surface if batch.spacing else batch.words
    span = np.searchsorted(spans.end, surface.start, "right")
    has_begun = np.hstack([spans.start, np.iinfo(np.int32).max])[span] < surface.end
    return np.where(has_begun, span, OUTSIDE)


def _tags(batch: Batch, spans: Annotations, span: Array, continues: Array) -> Spans:
    names = Spans.of([*(role + kind for kind in spans.types for role in ("B-", "I-")), "O"])
    name = np.where(continues, 2 * span + 1, 2 * span)  # I- or B-
    tags = names[np.where(span == OUTSIDE, len(names) - 1, name)]
    return tags.emptied(~spans.is_labelled[batch.document_of_words()])
