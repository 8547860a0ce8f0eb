"""JSON objects that hold a text, and perhaps the spans that are annotated in it."""

import json
from bisect import bisect
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import ids
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import PREDICTED, TAG
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import RECORD, ReadRequest
from hmmtag.core.raw_text import Annotations
from hmmtag.formats.json.objects import (
    JsonNumber,
    JsonObject,
    dumps,
    read_objects,
    readable_objects,
)
from hmmtag.formats.text.base import refuse_columns
from hmmtag.formats.text.prose import RawDocument, positions_of, read_texts

SPAN_KEYS = ("label", "labels", "spans", "entities", "ents")
ANY_KEY = ""  # as the name of a column: the first of those that an object has


class CharacterSpan(NamedTuple):
    """An annotated entity, by its character offsets in a text."""

    start: int
    end: int
    type: str


def has_spans(parsed: JsonObject, request: ReadRequest) -> bool:
    return _listed_spans(parsed.members, _span_key(parsed, request)) is not None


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
        if all(_listed_spans(each.members, column.name) is None for each in objects):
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
    return replace(batch, records=[each.record for each in objects], annotations=annotations)


def id_of(parsed: JsonObject, layout: Layout) -> str:
    key = layout.id_field or "id"
    value = parsed.members.get(key)
    if value in (None, ""):
        if layout.id_field:
            warn(parsed.place, f"nothing under {quote(key)}, so the id is the file and the line")
        return parsed.place
    if isinstance(value, str):
        return str(value)
    return dumps(json.loads(parsed.record.json, parse_int=_integer)[key])


def _integer(digits: str) -> int | str:
    """Parse an integer, unless it is so long that Python would refuse to."""
    return int(digits) if len(digits) < 100 else digits


def _text(parsed: JsonObject, layout: Layout) -> str:
    text = parsed.members.get(layout.text_field)
    if text is None and layout.text_field in parsed.members:
        raise Error.at(parsed.place, f'{quote(layout.text_field)} is null; an empty text is ""')
    if type(text) is not str:  # a JsonNumber is none
        raise parsed.lacks(f"string under {quote(layout.text_field)}", "see --text-field")
    return text


def _annotations(batch: Batch, objects: list[JsonObject], key: str) -> Annotations:
    documents, spans, is_labelled = [], [], []
    for k, parsed in enumerate(objects):
        listed = _listed_spans(parsed.members, key)
        text = parsed.members[batch.block.layout.text_field]
        own = _without_overlaps([_span(each, text, parsed) for each in listed or ()], parsed.place)
        documents += [k] * len(own)
        spans += own
        is_labelled.append(listed is not None)
    return Annotations(
        start=positions_of(batch, ids(documents), ids([span.start for span in spans])),
        end=positions_of(batch, ids(documents), ids([span.end for span in spans])),
        types=[span.type for span in spans],
        is_labelled=np.array(is_labelled, bool),
    )


def _listed_spans(members: dict[str, Any], key: str) -> list[Any] | None:
    """Return an object's spans as they are given, or None if nobody has labelled it."""
    answer = members.get("answer")  # Prodigy's verdict
    if answer in ("reject", "ignore"):
        return None
    values = [members.get(each) for each in ([key] if key else SPAN_KEYS)]
    if key == PREDICTED and isinstance(values[0], dict):
        values = [values[0].get("entities")]
    # A list of strings holds the labels of the whole text.
    lists = [v for v in values if isinstance(v, list) and not (v and isinstance(v[0], str))]
    if not lists:
        return [] if answer == "accept" else None
    return next(filter(None, lists), [])


def _span(value: Any, text: str, parsed: JsonObject) -> CharacterSpan:
    parts = value[:3] if isinstance(value, list) else []
    if isinstance(value, dict):
        label = value.get("label", value.get("type", value.get("labels")))
        start = value.get("start", value.get("start_offset"))
        end = value.get("end", value.get("end_offset"))
        parts = [start, end, label[0] if isinstance(label, list) and label else label]
    is_whole = len(parts) == 3 and all(map(_is_offset, parts[:2])) and isinstance(parts[2], str)
    if not is_whole or not parts[2].strip():
        raise Error.at(parsed.place, f"expected a start, an end and a label, found {quote(value)}")
    span = CharacterSpan(int(parts[0]), int(parts[1]), " ".join(parts[2].split()))
    if not span.start < span.end <= len(text):
        problem = f"the span from {span.start} to {span.end} is no part of the text"
        raise Error.at(parsed.place, f"{problem}, which has {len(text):,} characters")
    marked = text[span.start : span.end]
    claimed = value.get("text", marked) if isinstance(value, dict) else marked
    splits_word = _is_inside_word(text, span.start) or _is_inside_word(text, span.end)
    if splits_word or marked.isspace() or str(claimed).strip() != marked.strip():
        warn(
            parsed.place,
            f"a span marks {quote(marked)}; do the offsets count characters?",
            "offsets",
        )
    return span


def _is_inside_word(text: str, at: int) -> bool:
    """Only letters with case count, since many other scripts have no spaces."""
    pair = text[max(at - 1, 0) : at + 1]
    return len(pair) == 2 and all(letter.islower() or letter.isupper() for letter in pair)


def _is_offset(value: object) -> bool:
    return isinstance(value, JsonNumber) and value.isdigit() and len(value) < 10


def _without_overlaps(spans: list[CharacterSpan], place: str) -> list[CharacterSpan]:
    """Keep the longer of two spans that overlap, or else the earlier. Return them in order."""
    kept: list[CharacterSpan] = []
    for span in sorted(dict.fromkeys(spans), key=lambda span: (span.start - span.end, span.start)):
        at = bisect(kept, span)
        neighbours = kept[max(at - 1, 0) : at + 1]
        if any(other.start < span.end and span.start < other.end for other in neighbours):
            warn(
                place,
                f"the span from {span.start} to {span.end} overlaps one that is kept",
                "overlap",
            )
        else:
            kept.insert(at, span)
    return kept
