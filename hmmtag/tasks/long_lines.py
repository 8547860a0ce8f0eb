"""Cut a very long line of raw text where its sentences end, so that it is tagged in pieces."""

from collections.abc import Iterator
from contextlib import suppress

from hmmtag.core.batch import Block
from hmmtag.core.errors import Error, held_warnings
from hmmtag.formats.faults import parse
from hmmtag.formats.registry import TEXT
from hmmtag.pipeline import Reader

PIECE = 1 << 20
WINDOW = 1 << 14  # bytes, in which to look for the end of a sentence


def in_pieces(block: Block, read: Reader) -> Iterator[Block]:
    """The pieces give the output of the whole. A line that is a document, or has markup, stays."""
    data, layout = block.data, block.layout
    is_plain = layout.format == TEXT.name and not layout.markup and not layout.has_whole_documents
    if len(data) < 4 * PIECE or not is_plain or block.fault:
        yield block
        return
    start, line, offset = 0, block.line, block.offset

    def piece(end: int) -> Block:
        made = Block.of(block.name, line, data[start:end], layout)
        return made._replace(offset=offset, resumes=start > 0, breaks_off=end < len(data))

    with suppress(Error):  # the rest has a fault, which is raised when that is tagged
        while end := _sentence_end(block, start + PIECE, read):
            done = piece(end)
            start, line, offset = end, line + done.n_whole_lines, _end_offset(done)
            yield done
    yield piece(len(data))


def _sentence_end(block: Block, after: int, read: Reader) -> int | None:
    """Find one inside a line. The tokenizer decides it by the two chunks on either side alone."""
    for start in range(after, len(block.data), WINDOW):
        low = block.data.find(b" ", start, start + WINDOW)
        window = block.data[max(low, start) : start + WINDOW]
        window = window.splitlines()[0].rpartition(b" ")[0] if low >= 0 else b""
        with held_warnings():
            batch = read(Block.of(block.name, block.line, window, block.layout))
        if batch.spacing and batch.n_sentences > 1:
            return low + int(batch.spacing.surface.end[batch.lasts[0]])
    return None


def _end_offset(piece: Block) -> int:
    """Return how many characters of its last line, paragraph or document have come."""
    with held_warnings():
        prose = parse(piece).prose
    assert prose
    earlier = piece.offset if len(prose.origins) == 1 else 0
    return earlier + len(piece.data[prose.origins[-1] :].decode())
