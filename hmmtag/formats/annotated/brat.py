"""`brat`: the standoff format, in which `a.ann` lists the spans of the text `a.txt`."""

import os
import re
from collections.abc import Iterator

from hmmtag.core import limits
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import TAG
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import FILE
from hmmtag.core.strings.lines import split_lines
from hmmtag.formats.annotated.spans import AnnotatedSpan, AnnotatedText, annotations_of
from hmmtag.formats.base import Format
from hmmtag.formats.preview import Certainty, Preview
from hmmtag.formats.text.base import refuse_columns
from hmmtag.formats.text.prose import read_lines
from hmmtag.streams.blocks import OpenedSource
from hmmtag.streams.folders import InputFile
from hmmtag.streams.source import Source, check_text

_SETTINGS = ("annotation.conf", "visual.conf", "tools.conf", "kb_shortcuts.conf")
_OFFSETS = r"\d{1,9} \d{1,9}"
_ENTITY = rf"T\S*\t(?P<type>\S+) (?P<offsets>{_OFFSETS}(?:;{_OFFSETS})*)(?:\t(?P<text>.*))?"
_OTHER = r"[REAMN#*]\S*\t"  # relations, events, attributes, normalizations, notes and equivalences


class Brat(Format):
    """A text file with a file of annotations beside it. The two make one record."""

    name = "brat"
    reads = holds_prose = True

    def certainty(self, preview: Preview) -> Certainty:
        is_annotated = preview.request.tagged and _sibling(preview.name, ".txt", ".ann")
        is_annotations = preview.extension == "ann" and re.match(_ENTITY, preview.nonblank[0])
        return Certainty.CERTAIN if is_annotated or is_annotations else Certainty.NO

    def layout(self, known: Layout, preview: Preview) -> Layout:
        if not _sibling(preview.name, ".txt", ".ann"):
            raise Error.at(preview.name, "a brat document needs two files, NAME.txt and NAME.ann")
        refuse_columns(preview.name, self.name, preview.request, has_tags=True)
        columns = {TAG: ColumnSource(TAG, ())} if preview.request.tagged else {}
        return known._replace(documents=FILE, columns=columns)

    def blocks(self, opened: OpenedSource, layout: Layout, preview: Preview) -> Iterator[Block]:
        text = _whole(opened, layout)
        source = Source(str(_sibling(text.name, ".txt", ".ann")), layout.options.encoding)
        yield text._replace(standoff=_whole(OpenedSource(source, b"", ended=False), layout))

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        return 0

    def read(self, block: Block) -> Batch:
        batch, text = read_lines(block, is_raw=True), block.data.decode("utf-8-sig")
        spans = list(_spans(block.standoff, text)) if block.standoff else []
        annotations = annotations_of(batch, [AnnotatedText(text, spans)])
        return batch.replace(annotations=dict.fromkeys(block.layout.columns, annotations))


def without_standoff_files(files: list[InputFile]) -> list[InputFile]:
    """Let each brat document count once, under the name of its text, and drop brat's settings."""
    texts = {file.path: _sibling(file.path, ".ann", ".txt") for file in files}
    has_documents, kept = any(texts.values()), []
    for file in files:
        if text := texts[file.path]:
            kept += [] if text in texts else [InputFile(text, file.name)]
        elif not (has_documents and os.path.basename(file.path) in _SETTINGS):
            kept.append(file)
    return kept


def _sibling(path: str, own: str, other: str) -> str | None:
    """Return the file with the `other` extension, if the path has its `own` and that exists."""
    sibling = path.removesuffix(own) + other
    return sibling if path.endswith(own) and os.path.isfile(sibling) else None


def _whole(opened: OpenedSource, layout: Layout) -> Block:
    data = opened.read_all(limits.LINE_BYTES, "a brat file", "split the document")
    return Block.of(opened.source.name, 1, data, layout._replace(encoding=opened.source.encoding))


def _spans(standoff: Block, text: str) -> Iterator[AnnotatedSpan]:
    check_text(standoff.data, standoff.name, 1, standoff.layout.encoding)
    for k, encoded in enumerate(split_lines(standoff.data)):
        line, place = encoded.decode("utf-8-sig").strip(), standoff.place(k)
        if entity := re.fullmatch(_ENTITY, line):
            yield from _fragments(entity, text, place)
        elif line and not re.match(_OTHER, line):
            example = quote("T1\tPER 0 4\tNora")
            raise Error.at(place, f"expected a line of brat, as {example}; found {quote(line)}")


def _fragments(entity: re.Match[str], text: str, place: str) -> list[AnnotatedSpan]:
    """brat divides a span at each line break. Fragments with words between them stay apart."""
    edges = list(map(int, re.split("[ ;]", entity["offsets"])))
    gaps = zip(edges[1:-1:2], edges[2::2], strict=True)
    if all(0 <= start - end <= len("\r\n") or text[end:start].isspace() for end, start in gaps):
        return [AnnotatedSpan(edges[0], edges[-1], entity["type"], place, entity["text"])]
    warn(place, "each fragment of a discontinuous span counts as an entity")
    pairs = zip(edges[::2], edges[1::2], strict=True)
    return [AnnotatedSpan(start, end, entity["type"], place) for start, end in pairs]
