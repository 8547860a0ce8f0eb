"""`entities`: a line for each entity, with its place in the text."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, count_before
from hmmtag.core.batch import Batch
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import starts_character
from hmmtag.core.tagging import Tagging
from hmmtag.formats.base import Format, Writing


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
    numbers_sentences = True

    def write(self, batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
        lines = []
        for number, entities in enumerate(list_entities(batch, tagging), writing.first_sentence):
            for start, end, kind, confidence, text in entities:
                text = " ".join(text.replace("\t", " ").splitlines())
                lines.append(f"{number}\t{start}\t{end}\t{kind}\t{confidence:.4f}\t{text}\n")
        return np.frombuffer("".join(lines).encode(), np.uint8)


def word_offsets(batch: Batch) -> Array | None:
    """Return (words, 2) offsets of raw text, in characters of the line or the paragraph."""
    if not batch.spacing:
        return None
    lines, surface = batch.lines(np.arange(len(batch))), batch.spacing.surface
    if batch.block.layout.paragraphs:  # count from the line after the last blank one
        follows_blank = np.diff(lines, prepend=-2) > 1
        lines = np.maximum.accumulate(np.where(follows_blank, lines, 0))
    characters = count_before(starts_character(batch.block.array))
    origin = characters[batch.line_starts[lines]]
    return np.column_stack([characters[surface.start] - origin, characters[surface.end] - origin])


def list_entities(batch: Batch, tagging: Tagging) -> list[list[Entity]]:
    """List each sentence's entities."""
    assert tagging.confidence is not None
    spans, offsets = SpanTags(tagging.tag_set.names), word_offsets(batch)
    found: list[list[Entity]] = [[] for _ in range(batch.n_sentences)]
    entities = spans.entities(tagging.tags, batch.bounds)
    sentences = np.searchsorted(batch.bounds, entities.start, "right") - 1
    for sentence, first, end, kind in zip(sentences, *entities, strict=True):
        if batch.spacing and offsets is not None:
            surface = batch.spacing.surface
            span = offsets[first, 0], offsets[end - 1, 1]
            text = batch.block.data[surface.start[first] : surface.end[end - 1]].decode()
        else:
            span = first - batch.bounds[sentence], end - batch.bounds[sentence]
            text = " ".join(batch.words.at(word) for word in range(first, end))
        confidence = float(tagging.confidence[first:end].min())
        entity = Entity(int(span[0]), int(span[1]), spans.types[kind], confidence, text)
        found[sentence].append(entity)
    return found
