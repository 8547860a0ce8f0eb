"""`webanno`: WebAnno TSV 3, the usual export of INCEpTION. Each sentence is a record."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from hmmtag.core import limits
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import TAG
from hmmtag.core.errors import Error, LayoutError, quote
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import CHARACTERS, RECORD
from hmmtag.core.strings.lines import split_lines
from hmmtag.formats.annotated.spans import AnnotatedSpan, AnnotatedText, annotations_of
from hmmtag.formats.base import Format
from hmmtag.formats.preview import Certainty, Preview
from hmmtag.formats.spreadsheet import split_cells
from hmmtag.formats.text.base import refuse_columns
from hmmtag.formats.text.prose import RawDocument, read_texts
from hmmtag.streams.blocks import check_bytes, last_blank_line

FIRST_LAYER = 3  # the field, from 0, after each token's id, offsets and text
_SIGNATURE = r'"?#FORMAT=WebAnno TSV 3'
_SPAN_LAYER = "#T_SP="
_TOKEN_LAYER = r"\.(lexmorph|segmentation)\."  # such as parts of speech and lemmas
_ID_AND_OFFSETS = r"\d+-\d+(?P<part>\.\d+)?\t(?P<start>\d{1,9})-(?P<end>\d{1,9})"
_LABEL = r"((?:[^\\|\[]|\\.)++)(?:\[(\d+)\])?"  # the number joins the tokens of one span


class WebAnno(Format):
    """A table with a token on each row, and a column for each feature of each annotation layer."""

    name = "webanno"
    reads = holds_prose = True

    def certainty(self, preview: Preview) -> Certainty:
        return Certainty.CERTAIN if re.match(_SIGNATURE, preview.nonblank[0]) else Certainty.NO

    def lines_to_detect(self, preview: Preview) -> int | None:
        """The header ends before the first row."""
        if not self.certainty(preview) and not preview.options.format:
            return 0
        numbered = enumerate(preview.lines, 1)
        return next((k for k, line in numbered if re.match(r'"?\d', line)), None)

    def layout(self, known: Layout, preview: Preview) -> Layout:
        request, place = preview.request, f"{preview.name}:1"
        refuse_columns(preview.name, self.name, request, has_tags=True)
        is_quoted = any(re.match(r'"\d', line) for line in preview.lines)  # by a spreadsheet
        known = known._replace(quoting=is_quoted or None)
        firsts = (cell for line in preview.lines for cell in _cells(line, known)[:1])
        layers = tuple(dict.fromkeys(cell for cell in firsts if cell.startswith(_SPAN_LAYER)))
        tag = _span_column(layers, request.column, place) if request.tagged else None
        return known._replace(
            options=replace(known.options, offset_unit=CHARACTERS),  # of the text that is rebuilt
            documents=RECORD,
            markup=False,
            headings=layers,
            tag=tag,
            columns={TAG: tag} if tag else {},
        )

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        return last_blank_line(data, start, layout)

    def check_size(self, data: bytearray, place: str) -> None:
        check_bytes(data, limits.LINE_BYTES, place)

    def read(self, block: Block) -> Batch:
        by_line = {rows[0].line: _sentence(rows, block) for rows in _sentence_rows(block)}
        texts = [RawDocument(block.place(k), each.text, k) for k, each in by_line.items()]
        batch = read_texts(block, texts)
        annotations = annotations_of(batch, list(by_line.values()))
        return batch.replace(annotations=dict.fromkeys(block.layout.columns, annotations))


def _cells(line: str, layout: Layout) -> list[str]:
    return split_cells(line.strip("\ufeff\r\n"), "\t", layout.quoting)


def _span_column(layers: tuple[str, ...], asked: str | None, place: str) -> ColumnSource:
    """Choose a column by its number, its layer or its feature. A layer's usual one is `value`."""
    field, choices = FIRST_LAYER, []
    for line in layers:
        path, *features = line.removeprefix(_SPAN_LAYER).split("|")
        layer = path.rpartition(".")[2]
        for feature in features or [""]:
            is_asked = not asked or asked.lower() in (
                f"{field + 1}",
                layer.lower(),
                feature.lower(),
            )
            if is_asked and not re.search(_TOKEN_LAYER, path):
                choices.append((feature != "value", field, layer))
            field += 1
    if not choices:
        problem = f"this WebAnno file has no {f'column {asked}' if asked else 'layer'} of spans"
        raise Error.at(place, f"{problem}; for parts of speech and lemmas, export CoNLL-U")
    _, field, layer = min(choices)
    return ColumnSource(layer, (field,))


class _TokenRow(NamedTuple):
    """The row of a token, or of a part of one that is annotated by itself."""

    line: int
    cells: list[str]


def _sentence_rows(block: Block) -> Iterator[list[_TokenRow]]:
    lines = (line.decode() for line in split_lines(block.data))
    every = (_TokenRow(k, _cells(line, block.layout)) for k, line in enumerate(lines))
    for _, group in groupby(every, lambda row: bool(row.cells)):
        rows = [row for row in group if row.cells]
        for line, (first, *_) in rows:
            if first.startswith(_SPAN_LAYER) and first not in block.layout.headings:
                problem = "this header names other layers than the first; give each file by itself"
                raise LayoutError.at(block.place(line), problem)
        if tokens := [row for row in rows if not row.cells[0].startswith("#")]:
            yield tokens


def _sentence(rows: list[_TokenRow], block: Block) -> AnnotatedText:
    """Rebuild the text from the tokens. Their offsets count UTF-16, and serve only for spacing."""
    column = block.layout.tag
    width = column.fields[0] + 1 if column else FIRST_LAYER
    pieces: list[str] = []
    spans: dict[object, AnnotatedSpan] = {}
    token, token_start, token_end, size = "", 0, 0, 0
    for line, cells in rows:
        place, offsets = block.place(line), re.fullmatch(_ID_AND_OFFSETS, "\t".join(cells[:2]))
        if not offsets or len(cells) < width or not cells[2]:
            found = quote("\t".join(cells))
            raise Error.at(place, f"expected an id, offsets, a token and labels, found {found}")
        word, start = _unescaped(cells[2]), int(offsets["start"])
        if not offsets["part"]:
            pieces.append(f" {word}" if pieces and start > token_end else word)
            token, token_start, token_end = word, start, int(offsets["end"])
            size += len(pieces[-1])
        at = size - len(token) + max(token.rfind(word, 0, start - token_start + len(word)), 0)
        for label, number in re.findall(_LABEL, cells[column.fields[0]]) if column else ():
            if column and label != "_":
                kind = column.name if label == "*" else _unescaped(label)  # `*` has no value
                span = AnnotatedSpan(at, at + len(word), kind, place)
                key = number or (line, label)
                spans[key] = spans.get(key, span)._replace(end=span.end)
    return AnnotatedText("".join(pieces), list(spans.values()))


def _unescaped(cell: str) -> str:
    return re.sub(r"\\(.)", lambda escape: " " if escape[1] in "tnr" else escape[1], cell)
