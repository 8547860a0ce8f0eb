"""JSON objects that hold a text, and perhaps the spans that someone marked in it."""

import json
from bisect import bisect
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import ids
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.layout import PREDICTED, RECORD, TAG, Column, Layout, Reading
from hmmtag.core.raw_text import Marks
from hmmtag.formats.json_objects import Number, Parsed, dumps, read_objects, readable_objects
from hmmtag.formats.lines import refuse_columns
from hmmtag.formats.prose import Text, positions_of, read_texts

SPAN_KEYS = ("label", "labels", "spans", "entities", "ents")
ANY_KEY = ""  # as the name of a column: the first of those that an object has


class Span(NamedTuple):
    start: int  # in characters
    end: int
    type: str


def has_spans(parsed: Parsed, reading: Reading) -> bool:
    return _listed_spans(parsed.members, _span_key(parsed, reading)) is not None


def _span_key(first: Parsed, reading: Reading) -> str:
    is_prediction = reading.last_column and PREDICTED in first.members
    return reading.column or (PREDICTED if is_prediction else ANY_KEY)


def document_layout(block: Block, first: Parsed, reading: Reading) -> Layout:
    """Lay out a file by its first block that has an object."""
    refuse_columns(block.name, "documents", reading._replace(predicted_column=None), has_tags=True)
    columns = {}
    if reading.predicted_column:
        columns[PREDICTED] = Column(reading.predicted_column, ())
    if reading.tagged:
        columns[TAG] = Column(_span_key(first, reading), ())
    for column in columns.values():
        objects = readable_objects(block)
        if all(_listed_spans(each.members, column.name) is None for each in objects):
            keys = quote(column.name) if column.name else "'label', 'spans' or 'entities'"
            raise first.lacks(f"spans under {keys}", "see --column")
    conllu_column = None if reading.tagged else reading.column
    return block.layout._replace(documents=RECORD, columns=columns, conllu_column=conllu_column)


def read_documents(block: Block) -> Batch:
    layout, objects = block.layout, list(read_objects(block))
    texts = [Text(id_of(each, layout), _text(each, layout), each.record.line) for each in objects]
    batch = read_texts(block, texts)
    marks = {name: _marks(batch, objects, column.name) for name, column in layout.columns.items()}
    return replace(batch, records=[each.record for each in objects], marks=marks)


def id_of(parsed: Parsed, layout: Layout) -> str:
    key = layout.id_field or "id"
    value = parsed.members.get(key)
    if value in (None, ""):
        if layout.id_field:
            warn(parsed.place, f"nothing under {quote(key)}, so the id is the file and the line")
        return parsed.place
    if isinstance(value, str):
        return str(value)
    return dumps(json.loads(parsed.record.json, parse_int=_whole)[key])


def _whole(digits: str) -> int | str:
    """Python refuses to read a very long number."""
    return int(digits) if len(digits) < 100 else digits


def _text(parsed: Parsed, layout: Layout) -> str:
    text = parsed.members.get(layout.text_field)
    if text is None and layout.text_field in parsed.members:
        raise Error(f'{parsed.place}: {quote(layout.text_field)} is null; an empty text is ""')
    if type(text) is not str:  # a Number is none
        raise parsed.lacks(f"string under {quote(layout.text_field)}", "see --text-field")
    return text


def _marks(batch: Batch, objects: list[Parsed], key: str) -> Marks:
    documents, spans, is_labelled = [], [], []
    for k, parsed in enumerate(objects):
        listed = _listed_spans(parsed.members, key)
        text = parsed.members[batch.block.layout.text_field]
        own = _without_overlaps([_span(each, text, parsed) for each in listed or ()], parsed.place)
        documents += [k] * len(own)
        spans += own
        is_labelled.append(listed is not None)
    return Marks(
        start=positions_of(batch, ids(documents), ids([span.start for span in spans])),
        end=positions_of(batch, ids(documents), ids([span.end for span in spans])),
        types=[span.type for span in spans],
        is_labelled=np.array(is_labelled, bool),
    )


def _listed_spans(members: dict[str, Any], key: str) -> list[Any] | None:
    """Return an object's spans as they are written, or None if nobody has labelled it."""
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


def _span(written: Any, text: str, parsed: Parsed) -> Span:
    parts = written[:3] if isinstance(written, list) else []
    if isinstance(written, dict):
        label = written.get("label", written.get("type", written.get("labels")))
        start = written.get("start", written.get("start_offset"))
        end = written.get("end", written.get("end_offset"))
        parts = [start, end, label[0] if isinstance(label, list) and label else label]
    is_whole = len(parts) == 3 and all(map(_is_offset, parts[:2])) and isinstance(parts[2], str)
    if not is_whole or not parts[2].strip():
        raise Error(f"{parsed.place}: expected a start, an end and a label, found {quote(written)}")
    span = Span(int(parts[0]), int(parts[1]), " ".join(parts[2].split()))
    if not span.start < span.end <= len(text):
        problem = f"the span from {span.start} to {span.end} is no part of the text"
        raise Error(f"{parsed.place}: {problem}, which has {len(text):,} characters")
    marked = text[span.start : span.end]
    claimed = written.get("text", marked) if isinstance(written, dict) else marked
    cuts_word = _is_inside_word(text, span.start) or _is_inside_word(text, span.end)
    if cuts_word or marked.isspace() or str(claimed).strip() != marked.strip():
        warn(parsed.place, f"a span marks {quote(marked)}; do the offsets count characters?")
    return span


def _is_inside_word(text: str, at: int) -> bool:
    """Only letters with case count, since many other scripts have no spaces."""
    pair = text[max(at - 1, 0) : at + 1]
    return len(pair) == 2 and all(letter.islower() or letter.isupper() for letter in pair)


def _is_offset(value: object) -> bool:
    return isinstance(value, Number) and value.isdigit() and len(value) < 10


def _without_overlaps(spans: list[Span], place: str) -> list[Span]:
    """Keep the longer of two spans that overlap, or else the earlier. Return them in order."""
    kept: list[Span] = []
    for span in sorted(dict.fromkeys(spans), key=lambda span: (span.start - span.end, span.start)):
        at = bisect(kept, span)
        neighbours = kept[max(at - 1, 0) : at + 1]
        if any(other.start < span.end and span.start < other.end for other in neighbours):
            warn(place, f"the span from {span.start} to {span.end} overlaps one that is kept")
        else:
            kept.insert(at, span)
    return kept
