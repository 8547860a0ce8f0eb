"""Cut an input into blocks of whole sentences, as it arrives."""

import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from hmmtag.core.batch import Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import Layout
from hmmtag.streams.source import Source

SUSPICIOUS_BYTES = 1 << 22  # no sentence is this long, unless it is on its way past a limit
_OVERLAP = 1024  # a break may start in what was searched before

LINE_START = rb"(?:\n|\r(?!\r?\n))"  # of any line but the first
# A CR at the end of what has arrived may yet become a CRLF.
_LINE_END = rb"(?:\r{0,2}\n|\r(?=[^\r\n]|\r[^\n]))"


class Breaks(Protocol):
    """What a format knows of where its sentences end."""

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        """Return where the last whole sentence ends, or 0. Before `start` none does."""

    def check_size(self, data: bytearray, place: str) -> None:
        """Refuse an unfinished sentence that is already past the limits."""


class Opened(NamedTuple):
    """A source whose `head` has been read, in order to recognise it."""

    source: Source
    head: bytes
    ended: bool  # that is all there is


def cut(opened: Opened, layout: Layout, breaks: Breaks) -> Iterator[Block]:
    """Yield the blocks of a source. Even an empty one has a block."""
    source, head, ended = opened
    pending, line, searched, next_check = bytearray(head), 1, 0, SUSPICIOUS_BYTES
    while not ended:
        end = breaks.last_break(pending, max(searched - _OVERLAP, 0), layout)
        if end:
            with memoryview(pending) as view:
                block = Block.of(source.name, line, bytes(view[:end]), layout)
            del pending[:end]
            line += block.n_lines
            yield block
        elif len(pending) > next_check:
            breaks.check_size(pending, f"{source.name}:{line}")
            next_check = 2 * len(pending)
        searched = len(pending)
        # Some formats search from the start, so a long wait for a break needs growing steps.
        piece = source.read(len(pending) // 2)
        pending += piece
        ended = not piece
    if len(pending) >= SUSPICIOUS_BYTES:
        breaks.check_size(pending, f"{source.name}:{line}")
    if pending or line == 1:
        yield Block.of(source.name, line, bytes(pending), layout)


def last_line_end(data: bytearray, start: int) -> int:
    if b"\r" not in data:
        return data.rfind(b"\n", start) + 1
    return last_line(b"", data, start)


def last_blank_line(data: bytearray, start: int, layout: Layout) -> int:
    """Return the end of the last line that holds nothing, or only empty cells."""
    nothing = rb"[ \t%s]" % layout.separator.encode()
    if layout.quoting:
        nothing += rb'|""'
    return last_line(rb"%s(?:%s)*+" % (LINE_START, nothing), data, start)


def last_line(pattern: bytes, data: bytearray, start: int) -> int:
    """Return the end of the last line that ends in a pattern, or 0."""
    found = re.compile(rb"(?s:.*)" + pattern + _LINE_END).match(data, start)
    return found.end() if found else 0


def check_bytes(data: bytearray, most: int, place: str) -> None:
    if len(data) > most:
        raise Error(f"{place}: more than {most >> 20} MiB without a break; split it into sentences")
