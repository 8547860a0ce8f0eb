"""Output with a record for each sentence or entity: `conllu`, `jsonl` and `entities`."""

import json
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from hmmtag.core.arrays import Array, bounds_of
from hmmtag.core.batch import SPACE, TOKEN, WORD, Batch
from hmmtag.core.layout import CONLLU_FIELDS, Column
from hmmtag.core.schemes import SpanTags
from hmmtag.formats.writer import Tagging, Writing, conllu_cells, decimals, with_value


def _conllu(batch: Batch, tagging: Tagging, writing: Writing, first: int) -> Iterator[str]:
    column = Column.named(writing.conllu_column, CONLLU_FIELDS, 10, "--column")
    words, tags = batch.words.tolist(), tagging.tags.tolist()
    glue = [SPACE] * len(words) if batch.glue is None else batch.glue.tolist()
    surface = batch.words if batch.surface is None else batch.surface
    confidence = None if tagging.confidence is None else decimals(tagging.confidence).tolist()

    def row(number: str, form: str, after: int, word: int | None) -> str:
        cells = [number, form, *"_______", "SpaceAfter=No" if after == TOKEN else "_"]
        if word is not None:
            values = conllu_cells(column, writing.tags[tags[word]])
            for k, value in zip(column.fields, values, strict=True):
                cells[k] = with_value(cells[k], column.key, value) if column.key else value
            if confidence:
                cells[-1] = with_value(cells[-1], "Confidence", confidence[word])
        return "\t".join(cells) + "\n"

    for number, (start, end) in enumerate(pairwise(batch.bounds.tolist()), first):
        text, rows, opened = "", [], start
        for last in range(start, end):
            if glue[last] == WORD:
                continue
            form = words[last]
            if opened == last:
                rows.append(row(str(last - start + 1), form, glue[last], last))
            else:
                form = surface.data[surface.start[opened] : surface.end[last]].tobytes().decode()
                rows.append(row(f"{opened - start + 1}-{last - start + 1}", form, glue[last], None))
                rows += [
                    row(str(k - start + 1), words[k], SPACE, k) for k in range(opened, last + 1)
                ]
            text += form + " " * (glue[last] == SPACE and last + 1 < end)
            opened = last + 1
        yield f"# sent_id = {number}\n# text = {text}\n{''.join(rows)}\n"


def _offsets(batch: Batch) -> Array | None:
    """Return (words, 2) offsets of raw text, in characters of the line or the paragraph."""
    if batch.surface is None:
        return None
    lines = batch.lines(np.arange(len(batch)))
    if batch.block.layout.paragraphs:
        opens = np.diff(lines, prepend=-2) > 1
        lines = np.maximum.accumulate(np.where(opens, lines, 0))
    characters = bounds_of(batch.block.array & 0xC0 != 0x80)
    spans = characters[np.stack([batch.surface.start, batch.surface.end], axis=1)]
    return np.asarray(spans - characters[batch.line_starts[lines], None])


def _entities(batch: Batch, tagging: Tagging, writing: Writing) -> list[list[dict[str, Any]]]:
    """List each sentence's entities. One is as sure as the least sure of its words."""
    assert tagging.confidence is not None
    spans, offsets = SpanTags(writing.tags), _offsets(batch)
    found: list[list[dict[str, Any]]] = [[] for _ in range(batch.n_sentences)]
    entities = spans.entities(tagging.tags, batch.bounds)
    sentences = np.searchsorted(batch.bounds, entities.start, "right") - 1
    for sentence, start, end, kind in zip(sentences, *entities, strict=True):
        if offsets is None or batch.surface is None:
            span = start - batch.bounds[sentence], end - batch.bounds[sentence]
            text = " ".join(batch.words.at(word) for word in range(start, end))
        else:
            span = offsets[start, 0], offsets[end - 1, 1]
            text = batch.block.data[
                batch.surface.start[start] : batch.surface.end[end - 1]
            ].decode()
        confidence = float(tagging.confidence[start:end].min())
        entity = {"start": int(span[0]), "end": int(span[1]), "type": spans.types[kind]}
        found[sentence].append(entity | {"confidence": confidence, "text": text})
    return found


def _entity_lines(batch: Batch, tagging: Tagging, writing: Writing, first: int) -> Iterator[str]:
    for number, entities in enumerate(_entities(batch, tagging, writing), first):
        for entity in entities:
            start, end, kind, confidence, text = entity.values()
            text = " ".join(text.replace("\t", " ").splitlines())
            yield f"{number}\t{start}\t{end}\t{kind}\t{confidence:.4f}\t{text}\n"


def _jsonl(batch: Batch, tagging: Tagging, writing: Writing, first: int) -> Iterator[str]:
    names, words, offsets = np.array(writing.tags, object), batch.words.tolist(), _offsets(batch)
    entities = _entities(batch, tagging, writing) if writing.scheme else None
    for sentence, (start, end) in enumerate(pairwise(batch.bounds.tolist())):
        record = {"words": words[start:end], "tags": names[tagging.tags[start:end]].tolist()}
        if writing.confidence and tagging.confidence is not None:
            record["confidence"] = tagging.confidence[start:end].tolist()
        if tagging.paths is not None and tagging.probabilities is not None:
            paths = zip(tagging.paths, tagging.probabilities[:, sentence].tolist(), strict=True)
            record["n_best"] = [
                {"tags": names[path[start:end]].tolist(), "probability": max(probability, 0.0)}
                for path, probability in paths
                if probability >= 0
            ]
        if offsets is not None:
            record["offsets"] = offsets[start:end].tolist()
        if entities is not None:
            record["entities"] = entities[sentence]
        line = json.dumps(record, ensure_ascii=False)
        for breaking in "\x85\u2028\u2029":  # some readers of JSON lines would split there
            line = line.replace(breaking, f"\\u{ord(breaking):04x}")
        yield line + "\n"


RECORDS: dict[str, Callable[[Batch, Tagging, Writing, int], Iterator[str]]] = {
    "conllu": _conllu,
    "jsonl": _jsonl,
    "entities": _entity_lines,
}
