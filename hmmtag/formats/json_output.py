"""Write sentences and documents as JSON objects. The user's own text of an object is kept."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch
from hmmtag.core.layout import PREDICTED
from hmmtag.core.tagging import NO_PATH, Tagging
from hmmtag.formats.base import Carry, Writing
from hmmtag.formats.entities import list_entities
from hmmtag.formats.json_objects import dumps, open_for
from hmmtag.formats.prose import word_offsets

HELD_BYTES = 1 << 20  # of a long document's entities; more wait on disk
_THEN_ENTITIES, _CLOSING = b'], "entities": [', b"]}}\n"

Object = dict[str, Any]


def sentences(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    return _joined(_json(each) + b"\n" for each in _objects(batch, tagging, writing))


def tagged_lists(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    """Give each object a list of tags beside its list of words, as a table gets a column."""
    by_line = dict(
        zip(batch.lines(batch.firsts).tolist(), _objects(batch, tagging, writing), strict=True)
    )
    keys = {PREDICTED: "tags"}
    if tagging.others:
        keys["columns"] = "columns"
    if writing.confidence:
        keys["confidence"] = "confidence"
    if tagging.n_best:
        keys["n_best"] = "n_best"
    pieces = []
    wordless: Object = {"columns": {each.name: [] for each in tagging.columns}}
    for line, record in batch.records:
        sentence = by_line.get(line, wordless)
        added = {key: sentence.get(source, []) for key, source in keys.items()}
        opening = open_for(record, added, batch.block.place(line))
        pieces += [_utf8(opening), _json(added)[1:], b"\n"]
    return _joined(pieces)


def documents(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    objects, pieces = _objects(batch, tagging, writing), []
    for k, (low, high) in enumerate(pairwise(batch.document_bounds())):
        own, entities = _items(islice(objects, high - low))
        pieces += [_opening(batch, k), own]
        if tagging.entities:
            pieces += [_THEN_ENTITIES, entities]
        pieces.append(_CLOSING)
    return _joined(pieces)


def part_of_document(batch: Batch, tagging: Tagging, writing: Writing, carry: Carry) -> Bytes:
    """Write the same for a whole file, a block at a time. Its entities wait for the end."""
    from tempfile import SpooledTemporaryFile

    own, entities = _items(_objects(batch, tagging, writing))
    opening = b", " if own and carry.sentences_of_file else b""
    if not carry.is_open:
        opening, carry.is_open = _opening(batch, 0), True
        if tagging.entities:
            carry.held = SpooledTemporaryFile(HELD_BYTES)  # noqa: SIM115
    if carry.held and entities:
        carry.held.write(_joined([b", " if carry.held.tell() else b"", entities]).data)
    return _joined([opening, own])


def end_of_document(carry: Carry) -> Iterator[bytes]:
    if carry.held:
        yield _THEN_ENTITIES
        with carry.held as held:
            held.seek(0)
            while piece := held.read(HELD_BYTES):
                yield piece
    yield _CLOSING


def _opening(batch: Batch, document: int) -> bytes:
    """Write a document up to its first sentence."""
    line, record = batch.records[document] if batch.records else (0, "")
    record = record or dumps({"id": batch.documents[document].id})
    members = open_for(record, [PREDICTED], batch.block.place(line))
    return _utf8(f'{members}"{PREDICTED}": {{"sentences": [')


def _items(objects: Iterable[Object]) -> tuple[bytes, bytes]:
    """Write sentences, and their entities, as parts of lists. Objects take far more room."""
    written, entities = [], []
    for sentence in objects:
        written.append(_json(sentence))
        if sentence.get("entities"):
            entities.append(_json(sentence["entities"])[1:-1])
    return b", ".join(written), b", ".join(entities)


def _json(value: object) -> bytes:
    return _utf8(dumps(value))


def _utf8(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _joined(pieces: Iterable[bytes]) -> Bytes:
    text = b"".join(pieces)
    for breaking in "\x85\u2028\u2029":  # some readers of JSON lines would split there
        text = text.replace(breaking.encode(), b"\\u%04x" % ord(breaking))
    return np.frombuffer(text, np.uint8)


def _objects(batch: Batch, tagging: Tagging, writing: Writing) -> Iterator[Object]:
    """Yield one for each sentence."""
    names = np.array(tagging.tag_set.names, object)
    words = chain.from_iterable(part.words.tolist() for part in batch.slices())
    offsets = word_offsets(batch)
    entities = list_entities(batch, tagging.entities, offsets) if tagging.entities else None
    others = {
        each.name: (np.array(each.tag_set.names, object), each.tags) for each in tagging.others
    }
    for sentence, (start, end) in enumerate(pairwise(batch.bounds.tolist())):
        tags = names[tagging.tags[start:end]].tolist()
        record: Object = {"words": list(islice(words, end - start)), "tags": tags}
        if others:
            columns = {name: own[ids[start:end]].tolist() for name, (own, ids) in others.items()}
            record["columns"] = {tagging.name: tags, **columns}
        if writing.confidence and tagging.confidence is not None:
            record["confidence"] = tagging.confidence[start:end].tolist()
        if tagging.n_best:
            paths, probabilities = tagging.n_best
            record["n_best"] = [
                {"tags": names[path[start:end]].tolist(), "probability": probability}
                for path, probability in zip(
                    paths, probabilities[:, sentence].tolist(), strict=True
                )
                if probability != NO_PATH
            ]
        if offsets is not None:
            record["offsets"] = offsets[start:end].tolist()
        if entities is not None:
            record["entities"] = [entity._asdict() for entity in entities[sentence]]
        yield record
