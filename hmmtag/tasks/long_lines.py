"""Cut a very long line of raw text where its sentences end, so that it is tagged in pieces."""

from collections.abc import Iterator
from contextlib import suppress

from hmmtag.core.batch import Block
from hmmtag.core.errors import Error, collect_warnings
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
        while end := _sentence_start(block, start + PIECE, read):
            done = piece(end)
            start, line, offset = end, line + done.n_whole_lines, _end_offset(done)
            yield done
    yield piece(len(data))


def _sentence_start(block: Block, after: int, read: Reader) -> int | None:
    """Find one inside a line, such that each side is cut alone as it is with the other."""

    def starts(low: int, high: int) -> list[int]:
        with collect_warnings():
            batch = read(Block.of(block.name, block.line, block.data[low:high], block.layout))
        return [low + start for start in batch.position[batch.firsts].tolist()]

    for low in range(after, len(block.data) - WINDOW, WINDOW):
        low, high = (_character_start(block.data, at) for at in (low, low + WINDOW))
        high = low + len(block.data[low:high].splitlines()[0])
        whole = starts(low, high)
        # The window's edges may cut through words, so they are kept at a distance.
        inner = [start for start in whole if low + WINDOW // 4 < start < high - WINDOW // 4]
        if inner and starts(low, inner[0]) + starts(inner[0], high) == whole:
            return inner[0]
    return None


def _character_start(data: bytes, at: int) -> int:
    return next((k for k in range(at, at - 4, -1) if data[k] & 0xC0 != 0x80), at)


def _end_offset(piece: Block) -> int:
    """Return how many characters of its last line, paragraph or document have come."""
    with collect_warnings():
        prose = parse(piece).prose
    assert prose
    earlier = piece.offset if len(prose.origins) == 1 else 0
    return earlier + len(piece.data[prose.origins[-1] :].decode())
