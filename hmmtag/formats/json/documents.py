"""JSON objects that hold a text, and perhaps the spans that are annotated in it."""

from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import PREDICTED, TAG
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import RECORD, ReadRequest
from hmmtag.core.raw_text import Annotations
from hmmtag.formats.annotated.spans import AnnotatedText, annotations_of
from hmmtag.formats.json.exports import ANY_KEY, listed_spans, spans_of
from hmmtag.formats.json.objects import (
    JsonObject,
    dumps,
    member,
    plain_value,
    read_objects,
    readable_objects,
)
from hmmtag.formats.text.base import refuse_columns
from hmmtag.formats.text.prose import RawDocument, read_texts


def has_spans(parsed: JsonObject, request: ReadRequest) -> bool:
    return listed_spans(parsed.members, _span_key(parsed, request)) is not None


def _span_key(first: JsonObject, request: ReadRequest) -> str:
    is_prediction = request.holds_predictions and PREDICTED in first.members
    return request.column or (PREDICTED if is_prediction else ANY_KEY)


def document_layout(block: Block, first: JsonObject, request: ReadRequest) -> Layout:
    """Lay out a file by its first block that has an object."""
    refuse_columns(block.name, "documents", request._replace(predicted_column=None), has_tags=True)
    columns = {}
    if request.predicted_column:
        columns[PREDICTED] = ColumnSource(request.predicted_column, ())
    if request.tagged:
        columns[TAG] = ColumnSource(_span_key(first, request), ())
    for column in columns.values():
        objects = readable_objects(block)
        if all(listed_spans(each.members, column.name) is None for each in objects):
            keys = quote(column.name) if column.name else "'label', 'spans' or 'entities'"
            raise first.lacks(f"spans under {keys}", "see --column")
    conllu_column = None if request.tagged else request.column
    return block.layout._replace(documents=RECORD, columns=columns, conllu_column=conllu_column)


def read_documents(block: Block) -> Batch:
    layout, objects = block.layout, list(read_objects(block))
    texts = [
        RawDocument(id_of(each, layout), _text(each, layout), each.record.line) for each in objects
    ]
    batch = read_texts(block, texts)
    annotations = {
        name: _annotations(batch, objects, column.name) for name, column in layout.columns.items()
    }
    return batch.replace(records=[each.record for each in objects], annotations=annotations)


def id_of(parsed: JsonObject, layout: Layout) -> str:
    key = layout.id_field or "id"
    value = member(parsed.members, key)
    if value in (None, ""):
        if layout.id_field:
            warn(parsed.place, f"nothing under {quote(key)}, so the id is the file and the line")
        return parsed.place
    if isinstance(value, str):
        return str(value)
    return dumps(member(plain_value(parsed.record.json), key))


def _text(parsed: JsonObject, layout: Layout) -> str:
    text = member(parsed.members, layout.text_field)
    if text is None and layout.text_field in parsed.members:
        raise Error.at(parsed.place, f'{quote(layout.text_field)} is null; an empty text is ""')
    if type(text) is not str:  # a JsonNumber is none
        raise parsed.lacks(f"string under {quote(layout.text_field)}", "see --text-field")
    return text


def _annotations(batch: Batch, objects: list[JsonObject], key: str) -> Annotations:
    layout = batch.block.layout
    texts = [AnnotatedText(_text(each, layout), spans_of(each, key)) for each in objects]
    return annotations_of(batch, texts)
