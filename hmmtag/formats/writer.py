"""Tags back to bytes. Input in the output's own format keeps every byte but the tags."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Bytes, Floats, Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, UsageError
from hmmtag.core.layout import Column
from hmmtag.core.strings import Spans, join
from hmmtag.formats.fit import check_fit
from hmmtag.streams.source import count_line_ends


class Tagging(NamedTuple):
    """A decoder's answer for a batch."""

    tags: Ids
    confidence: Floats | None = None
    paths: Ids | None = None  # (n, words) the n best paths
    probabilities: Floats | None = None  # (n, sentences) theirs given the words; -1 for no path


class Writing(NamedTuple):
    tags: list[str]
    format: str | None = None  # None: the input's own, or tsv for running words
    conllu_column: str = "upos"
    scheme: str | None = None
    confidence: bool = False  # print it, where the format leaves the choice


def output_format(batch: Batch, writing: Writing) -> str:
    given = batch.block.layout.format
    return writing.format or ("tsv" if given in ("text", "tokens") else given)


def counts_sentences(batch: Batch, writing: Writing) -> bool:
    """Whether the output depends on how many sentences came before."""
    name = output_format(batch, writing)
    return name == "entities" or name == "conllu" != batch.block.layout.format


def write(batch: Batch, tagging: Tagging, writing: Writing, first_sentence: int = 1) -> Bytes:
    name, layout = output_format(batch, writing), batch.block.layout
    if tagging.paths is not None and name in ("slash", "conllu", "entities"):
        raise UsageError(f"{name} has no room for --n-best; use --output-format jsonl or tsv")
    if writing.confidence and name == "slash":
        raise UsageError("slash has no room for --confidence; use --output-format jsonl or tsv")
    if not writing.confidence and name not in ("jsonl", "entities"):
        tagging = tagging._replace(confidence=None)
    if name not in ("jsonl", "entities"):
        check_fit(batch, tagging.tags, writing.tags, name, writing.conllu_column)
    if name == layout.format:
        splice = {"conllu": _splice_conllu, "slash": _splice_slash}.get(name, _splice_columns)
        return _encoded(splice(batch, tagging, writing), batch)
    if name in ("tsv", "conll"):
        return _columns(batch, tagging, writing, "\t" if name == "tsv" else " ")
    if name == "slash":
        return _slash(batch, tagging, writing)
    from hmmtag.formats.records import RECORDS

    text = "".join(RECORDS[name](batch, tagging, writing, first_sentence))
    return np.frombuffer(text.encode(), np.uint8)


def missing_break(batch: Batch, writing: Writing) -> bytes:
    """Return what ends the last sentence, if the output copies an input that leaves it open."""
    layout, tail = batch.block.layout, batch.block.data[-1024:]
    if output_format(batch, writing) != layout.format or not len(batch):
        return b""
    after = tail[len(tail.rstrip(b" \t\r\n")) :]
    lacking = (1 if layout.format == "slash" else 2) - count_line_ends(after)
    return (layout.newline * lacking).decode().encode(layout.encoding)


def _encoded(data: Bytes, batch: Batch) -> Bytes:
    encoding = batch.block.layout.encoding
    if encoding == "utf-8":
        return data
    try:
        return np.frombuffer(data.tobytes().decode().encode(encoding), np.uint8)
    except UnicodeEncodeError:
        raise Error(f"{batch.block.name}: the model's tags do not fit {encoding}") from None


def decimals(confidence: Floats) -> Spans:
    """Print probabilities with four decimals."""
    digits = np.rint(confidence * 1e4).astype(np.int32)[:, None] // [10_000, 1, 1000, 100, 10, 1]
    text = (digits % 10 + ord("0")).astype(np.uint8)
    text[:, 1] = ord(".")
    return Spans.packed(text.ravel(), 6 * np.arange(len(text) + 1))


def _added_cells(batch: Batch, tagging: Tagging, names: list[str], separator: str) -> Spans:
    """Return the cells that each word gains: its tag on each path, then the confidence."""
    table = Spans.of(separator + name for name in [*names, "_"])
    cells = table[tagging.tags]
    if tagging.paths is not None and tagging.probabilities is not None:
        exists = np.repeat(tagging.probabilities >= 0, np.diff(batch.bounds), axis=1)
        for path in np.where(exists, tagging.paths, len(names))[1:]:
            cells = join(cells, table[path])
    if tagging.confidence is not None:
        cells = join(cells, separator.encode(), decimals(tagging.confidence))
    return cells


def _columns(batch: Batch, tagging: Tagging, writing: Writing, separator: str) -> Bytes:
    is_last = np.zeros(len(batch), np.int32)
    is_last[batch.bounds[1:] - 1] = 1
    if tagging.paths is None and tagging.confidence is None:
        ends = Spans.of(separator + tag + end for tag in writing.tags for end in ("\n", "\n\n"))
        return join(batch.words, ends[2 * tagging.tags + is_last]).data
    cells = _added_cells(batch, tagging, writing.tags, separator)
    return join(batch.words, cells, Spans.of(["\n", "\n\n"])[is_last]).data


