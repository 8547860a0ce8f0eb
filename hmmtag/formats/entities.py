"""`entities`: a line for each entity, with its place in the text."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes
from hmmtag.core.batch import Batch
from hmmtag.core.layout import ENTITY
from hmmtag.core.schemes import SpanTags
from hmmtag.core.tagging import Tagging
from hmmtag.formats.base import Carry, Format, Writing
from hmmtag.formats.cells import id_on_one_line, on_one_line, utf8
from hmmtag.formats.prose import word_offsets
from hmmtag.formats.written import unwrapped


class Entity(NamedTuple):
    start: int  # in characters of raw text, and else in words of the sentence
    end: int
    type: str
    confidence: float  # of its least sure word
    text: str


class Entities(Format):
    name = "entities"
    writes = True
    lists_entities = needs_entities = True

    def shown(self, columns: list[str], are_chosen: bool) -> list[str]:
        return [ENTITY]

    def needs_carry(self, batch: Batch) -> bool:
        return not batch.block.layout.documents

    def write(self, batch: Batch, tagging: Tagging, writing: Writing, carry: Carry) -> Bytes:
        found, lines = list_entities(batch, tagging, word_offsets(batch)), []
        for name, entities in zip(_sentence_names(batch, carry), found, strict=True):
            for start, end, kind, confidence, text in entities:
                text = on_one_line(unwrapped(text))
                lines.append(f"{name}\t{start}\t{end}\t{kind}\t{confidence:.4f}\t{text}\n")
        return utf8("".join(lines))


def _sentence_names(batch: Batch, carry: Carry) -> list[str]:
    """Return each sentence's number, or the id of its document."""
    if not batch.block.layout.documents:
        return [str(carry.sentences + k + 1) for k in range(batch.n_sentences)]
    names = []
    for document, (low, high) in zip(
        batch.documents, pairwise(batch.document_bounds()), strict=True
    ):
        names += [id_on_one_line(batch, document)] * (high - low)
    return names


def list_entities(batch: Batch, tagging: Tagging, offsets: Array | None) -> list[list[Entity]]:
    """List each sentence's entities, given the `word_offsets` of raw text."""
    assert tagging.confidence is not None
    spans = SpanTags(tagging.tag_set.names)
    found: list[list[Entity]] = [[] for _ in range(batch.n_sentences)]
    entities = spans.entities(tagging.tags, batch.bounds)
    sentences = np.searchsorted(batch.bounds, entities.start, "right") - 1
    sure = entities.least(tagging.confidence).tolist()
    for sentence, confidence, first, end, kind in zip(sentences, sure, *entities, strict=True):
        if batch.spacing and offsets is not None:
            surface = batch.spacing.surface
            span = offsets[first, 0], offsets[end - 1, 1]
            text = batch.block.data[surface.start[first] : surface.end[end - 1]].decode()
        else:
            span = first - batch.bounds[sentence], end - batch.bounds[sentence]
            text = " ".join(batch.words.at(word) for word in range(first, end))
        entity = Entity(int(span[0]), int(span[1]), spans.types[kind], confidence, text)
        found[sentence].append(entity)
    return found
