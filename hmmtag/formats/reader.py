"""Cut inputs into blocks of whole sentences, as they arrive."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from hmmtag.core import limits
from hmmtag.core.batch import Batch, Block, Tokenize
from hmmtag.core.errors import Error, warn
from hmmtag.core.layout import LINE_FORMATS, Layout, Reading
from hmmtag.formats._scanner import split_words
from hmmtag.formats.lines import parse_lines
from hmmtag.formats.recognition import detect_format, opens_columns
from hmmtag.formats.rows import last_sentence_start, parse_rows
from hmmtag.streams.source import Source, check_text, count_line_ends

LOOK_AHEAD_BYTES = 1 << 16
LOOK_AHEAD_LINES = 500

# A CR at the end of what has arrived may yet become a CRLF.
_LINE_END = rb"(?:\r{0,2}\n|\r(?=[^\r\n]|\r[^\n]))"


def parse(block: Block, tokenize: Tokenize | None = None) -> Batch:
    """Find the words of a block. Any thread or machine may do so. Raw text needs `tokenize`."""
    check_text(block.data, block.name, block.line)
    if block.layout.format in LINE_FORMATS:
        batch = parse_lines(block, tokenize)
    else:
        batch = parse_rows(block)
    batch.check_limits()
    return batch


def read_batches(
    paths: Iterable[str], reading: Reading, tokenize: Tokenize | None = None
) -> Iterator[Batch]:
    return (parse(block, tokenize) for block in read_blocks(paths, reading))


def read_blocks(paths: Iterable[str], reading: Reading) -> Iterator[Block]:
    """Yield one block or more for each input, even an empty one."""
    for path in paths:
        with closing(Source(path, reading.encoding)) as source:
            head, ended = _look_ahead(source, reading)
            layout = _layout(source, head, ended, reading)
            blocks = _cut(source, head, ended, layout)
            guessed = layout.format == "text" and reading.format is None
            yield from _watch_text(blocks, source, reading) if guessed else blocks


def _first_lines(head: bytes, ended: bool) -> list[str]:
    text = head[:LOOK_AHEAD_BYTES].decode(errors="replace").replace("\ufeff", "")
    lines = re.split(r"\r{0,2}\n|\r", text) if "\r" in text else text.split("\n")
    is_whole = ended and len(head) <= LOOK_AHEAD_BYTES
    return (lines if is_whole or len(lines) == 1 else lines[:-1])[:LOOK_AHEAD_LINES]


def _look_ahead(source: Source, reading: Reading) -> tuple[bytes, bool]:
    """Read enough to recognise the input: of a pipe, only the first line or sentence."""
    head = b""
    while len(head) < LOOK_AHEAD_BYTES:
        piece = source.read()
        if not piece:
            return head, True
        head += piece
        if source.is_pipe and reading.streaming:
            lines = _first_lines(head, False) if b"\n" in head or b"\r" in head[:-1] else []
            if reading.format in LINE_FORMATS or _first_sentence(lines, reading)[1]:
                break
    return head, False


def _first_sentence(lines: list[str], reading: Reading) -> tuple[list[str], bool]:
    """Return the lines that decide the layout of a pipe, and whether they are all there."""
    filled = [k for k, line in enumerate(lines) if line.strip(" \t")]
    if not filled:
        return [], False
    if reading.format is None and not opens_columns(lines[filled[0]]):
        return [], True
    rows = (k for k in filled if not lines[k].startswith(("# ", "-DOCSTART-")))
    first = next(rows, len(lines))
    end = next((k for k in range(first, len(lines)) if not lines[k].strip(" \t")), None)
    return lines[:end], end is not None


def _layout(source: Source, head: bytes, ended: bool, reading: Reading) -> Layout:
    check_text(head[:LOOK_AHEAD_BYTES], source.name, 1, whole=False)
    lines = _first_lines(head, ended)
    name = reading.format
    if source.is_pipe and reading.streaming and not reading.tagged:
        lines = _first_sentence(lines, reading)[0]
        name = name or (detect_format("-.conll", lines, reading) if lines else "text")
    name = name or detect_format(source.path, lines, reading)
    line_end = re.search(rb"\r?\n|\r(?!\r\n)", head) if b"\r" in head else None
    layout = Layout(name, source.encoding, line_end[0] if line_end else b"\n", reading.paragraphs)
    if name not in LINE_FORMATS:
        from hmmtag.formats.headers import table_layout

        return table_layout(layout, source.name, lines, reading)
    if any(line.strip() for line in lines):
        if reading.tagged and name != "slash":
            raise Error(f"{source.name}:1: read as {name}, which has no tags; see --format")
        if reading.feature_columns or reading.predicted_column:
            needed = ", ".join(reading.feature_columns) or reading.predicted_column
            raise Error(
                f"{source.name}:1: read as {name}, which has no column {needed}; "
                "give columns, and see --format and --feature-columns"
            )
    return layout._replace(tagged=reading.tagged)


def _cut(source: Source, head: bytes, ended: bool, layout: Layout) -> Iterator[Block]:
    pending, line, searched, checked = bytearray(head), 1, 0, 1 << 22
    while not ended:
        end = _last_break(pending, searched, layout)
        if end:
            with memoryview(pending) as view:
                block = Block.of(source.name, line, bytes(view[:end]), layout)
            del pending[:end]
            line += block.n_lines
            yield block
        elif len(pending) > checked:
            _check_size(pending, f"{source.name}:{line}", layout)
            checked = 2 * len(pending)
        searched = len(pending)
        piece = source.read()
        pending += piece
        ended = not piece
    if pending or line == 1:
        _check_size(pending, f"{source.name}:{line}", layout)
        yield Block.of(source.name, line, bytes(pending), layout)


def _last_break(data: bytearray, searched: int, layout: Layout) -> int:
    """Return where the last whole sentence ends, or 0. Up to `searched` there is no such place."""
    start = max(searched - 1024, 0)
    if layout.format in LINE_FORMATS and not layout.paragraphs:
        if b"\r" not in data:
            return data.rfind(b"\n", start) + 1
        pattern = _LINE_END
    else:
        blank = rb"[ \t%s]" % layout.separator.encode() + (rb'|""' if layout.quoting else b"")
        pattern = rb"(?:\n|\r(?!\r?\n))(?:%s)*+%s" % (blank, _LINE_END)
    found = re.compile(rb"(?s:.*)" + pattern).match(data, start)
    if not found and layout.sentence is not None:
        return last_sentence_start(bytes(data), layout)
    return found.end() if found else 0


def _check_size(pending: bytearray, place: str, layout: Layout) -> None:
    """Refuse a sentence that is past the limits before all of it has arrived."""
    if len(pending) < 1 << 22:
        return
    by_line = layout.format in LINE_FORMATS
    most = limits.LINE_BYTES if by_line else limits.SENTENCE_BYTES
    n_lines = count_line_ends(pending) + 1
    words = n_lines // 2  # comments and multiword ranges take rows too
    if by_line:
        start, end, _, _ = split_words(np.frombuffer(pending, np.uint8), n_lines, False)
        words = len(start) if layout.format != "text" else 0
        if (end - start).max(initial=0) > limits.WORD_BYTES:
            raise Error(f"{place}: a word of more than {limits.WORD_BYTES >> 10} KiB")
    if words > limits.SENTENCE_WORDS:
        raise Error(f"{place}: a sentence of more than {limits.SENTENCE_WORDS:,} words")
    if len(pending) > most:
        raise Error(f"{place}: more than {most >> 20} MiB without a break; split it into sentences")


def _watch_text(blocks: Iterator[Block], source: Source, reading: Reading) -> Iterator[Block]:
    """Pass on what was taken for prose, and warn once if it looks like something else."""
    seen, judged = b"", False
    for block in blocks:
        yield block
        if not judged:
            seen += block.data[:LOOK_AHEAD_BYTES]
            judged = count_line_ends(seen) >= 50 or len(seen) >= LOOK_AHEAD_BYTES
            if judged and _doubt_text(seen, source, reading):
                break
        elif block.data.count(b"\t", 0, 4096) > 100 and _doubt_text(block.data, source, reading):
            break
    else:
        if not judged:
            _doubt_text(seen, source, reading)
    yield from blocks


def _is_one_word(line: str) -> bool:
    """Some scripts have no spaces, so length and stops tell their sentences from words."""
    return len(line.split()) == 1 and len(line) < 30 and set(line[1:]).isdisjoint("。、，！？")


def _doubt_text(data: bytes, source: Source, reading: Reading) -> bool:
    lines = _first_lines(data, True)
    filled = [line for line in lines if line.strip()]
    likely = detect_format("-", lines, reading) if len(filled) > 1 or b"/" in data else "text"
    if likely == "text" and any(map(opens_columns, filled[1:])):
        likely = "tsv" if 4 * sum(map(opens_columns, filled)) > len(filled) else likely
    if len(filled) > 2 and sum(map(_is_one_word, filled)) > 0.9 * len(filled):
        likely = likely if likely == "csv" else "tsv"
    if likely != "text":
        warn(source.name, f"read as prose, a sentence a line, but it looks like --format {likely}")
    return likely != "text"
