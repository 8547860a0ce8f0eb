"""Error recovery: at input that cannot be read, stop there, replace it, or skip it.

A block that fails is bisected until the error is alone in one sentence or record. So no format
needs to know how to recover.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

from hmmtag.core.arrays import ids
from hmmtag.core.batch import Batch, Block, overlong
from hmmtag.core.errors import Error, LayoutError, collect_warnings, plural, replay, warn
from hmmtag.core.options import REPLACE, STOP
from hmmtag.core.strings.lines import split_lines
from hmmtag.formats.registry import FORMATS
from hmmtag.streams.source import check_text

Item = TypeVar("Item")
Result = TypeVar("Result")


def parse(block: Block) -> Batch:
    """Find the words of a block. It holds no state, so it can run in any worker."""
    layout = block.layout
    try:
        if block.error and b"\0" not in block.data:  # which would be the better explanation
            raise block.error
        check_text(block.data, block.name, block.line, layout.encoding)
        batch = FORMATS[layout.format].read(block)
        batch.check_limits()
    except Error as error:
        would_stop = layout.is_file and layout.options.on_error == STOP
        if would_stop and not isinstance(error, LayoutError):
            raise error.extended("; --on-error skip would go on") from None
        raise
    return batch


class Failure(NamedTuple, Generic[Item]):
    """An item that fails and cannot be divided further, with its error."""

    item: Item
    error: Error


def bisect_errors(
    work: Callable[[Item], Result], item: Item, halves: Callable[[Item], Sequence[Item]]
) -> Iterator[Result | Failure[Item]]:
    """Yield the result of `work`, or if that fails, the outcomes of the item's halves in turn."""
    outcome: Result | Failure[Item]
    with collect_warnings() as warnings:
        try:
            outcome = work(item)
        except Error as error:
            outcome = Failure(item, error.with_traceback(None))
    if isinstance(outcome, Failure) and (parts := halves(item)):
        for part in parts:
            yield from bisect_errors(work, part, halves)
    else:
        replay(warnings)
        yield outcome


def _halves(block: Block) -> tuple[Block, ...]:
    """Split a block at the last break in its first half, or else in three quarters, and so on."""
    data, layout = block.data, block.layout

    def last_break(left_out: int) -> int:
        return FORMATS[layout.format].last_break(bytearray(data[:-left_out]), 0, layout)

    if block.error or not last_break(1):
        return ()
    left_out = len(data) // 2
    while not (at := last_break(left_out)):
        left_out //= 2
    return block.split(at)


# Stopping


def up_to_error(work: Callable[[Block], Result], block: Block) -> list[Result | Error]:
    """Return the results for all that comes before the first error, and then that error."""
    results: list[Result | Error] = []
    for outcome in bisect_errors(work, block, _halves):
        if isinstance(outcome, Failure):
            return [*results, outcome.error]
        results.append(outcome)
    return results


def results_in_order(outcomes: Iterable[list[Result | Error]]) -> Iterator[Result]:
    """Yield the results of `up_to_error`, and raise an error after those that precede it."""
    for some in outcomes:
        for outcome in some:
            if isinstance(outcome, Error):
                raise outcome
            yield outcome


# Replacing and skipping


def readable(blocks: Iterable[Block]) -> Iterator[Block]:
    """Yield what can be read of one file, in one block or more, and end with a count."""
    count = _ErrorCount()
    for k, block in enumerate(blocks):
        if k == 0:  # in case all the rest is skipped
            yield Block.of(block.name, block.line, b"", block.layout)
        if block.layout.options.on_error == REPLACE and not block.error:
            block = _as_text(block, count)
        for outcome in bisect_errors(_validated, block, _halves):
            if not isinstance(outcome, Failure):
                yield outcome
            elif isinstance(outcome.error, LayoutError):
                raise outcome.error
            elif repaired := _repaired(outcome.item):
                count.add(outcome.error, replaced=1)
                yield repaired
            else:
                count.add(outcome.error, skipped=outcome.item.n_whole_lines)
    count.report()


def _validated(block: Block) -> Block:
    with collect_warnings():  # they are issued when the block is parsed again
        parse(block)
    return block


def _replacement(block: Block) -> str:
    return "\ufffd" if block.layout.encoding.startswith("utf") else "?"


def _as_text(block: Block, count: "_ErrorCount") -> Block:
    """Replace each NUL, and each byte that is not valid."""
    try:
        check_text(block.data, block.name, block.line, block.layout.encoding)
    except Error as error:
        text = block.data.decode(errors="replace").replace("\0", "\ufffd")
        data = text.replace("\ufffd", _replacement(block)).encode()
        pairs = zip(split_lines(block.data), split_lines(data), strict=True)
        count.add(error, replaced=sum(old != new for old, new in pairs))
        return block._replace(data=data)
    return block


def _repaired(block: Block) -> Block | None:
    """Replace the words that are too long, or else the whole record, if that is asked for."""
    if block.layout.options.on_error == REPLACE and not block.error:
        with suppress(Error), collect_warnings():
            return _validated(block._replace(data=_without_long_words(block)))
        placeholder = FORMATS[block.layout.format].placeholder(block.layout)
        if placeholder:
            return block._replace(data=placeholder + b"\n" * block.n_lines)
    return None


def _without_long_words(block: Block) -> bytes:
    batch = FORMATS[block.layout.format].read(block)
    data, words = block.data, batch.words[ids(overlong(batch.words, batch.is_raw))]
    for word in sorted(words.tolist(), key=len, reverse=True):
        width = len(word) if batch.prose else 1  # so that offsets stay true
        data = data.replace(word.encode(), _replacement(block).rjust(width).encode())
    return data


class _ErrorCount:
    """The lines of one file that were replaced or skipped, and the first error."""

    def __init__(self) -> None:
        self.first: Error | None = None
        self.replaced = self.skipped = 0  # lines

    def add(self, error: Error, replaced: int = 0, skipped: int = 0) -> None:
        self.first = self.first or error
        self.replaced += replaced
        self.skipped += skipped

    def report(self) -> None:
        if not self.first:
            return
        done = [f"replaced text on {plural(self.replaced, 'line')}"] if self.replaced else []
        if self.skipped or not done:
            done.append(f"skipped {plural(max(self.skipped, 1), 'line')}")
        problem = f"{' and '.join(done)} that could not be read; first here: {self.first.problem}"
        warn(str(self.first.place), problem)
