"""Write sentences and documents as JSON objects. The user's own text of an object is kept.

A `Spans` here holds a value in JSON for each word, sentence or document.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Floats, bounds_of, gather, ids, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.columns import NO_PATH, PREDICTED, Paths, Prediction
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import ESCAPED_NUL, Spans, join, join_rows, numerals
from hmmtag.formats.base import WriterState
from hmmtag.formats.entities import Mentions, mentions_of
from hmmtag.formats.json.objects import dumps, open_for
from hmmtag.formats.text.prose import word_offsets

HELD_BYTES = 1 << 20  # of a long document's entities; more wait on disk
_THEN_ENTITIES, _CLOSING = b'], "entities": [', b"]}}\n"

_BREAKING = "\x85\u2028\u2029"  # some readers of JSON lines would split there
_MAY_NEED_ESCAPE = bytes(range(32)) + b'"\\' + ESCAPED_NUL[:1] + b"\x85\xa8\xa9"


class _JsonSentences(NamedTuple):
    """The sentences and the entities of a batch, as JSON values."""

    members: dict[str, Spans]  # of each sentence
    entities: Spans | None  # an object for each
    entity_bounds: Array  # of the sentences


def sentences(batch: Batch, options: WriteOptions) -> Bytes:
    return join(*_object_pieces(_sentences(batch, options).members), b"\n").data


def tagged_lists(batch: Batch, options: WriteOptions) -> Bytes:
    """Give each object a list of tags beside its list of words, as a table gets a column."""
    members = _sentences(batch, options).members
    added = {PREDICTED: members["tags"]}
    added |= {key: members[key] for key in ("columns", "confidence", "n_best") if key in members}
    wordless: dict[str, object] = {key: [] for key in added}
    if len(batch.predictions) > 1:
        wordless["columns"] = {name: [] for name in batch.predictions}
    objects = json_objects(added) + Spans.of([_json(wordless)])

    lines = [record.line for record in batch.records]
    sentence = np.full(len(lines), -1)
    sentence[np.searchsorted(lines, batch.lines(batch.firsts))] = np.arange(batch.n_sentences)
    openings = (open_for(text, added, batch.block.place(line)) for line, text in batch.records)
    without_brace = Spans(objects.data, objects.start + 1, objects.end)
    return join(Spans.of(map(_unbroken, openings)), without_brace[sentence], b"\n").data


def documents(batch: Batch, options: WriteOptions) -> Bytes:
    found, bounds = _sentences(batch, options), ids(batch.document_bounds())
    openings = Spans.of(_opening(batch, k) for k in range(len(bounds) - 1))
    pieces: list[Spans | bytes] = [openings, _items(json_objects(found.members), bounds)]
    if found.entities is not None:
        pieces += [_THEN_ENTITIES, _items(found.entities, found.entity_bounds[bounds])]
    return join(*pieces, _CLOSING).data


def part_of_document(batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
    """Write a file that is one document, a block at a time. Its entities wait for the end."""
    from tempfile import SpooledTemporaryFile

    found = _sentences(batch, options)
    opening = ", " if batch.n_sentences and state.sentences_of_file else ""
    if not state.is_open:
        opening, state.is_open = _opening(batch, 0), True
        if batch.entities:
            state.held = SpooledTemporaryFile(HELD_BYTES)  # noqa: SIM115
    if state.held and found.entities:
        comma = b", " if state.held.tell() else b""
        state.held.write(join(comma, _all_items(found.entities)).data.data)
    return join(Spans.of([opening]), _all_items(json_objects(found.members))).data


def end_of_document(state: WriterState) -> Iterator[bytes]:
    if state.held:
        yield _THEN_ENTITIES
        with state.held as held:
            held.seek(0)
            while piece := held.read(HELD_BYTES):
                yield piece
    yield _CLOSING


def _opening(batch: Batch, document: int) -> str:
    """Write a document up to its first sentence."""
    line, record = batch.records[document] if batch.records else (0, "")
    record = record or dumps({"id": batch.documents[document].id})
    members = open_for(record, [PREDICTED], batch.block.place(line))
    return _unbroken(f'{members}"{PREDICTED}": {{"sentences": [')


def _sentences(batch: Batch, options: WriteOptions) -> _JsonSentences:
    bounds, offsets, first = batch.bounds, word_offsets(batch), batch.first_prediction
    columns = {
        name: _lists(_names(own)[own.tags], bounds) for name, own in batch.predictions.items()
    }
    members = {"words": _lists(json_strings(batch.words), bounds), "tags": columns[first.name]}
    if len(batch.predictions) > 1:
        members["columns"] = json_objects(columns)
    if options.confidence and first.confidence is not None:
        members["confidence"] = _lists(_floats(first.confidence), bounds)
    if first.n_best:
        members["n_best"] = _ranked(first.n_best, _names(first), bounds)
    if offsets is not None:
        start, end = map(numerals, offsets)
        members["offsets"] = _lists(join(b"[", start, b", ", end, b"]"), bounds)
    if not batch.entities:
        return _JsonSentences(members, None, bounds)
    mentions = mentions_of(batch, batch.entities, offsets)
    entities = _entities(mentions)
    members["entities"] = _lists(entities, mentions.bounds)
    return _JsonSentences(members, entities, mentions.bounds)


def _ranked(paths: Paths, names: Spans, bounds: Array) -> Spans:
    """List each sentence's paths, the best first."""
    exists = paths.probabilities.T != NO_PATH
    sentence, rank = np.nonzero(exists)
    path_bounds, words = gather(bounds, sentence)
    tags = paths.tags[rank[row_of(path_bounds)], words]
    members = {
        "tags": _lists(names[tags], path_bounds),
        "probability": _floats(paths.probabilities[rank, sentence]),
    }
    return _lists(json_objects(members), bounds_of(exists.sum(axis=1)))


def _entities(mentions: Mentions) -> Spans:
    members = {
        "start": numerals(mentions.start),
        "end": numerals(mentions.end),
        "type": json_strings(mentions.type),
        "confidence": _floats(mentions.confidence),
        "text": json_strings(mentions.text),
    }
    return json_objects(members)


# The values of JSON


def _json(value: object) -> str:
    return _unbroken(dumps(value))


def _unbroken(text: str) -> str:
    for character in _BREAKING:
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text


def json_strings(texts: Spans) -> Spans:
    escaped = texts.mapped_if_containing(_MAY_NEED_ESCAPE, lambda text: _json(text)[1:-1])
    return join(b'"', escaped, b'"')


def _names(prediction: Prediction) -> Spans:
    return json_strings(Spans.of(prediction.tag_set.names))


def _floats(values: Floats) -> Spans:
    return Spans.of(map(repr, values.tolist()))


def _items(values: Spans, bounds: Array) -> Spans:
    return join_rows(values, bounds, b", ")


def _all_items(values: Spans) -> Spans:
    return _items(values, ids([0, len(values)]))


def _lists(values: Spans, bounds: Array) -> Spans:
    return join(b"[", _items(values, bounds), b"]")


def json_objects(members: Mapping[str, Spans]) -> Spans:
    return join(*_object_pieces(members))


def _object_pieces(members: Mapping[str, Spans]) -> Iterator[Spans | bytes]:
    for k, (key, values) in enumerate(members.items()):
        opening = ", " if k else "{"
        yield f"{opening}{_json(key)}: ".encode(errors="backslashreplace")
        yield values
    yield b"}"
