"""`entities`: a line for each entity, with its place in the text."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Floats, Ids, bounds_of, ids, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.columns import ENTITY, Prediction
from hmmtag.core.layout import Layout
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import Spans, join, join_rows, numerals
from hmmtag.formats.base import Format, WriterState
from hmmtag.formats.cells import MAY_BREAK, decimals, id_on_one_line, on_one_line
from hmmtag.formats.surface import without_line_wraps
from hmmtag.formats.text.prose import Offsets, word_offsets


class Mentions(NamedTuple):
    """A batch's entities as users see them. All but `bounds` have an entry for each."""

    bounds: Ids  # of the sentences
    start: Array  # in characters of raw text, and else in words of the sentence
    end: Array
    type: Spans
    confidence: Floats  # of its least confident word
    text: Spans


class EntityList(Format):
    """The output format with a line for each entity."""

    name = "entities"
    writes = True
    other_extensions = ("tsv",)
    lists_entities = needs_entities = True

    def columns_to_write(self, columns: list[str], are_selected: bool, layout: Layout) -> list[str]:
        return [ENTITY]

    def needs_state(self, batch: Batch) -> bool:
        return not batch.block.layout.documents

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        found = mentions_of(batch, batch.predictions[ENTITY], word_offsets(batch))
        cells = (
            numerals(found.start),
            numerals(found.end),
            found.type,
            decimals(found.confidence),
            found.text.mapped_if_containing(MAY_BREAK, unwrapped),
        )
        names = _sentence_names(batch, state)[row_of(found.bounds)]
        return join(names, *(piece for each in cells for piece in (b"\t", each)), b"\n").data


def unwrapped(text: str) -> str:
    return on_one_line(without_line_wraps(text))


def _sentence_names(batch: Batch, state: WriterState) -> Spans:
    """Return each sentence's number, or the id of its document."""
    if not batch.block.layout.documents:
        return numerals(state.sentences + 1 + np.arange(batch.n_sentences))
    names = Spans.of(id_on_one_line(batch, document) for document in batch.documents)
    return names[row_of(ids(batch.document_bounds()))]


def mentions_of(batch: Batch, prediction: Prediction, offsets: Offsets | None) -> Mentions:
    """List the entities of a predicted column. `offsets` are the `word_offsets` of raw text."""
    assert prediction.confidence is not None
    spans = prediction.tag_set.spans()
    first, end, kind = entities = spans.entities(prediction.tags, batch.bounds)
    bounds = ids(np.searchsorted(first, batch.bounds))
    if batch.spacing and offsets:
        surface = batch.spacing.surface
        places = offsets.start[first], offsets.end[end - 1]
        text = Spans(batch.block.array, surface.start[first], surface.end[end - 1])
    else:
        origin = batch.bounds[row_of(bounds)]
        places = first - origin, end - origin
        text = join_rows(batch.words[entities.words()[0]], bounds_of(end - first), b" ")
    types, confidence = Spans.of(spans.types)[kind], entities.minimum(prediction.confidence)
    return Mentions(bounds, *places, types, confidence, text)
