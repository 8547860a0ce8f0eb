"""From files to blocks, in the format that is asked for or recognised, and on to batches."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, warn
from hmmtag.core.layout import STOP, Layout, Reading
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.formats.base import Format
from hmmtag.formats.faults import parse, readable
from hmmtag.formats.registry import CSV, FORMATS, TABLE, TEXT, TSV, candidates, recognise
from hmmtag.formats.sample import (
    Sample,
    is_blank,
    is_no_row,
    is_one_word,
    name_ending,
    opens_columns,
)
from hmmtag.formats.spreadsheet import find_separator, usual_width
from hmmtag.formats.whole_documents import in_whole_documents
from hmmtag.streams.blocks import Opened
from hmmtag.streams.folders import files_of
from hmmtag.streams.source import Source, check_text

LOOK_AHEAD_BYTES = 1 << 16
LOOK_AHEAD_LINES = 500

Input = str | Block  # a file, a folder or `-`; or what Python has already made a block of


def read_batches(inputs: Iterable[Input], reading: Reading) -> Iterator[Batch]:
    return map(parse, read_blocks(inputs, reading))


def inputs_of(inputs: Iterable[Input]) -> Iterator[Input]:
    """Put the files of each folder in its place."""
    for given in inputs:
        yield from [given] if isinstance(given, Block) else files_of([given])


def read_blocks(inputs: Iterable[Input], reading: Reading) -> Iterator[Block]:
    """Yield one block or more for each file, even an empty one."""
    for given in inputs_of(inputs):
        yield from [given] if isinstance(given, Block) else read_file(given, reading)


def rereadable(inputs: Iterable[Input], reading: Reading) -> list[Input]:
    """Read the pipes into blocks. Files may be large, and can be opened again."""
    kept: list[Input] = []
    for given in inputs_of(inputs):
        is_file = isinstance(given, str) and given != "-" and os.path.isfile(given)
        kept += [given] if is_file else read_blocks([given], reading)
    return kept


def read_file(path: str, reading: Reading) -> Iterator[Block]:
    with closing(Source(path, reading.encoding)) as source:
        opened = _look_ahead(source, reading)
        _refuse_binary(opened)
        chosen, sample = _choose_format(opened, reading)
        is_for_raw_text = reading.documents or (reading.markup and not reading.tagged)
        if is_for_raw_text and not chosen.holds_prose:
            warn(source.name, f"read as {chosen.name}; --documents and --markup are for raw text")
        known = Layout(
            format=chosen.name,
            encoding=source.encoding,
            on_error=reading.on_error,
            newline=_newline(opened.head),
            spacing=reading.spacing,
            paragraphs=reading.paragraphs,
            markup=reading.markup and chosen.holds_prose,
            tag_separator=reading.separator or "/",
            text_field=reading.text_field or "text",
            id_field=reading.id_field,
        )
        try:
            layout = chosen.layout(known, sample)
        except Error:  # a wrong encoding is the likelier cause
            check_text(opened.head[: opened.head.rfind(b"\n") + 1], source.name, 1, source.encoding)
            raise
        blocks = chosen.blocks(opened, layout, sample)
        if chosen is TEXT and not (reading.format or reading.documents or reading.markup):
            blocks = _watch_text(blocks, source, reading)
        if reading.whole_documents:
            blocks = in_whole_documents(blocks, chosen)
        yield from blocks if reading.on_error == STOP else readable(blocks)


def _refuse_binary(opened: Opened) -> None:
    """Text may have a fault, but not NULs, invalid bytes and a bad first line all at once."""
    head, source = opened.head[:LOOK_AHEAD_BYTES], opened.source
    if b"\0" in head:
        text = head.decode(errors="replace")
        if "\ufffd" in text[:-1] and re.match("[^\r\n]*[\0\ufffd]", text):
            check_text(head, source.name, 1, source.encoding)


def _look_ahead(source: Source, reading: Reading) -> Opened:
    """Read enough to recognise the input."""
    head = b""
    while len(head) < LOOK_AHEAD_BYTES:
        piece = source.read()
        if not piece:
            return Opened(source, head, ended=True)
        head += piece
        if source.is_pipe and reading.streaming and _is_enough(head, reading):
            break
    return Opened(source, head, ended=False)


def _is_enough(head: bytes, reading: Reading) -> bool:
    """Whether a pipe has shown its first line, or if that opens columns its first sentence."""
    if reading.format and FORMATS[reading.format].is_by_line:
        return True
    if b"\n" not in head and b"\r" not in head[:-1]:
        return False
    lines = _first_lines(head, False)
    claim = _claim(Sample("", "", lines, reading))
    if claim:
        return claim.n_lines is not None
    _, is_whole = _first_sentence(lines, reading)
    return is_whole


class _Claim(NamedTuple):
    format: Format
    n_lines: int | None  # that settle it, or None if more must come


def _claim(sample: Sample) -> _Claim | None:
    """Find a format that knows a pipe by its first lines, or may yet."""
    for each in candidates(sample) if sample.filled else ():
        n_lines = each.lines_to_claim(sample)
        if n_lines != 0:
            return _Claim(each, n_lines)
    return None


def _first_lines(head: bytes, ended: bool) -> list[str]:
    text = head[:LOOK_AHEAD_BYTES].decode(errors="replace").replace("\ufeff", "")
    lines = re.split(r"\r{0,2}\n|\r", text) if "\r" in text else text.split("\n")
    is_whole = ended and len(head) <= LOOK_AHEAD_BYTES
    if not is_whole and len(lines) > 1:
        lines.pop()  # it may be cut short
    return lines[:LOOK_AHEAD_LINES]


def _first_sentence(lines: list[str], reading: Reading) -> tuple[list[str], bool]:
    """Return the lines that decide the layout of a pipe, and whether they are all there."""
    filled = [k for k, line in enumerate(lines) if not is_blank(line)]
    if not filled:
        return [], False
    is_prose = reading.documents or reading.markup or not opens_columns(lines[filled[0]])
    if reading.format is None and is_prose and not reading.tagged:
        return [], True
    first_row = next((k for k in filled if not is_no_row(lines[k])), len(lines))
    for k in range(first_row, len(lines)):
        if is_blank(lines[k]):
            return lines[:k], True
    return lines, False


def _choose_format(opened: Opened, reading: Reading) -> tuple[Format, Sample]:
    source, head, ended = opened
    lines, is_cut_short = _first_lines(head, ended), len(head) >= LOOK_AHEAD_BYTES
    sample = Sample(source.name, name_ending(source.path), lines, reading, is_cut_short)
    if not source.is_pipe or not reading.streaming:
        return recognise(sample), sample
    # What else has arrived is chance, so only the lines that had to be waited for count.
    claim = _claim(Sample(source.name, "", lines, reading))
    if claim and claim.n_lines:
        return claim.format, Sample(source.name, "", lines[: claim.n_lines], reading)
    if not claim:
        lines, _ = _first_sentence(lines, reading)
        # They open columns, as if the name said so.
        ending = "conll" if lines and not reading.tagged else ""
        sample = Sample(source.name, ending, lines, reading)
    return recognise(sample), sample


def _newline(head: bytes) -> bytes:
    found = re.search(rb"\r?\n|\r(?!\r\n)", head) if b"\r" in head else None
    return found[0] if found else b"\n"


def _watch_text(blocks: Iterator[Block], source: Source, reading: Reading) -> Iterator[Block]:
    """Pass on what was taken for prose, and warn once if it looks like something else."""
    name, opening, is_judged, has_warned = source.name, b"", False, False
    is_seen = not source.is_pipe  # the opening of a file has been through `recognise` already
    for block in blocks:
        yield block
        if not is_judged:
            opening += block.data[:LOOK_AHEAD_BYTES]
            is_judged = count_line_ends(opening) >= 50 or len(opening) >= LOOK_AHEAD_BYTES
            has_warned = is_judged and _doubt_text(opening, name, reading, is_seen)
        elif not has_warned and block.data.count(b"\t", 0, 4096) > 100:
            has_warned = _doubt_text(block.data, name, reading)
    if not is_judged:
        _doubt_text(opening, name, reading, is_seen)


def _doubt_text(data: bytes, name: str, reading: Reading, is_seen: bool = False) -> bool:
    """Warn if prose looks like another format, and return whether it did."""
    lines = _first_lines(data, True)
    filled = [line for line in lines if line.strip()]
    likely: Format = TEXT
    if not is_seen and (len(filled) > 1 or any(sign in data for sign in (b"/", b"_", b"|"))):
        likely = recognise(Sample(name, "", lines, reading))
    if likely is TABLE:
        likely = CSV
    if likely is TEXT and any(map(opens_columns, filled[1:])):
        likely = TSV if 4 * sum(map(opens_columns, filled)) > len(filled) else TEXT
    if len(filled) > 2 and sum(map(is_one_word, filled)) > 0.9 * len(filled):
        has_cells = usual_width(filled, find_separator(filled)).cells > 1
        likely = CSV if likely is CSV or (has_cells and b"\t" not in data) else TSV
    if likely is TEXT:
        return False
    warn(name, f"read as prose, a sentence a line, but it looks like --format {likely.name}")
    return True
