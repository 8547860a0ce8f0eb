"""Turn spans of raw text into a tag for each word, in IOB2."""

from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Array, bounds_of, flags_at, ids, row_of
from hmmtag.core.batch import TOKEN, WORD, Batch, Spacing
from hmmtag.core.raw_text import Marks
from hmmtag.core.strings.spans import Spans, join

OUTSIDE = -1


def with_marks_as_tags(batch: Batch) -> Batch:
    """The marks overrule the tokenizer: they cut words, and no sentence ends inside one."""
    if not batch.marks:
        return batch
    if len(batch):
        edges = [edge for marks in batch.marks.values() for edge in (marks.start, marks.end)]
        batch = _cut_at(batch, np.unique(np.concatenate(edges)))
    columns, is_bound = {}, flags_at(batch.bounds, len(batch) + 1)
    for name, marks in batch.marks.items():
        mark = _mark_of_each_word(batch, marks)
        goes_on = (mark != OUTSIDE) & (np.diff(mark, prepend=OUTSIDE) == 0)
        is_bound[:-1] &= ~goes_on
        columns[name] = _tags(batch, marks, mark, goes_on)
    return replace(batch, bounds=ids(np.flatnonzero(is_bound)), columns=columns, marks={})


def _cut_at(batch: Batch, edges: Array) -> Batch:
    """Cut the words that have an edge inside them. A contraction has no inside."""
    assert batch.spacing
    surface, space_after = batch.spacing
    word = np.maximum(np.searchsorted(surface.start, edges) - 1, 0)
    is_inside = (surface.start[word] < edges) & (edges < surface.end[word])
    is_inside &= surface.start[word] != np.append(-1, surface.start)[word]
    if not is_inside.any():
        return batch
    word, edges = word[is_inside], edges[is_inside]

    # Each edge adds a piece, which opens where the one before it closes.
    first_piece = bounds_of(np.bincount(word, minlength=len(batch)) + 1)
    source, opened = row_of(first_piece), word + 1 + np.arange(len(word))
    start, end, space_after = surface.start[source], surface.end[source], space_after[source]
    start[opened] = end[opened - 1] = edges
    space_after[opened - 1] = np.where(space_after[opened - 1] == WORD, WORD, TOKEN)
    pieces, changed = Spans(surface.data, start, end), np.union1d(opened - 1, opened)
    return replace(
        batch,
        words=batch.words[source].replaced(changed, join(pieces[changed])),
        bounds=first_piece[batch.bounds],
        position=start,
        spacing=Spacing(pieces, space_after),
        is_altered=None if batch.is_altered is None else batch.is_altered[source],
    )


def _mark_of_each_word(batch: Batch, marks: Marks) -> Array:
    """Return the first mark that ends after the word starts, if it has begun by the word's end."""
    surface = batch.spacing.surface if batch.spacing else batch.words
    mark = np.searchsorted(marks.end, surface.start, "right")
    has_begun = np.append(marks.start, np.iinfo(np.int32).max)[mark] < surface.end
    return np.where(has_begun, mark, OUTSIDE)


def _tags(batch: Batch, marks: Marks, mark: Array, goes_on: Array) -> Spans:
    names = Spans.of([*(role + kind for kind in marks.types for role in ("B-", "I-")), "O"])
    name = np.where(goes_on, 2 * mark + 1, 2 * mark)  # I- or B-
    tags = names[np.where(mark == OUTSIDE, len(names) - 1, name)]
    return tags.emptied(~marks.is_labelled[batch.document_of_words()])
