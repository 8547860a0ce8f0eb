"""Tags back to bytes. Input in the output's own format keeps every byte but the tags."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, InputUsageError, UsageError, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.core.tagging import Tagging
from hmmtag.formats.base import Carry, Format, WriteOptions
from hmmtag.formats.fit import tag_holding, word_holding
from hmmtag.formats.registry import FORMATS
from hmmtag.formats.sample import BYTE_ORDER_MARK
from hmmtag.formats.written import as_written


class Part(NamedTuple):
    """A block's output in UTF-8, or what makes it if that must wait for the blocks before."""

    name: str  # of the input
    format: str
    shape: str
    n_sentences: int
    output: Bytes | None = None
    unwritten: tuple[Batch, Tagging] | None = None
    # Of an input that is rewritten:
    encoding: str = "utf-8"
    headings: tuple[str, ...] = ()
    missing_break: bytes = b""  # without it, the next file would run on into this one


def output_format(layout: Layout, writing: WriteOptions) -> Format:
    given = _input_format(layout)
    return FORMATS[writing.format or (given.name if given.rewrites else given.usual_output)]


def _input_format(layout: Layout) -> Format:
    return FORMATS.get(layout.format, Format())


def write_part(batch: Batch, tagging: Tagging, writing: WriteOptions) -> Part:
    """Do what any thread or machine can."""
    layout = batch.block.layout
    given, output = _input_format(layout), output_format(layout, writing)
    is_in_place = given is output and given.rewrites
    batch = as_written(batch, on_one_line=not output.holds_line_breaks)
    _check_fit(batch, tagging, given, output, is_in_place)
    shape = output.shape(layout if is_in_place else None)
    part = Part(batch.block.name, output.name, shape, batch.n_sentences)
    if is_in_place:
        return part._replace(
            output=output.rewrite(batch, tagging, writing),
            encoding=layout.encoding,
            headings=layout.headings,
            missing_break=_missing_break(batch, given),
        )
    if output.needs_carry(batch):
        return part._replace(unwritten=(batch, tagging))
    return part._replace(output=output.write(batch, tagging, writing, Carry()))


class Writer:
    """Does the rest, for one stream of output. That has one encoding, and one shape."""

    def __init__(self, writing: WriteOptions) -> None:
        self.writing, self.sentences, self.owed_break = writing, 0, b""
        self.encoding: str | None = None  # until something is written
        self.first: Part | None = None  # that had words or a header

    def file(self, parts: Iterable[Part]) -> Iterator[bytes | memoryview]:
        """Yield the output for one input, each piece as soon as its part has come."""
        carry, output = Carry(self.sentences), Format()
        is_later, owed_break = self.encoding is not None, self.owed_break
        try:
            for part in parts:
                self._check_shape(part)
                output, data = FORMATS[part.format], part.output
                if data is None:
                    assert part.unwritten
                    data = output.write(*part.unwritten, self.writing, carry)
                if is_later and len(data):  # so it opens with no byte-order mark
                    text = data.tobytes().removeprefix(BYTE_ORDER_MARK.encode())
                    data, is_later = np.frombuffer(owed_break + text, np.uint8), False
                if len(data):
                    self.encoding = self.encoding or part.encoding
                    yield self._encoded(data.data, part.name)
                    self.owed_break = part.missing_break
                carry.sentences += part.n_sentences
                carry.sentences_of_file += part.n_sentences
                self.sentences = carry.sentences
        except Error:  # what was written stays well formed
            yield from self._ending(output, carry)
            raise
        yield from self._ending(output, carry)

    def _ending(self, output: Format, carry: Carry) -> Iterator[bytes | memoryview]:
        for piece in output.close_document(carry) if carry.is_open else ():
            yield self._encoded(piece, "the output")

    def _encoded(self, data: bytes | memoryview, name: str) -> bytes | memoryview:
        if self.encoding in (None, "utf-8"):
            return data
        try:
            return bytes(data).decode().encode(str(self.encoding))
        except UnicodeError:
            raise Error(f"{name}: a word or a tag does not fit {self.encoding}") from None

    def _check_shape(self, part: Part) -> None:
        if not part.n_sentences and not part.headings:
            return
        first = self.first = self.first or part._replace(output=None, unwritten=None)
        remedy = "use --output-dir, or --output-format jsonl"
        if part.shape != first.shape:
            problem = f"its output, {part.shape}, cannot follow that of {first.name}"
            raise Error(f"{part.name}: {problem}, {first.shape}; {remedy}")
        if part.headings and part.headings != first.headings:
            raise Error(f"{part.name}: its header is not that of {first.name}; {remedy}")


def _missing_break(batch: Batch, given: Format) -> bytes:
    """Return what ends the last sentence, if the input leaves it open."""
    if not len(batch):
        return b""
    layout, tail = batch.block.layout, batch.block.data[-1024:]
    after_last_word = tail[len(tail.rstrip(b" \t\r\n")) :]
    lacking = given.final_line_ends - count_line_ends(after_last_word)
    return layout.newline * max(lacking, 0)


def check_room(block: Block, n_best: int | None, writing: WriteOptions) -> None:
    """Refuse an option whose answer the output for this block cannot hold."""
    output = output_format(block.layout, writing)
    if n_best and not output.holds_n_best:
        flag = "--n-best"
    elif writing.confidence and not output.holds_confidence:
        flag = "--confidence"
    else:
        return
    problem = f"{output.name} has no room for {flag}; use --output-format jsonl or tsv"
    if writing.format:
        raise UsageError(problem)
    raise InputUsageError(f"{block.name}: {problem}")


def _check_fit(
    batch: Batch, tagging: Tagging, given: Format, output: Format, is_in_place: bool
) -> None:
    """Warn of the first word or tag that would not read back from the output as it is."""
    layout = batch.block.layout
    misfits = [tag_holding(each, output.tag_breakers(layout, each)) for each in tagging.columns]
    if len(batch) and not is_in_place:
        if output.breakers and (given.words_hold_spaces or batch.prose):
            misfits.append(word_holding(batch, output.breakers))
        misfits += [check(batch) for check in output.word_checks]
    if any(misfits):
        word, text = min(filter(None, misfits))
        problem = f"{quote(text)} will not read back from {output.name}"
        warn(batch.place(word), f"{problem}; use --output-format jsonl")
