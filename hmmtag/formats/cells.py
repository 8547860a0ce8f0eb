"""Cells of the output: tags and confidences as strings, and how to splice them into a block."""

from collections.abc import Callable, Sequence

import numpy as np

from hmmtag.core.arrays import Bytes, Floats, ids
from hmmtag.core.batch import Batch, DocumentStart
from hmmtag.core.columns import NO_PATH
from hmmtag.core.errors import quote, warn
from hmmtag.core.strings.spans import Spans, join

MAY_BREAK = bytes(range(32)) + b"\x85\xa8\xa9\xc0"  # a tab, a line break or a NUL has one of these


def added_columns(
    batch: Batch, confidence: bool, as_cells: Callable[[list[str]], list[str]]
) -> list[Spans]:
    """Return what each word gains: its columns, its tag on each other path, and its confidence.

    `as_cells` quotes or escapes the names of tags.
    """
    first, predictions = batch.first_prediction, batch.predictions.values()
    columns = [Spans.of(as_cells(each.tag_set.names))[each.tags] for each in predictions]
    if first.n_best:
        (paths, probabilities), names = first.n_best, as_cells(first.tag_set.names)
        table = Spans.of([*names, "_"])
        is_missing = np.repeat(probabilities == NO_PATH, np.diff(batch.bounds), axis=1)
        columns += [table[path] for path in np.where(is_missing, len(names), paths)[1:]]
    if confidence:
        assert first.confidence is not None
        columns.append(decimals(first.confidence))
    return columns


def on_one_line(text: str) -> str:
    return " ".join(text.replace("\t", " ").replace("\0", " ").splitlines())


def id_on_one_line(batch: Batch, document: DocumentStart) -> str:
    line = on_one_line(document.id)
    if line != document.id:
        problem = f"the id {quote(document.id)} is written with spaces; jsonl would keep it"
        warn(batch.place_at(document.position), problem, kind="id with line breaks")
    return line


def utf8(text: str) -> Bytes:
    """Encode a text. Half of a surrogate pair, from JSON or a file's name, becomes its escape."""
    return np.frombuffer(text.encode(errors="backslashreplace"), np.uint8)


def decimals(probabilities: Floats) -> Spans:
    """Print probabilities with four decimals, as `0.1234`."""
    scaled = np.rint(probabilities * 10_000).astype(np.int32)
    text = np.full((len(scaled), 6), ord("."), np.uint8)
    for place, power in (0, 10_000), (2, 1000), (3, 100), (4, 10), (5, 1):
        text[:, place] = ord("0") + scaled // power % 10
    return Spans.from_bounds(text.ravel(), 6 * np.arange(len(text) + 1))


def splice(batch: Batch, changes: Sequence[tuple[Spans, Spans]]) -> Bytes:
    """Return the batch's block, with each (old, new) column of cells exchanged."""
    data = batch.block.array
    if not len(batch):
        return data
    changes = sorted(changes, key=lambda change: int(change[0].start[0]))
    starts = [old.start for old, _ in changes]
    # What comes before the first word's first change goes with that word.
    opening_end = np.zeros(len(batch), np.int32)
    opening_end[0] = starts[0][0]
    pieces = [Spans(data, np.zeros_like(opening_end), opening_end)]
    # After each new cell come the bytes up to the next change, which may be the next word's.
    next_starts = [*starts[1:], np.append(starts[0][1:], ids(len(data)))]
    for (old, new), next_start in zip(changes, next_starts, strict=True):
        pieces += [new, Spans(data, old.end, next_start)]
    return join(*pieces).data
