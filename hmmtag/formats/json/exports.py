"""Adapters for the JSON of annotation tools: where each keeps its spans, and how it writes one.

doccano, Prodigy, spaCy, Label Studio and Hugging Face pipelines all become `AnnotatedSpan`s.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from hmmtag.core.batch import Block
from hmmtag.core.columns import PREDICTED
from hmmtag.core.errors import Error, quote
from hmmtag.core.strings.lines import split_lines
from hmmtag.formats.annotated.spans import AnnotatedSpan
from hmmtag.formats.json.objects import JsonObject, member, readable_objects

SPAN_KEYS = ("label", "labels", "spans", "entities", "ents")
LABEL_STUDIO_TEXT = "data.text"
ANY_KEY = ""  # as the name of a column: the first of those that an object has

# The keys of a span's parts, the likeliest first
_START_KEYS = ("start", "start_offset")
_END_KEYS = ("end", "end_offset")
_TYPE_KEYS = ("label", "type", "labels", "entity_group", "entity")
_TEXT_KEYS = ("text", "name")


def spans_of(parsed: JsonObject, key: str) -> list[AnnotatedSpan] | None:
    """Return the spans under a key, or None if nobody has labelled the object."""
    listed = listed_spans(parsed.members, key)
    if listed is None:
        return None
    spans = [_span(value, parsed.place) for value in listed]
    are_pieces = all(isinstance(value, dict) and "entity" in value for value in listed)
    return _joined_pieces(spans) if are_pieces else spans


def listed_spans(members: dict[str, Any], key: str) -> list[Any] | None:
    """Return an object's spans as they are written, or None if nobody has labelled it."""
    answer = members.get("answer")  # Prodigy's verdict
    if answer in ("reject", "ignore"):
        return None
    if isinstance(members.get("data"), dict):
        work = member(members, key) if key else _first(members, ("annotations", "completions"))
        if isinstance(work, list) and all(_is_label_studio_work(each) for each in work):
            return _label_studio_spans(work)
    values = [member(members, each) for each in ([key] if key else SPAN_KEYS)]
    if key == PREDICTED and isinstance(values[0], dict):
        values = [values[0].get("entities")]
    # A list of strings holds the labels of the whole text.
    lists = [v for v in values if isinstance(v, list) and not (v and isinstance(v[0], str))]
    if not lists:  # Prodigy and Label Studio's JSON-MIN leave out an empty list
        return [] if answer == "accept" or members.get("annotation_id") else None
    return next(filter(None, lists), [])


def _is_label_studio_work(value: object) -> bool:
    return isinstance(value, dict) and isinstance(value.get("result"), list)


def _label_studio_spans(work: list[dict[str, Any]]) -> list[Any] | None:
    """Take the annotation that is marked as ground truth, or else the first that is finished."""
    finished = [each for each in work if not each.get("was_cancelled")]
    if not finished:
        return None
    chosen = max(finished, key=lambda each: each.get("ground_truth") is True)
    values = (member(result, "value") for result in chosen["result"])
    return [value for value in values if member(value, "labels")]  # and no relation or choice


def _span(value: Any, place: str) -> AnnotatedSpan:
    """Read `[start, end, type]`, or an object with those, or with `"span": [start, end]`."""
    parts, text = value[:3] if isinstance(value, list) else [], None
    if isinstance(value, dict):
        edges, kind = value.get("span"), _first(value, _TYPE_KEYS)
        if not isinstance(edges, list):
            edges = [_first(value, _START_KEYS), _first(value, _END_KEYS)]
        parts = [*edges, kind[0] if isinstance(kind, list) and kind else kind]
        text = _first(value, _TEXT_KEYS)
    is_complete = len(parts) == 3 and all(map(_is_offset, parts[:2])) and isinstance(parts[2], str)
    if not is_complete or not parts[2].strip():
        raise Error.at(place, f"expected a start, an end and a label, found {quote(value)}")
    start, end, kind = int(float(parts[0])), int(float(parts[1])), " ".join(parts[2].split())
    return AnnotatedSpan(start, end, kind, place, text if isinstance(text, str) else None)


def _first(members: dict[str, Any], keys: Iterable[str]) -> Any:
    return next((members[key] for key in keys if key in members), None)


def _is_offset(value: object) -> bool:
    """Whether a value is a whole number, which a trip through a table may make `4.0` or `"4"`."""
    return isinstance(value, str) and re.fullmatch(r"[0-9]{1,9}(\.0)?", value) is not None


def _joined_pieces(pieces: list[AnnotatedSpan]) -> list[AnnotatedSpan]:
    """Join the subwords that a pipeline without aggregation tags as `B-PER` and `I-PER`."""
    spans: list[AnnotatedSpan] = []
    for piece in pieces:
        kind = re.sub(r"^[BI]-(?=.)", "", piece.type)
        gap = piece.start - spans[-1].end if spans and spans[-1].type == kind else None
        if kind != piece.type and (gap == 0 or (gap == 1 and piece.type.startswith("I-"))):
            spans[-1] = spans[-1]._replace(end=piece.end, text=None)
        elif kind != "O":
            spans.append(piece._replace(type=kind))
    return spans


def until_binary_annotations(blocks: Iterable[Block]) -> Iterator[Block]:
    """Refuse Prodigy's verdicts on single spans of one text, since each implies `O` elsewhere."""
    spans_by_text: dict[str, str] = {}
    for block in blocks:
        is_binary = re.search(rb'"_view_id":\s*"ner"', block.data)
        for record, members, place in readable_objects(block) if is_binary else ():
            if members.get("_view_id") != "ner" or members.get("answer") != "accept":
                continue
            spans = repr(members.get("spans"))
            if spans_by_text.setdefault(repr(members.get("_input_hash", place)), spans) != spans:
                yield block.split(sum(map(len, split_lines(block.data)[: record.line])))[0]
                problem = "Prodigy's binary annotations give this text again, with another span"
                raise Error.at(place, f"{problem}; merge them, as its `ner.silver-to-gold` does")
        yield block
