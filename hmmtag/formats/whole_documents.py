"""Move the ends of blocks to the ends of documents, for a model that must see each one whole."""

from collections.abc import Iterable, Iterator

from hmmtag.core import limits
from hmmtag.core.batch import Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import FILE
from hmmtag.formats.base import Format


def in_whole_documents(blocks: Iterable[Block], format: Format) -> Iterator[Block]:
    """Hold back a document until it ends, or passes the limit. Other input goes on at once."""
    held: list[Block] = []
    n_bytes, is_open = 0, False

    def release() -> Iterator[Block]:
        nonlocal n_bytes
        if held:
            yield Block.joined(held)
        held.clear()
        n_bytes = 0

    try:
        for block in blocks:
            block = block._replace(in_document=is_open)
            if (mark := _last_mark(block, format)) is not None:
                is_open = True
                if end := format.last_break(bytearray(block.data[:mark]), 0, block.layout):
                    earlier, block = block.split(end)
                    held.append(earlier)
                yield from release()
            if block.fault or not (is_open or block.layout.documents == FILE):
                yield from release()
                yield block
                continue
            held.append(block)
            n_bytes += len(block.data)
            if n_bytes > limits.DOCUMENT_BYTES * format.n_pieces:
                yield from release()
    except Error:  # what came before it is still tagged
        yield from release()
        raise
    yield from release()


def _last_mark(block: Block, format: Format) -> int | None:
    """Return where the last line that opens a document starts."""
    data, marks = block.data, format.document_marks
    if (
        last := max((data.rfind(end + m) for end in (b"\n", b"\r") for m in marks), default=-1)
    ) >= 0:
        return last + 1
    return 0 if data.removeprefix("\ufeff".encode()).startswith(marks) else None
