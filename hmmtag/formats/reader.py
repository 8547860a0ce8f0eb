"""Read inputs as blocks of whole sentences or documents, and parse those into batches."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from itertools import groupby

from hmmtag.core import limits
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, warn
from hmmtag.core.layout import Layout
from hmmtag.core.options import FILE, STOP, ReadRequest, check_choice
from hmmtag.formats.annotated.brat import without_standoff_files
from hmmtag.formats.base import Format
from hmmtag.formats.detect import check_foreign_formats, check_prose, detect
from hmmtag.formats.preview import PREVIEW_BYTES, Preview, extension_of, first_lines
from hmmtag.formats.recovery import parse, readable
from hmmtag.formats.registry import FORMATS, JSONL, TEXT, input_formats
from hmmtag.streams.blocks import OpenedSource
from hmmtag.streams.folders import InputFile, find_files
from hmmtag.streams.source import Source, check_text

Input = str | Block  # a file, a folder or `-`; or what Python has already made a block of


def read_batches(inputs: Iterable[Input], request: ReadRequest) -> Iterator[Batch]:
    return map(parse, read_blocks(inputs, request))


def find_inputs(paths: Iterable[str], output_folder: str | None = None) -> list[InputFile]:
    """Return the files to read for some files and folders."""
    return without_standoff_files(find_files(paths, output_folder))


def inputs_of(inputs: Iterable[Input]) -> Iterator[Input]:
    """Put the files of each folder in its place."""
    for are_paths, run in groupby(inputs, lambda given: isinstance(given, str)):
        yield from (file.path for file in find_inputs(map(str, run))) if are_paths else run


def read_blocks(inputs: Iterable[Input], request: ReadRequest) -> Iterator[Block]:
    """Yield one block or more for each file, even an empty one."""
    for given in inputs_of(inputs):
        yield from [given] if isinstance(given, Block) else read_file(given, request)


def rereadable(inputs: Iterable[Input], request: ReadRequest) -> list[Input]:
    """Read the pipes into blocks. Files may be large, and can be opened again."""
    kept: list[Input] = []
    for given in inputs_of(inputs):
        is_file = isinstance(given, str) and given != "-" and os.path.isfile(given)
        kept += [given] if is_file else read_blocks([given], request)
    return kept


def read_file(path: str, request: ReadRequest) -> Iterator[Block]:
    options = request.options
    check_choice("--format", options.format, input_formats())
    with closing(Source(path, options.encoding)) as source:
        opened, format, preview = _read_until_detected(source, request)
        if format is not JSONL:
            check_foreign_formats(opened.head[:PREVIEW_BYTES], source.name, request)
        is_for_raw_text = options.documents or (options.markup and not request.tagged)
        if is_for_raw_text and not format.holds_prose:
            warn(source.name, f"read as {format.name}; --documents and --markup are for raw text")
        known = Layout(
            format=format.name,
            options=options,
            is_file=True,
            encoding=source.encoding,
            newline=_newline(opened.head),
            spacing=request.spacing,
            markup=options.markup and format.holds_prose,
            tag_separator=options.separator or "/",
            text_field=options.text_field or "text",
            id_field=options.id_field,
        )
        try:
            layout = _layout(format, known, preview)
        except Error:  # a wrong encoding is the likelier cause
            check_text(opened.head[: opened.head.rfind(b"\n") + 1], source.name, 1, source.encoding)
            raise
        blocks = format.blocks(opened, layout, preview)
        if format is TEXT and not (options.format or options.documents or options.markup):
            blocks = check_prose(blocks, request, source.is_pipe)
        if request.whole_documents and not (request.prefers_tags and layout.columns):
            blocks = _in_whole_documents(blocks, format)
        yield from blocks if options.on_error == STOP else readable(blocks)


def _layout(format: Format, known: Layout, preview: Preview) -> Layout:
    request = preview.request
    if request.prefers_tags and not format.holds_prose:
        tagged = replace(preview, request=request._replace(tagged=True))
        with suppress(Error) if not request.column else nullcontext():  # it may have only words
            return format.layout(known, tagged)
    return format.layout(known, preview)


def _read_until_detected(
    source: Source, request: ReadRequest
) -> tuple[OpenedSource, Format, Preview]:
    is_streaming = source.is_pipe and request.streaming
    asked = FORMATS.get(request.options.format or "")
    needs_no_lines = is_streaming and asked is not None and asked.is_by_line
    head = b""
    while True:
        piece = source.read()
        head += piece
        is_full = len(head) >= PREVIEW_BYTES
        at_end = not piece or is_full or needs_no_lines
        has_line = b"\n" in head or b"\r" in head[:-1]
        if not at_end and not (is_streaming and has_line):
            continue
        _refuse_binary(head[:PREVIEW_BYTES], source)
        lines, extension = first_lines(head, has_ended=not piece), extension_of(source.path)
        preview = Preview(source.name, lines, request, extension, is_full, is_streaming)
        if detected := detect(preview, at_end):
            return OpenedSource(source, head, ended=not piece), *detected


def _refuse_binary(head: bytes, source: Source) -> None:
    """Text may have an error, but not NULs, invalid bytes and a bad first line all at once."""
    if b"\0" in head:
        text = head.decode(errors="replace")
        if "\ufffd" in text[:-1] and re.match("[^\r\n]*[\0\ufffd]", text):
            check_text(head, source.name, 1, source.encoding)


def _newline(head: bytes) -> bytes:
    found = re.search(rb"\r?\n|\r(?!\r\n)", head) if b"\r" in head else None
    return found[0] if found else b"\n"


# Whole documents, for a component that must see each in one batch


def _in_whole_documents(blocks: Iterable[Block], format: Format) -> Iterator[Block]:
    """Hold back a document until it ends. Input before the first one is passed on at once."""
    held, is_open = _PendingDocuments(format), False
    try:
        for block in blocks:
            has_mark = _last_mark(block.data, format) is not None
            block = block._replace(in_document=is_open)
            is_open |= has_mark or block.layout.documents == FILE
            if is_open and not block.error:
                yield from held.add(block, has_mark)
            else:
                yield from held.rest()
                yield block
    except Error:  # what came before it is still tagged
        yield from held.rest()
        raise
    yield from held.rest()


class _PendingDocuments:
    """The blocks that are held back until their last document ends."""

    def __init__(self, format: Format) -> None:
        self.format, self.max_bytes = format, limits.DOCUMENT_BYTES * format.n_pieces
        self.blocks: list[Block] = []
        self.n_bytes = 0

    def add(self, block: Block, has_mark: bool) -> Iterator[Block]:
        """Yield the documents that are now whole, and the parts of one that is too long."""
        self.blocks.append(block)
        self.n_bytes += len(block.data)
        if not has_mark and self.n_bytes <= self.max_bytes:
            return
        pending = Block.joined(self.blocks)
        while end := self._end(pending):
            done, pending = pending.split(end)
            has_opened = done.in_document or _last_mark(done.data, self.format) is not None
            pending = pending._replace(in_document=has_opened)
            yield done
        self.blocks, self.n_bytes = [pending] if pending.data else [], len(pending.data)

    def rest(self) -> list[Block]:
        blocks, self.blocks, self.n_bytes = self.blocks, [], 0
        return [Block.joined(blocks)] if blocks else []

    def _end(self, pending: Block) -> int:
        """Look only as far as the limit, so that later bytes cannot change the result."""

        def last_break(before: int) -> int:
            return self.format.last_break(bytearray(pending.data[:before]), 0, pending.layout)

        mark = _last_mark(pending.data[: self.max_bytes], self.format)
        if mark and (end := last_break(mark)):
            return end
        if len(pending.data) > self.max_bytes:
            return last_break(self.max_bytes) or len(pending.data)
        return 0


def _last_mark(data: bytes, format: Format) -> int | None:
    """Return where the last line that opens a document starts."""
    marks = format.document_marks
    line_ends = (data.rfind(end + mark) for end in (b"\n", b"\r") for mark in marks)
    if (line_end := max(line_ends, default=-1)) >= 0:
        return line_end + 1
    return 0 if data.removeprefix("\ufeff".encode()).startswith(marks) else None
