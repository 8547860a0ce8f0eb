"""Where each sentence of a batch belongs, for the rows of a report."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.options import FILE
from hmmtag.core.strings.spans import Spans, join, numerals
from hmmtag.formats.base import WriterState
from hmmtag.formats.text.prose import Offsets, word_offsets


class SentencePlaces(NamedTuple):
    """The document of each sentence. Outside any, its file stands in."""

    document: Spans  # its id
    number: Array  # in that document, from 1
    is_in_document: Flags


def places_of(batch: Batch, state: WriterState) -> SentencePlaces:
    """Number the sentences of a batch, after those of the blocks before."""
    continues = batch.block.layout.documents == FILE and state.sentences_of_file > 0
    documents = [] if continues else batch.documents
    starts = np.hstack([0, batch.document_bounds()[: len(documents)]]).astype(int)
    # Document 0 is the one that an earlier block left open.
    own = np.searchsorted(starts, np.arange(batch.n_sentences), "right") - 1
    number = np.arange(batch.n_sentences) - starts[own] + 1
    number[own == 0] += state.sentences_of_document
    names = [state.document or batch.block.name, *(each.id for each in documents)]
    places = SentencePlaces(Spans.of(names)[own], number, (own > 0) | bool(state.document))
    if documents:
        state.document, state.sentences_of_document = names[-1], 0
    state.sentences_of_document += batch.n_sentences - int(starts[-1])
    return places


def row_ids(batch: Batch, places: SentencePlaces) -> Spans:
    """Return the id of each sentence's document, or the FILE:LINE where its offsets start."""
    loose = np.flatnonzero(~places.is_in_document)
    position = batch.position[batch.firsts[loose]]
    if batch.prose:
        starts = np.hstack([0, batch.prose.paragraphs])
        position = starts[np.searchsorted(starts, position, "right") - 1]
    line = np.maximum(np.searchsorted(batch.line_starts, position, "right") - 1, 0)
    with_lines = join(places.document[loose], b":", numerals(batch.block.line + line))
    return places.document.replaced(loose, with_lines)


def offsets_of(batch: Batch) -> Offsets:
    """Return the characters of each word in raw text, and else its index in its sentence."""
    if offsets := word_offsets(batch):
        return offsets
    index = np.arange(len(batch)) - batch.bounds[row_of(batch.bounds)]
    return Offsets(index, index + 1)
