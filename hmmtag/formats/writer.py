"""Tags back to bytes. Input in the output's own format keeps every byte but the tags."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, UsageError, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.lines import count_line_ends
from hmmtag.core.tagging import Tagging
from hmmtag.formats.base import Carry, Format, Writing
from hmmtag.formats.fit import tag_holding, word_holding
from hmmtag.formats.registry import FORMATS


class Part(NamedTuple):
    """A block's output, or what makes it if that must wait for the blocks before."""

    format: str
    output: Bytes | None
    unwritten: tuple[Batch, Tagging] | None
    n_sentences: int
    missing_break: bytes  # without it, the next file would run on into this one


def output_format(layout: Layout, writing: Writing) -> Format:
    given = _input_format(layout)
    return FORMATS[writing.format or (given.name if given.rewrites else given.usual_output)]


def _input_format(layout: Layout) -> Format:
    return FORMATS.get(layout.format, Format())


def write_part(batch: Batch, tagging: Tagging, writing: Writing) -> Part:
    """Do what any thread or machine can."""
    given, output = _input_format(batch.block.layout), output_format(batch.block.layout, writing)
    is_in_place = given is output and given.rewrites
    _check_room(output, tagging, writing)
    _check_fit(batch, tagging, given, output, is_in_place)
    if is_in_place:
        data = _encoded(output.rewrite(batch, tagging, writing), batch)
        return Part(output.name, data, None, batch.n_sentences, _missing_break(batch, given))
    if output.needs_carry(batch):
        return Part(output.name, None, (batch, tagging), batch.n_sentences, b"")
    data = output.write(batch, tagging, writing, Carry())
    return Part(output.name, data, None, batch.n_sentences, b"")


class Writer:
    """Does the rest, for one stream of output."""

    def __init__(self, writing: Writing) -> None:
        self.writing, self.sentences, self.owed_break = writing, 0, b""

    def file(self, parts: Iterable[Part]) -> Iterator[bytes | memoryview]:
        """Yield the output for one input, each piece as soon as its part has come."""
        carry, output = Carry(self.sentences), Format()
        try:
            for k, part in enumerate(parts):
                output, data = FORMATS[part.format], part.output
                if data is None:
                    assert part.unwritten
                    data = output.write(*part.unwritten, self.writing, carry)
                if k == 0 and self.owed_break:
                    yield self.owed_break
                yield data.data
                carry.sentences += part.n_sentences
                carry.sentences_of_file += part.n_sentences
                self.sentences, self.owed_break = carry.sentences, part.missing_break
        except Error:  # what was written stays well formed
            yield from _ending(output, carry)
            raise
        yield from _ending(output, carry)


def _ending(output: Format, carry: Carry) -> Iterable[bytes]:
    return output.close_document(carry) if carry.is_open else ()


def _missing_break(batch: Batch, given: Format) -> bytes:
    """Return what ends the last sentence, if the input leaves it open."""
    if not len(batch):
        return b""
    layout, tail = batch.block.layout, batch.block.data[-1024:]
    after_last_word = tail[len(tail.rstrip(b" \t\r\n")) :]
    lacking = given.final_line_ends - count_line_ends(after_last_word)
    return (layout.newline * max(lacking, 0)).decode().encode(layout.encoding)


def _check_room(output: Format, tagging: Tagging, writing: Writing) -> None:
    remedy = "use --output-format jsonl or tsv"
    if tagging.n_best and not output.holds_n_best:
        raise UsageError(f"{output.name} has no room for --n-best; {remedy}")
    if writing.confidence and not output.holds_confidence:
        raise UsageError(f"{output.name} has no room for --confidence; {remedy}")


def _check_fit(
    batch: Batch, tagging: Tagging, given: Format, output: Format, is_in_place: bool
) -> None:
    """Warn of the first word or tag that would not read back from the output as it is."""
    misfits = [tag_holding(tagging, output.tag_breakers(batch.block.layout, tagging))]
    if len(batch) and not is_in_place:
        if output.breakers and given.words_hold_spaces and not batch.prose:
            misfits.append(word_holding(batch, output.breakers))
        misfits += [check(batch) for check in output.word_checks]
    if any(misfits):
        word, text = min(filter(None, misfits))
        problem = f"{quote(text)} will not read back from {output.name}"
        warn(batch.place(word), f"{problem}; use --output-format jsonl")


def _encoded(data: Bytes, batch: Batch) -> Bytes:
    encoding = batch.block.layout.encoding
    if encoding == "utf-8":
        return data
    try:
        return np.frombuffer(data.tobytes().decode().encode(encoding), np.uint8)
    except UnicodeEncodeError:
        raise Error(f"{batch.block.name}: the model's tags do not fit {encoding}") from None
