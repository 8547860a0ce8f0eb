"""From files to blocks, in the format that is asked for or recognised, and on to batches."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing

from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import warn
from hmmtag.core.layout import Layout, Reading
from hmmtag.core.lines import count_line_ends
from hmmtag.formats.base import Format
from hmmtag.formats.registry import CSV, FORMATS, TEXT, TSV, recognise
from hmmtag.formats.sample import Sample, is_blank, is_no_row, name_ending, opens_columns
from hmmtag.streams.blocks import cut
from hmmtag.streams.source import Source, check_text

LOOK_AHEAD_BYTES = 1 << 16
LOOK_AHEAD_LINES = 500


def parse(block: Block) -> Batch:
    """Find the words of a block. Any thread or machine may do so."""
    check_text(block.data, block.name, block.line)
    batch = FORMATS[block.layout.format].read(block)
    batch.check_limits()
    return batch


def read_batches(paths: Iterable[str], reading: Reading) -> Iterator[Batch]:
    return map(parse, read_blocks(paths, reading))


def read_blocks(paths: Iterable[str], reading: Reading) -> Iterator[Block]:
    """Yield one block or more for each input, even an empty one."""
    for path in paths:
        with closing(Source(path, reading.encoding)) as source:
            head, ended = _look_ahead(source, reading)
            check_text(head[:LOOK_AHEAD_BYTES], source.name, 1, whole=False)
            chosen, sample = _choose_format(source, _first_lines(head, ended), reading)
            known = Layout(chosen.name, source.encoding, _newline(head), reading.paragraphs)
            blocks = cut(source, head, ended, chosen.layout(known, sample), chosen)
            if chosen is TEXT and reading.format is None:
                blocks = _watch_text(blocks, source.name, reading)
            yield from blocks


def _look_ahead(source: Source, reading: Reading) -> tuple[bytes, bool]:
    """Read enough to recognise the input. Return it, and whether that is all there is."""
    head = b""
    while len(head) < LOOK_AHEAD_BYTES:
        piece = source.read()
        if not piece:
            return head, True
        head += piece
        if source.is_pipe and reading.streaming and _is_enough(head, reading):
            break
    return head, False


def _is_enough(head: bytes, reading: Reading) -> bool:
    """Whether a pipe has shown its first line, or if that opens columns its first sentence."""
    if reading.format and FORMATS[reading.format].is_by_line:
        return True
    if b"\n" not in head and b"\r" not in head[:-1]:
        return False
    _, is_whole = _first_sentence(_first_lines(head, False), reading)
    return is_whole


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
    if reading.format is None and not opens_columns(lines[filled[0]]):
        return [], True
    first_row = next((k for k in filled if not is_no_row(lines[k])), len(lines))
    for k in range(first_row, len(lines)):
        if is_blank(lines[k]):
            return lines[:k], True
    return lines, False


def _choose_format(source: Source, lines: list[str], reading: Reading) -> tuple[Format, Sample]:
    ending = name_ending(source.path)
    if source.is_pipe and reading.streaming and not reading.tagged:
        # What else has arrived is chance, so only the first sentence counts. If it has lines at
        # all they open columns, as if the name said so.
        lines, _ = _first_sentence(lines, reading)
        ending = "conll" if lines else ""
    sample = Sample(source.name, ending, lines, reading)
    return FORMATS[reading.format] if reading.format else recognise(sample), sample


def _newline(head: bytes) -> bytes:
    found = re.search(rb"\r?\n|\r(?!\r\n)", head) if b"\r" in head else None
    return found[0] if found else b"\n"


def _watch_text(blocks: Iterator[Block], name: str, reading: Reading) -> Iterator[Block]:
    """Pass on what was taken for prose, and warn once if it looks like something else."""
    opening, is_judged, has_warned = b"", False, False
    for block in blocks:
        yield block
        if not is_judged:
            opening += block.data[:LOOK_AHEAD_BYTES]
            is_judged = count_line_ends(opening) >= 50 or len(opening) >= LOOK_AHEAD_BYTES
            has_warned = is_judged and _doubt_text(opening, name, reading)
        elif not has_warned and block.data.count(b"\t", 0, 4096) > 100:
            has_warned = _doubt_text(block.data, name, reading)
    if not is_judged:
        _doubt_text(opening, name, reading)


def _doubt_text(data: bytes, name: str, reading: Reading) -> bool:
    """Warn if prose looks like another format, and return whether it did."""
    lines = _first_lines(data, True)
    filled = [line for line in lines if line.strip()]
    likely: Format = TEXT
    if len(filled) > 1 or b"/" in data:
        likely = recognise(Sample(name, "", lines, reading))
    if likely is TEXT and any(map(opens_columns, filled[1:])):
        likely = TSV if 4 * sum(map(opens_columns, filled)) > len(filled) else TEXT
    if len(filled) > 2 and sum(map(_is_one_word, filled)) > 0.9 * len(filled):
        likely = CSV if likely is CSV else TSV
    if likely is TEXT:
        return False
    warn(name, f"read as prose, a sentence a line, but it looks like --format {likely.name}")
    return True


def _is_one_word(line: str) -> bool:
    """Some scripts have no spaces, so length and stops tell their sentences from words."""
    return len(line.split()) == 1 and len(line) < 30 and set(line[1:]).isdisjoint("。、，！？")
