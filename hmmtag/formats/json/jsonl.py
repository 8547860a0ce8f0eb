"""`jsonl`: JSON objects, each a sentence or a document. The first one tells which."""

import re
from collections.abc import Iterator
from contextlib import suppress

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import Layout
from hmmtag.core.options import FILE, RECORD, ReadRequest, WriteOptions
from hmmtag.formats.base import Format, WriterState
from hmmtag.formats.json import output
from hmmtag.formats.json.documents import document_layout, has_spans, read_documents
from hmmtag.formats.json.exports import (
    LABEL_STUDIO_TEXT,
    until_binary_annotations,
)
from hmmtag.formats.json.objects import (
    JsonObject,
    as_json_lines,
    check_record_size,
    dumps,
    is_one_value,
    member,
    readable_objects,
)
from hmmtag.formats.json.sentences import output_layout, read_sentences, sentence_layout
from hmmtag.formats.preview import Certainty, Preview
from hmmtag.streams.blocks import OpenedSource, last_line_end

_STRING = r'"([^"\\]|\\.)*+"'
_OPENING = rf"\s*+((\[\s*+)?(\{{\s*+)?|(\[\s*+){{2}}({_STRING}\s*+,?\s*+)?)"  # more must follow
# An object, or a pair of spaCy: a text and an object. Either may be in an array.
_FIRST_KEY = rf"\s*+(\[\s*+)?(\{{\s*+{_STRING}\s*:|\[\s*+{_STRING}\s*+,\s*+\{{)"


class JsonLines(Format):
    """JSON objects: one on each line, or in an array, or spread over lines."""

    name = "jsonl"
    extensions = ("jsonl", "ndjson", "json")
    reads = writes = True
    words_hold_spaces = holds_prose = True
    usual_output = "jsonl"
    output_extensions = ("jsonl",)
    other_extensions = extensions
    holds_n_best = holds_line_breaks = lists_entities = True

    def certainty(self, preview: Preview) -> Certainty:
        opens_object = re.match(_FIRST_KEY, "".join(preview.nonblank[:4]))
        return Certainty.CERTAIN if opens_object else Certainty.NO

    def lines_to_detect(self, preview: Preview) -> int | None:
        if preview.options.format or self.certainty(preview):
            return len(preview.lines)
        return None if re.fullmatch(_OPENING, "".join(preview.nonblank)) else 0

    def blocks(self, opened: OpenedSource, layout: Layout, preview: Preview) -> Iterator[Block]:
        if is_one_value(preview.nonblank):
            blocks = as_json_lines(opened, layout)
        else:
            blocks = super().blocks(opened, layout, preview)
        layout, is_settled = layout._replace(documents=RECORD), False
        for block in until_binary_annotations(blocks) if preview.request.tagged else blocks:
            if not is_settled and (first := next(readable_objects(block), None)):
                layout, is_settled = _layout(block, first, preview.request), True
            yield block._replace(layout=layout)

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        return last_line_end(data, start)

    def check_size(self, data: bytearray, place: str) -> None:
        check_record_size(len(data), place)

    def read(self, block: Block) -> Batch:
        return read_sentences(block) if block.layout.word_key else read_documents(block)

    def placeholder(self, layout: Layout) -> bytes | None:
        if layout.columns or layout.is_nested:  # it would need tags
            return None
        if layout.word_key:
            return dumps({layout.word_key: ["\ufffd"]}).encode()
        return dumps({layout.text_field: "\ufffd"}).encode(errors="backslashreplace")

    def needs_state(self, batch: Batch) -> bool:
        return batch.block.layout.documents == FILE

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        if batch.block.layout.documents == FILE:
            return output.part_of_document(batch, options, state)
        if batch.records and not batch.prose and not batch.block.layout.is_nested:
            return output.tagged_lists(batch, options)
        if batch.block.layout.documents:
            return output.documents(batch, options)
        return output.sentences(batch, options)

    def close_document(self, state: WriterState) -> Iterator[bytes]:
        return output.end_of_document(state)


def _layout(block: Block, first: JsonObject, request: ReadRequest) -> Layout:
    """Take the words that an object offers, unless it is its text that is wanted."""
    known = block.layout
    if request.prefers_tags and not request.options.text_field:
        tagged = request._replace(tagged=True)
        with suppress(Error):  # it may have only words
            if layout := output_layout(known, first, tagged) or sentence_layout(
                known, first, tagged
            ):
                return layout
    is_nested = "text" not in first.members and member(first.members, LABEL_STUDIO_TEXT) is not None
    if is_nested and not request.options.text_field:
        known = known._replace(text_field=LABEL_STUDIO_TEXT)
    if not request.options.text_field and (layout := sentence_layout(known, first, request)):
        return layout
    has_text = member(first.members, known.text_field) is not None
    is_usable = has_text and (not request.tagged or has_spans(first, request))
    if not is_usable and (layout := output_layout(known, first, request)):
        return layout
    return document_layout(block._replace(layout=known), first, request)
