"""Batching: from files to units of work of a good size, and from their results back to files.

A long line is split into pieces, and small files are joined. Neither changes the output.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, groupby
from operator import itemgetter
from typing import TypeVar

import numpy as np

from hmmtag.core.arrays import Ids, bounds_of, ids, joined_bounds
from hmmtag.core.batch import Batch, Block, Spacing
from hmmtag.core.errors import Error, collect_warnings
from hmmtag.core.options import ReadRequest
from hmmtag.core.strings.spans import Spans, concatenated
from hmmtag.formats.reader import read_file
from hmmtag.formats.recovery import Failure, bisect_errors, parse, results_in_order, up_to_error
from hmmtag.formats.registry import format_of
from hmmtag.parallel.workers import Workers
from hmmtag.streams.output import is_stream

Result = TypeVar("Result")
Reader = Callable[[Block], Batch]  # which parses and tokenizes
FileBlock = tuple[int, Block | Error]  # the number of a file, and a block of it or its error

GROUP_BYTES = 1 << 19
GROUP_FILES = 1000
_BETWEEN_FILES = b"\n\n"

PIECE_BYTES = 1 << 20  # of a long line
WINDOW_BYTES = 1 << 14  # in which to look for the end of a sentence


def map_files(
    work: Callable[[list[Block]], list[Result]],
    paths: Sequence[str],
    request: ReadRequest,
    reader: Reader,
    workers: Workers,
) -> Iterator[Iterator[Result]]:
    """Apply `work` to the blocks of files, and yield each file's results, to be taken in order.

    `work` gets one block, or the blocks of several small files, and returns a result for each.
    The blocks of all files go to the workers as one stream. So an error travels as a value, and
    its file's iterator raises it after the results for all that precedes it.
    """
    groups = _groups(paths, request, reader)
    outcomes = chain.from_iterable(workers.map(partial(_run_group, work), groups))
    for _, of_file in groupby(outcomes, itemgetter(0)):
        yield results_in_order(results for _, results in of_file)


def _run_group(
    work: Callable[[list[Block]], list[Result]], group: list[FileBlock]
) -> list[tuple[int, list[Result | Error]]]:
    """Return each file's number and outcomes. A group that fails is bisected into single files."""

    def run(files: list[FileBlock]) -> list[tuple[int, list[Result | Error]]]:
        blocks = [block for _, block in files if isinstance(block, Block)]
        if len(files) > 1:
            return [(k, [result]) for (k, _), result in zip(files, work(blocks), strict=True)]
        ((k, block),) = files
        if isinstance(block, Error):
            return [(k, [block])]
        return [(k, up_to_error(lambda part: work([part])[0], block))]

    def halves(files: list[FileBlock]) -> Sequence[list[FileBlock]]:
        return files[: len(files) // 2], files[len(files) // 2 :]

    outcomes = bisect_errors(run, group, halves)  # a single file never fails, but returns its error
    return [each for outcome in outcomes if not isinstance(outcome, Failure) for each in outcome]


def _groups(
    paths: Sequence[str], request: ReadRequest, reader: Reader
) -> Iterator[list[FileBlock]]:
    """Yield the units of work. Small files wait for others, but nothing waits for a pipe."""
    for are_pipes, run in groupby(enumerate(paths), lambda each: is_stream(each[1])):
        blocks = _file_blocks(run, request, reader)
        yield from ([block] for block in blocks) if are_pipes else _group_small_files(blocks)


def _file_blocks(
    paths: Iterable[tuple[int, str]], request: ReadRequest, reader: Reader
) -> Iterator[FileBlock]:
    for number, path in paths:
        try:
            for block in read_file(path, request):
                for piece in split_long_lines(block, reader):
                    yield number, piece
        except Error as error:
            yield number, error


# Small files. Alone, each would cost more in overhead than in words.


def _group_small_files(blocks: Iterable[FileBlock]) -> Iterator[list[FileBlock]]:
    """Gather consecutive small files that have one layout. Other blocks stay alone."""
    group: list[FileBlock] = []
    layout, size = None, 0
    for number, block in blocks:
        if isinstance(block, Error) or not _is_small_first_block(block):
            if group:
                yield group
            yield [(number, block)]
            group, size = [], 0
            continue
        if group and (block.layout != layout or size >= GROUP_BYTES or len(group) == GROUP_FILES):
            yield group
            group, size = [], 0
        group.append((number, block))
        layout, size = block.layout, size + len(block.data)
    if group:
        yield group


def _is_small_first_block(block: Block) -> bool:
    is_plain = not (block.starts_mid_line or block.ends_mid_line or block.in_document)
    return is_plain and block.line == 1 and len(block.data) < GROUP_BYTES


def apply_jointly(tag: Callable[[Batch], Batch], batches: Sequence[Batch]) -> list[Batch]:
    """Tokenize and `tag` batches as one, with the result that each would have alone.

    Where that is impossible, or a warning would have to name its file, the error makes
    `map_files` try smaller groups.
    """
    if len(batches) == 1:
        return [tag(batches[0])]
    if not _can_join(batches):
        raise Error("these files cannot be tagged together")
    origins = bounds_of([len(batch.block.data) + len(_BETWEEN_FILES) for batch in batches])
    with collect_warnings() as warnings:
        whole = tag(_joined(batches, origins))
    if warnings:
        raise Error("a warning must name one of these files")
    edges, tagged = np.searchsorted(whole.position[whole.firsts], origins).tolist(), []
    for k, batch in enumerate(batches):
        sentences = slice(edges[k], edges[k + 1])
        bounds = whole.bounds[sentences.start : sentences.stop + 1]
        words = slice(bounds[0], bounds[-1])
        if batch.is_raw and len(batch):
            batch = _tokenized_as_in(whole, words, origins[k], batch, bounds - bounds[0])
        predictions = (each.part(sentences, words) for each in whole.predictions.values())
        tagged.append(batch.with_predictions(*predictions))
    return tagged


def _can_join(batches: Sequence[Batch]) -> bool:
    if any(batch.annotations or batch.features for batch in batches):  # both are checked by file
        return False
    if not any(batch.documents for batch in batches):
        return True
    # Words before a file's first document would seem to be in the last one of the file before.
    return all(b.documents and b.documents[0].position <= b.position[0] for b in batches if len(b))


def _joined(batches: Sequence[Batch], origins: Ids) -> Batch:
    first, data = batches[0], b"".join(batch.block.data + _BETWEEN_FILES for batch in batches)
    shift = np.repeat(origins[:-1], [len(batch) for batch in batches])
    if first.is_raw:  # a tokenizer also looks at the whitespace
        start = np.concatenate([batch.words.start for batch in batches]) + shift
        end = np.concatenate([batch.words.end for batch in batches]) + shift
        words = Spans(np.frombuffer(data, np.uint8), start, end)
    else:
        words = concatenated([batch.words for batch in batches])
    return Batch(
        block=first.block._replace(data=data),
        line_starts=ids([0]),
        words=words,
        bounds=joined_bounds(batch.bounds for batch in batches),
        position=np.concatenate([batch.position for batch in batches]) + shift,
        documents=[
            document._replace(position=document.position + origin)
            for batch, origin in zip(batches, origins.tolist(), strict=False)
            for document in batch.documents
        ],
        columns={name: concatenated([b.columns[name] for b in batches]) for name in first.columns},
        is_raw=first.is_raw,
    )


def _tokenized_as_in(whole: Batch, words: slice, origin: int, raw: Batch, bounds: Ids) -> Batch:
    """Give a raw batch the words that it has in the whole, where it starts at `origin`."""
    assert whole.spacing
    surface, space_after = whole.spacing
    own = Spans(raw.words.data, surface.start[words] - origin, surface.end[words] - origin)
    is_altered = None if whole.is_altered is None else whole.is_altered[words]
    return raw.replace(
        words=whole.words[words],
        bounds=bounds,
        position=own.start,
        spacing=Spacing(own, space_after[words]),
        is_altered=is_altered if is_altered is not None and is_altered.any() else None,
        is_raw=False,
    )


# Long lines. Whole, each would take memory in proportion to its length.


def split_long_lines(block: Block, reader: Reader) -> Iterator[Block]:
    """Split raw text at sentence boundaries. A line that is a document, or has markup, stays."""
    data, layout = block.data, block.layout
    is_plain = format_of(layout).is_raw and not layout.markup and not layout.has_whole_documents
    if len(data) < 4 * PIECE_BYTES or not is_plain or block.error:
        yield block
        return
    start, line, offset = 0, block.line, block.offset

    def piece(end: int) -> Block:
        made = Block.of(block.name, line, data[start:end], layout)
        return made._replace(
            offset=offset, starts_mid_line=start > 0, ends_mid_line=end < len(data)
        )

    with suppress(Error):  # the rest has an error, which is raised when it is tagged
        while end := _sentence_start(block, start + PIECE_BYTES, reader):
            done = piece(end)
            start, line, offset = end, line + done.n_whole_lines, _end_offset(done)
            yield done
    yield piece(len(data))


def _sentence_start(block: Block, after: int, reader: Reader) -> int | None:
    """Find a sentence start in a line, such that splitting there changes no sentence boundary."""

    def starts(low: int, high: int) -> list[int]:
        with collect_warnings():
            batch = reader(Block.of(block.name, block.line, block.data[low:high], block.layout))
        return [low + start for start in batch.position[batch.firsts].tolist()]

    for low in range(after, len(block.data) - WINDOW_BYTES, WINDOW_BYTES):
        low, high = (_character_start(block.data, at) for at in (low, low + WINDOW_BYTES))
        high = low + len(block.data[low:high].splitlines()[0])
        whole = starts(low, high)
        margin = WINDOW_BYTES // 4  # the window's edges may fall inside words
        inner = [start for start in whole if low + margin < start < high - margin]
        if inner and starts(low, inner[0]) + starts(inner[0], high) == whole:
            return inner[0]
    return None


def _character_start(data: bytes, at: int) -> int:
    return next((k for k in range(at, at - 4, -1) if data[k] & 0xC0 != 0x80), at)


def _end_offset(piece: Block) -> int:
    """Return the number of characters so far in the piece's last line, paragraph or document."""
    with collect_warnings():
        prose = parse(piece).prose
    assert prose
    earlier = piece.offset if len(prose.origins) == 1 else 0
    return earlier + len(piece.data[prose.origins[-1] :].decode())