def _slash(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    """Write a line per sentence; from text or tokens, a line per line."""
    layout, last = batch.block.layout, batch.bounds[1:] - 1
    breaks, leading = np.zeros(len(batch), np.int32), 0
    breaks[last] = 1
    if layout.format in ("text", "tokens") and not layout.paragraphs:
        lines = np.append(batch.lines(last), batch.block.n_lines)
        breaks[last], leading = np.diff(lines), lines[0]
    spacing = np.frombuffer(b" " + b"\n" * breaks.max(initial=0), np.uint8)
    after = Spans(spacing, breaks > 0, breaks + 1)
    text = join(batch.words, b"/", Spans.of(writing.tags)[tagging.tags], after).data
    return np.concatenate([np.full(leading, ord("\n"), np.uint8), text])


def _splice(batch: Batch, *changes: tuple[Spans, Spans]) -> Bytes:
    """Return the block with each (old, new) column of cells exchanged."""
    data, pieces = batch.block.array, []
    if not len(batch):
        return data
    ordered = sorted(changes, key=lambda change: int(change[0].start[0]))
    last = ordered[-1][0]
    # Each word brings the bytes that follow it, up to the next word's first change.
    following = [old.start for old, _ in ordered[1:]]
    following.append(np.append(ordered[0][0].start[1:], ids(len(data))))
    for (old, new), end in zip(ordered, following, strict=True):
        pieces += [new, Spans(data, old.end, end)]
    before = np.zeros(len(last), np.int32)
    before[0] = ordered[0][0].start[0]
    return join(Spans(data, np.zeros_like(before), before), *pieces).data


def _splice_slash(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    assert batch.fields
    return _splice(batch, (batch.fields[0], Spans.of(writing.tags)[tagging.tags]))


def _splice_columns(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    layout, names = batch.block.layout, writing.tags
    assert batch.fields
    if layout.quoting:
        names = [_quoted(name, layout.separator) for name in names]
    last = batch.fields[layout.width - 1]
    cells = _added_cells(batch, tagging, names, layout.separator)
    text = _splice(batch, (Spans(last.data, last.end, last.end), cells))
    header = layout.skip - batch.block.line
    if header < 0 or header >= batch.block.n_lines:
        return text
    headings = ["predicted"] * (1 if tagging.paths is None else len(tagging.paths))
    headings += ["confidence"] * (tagging.confidence is not None)
    start = batch.line_starts[header]
    line = batch.block.data[start:].splitlines()[0].rstrip(b" \t" + layout.separator.encode())
    added = "".join(layout.separator + heading for heading in headings).encode()
    return np.insert(text, start + len(line), np.frombuffer(added, np.uint8))


def _quoted(cell: str, separator: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if separator in cell or '"' in cell else cell


def with_value(misc: str, key: str, value: str) -> str:
    """Return a MISC cell with `key` set in place or added; the value `_` removes it."""
    if misc.startswith('"') and misc.endswith('"') and len(misc) > 2:
        return f'"{with_value(misc[1:-1], key, value)}"'
    items = [item for item in misc.split("|") if misc not in ("_", "")]
    at = next((k for k, item in enumerate(items) if item.startswith(key + "=")), len(items))
    items[at : at + 1] = [] if value == "_" else [f"{key}={value}"]
    return "|".join(items) or "_"


def conllu_cells(column: Column, tag: str) -> list[str]:
    """Return what a tag puts in each of a column's fields."""
    upos, _, feats = tag.partition("|")
    return [upos, feats or "_"] if len(column.fields) == 2 else [tag]


def _splice_conllu(batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
    layout, column, old = batch.block.layout, batch.block.layout.tag, batch.fields
    assert column and old
    parts = zip(*(conllu_cells(column, tag) for tag in writing.tags), strict=True)
    new = {k: Spans.of(part)[tagging.tags] for k, part in zip(column.fields, parts, strict=True)}

    def set_value(key: str, pair: str) -> str:
        misc, _, value = pair.partition("\t")
        return with_value(misc, key, value)

    def in_misc(misc: Spans, key: str, values: Spans) -> Spans:
        change: Callable[[str], str] = partial(set_value, key)
        return join(misc, b"\t", values).mapped(change)

    if column.key:
        new = {k: in_misc(old[k], column.key, values) for k, values in new.items()}
    if tagging.confidence is not None:
        if layout.misc is None:
            raise Error(f"{batch.block.name}: there is no MISC column to hold --confidence")
        misc = new.get(layout.misc, old[layout.misc])
        new[layout.misc] = in_misc(misc, "Confidence", decimals(tagging.confidence))
    return _splice(batch, *((old[k], cells) for k, cells in new.items()))
