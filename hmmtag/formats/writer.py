"""Write tagged batches. Input in the output's own format keeps every byte but the tags."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, InputUsageError, UsageError, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.formats.base import Draft, Format, StreamWriter, WriterState
from hmmtag.formats.preview import BYTE_ORDER_MARK, extension_of
from hmmtag.formats.registry import FORMATS, format_of, output_named
from hmmtag.formats.round_trip import Unwritable, tag_holding, without_breaks, word_holding
from hmmtag.formats.surface import with_surface_forms

_FORMAT_EXTENSIONS = "conll conllu csv htm html json jsonl ods tsv vert vrt xls xlsx xml"


class Serialized(NamedTuple):
    """A batch's output in UTF-8, or a draft or the batch itself if that depends on those before."""

    name: str  # of the input
    format: Format
    shape: str
    n_sentences: int
    data: Bytes | None = None
    draft: Draft | None = None
    deferred: Batch | None = None
    # Of an input that is rewritten:
    encoding: str = "utf-8"
    headings: tuple[str, ...] = ()
    missing_break: bytes = b""  # without it, the next file would run on into this one


def output_format(layout: Layout, options: WriteOptions) -> Format:
    given = format_of(layout)
    if name := options.format or (layout.documents and options.format_of_documents):
        return output_named(name)
    return given if given.rewrites else FORMATS[given.usual_output]


def serialize(batch: Batch, options: WriteOptions) -> Serialized:
    """Turn a tagged batch into bytes. It holds no state, so it can run in any worker."""
    layout = batch.block.layout
    given, output = format_of(layout), output_format(layout, options)
    is_in_place = given is output and given.rewrites
    batch = with_surface_forms(batch, on_one_line=not output.holds_line_breaks)
    unwritable = _first_unwritable(batch, given, output, is_in_place)
    if unwritable:
        problem = f"{quote(unwritable.text)} will not read back from {output.name}"
        warn(batch.place(unwritable.word), f"{problem}; use --output-format jsonl", "round trip")
    if unwritable and "\t" in output.reserved:
        batch = without_breaks(batch, "_" if " " in output.reserved else " ")
    shape = output.shape(layout if is_in_place else None)
    part = Serialized(batch.block.name, output, shape, batch.n_sentences)
    if is_in_place:
        return part._replace(
            data=output.rewrite(batch, options),
            encoding=layout.encoding,
            headings=layout.headings,
            missing_break=_missing_break(batch, given),
        )
    if draft := output.draft(batch, options):
        return part._replace(draft=draft)
    if output.stream_writer() or output.needs_state(batch):
        return part._replace(deferred=batch)
    return part._replace(data=output.write(batch, options, WriterState()))


class Writer:
    """One stream of output, which joins serialized batches. It has one encoding and one shape."""

    def __init__(self, options: WriteOptions, name: str = "-") -> None:
        self.options, self.name = options, name
        self.sentences, self.missing_break = 0, b""
        self.encoding: str | None = None  # until something is written
        self.stream: StreamWriter | None = None
        self.first: Serialized | None = None  # that had words or a header

    def file(self, parts: Iterable[Serialized]) -> Iterator[bytes | memoryview]:
        """Yield the output for one input, each piece as soon as its part has come."""
        state, output = WriterState(self.sentences), Format()
        follows_file, missing_break = self.encoding is not None, self.missing_break
        try:
            for part in parts:
                self._check_shape(part)
                output, data = part.format, part.draft(state) if part.draft else part.data
                if data is None:
                    assert part.deferred is not None
                    if not self.stream and (stream_writer := output.stream_writer()):
                        self.stream = stream_writer()
                    data = (self.stream or output).write(part.deferred, self.options, state)
                if follows_file and len(data):  # so it must not start with a byte-order mark
                    text = data.tobytes().removeprefix(BYTE_ORDER_MARK.encode())
                    data, follows_file = np.frombuffer(missing_break + text, np.uint8), False
                if len(data):
                    self.encoding = self.encoding or part.encoding
                    yield self._encoded(data.data, part.name)
                    self.missing_break = part.missing_break
                state.sentences += part.n_sentences
                state.sentences_of_file += part.n_sentences
                self.sentences = state.sentences
                del part, data  # or they would stay in memory while the next part is made
        except Error:  # what was written stays well formed
            yield from self._close_document(output, state)
            raise
        yield from self._close_document(output, state)

    def close(self) -> Iterator[bytes]:
        """Yield what ends the whole output."""
        yield from self.stream.close() if self.stream else ()

    def _close_document(self, output: Format, state: WriterState) -> Iterator[bytes | memoryview]:
        for piece in output.close_document(state) if state.is_open else ():
            yield self._encoded(piece, "the output")

    def _encoded(self, data: bytes | memoryview, name: str) -> bytes | memoryview:
        if self.encoding in (None, "utf-8"):
            return data
        try:
            return bytes(data).decode().encode(str(self.encoding))
        except UnicodeError:
            raise Error.at(name, f"a word or a tag does not fit {self.encoding}") from None

    def _check_shape(self, part: Serialized) -> None:
        if not part.n_sentences and not part.headings:
            return
        if not self.first:
            _check_name(self.name, part.format)
        first = self.first = self.first or part._replace(data=None, draft=None, deferred=None)
        remedy = "use --output-dir, or --output-format jsonl"
        if part.shape != first.shape:
            problem = f"its output, {part.shape}, cannot follow that of {first.name}"
            raise Error.at(part.name, f"{problem}, {first.shape}; {remedy}")
        if part.headings and part.headings != first.headings:
            raise Error.at(part.name, f"its header is not that of {first.name}; {remedy}")


def _check_name(path: str, output: Format) -> None:
    """Warn if the name of the output promises another format than it holds."""
    suitable = output.name, *output.output_extensions, *output.other_extensions
    if extension_of(path) in set(_FORMAT_EXTENSIONS.split()).difference(suitable):
        warn(path, f"it holds {output.name} output, despite its name; see --output-format")


def _missing_break(batch: Batch, given: Format) -> bytes:
    """Return what ends the last sentence, if the input leaves it open."""
    if not len(batch):
        return b""
    layout, tail = batch.block.layout, batch.block.data[-1024:]
    after_last_word = tail[len(tail.rstrip(b" \t\r\n")) :]
    lacking = given.final_line_ends - count_line_ends(after_last_word)
    return layout.newline * max(lacking, 0)


def check_output_format(block: Block, n_best: int | None, options: WriteOptions) -> None:
    """Refuse an option whose answer the output for this block cannot hold."""
    output = output_format(block.layout, options)
    if n_best and not output.holds_n_best:
        flag = "--n-best"
    elif options.confidence and not output.holds_confidence:
        flag = "--confidence"
    else:
        return
    problem = f"{output.name} output cannot hold {flag}; use --output-format jsonl or tsv"
    if options.format:
        raise UsageError(problem)
    raise InputUsageError.at(block.name, problem)


def _first_unwritable(
    batch: Batch, given: Format, output: Format, is_in_place: bool
) -> Unwritable | None:
    """Find the first word or tag that would not read back from the output as it is."""
    layout, predictions = batch.block.layout, batch.predictions.values()
    found = [tag_holding(each, output.reserved_in_tags(layout, each)) for each in predictions]
    if len(batch) and not is_in_place:
        if output.reserved and (given.words_hold_spaces or batch.prose):
            found.append(word_holding(batch, output.reserved))
        found += [check(batch) for check in output.word_checks]
    return min(filter(None, found), default=None)
