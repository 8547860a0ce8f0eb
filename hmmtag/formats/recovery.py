"""Error recovery: at input that cannot be read, stop there, replace it, or skip it.

A block that fails is bisected until the error is alone in one sentence or record. So no format
needs to know how to recover.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

from hmmtag.core.arrays import ids
from hmmtag.core.batch import Batch, Block, overlong
from hmmtag.core.errors import Error, LayoutError, collect_warnings, plural, replay, warn
from hmmtag.core.options import REPLACE, STOP
from hmmtag.core.strings.lines import split_lines
from hmmtag.formats.preview import BYTE_ORDER_MARK
from hmmtag.formats.registry import FORMATS
from hmmtag.streams.source import check_text

Item = TypeVar("Item")
Result = TypeVar("Result")


MAX_PROBES = 20  # bad records in a row, after which skipping them is no remedy
_SKIP_ADVICE = "; --on-error skip would go on"


def parse(block: Block) -> Batch:
    """Find the words of a block. It holds no state, so it can run in any worker."""
    try:
        return _parse(block)
    except Error as error:
        error.is_skippable = block.layout.is_file and not isinstance(error, LayoutError)
        raise _with_advice(error, block) from None


def _parse(block: Block) -> Batch:
    if block.error and b"\0" not in block.data:  # which would be the better explanation
        raise block.error
    check_text(block.data, block.name, block.line, block.layout.encoding)
    batch = FORMATS[block.layout.format].read(block)
    batch.check_limits()
    return batch


def _with_advice(error: Error, block: Block) -> Error:
    """Suggest `--on-error skip`, if some other record shows that it would leave any data."""
    if error.is_skippable and block.layout.options.on_error == STOP:
        with collect_warnings():
            outcomes = islice(bisect_errors(_parse, block, _halves), MAX_PROBES)
            if block.follows_records or any(map(_has_data, outcomes)):
                return error.extended(_SKIP_ADVICE)
    return error


def _has_data(outcome: "Batch | Failure[Block]") -> bool:
    """Whether a part has words; and if it is annotated, an entity."""
    if isinstance(outcome, Failure):
        return False
    return bool(len(outcome)) and all(spans.types for spans in outcome.annotations.values())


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
    at = 0 if block.error else FORMATS[block.layout.format].middle_break(block.data, block.layout)
    return block.split(at) if at else ()


# Stopping


def up_to_error(work: Callable[[Block], Result], block: Block) -> list[Result | Error]:
    """Return the results for all that comes before the first error, and then that error."""
    results: list[Result | Error] = []
    for outcome in bisect_errors(work, block, _halves):
        if isinstance(outcome, Failure):
            return [*results, _with_advice(outcome.error, block)]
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
                kept = list(_structure_of(outcome.item))
                count.add(outcome.error, skipped=outcome.item.n_whole_lines - len(kept))
                yield from kept
    count.report()


def _structure_of(block: Block) -> Iterator[Block]:
    """Yield a block for each line of a bad record that is a header or delimits a document."""
    layout = block.layout
    lines = [] if block.error else split_lines(_valid_text(block))
    texts = [line.decode().strip(f"{BYTE_ORDER_MARK} \t\r\n") for line in lines]
    for k, is_structure in enumerate(FORMATS[layout.format].structure(texts, layout)):
        if is_structure or block.line + k <= layout.skip:
            with suppress(Error):
                yield _validated(Block.of(block.name, block.line + k, lines[k], layout))


def _validated(block: Block) -> Block:
    with collect_warnings():  # they are issued when the block is parsed again
        _parse(block)
    return block


def _replacement(block: Block) -> str:
    return "\ufffd" if block.layout.encoding.startswith("utf") else "?"


def _valid_text(block: Block) -> bytes:
    text = block.data.decode(errors="replace").replace("\0", "\ufffd")
    return text.replace("\ufffd", _replacement(block)).encode()


def _as_text(block: Block, count: "_ErrorCount") -> Block:
    """Replace each NUL, and each byte that is not valid."""
    try:
        check_text(block.data, block.name, block.line, block.layout.encoding)
    except Error as error:
        data = _valid_text(block)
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
