"""Write sentences and documents as JSON objects. The user's own text of an object is kept."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch
from hmmtag.core.layout import PREDICTED
from hmmtag.core.tagging import NO_PATH, Tagging
from hmmtag.formats.base import Carry, Writing
from hmmtag.formats.cells import utf8
from hmmtag.formats.entities import list_entities
from hmmtag.formats.json_objects import dumps, open_for
from hmmtag.formats.prose import word_offsets

HELD_BYTES = 1 << 20  # of a long document's entities; more wait on disk

Object = dict[str, Any]


def sentences(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    return _encoded("".join(dumps(each) + "\n" for each in _objects(batch, tagging, writing)))


def tagged_lists(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    """Give each object a list of tags beside its list of words, as a table gets a column."""
    by_line = dict(
        zip(batch.lines(batch.firsts).tolist(), _objects(batch, tagging, writing), strict=True)
    )
    keys = {PREDICTED: "tags"}
    if writing.confidence:
        keys["confidence"] = "confidence"
    if tagging.n_best:
        keys["n_best"] = "n_best"
    lines = []
    for record in batch.records:
        sentence = by_line.get(record.line, {})
        added = {key: sentence.get(source, []) for key, source in keys.items()}
        lines.append(_extended(record.json, added, batch.block.place(record.line)))
    return _encoded("".join(lines))


def documents(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    objects, lines = list(_objects(batch, tagging, writing)), []
    for k, (low, high) in enumerate(pairwise(batch.document_bounds())):
        predicted = {"sentences": objects[low:high]}
        if tagging.tag_set.scheme:
            predicted["entities"] = _entities_of(objects[low:high])
        if batch.records:
            line, record = batch.records[k]
            lines.append(_extended(record, {PREDICTED: predicted}, batch.block.place(line)))
        else:
            lines.append(dumps({"id": batch.documents[k].id, PREDICTED: predicted}) + "\n")
    return _encoded("".join(lines))


def part_of_document(batch: Batch, tagging: Tagging, writing: Writing, carry: Carry) -> Bytes:
    """Write the same for a whole file, a block at a time. Its entities wait for the end."""
    from tempfile import SpooledTemporaryFile

    objects, text = list(_objects(batch, tagging, writing)), ""
    if not carry.is_open:
        text = f'{{"id": {dumps(batch.documents[0].id)}, "{PREDICTED}": {{"sentences": ['
        carry.is_open = True
        if tagging.tag_set.scheme:
            carry.held = SpooledTemporaryFile(HELD_BYTES)  # noqa: SIM115
    if carry.held:
        carry.held.write(_encoded(_items(_entities_of(objects), carry.held.tell() > 0)).data)
    return _encoded(text + _items(objects, carry.sentences_of_file > 0))


def end_of_document(carry: Carry) -> Iterator[bytes]:
    if carry.held:
        yield b'], "entities": ['
        with carry.held as held:
            held.seek(0)
            while piece := held.read(HELD_BYTES):
                yield piece
    yield b"]}}\n"


def _items(objects: list[Object], follows_others: bool) -> str:
    """Write part of a list."""
    text = dumps(objects)[1:-1]
    return ", " + text if text and follows_others else text


def _entities_of(objects: list[Object]) -> list[Object]:
    return [entity for sentence in objects for entity in sentence["entities"]]


def _extended(record: str, added: Object, place: str) -> str:
    return open_for(record, added, place) + dumps(added)[1:] + "\n"


def _encoded(text: str) -> Bytes:
    for breaking in "\x85\u2028\u2029":  # some readers of JSON lines would split there
        text = text.replace(breaking, f"\\u{ord(breaking):04x}")
    return utf8(text)


def _objects(batch: Batch, tagging: Tagging, writing: Writing) -> Iterator[Object]:
    """Yield one for each sentence."""
    names, words = np.array(tagging.tag_set.names, object), batch.words.tolist()
    offsets = word_offsets(batch)
    entities = list_entities(batch, tagging, offsets) if tagging.tag_set.scheme else None
    for sentence, (start, end) in enumerate(pairwise(batch.bounds.tolist())):
        record = {"words": words[start:end], "tags": names[tagging.tags[start:end]].tolist()}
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
