"""What happens at input that cannot be read: stop there, replace it, or skip it.

A block that fails is halved, and so on, until the fault is alone in one sentence or record. So no
format needs to know how to recover.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar

from hmmtag.core.arrays import ids
from hmmtag.core.batch import Batch, Block, overlong
from hmmtag.core.errors import Error, LayoutError, collect_warnings, plural, warn
from hmmtag.core.layout import REPLACE, STOP
from hmmtag.core.strings.lines import split_lines
from hmmtag.formats.registry import FORMATS
from hmmtag.streams.source import check_text

Result = TypeVar("Result")


def parse(block: Block) -> Batch:
    """Find the words of a block. Any thread or machine may do so."""
    try:
        if block.fault and b"\0" not in block.data:  # which would be the better explanation
            raise Error(block.fault)
        check_text(block.data, block.name, block.line, block.layout.encoding)
        batch = FORMATS[block.layout.format].read(block)
        batch.check_limits()
    except Error as error:
        if block.layout.on_error == STOP and not isinstance(error, LayoutError):
            raise Error(f"{error}; --on-error skip would go on") from None
        raise
    return batch


class _Fault(NamedTuple):
    block: Block
    error: Error


def _attempts(work: Callable[[Block], Result], block: Block) -> Iterator[Result | _Fault]:
    try:
        result = work(block)
    except Error as error:
        fault = _Fault(block, error.with_traceback(None))
    else:
        yield result
        return
    halves = _halves(block)
    if not halves:
        yield fault
    for half in halves:
        yield from _attempts(work, half)


def _halves(block: Block) -> tuple[Block, ...]:
    """Cut a block at the last break in its first half, or else in three quarters, and so on."""
    data, layout = block.data, block.layout

    def last_break(left_out: int) -> int:
        return FORMATS[layout.format].last_break(bytearray(data[:-left_out]), 0, layout)

    if block.fault or not last_break(1):
        return ()
    left_out = len(data) // 2
    while not (at := last_break(left_out)):
        left_out //= 2
    return block.split(at)


# Stopping


def up_to_fault(work: Callable[[Block], Result], block: Block) -> list[Result | Error]:
    """Return the results for all that comes before any fault, and then that fault."""
    results: list[Result | Error] = []
    for outcome in _attempts(work, block):
        if isinstance(outcome, _Fault):
            return [*results, outcome.error]
        results.append(outcome)
    return results


def in_turn(outcomes: Iterable[list[Result | Error]]) -> Iterator[Result]:
    """Yield those results, and raise a fault only when its turn has come."""
    for some in outcomes:
        for outcome in some:
            if isinstance(outcome, Error):
                raise outcome
            yield outcome


# Going on


def readable(blocks: Iterable[Block]) -> Iterator[Block]:
    """Yield what can be read of one file, in one block or more, and end with a count."""
    tally = _Tally()
    for k, block in enumerate(blocks):
        if k == 0:  # in case all the rest is skipped
            yield Block.of(block.name, block.line, b"", block.layout)
        if block.layout.on_error == REPLACE and not block.fault:
            block = _as_text(block, tally)
        for outcome in _attempts(_tried, block):
            if not isinstance(outcome, _Fault):
                yield outcome
            elif isinstance(outcome.error, LayoutError):
                raise outcome.error
            elif mended := _mended(outcome.block):
                tally.add(outcome.error, replaced=1)
                yield mended
            else:
                tally.add(outcome.error, skipped=outcome.block.n_whole_lines)
    tally.report()


def _tried(block: Block) -> Block:
    with collect_warnings():  # they come when it is read for good
        parse(block)
    return block


def _replacement(block: Block) -> str:
    return "\ufffd" if block.layout.encoding.startswith("utf") else "?"


def _as_text(block: Block, tally: "_Tally") -> Block:
    """Replace each NUL, and each byte that is not valid."""
    try:
        check_text(block.data, block.name, block.line, block.layout.encoding)
    except Error as error:
        text = block.data.decode(errors="replace").replace("\0", "\ufffd")
        data = text.replace("\ufffd", _replacement(block)).encode()
        pairs = zip(split_lines(block.data), split_lines(data), strict=True)
        tally.add(error, replaced=sum(old != new for old, new in pairs))
        return block._replace(data=data)
    return block


def _mended(block: Block) -> Block | None:
    """Replace the words that are too long, or else the whole record, if that is asked for."""
    if block.layout.on_error == REPLACE and not block.fault:
        with suppress(Error), collect_warnings():
            return _tried(block._replace(data=_without_long_words(block)))
        stand_in = FORMATS[block.layout.format].stand_in(block.layout)
        if stand_in:
            return block._replace(data=stand_in + b"\n" * block.n_lines)
    return None


def _without_long_words(block: Block) -> bytes:
    batch = FORMATS[block.layout.format].read(block)
    data, words = block.data, batch.words[ids(overlong(batch.words, batch.is_raw))]
    for word in sorted(words.tolist(), key=len, reverse=True):
        width = len(word) if batch.prose else 1  # so that offsets stay true
        data = data.replace(word.encode(), _replacement(block).rjust(width).encode())
    return data


class _Tally:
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
        place, _, cause = str(self.first).partition(": ")
        done = [f"replaced text on {plural(self.replaced, 'line')}"] if self.replaced else []
        if self.skipped or not done:
            done.append(f"skipped {plural(max(self.skipped, 1), 'line')}")
        warn(place, f"{' and '.join(done)} that could not be read; first here: {cause}")
