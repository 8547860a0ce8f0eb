"""Move the ends of blocks to the ends of documents, for a model that must see each one whole."""

from collections.abc import Iterable, Iterator

from hmmtag.core import limits
from hmmtag.core.batch import Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import FILE
from hmmtag.formats.base import Format


def in_whole_documents(blocks: Iterable[Block], format: Format) -> Iterator[Block]:
    """Hold back a document until it ends. Input before the first one goes on at once."""
    held, is_open = _Held(format), False
    try:
        for block in blocks:
            has_mark = _last_mark(block.data, format) is not None
            block = block._replace(in_document=is_open)
            is_open |= has_mark or block.layout.documents == FILE
            if is_open and not block.fault:
                yield from held.add(block, has_mark)
            else:
                yield from held.rest()
                yield block
    except Error:  # what came before it is still tagged
        yield from held.rest()
        raise
    yield from held.rest()


class _Held:
    def __init__(self, format: Format) -> None:
        self.format, self.most_bytes = format, limits.DOCUMENT_BYTES * format.n_pieces
        self.blocks: list[Block] = []
        self.n_bytes = 0

    def add(self, block: Block, has_mark: bool) -> Iterator[Block]:
        """Yield the documents that are now whole, and the parts of one that is too long."""
        self.blocks.append(block)
        self.n_bytes += len(block.data)
        if not has_mark and self.n_bytes <= self.most_bytes:
            return
        pending = Block.joined(self.blocks)
        while end := self._end(pending):
            done, pending = pending.split(end)
            has_opened = done.in_document or _last_mark(done.data, self.format) is not None
            pending = pending._replace(in_document=has_opened)
            yield done
        self.blocks, self.n_bytes = [pending] if pending.data else [], len(pending.data)

    def rest(self) -> list[Block]:
        blocks, self.blocks, self.n_bytes = self.blocks, [], 0
        return [Block.joined(blocks)] if blocks else []

    def _end(self, pending: Block) -> int:
        """Look only as far as the limit, so that it matters not how much more has arrived."""

        def last_break(before: int) -> int:
            return self.format.last_break(bytearray(pending.data[:before]), 0, pending.layout)

        mark = _last_mark(pending.data[: self.most_bytes], self.format)
        if mark and (end := last_break(mark)):
            return end
        if len(pending.data) > self.most_bytes:
            return last_break(self.most_bytes) or len(pending.data)
        return 0


def _last_mark(data: bytes, format: Format) -> int | None:
    """Return where the last line that opens a document starts."""
    marks = format.document_marks
    line_ends = (data.rfind(end + mark) for end in (b"\n", b"\r") for mark in marks)
    if (line_end := max(line_ends, default=-1)) >= 0:
        return line_end + 1
    return 0 if data.removeprefix("\ufeff".encode()).startswith(marks) else None
