"""Split an input into blocks of whole sentences, as it arrives."""

import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from hmmtag.core import limits
from hmmtag.core.batch import Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import Layout
from hmmtag.core.options import REPLACE
from hmmtag.streams.source import Source

SUSPICIOUS_BYTES = 1 << 22  # no sentence is this long, unless it is on its way past a limit
_OVERLAP = 1024  # a break may start in what was searched before

LINE_START = rb"(?:\n|\r(?!\r?\n))"  # of any line but the first
# A CR at the end of what has arrived may yet become a CRLF.
_LINE_END = rb"(?:\r{0,2}\n|\r(?=[^\r\n]|\r[^\n]))"


class BreakFinder(Protocol):
    """The part of a format that finds where its sentences end."""

    n_pieces: int

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        """Return where the last whole sentence ends, or 0. Before `start` none does."""

    def check_size(self, data: bytearray, place: str) -> None:
        """Refuse an unfinished sentence that is already past the limits."""


class OpenedSource(NamedTuple):
    """A source whose `head` has been read, in order to detect its format."""

    source: Source
    head: bytes
    ended: bool  # that is all there is

    def read_all(self, max_bytes: int, what: str, remedy: str) -> bytes:
        """Return the whole input, or refuse it for its size."""
        data = self.head if self.ended else self.head + self.source.read_all(max_bytes)
        if len(data) > max_bytes:
            raise Error.at(self.source.name, f"{what} of more than {max_bytes >> 20} MiB; {remedy}")
        return data


def split_into_blocks(opened: OpenedSource, layout: Layout, breaks: BreakFinder) -> Iterator[Block]:
    """Yield the blocks of a source. Even an empty one has a block."""
    source, head, ended = opened
    pending = _PendingBytes(source.name, layout, head)
    searched, next_check = 0, SUSPICIOUS_BYTES
    while not ended:
        if end := breaks.last_break(pending.data, max(searched - _OVERLAP, 0), layout):
            yield pending.take(end)
        elif len(pending.data) > next_check:
            next_check = 2 * len(pending.data)
            if error := pending.oversize(breaks):
                yield from _rest_of_line(pending, source, error)
                searched, next_check = 0, SUSPICIOUS_BYTES
                continue
        searched = len(pending.data)
        # Some formats search from the start, so a long wait for a break needs growing steps.
        piece = source.read(len(pending.data) // 2, breaks.n_pieces)
        pending.data += piece
        ended = not piece
    if pending.data or pending.line == 1:
        error = pending.oversize(breaks) if len(pending.data) >= SUSPICIOUS_BYTES else None
        yield pending.take(len(pending.data))._replace(error=error)


class _PendingBytes:
    """The bytes that have arrived and are in no block yet."""

    def __init__(self, name: str, layout: Layout, head: bytes) -> None:
        self.name, self.layout, self.data, self.line = name, layout, bytearray(head), 1

    def take(self, end: int, ends_mid_line: bool = False) -> Block:
        follows_records = self.line > self.layout.skip + 1
        with memoryview(self.data) as view:
            block = Block.of(self.name, self.line, bytes(view[:end]), self.layout)
        del self.data[:end]
        block = block._replace(ends_mid_line=ends_mid_line, follows_records=follows_records)
        self.line += block.n_whole_lines
        return block

    def oversize(self, breaks: BreakFinder) -> Error | None:
        """Return the error if they exceed a limit. To replace a long word, wait for its end."""
        if self.layout.options.on_error == REPLACE and len(self.data) <= limits.LINE_BYTES:
            return None
        try:
            breaks.check_size(self.data, f"{self.name}:{self.line}")
        except Error as error:
            return error.with_traceback(None)
        return None


def _rest_of_line(pending: _PendingBytes, source: Source, error: Error) -> Iterator[Block]:
    """Yield all that is pending, and the rest of its last line, as blocks that have an error."""
    end = None
    while not end:
        size = len(pending.data.rstrip(b"\r"))
        yield pending.take(size, ends_mid_line=True)._replace(error=error)
        piece = source.read()
        pending.data += piece
        end = re.search(_LINE_END if piece else rb"\Z", pending.data)
    yield pending.take(end.end())._replace(error=error)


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


def check_bytes(data: bytearray, max_bytes: int, place: str) -> None:
    if len(data) > max_bytes:
        problem = f"more than {max_bytes >> 20} MiB without a break"
        raise Error.at(place, f"{problem}; split it into sentences")
