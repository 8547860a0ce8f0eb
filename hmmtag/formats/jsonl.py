"""`jsonl`: JSON objects, each a sentence or a document. The first one tells which."""

import re
from collections.abc import Iterator

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.layout import FILE, RECORD, Layout, Reading
from hmmtag.core.tagging import Tagging
from hmmtag.formats import json_output
from hmmtag.formats.base import Carry, Format, WriteOptions
from hmmtag.formats.json_documents import document_layout, has_spans, read_documents
from hmmtag.formats.json_objects import (
    Parsed,
    as_json_lines,
    check_record_size,
    dumps,
    is_one_value,
    readable_objects,
)
from hmmtag.formats.json_sentences import output_layout, read_sentences, sentence_layout
from hmmtag.formats.sample import Sample, Sureness
from hmmtag.streams.blocks import Opened, cut, last_line_end

_OPENING = r"\s*+(\[\s*+)?(\{\s*+)?"
_FIRST_KEY = r'\s*+(\[\s*+)?\{\s*+"([^"\\]|\\.)*+"\s*:'


class JsonLines(Format):
    name = "jsonl"
    endings = ("jsonl", "ndjson", "json")
    reads = writes = True
    words_hold_spaces = holds_prose = True
    usual_output = "jsonl"
    output_endings = ("jsonl",)
    holds_n_best = holds_line_breaks = lists_entities = True

    def sureness(self, sample: Sample) -> Sureness:
        return Sureness.SURE if re.match(_FIRST_KEY, "".join(sample.filled[:3])) else Sureness.NO

    def lines_to_claim(self, sample: Sample) -> int | None:
        if sample.reading.format or self.sureness(sample):
            return len(sample.lines)
        return None if re.fullmatch(_OPENING, "".join(sample.filled)) else 0

    def blocks(self, opened: Opened, layout: Layout, sample: Sample) -> Iterator[Block]:
        is_spread = is_one_value(sample.filled)
        blocks = as_json_lines(opened, layout) if is_spread else cut(opened, layout, self)
        layout, is_settled = layout._replace(documents=RECORD), False
        for block in blocks:
            if not is_settled and (first := next(readable_objects(block), None)):
                layout, is_settled = _layout(block, first, sample.reading), True
            yield block._replace(layout=layout)

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        return last_line_end(data, start)

    def check_size(self, data: bytearray, place: str) -> None:
        check_record_size(len(data), place)

    def read(self, block: Block) -> Batch:
        return read_sentences(block) if block.layout.word_key else read_documents(block)

    def stand_in(self, layout: Layout) -> bytes | None:
        if layout.columns or layout.is_nested:  # it would need tags
            return None
        if layout.word_key:
            return dumps({layout.word_key: ["\ufffd"]}).encode()
        return dumps({layout.text_field: "\ufffd"}).encode(errors="backslashreplace")

    def needs_carry(self, batch: Batch) -> bool:
        return batch.block.layout.documents == FILE

    def write(self, batch: Batch, tagging: Tagging, writing: WriteOptions, carry: Carry) -> Bytes:
        if batch.block.layout.documents == FILE:
            return json_output.part_of_document(batch, tagging, writing, carry)
        if batch.records and not batch.prose and not batch.block.layout.is_nested:
            return json_output.tagged_lists(batch, tagging, writing)
        if batch.block.layout.documents:
            return json_output.documents(batch, tagging, writing)
        return json_output.sentences(batch, tagging, writing)

    def close_document(self, carry: Carry) -> Iterator[bytes]:
        return json_output.end_of_document(carry)


def _layout(block: Block, first: Parsed, reading: Reading) -> Layout:
    """Take the words that an object offers, unless it is its text that is wanted."""
    known = block.layout
    if not reading.text_field and (layout := sentence_layout(known, first, reading)):
        return layout
    has_text = known.text_field in first.members
    is_usable = has_text and (not reading.tagged or has_spans(first, reading))
    if not is_usable and (layout := output_layout(known, first, reading)):
        return layout
    return document_layout(block, first, reading)
