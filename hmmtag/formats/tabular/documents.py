"""A CSV or TSV table with a document in each row. Its cells may span lines."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from hmmtag.core.batch import Batch, Block, Record
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.options import RECORD
from hmmtag.core.strings.lines import split_lines
from hmmtag.formats.base import Format
from hmmtag.formats.json.objects import check_record_size, dumps
from hmmtag.formats.preview import (
    BYTE_ORDER_MARK,
    Certainty,
    Preview,
    extension_of,
    is_blank,
    is_one_word,
    is_sentence,
)
from hmmtag.formats.spreadsheet import csv_cells, declared_separator, find_separator
from hmmtag.formats.tabular.base import other_columns
from hmmtag.formats.tabular.header import Header, find_header_line
from hmmtag.formats.tabular.multiline_rows import TableRow, table_rows
from hmmtag.formats.text.base import refuse_columns
from hmmtag.formats.text.prose import RawDocument, read_texts
from hmmtag.streams.blocks import last_line_end


class DocumentTable(Format):
    """A table of documents. `--format csv` and `tsv` mean this if the text column holds prose."""

    name = "table"
    holds_prose = True
    usual_output = "jsonl"

    def certainty(self, preview: Preview) -> Certainty:
        request = preview.request
        if request.options.text_field:
            return Certainty.CERTAIN
        if request.tagged or request.options.word_column:
            return Certainty.NO
        header = _find_table_header(preview)
        return Certainty.CERTAIN if header and _holds_documents(header, preview) else Certainty.NO

    def lines_to_detect(self, preview: Preview) -> int | None:
        """A first line with the text's heading shows the format, once a row holds a sentence."""
        first = preview.lines.index(preview.nonblank[0]) + 1
        request = preview.request
        if request.tagged or request.options.word_column:
            return 0
        header = _find_table_header(preview.with_lines(preview.lines[:first]))
        if request.options.text_field:
            return first if header else None
        if not header or header.has_words:
            return 0
        for row in _preview_rows(header, preview):
            if not row.cells and not row.error:  # the end of a sentence of words
                return 0
            if is_sentence(_cell(row, header.text)):
                return row.end
        return None

    def layout(self, known: Layout, preview: Preview) -> Layout:
        name, request = preview.name, preview.request
        if not preview.nonblank:
            return known
        refuse_columns(name, "documents", request)
        header = _find_table_header(preview)
        if header is None:
            first = csv_cells(preview.nonblank[0], _likely_separator(preview))
            raise _no_column(f"{name}:1", known.text_field, first, "--text-field")
        place = f"{name}:{header.line}"
        id_column = _column(request.options.id_field or "id", header.headings)
        if id_column is None and request.options.id_field:
            raise _no_column(place, request.options.id_field, header.headings, "--id-field")
        title = [line for line in preview.lines[: header.line - 1] if line.strip(" \t,;")]
        if title and not declared_separator(title[0]):
            warn(place, "skipped the title above this header")
        return known._replace(
            documents=RECORD,
            conllu_column=request.column,
            text_field=header.headings[header.text],
            id_field=None if id_column is None else header.headings[id_column],
            headings=header.headings,
            separator=header.separator,
            is_padded=header.is_padded,
            quoting=request.options.quoting,
            skip=header.line,
        )

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        end = last_line_end(data, start)
        if not end or layout.quoting is False or b'"' not in data:
            return end
        return max(_row_ends(bytes(data[:end]), layout, is_all=False), default=0)

    def middle_break(self, data: bytes, layout: Layout) -> int:
        """Where a broken row ends may show only in the lines after it, so look at all of them."""
        ends = _row_ends(data, layout, is_all=True)[:-1]
        return ends[len(ends) // 2] if ends else 0

    def check_size(self, data: bytearray, place: str) -> None:
        check_record_size(len(data), place)

    def read(self, block: Block) -> Batch:
        layout, texts, records = block.layout, [], []
        lines = _decoded(split_lines(block.data))
        n_skipped = min(max(layout.skip + 1 - block.line, 0), len(lines))
        lines[:n_skipped] = [""] * n_skipped
        # In one column any line looks like a row, so only the file's name vouches for its quotes.
        is_csv_column = len(layout.headings) == 1 and extension_of(block.name) == "csv"
        for row in table_rows(lines, layout):
            place = block.place(row.line)
            if row.error:
                raise Error.at(place, f"{row.error}; see --no-quoting")
            if row.warning and not is_csv_column:
                warn(place, row.warning, "merged rows")
            if not any(cell.strip() for cell in row.cells) or _is_header(row.cells, layout, place):
                continue
            cells = _by_heading(row.cells, layout, place)
            own_id = cells[layout.id_field] if layout.id_field else ""
            texts.append(RawDocument(own_id or place, cells[layout.text_field], row.line))
            records.append(Record(row.line, dumps(cells)))
        return replace(read_texts(block, texts), records=records)


# Rows


def _decoded(lines: list[bytes]) -> list[str]:
    return [line.decode(errors="replace") for line in lines]


def _row_ends(data: bytes, layout: Layout, is_all: bool) -> list[int]:
    lines = split_lines(data)
    starts = [0, *accumulate(map(len, lines))]
    return [starts[row.end] for row in table_rows(_decoded(lines), layout, is_all)]


def _is_header(cells: list[str], layout: Layout, place: str) -> bool:
    """Whether a row repeats the header, as in files that `cat` has joined. Refuse another."""
    names = [cell.strip(f' "{BYTE_ORDER_MARK}').lower() for cell in cells]
    if layout.text_field.lower() not in names:
        return False
    own, usual = _headings(names), [heading.lower() for heading in layout.headings]
    if list(own) == usual:
        return True
    if len(set(own) & set(usual)) > 1 or len(cells) != len(usual):
        raise other_columns(place)
    return False


def _by_heading(cells: list[str], layout: Layout, place: str) -> dict[str, str]:
    headings = layout.headings
    n_filled = max(k + 1 for k, cell in enumerate(cells) if cell.strip())
    if n_filled > len(headings) or len(cells) < len(headings):
        problem = f"expected {plural(len(headings), 'cell')}, found {len(cells):,}"
        if n_filled > len(headings) or layout.text_field in headings[len(cells) :]:
            remedy = "a text with a separator or a line break needs quotes"
            raise Error.at(place, f"{problem}; {remedy}")
        warn(place, f"{problem}; the last ones are taken to be empty", kind="short row")
    return dict(zip(headings, cells + [""] * len(headings), strict=False))


def _cell(row: TableRow, column: int) -> str:
    return row.cells[column].strip() if column < len(row.cells) else ""


# The header


class _TableHeader(NamedTuple):
    """The header of a table of documents, and the dialect that it shows."""

    line: int  # from 1
    separator: str
    is_padded: bool  # a space follows each separator
    headings: tuple[str, ...]
    text: int  # the column

    @property
    def has_words(self) -> bool:
        """Beside words and their tags, `text` is the sentence that they are from."""
        header = Header.of(self.line, self.headings)
        return bool(header.tag_columns) and bool(set(header.word_columns) - {self.text})

    @property
    def has_tags(self) -> bool:
        return bool(Header.of(self.line, self.headings).tag_columns)


def _find_table_header(preview: Preview) -> _TableHeader | None:
    """Find the first line with a cell that names the text's column."""
    line = find_header_line(len(preview.lines), partial(_header_at, preview))
    return _header_at(preview, line - 1) if line else None


def _header_at(preview: Preview, k: int) -> _TableHeader | None:
    line, field = preview.lines[k], preview.options.text_field or "text"
    for separator in "\t,;" if field.lower() in line.lower() else "":
        headings = _headings(csv_cells(line, separator))
        column = _column(field, headings)
        if column is not None and (len(headings) > 1 or _is_called_table(preview)):
            return _TableHeader(k + 1, separator, separator + " " in line, headings, column)
    return None


def _is_called_table(preview: Preview) -> bool:
    return preview.is_table or bool(preview.options.format or preview.options.text_field)


def _headings(cells: list[str]) -> tuple[str, ...]:
    """Drop the empty headings at the end, and number those that repeat, as pandas does."""
    names = [cell.strip() for cell in cells]
    while names and not names[-1]:
        names.pop()
    headings: dict[str, None] = {}
    for name in names:
        heading, n = name, 0
        while heading in headings:
            n += 1
            heading = f"{name}.{n}"
        headings[heading] = None
    return tuple(headings)


def _column(name: str, headings: tuple[str, ...]) -> int | None:
    """Find a heading, in another case if need be."""
    if name in headings:
        return headings.index(name)
    return next((k for k, each in enumerate(headings) if each.lower() == name.lower()), None)


def _likely_separator(preview: Preview) -> str:
    return "\t" if "\t" in preview.nonblank[0] else find_separator(preview.nonblank[:1])


def _no_column(place: str, name: str, headings: list[str] | tuple[str, ...], flag: str) -> Error:
    listed = ", ".join(map(quote, headings[:8]))
    problem = f"no column is headed {quote(name)}; the headings are {listed}"
    return Error.at(place, f"{problem}; see {flag}")


# Prose or words?


def _preview_rows(header: _TableHeader, preview: Preview) -> Iterator[TableRow]:
    layout = Layout(
        DocumentTable.name,
        separator=header.separator,
        is_padded=header.is_padded,
        quoting=preview.options.quoting,
        headings=header.headings,
        text_field=header.headings[header.text],
    )
    lines = ["" if is_blank(line) else line + "\n" for line in preview.lines]
    lines[: header.line] = [""] * header.line
    return (row for row in table_rows(lines, layout, is_all=False) if row.line >= header.line)


def _holds_documents(header: _TableHeader, preview: Preview) -> bool:
    rows = [row for row in _preview_rows(header, preview) if row.cells]
    if header.has_words:
        return False
    if not _is_called_table(preview):  # prose may have `text` between two commas
        n_fitting = sum(len(row.cells) == len(header.headings) for row in rows)
        if header.is_padded or n_fitting < 0.8 * len(rows) or (header.line > 1 and not rows):
            return False
    texts = [text for row in rows if (text := _cell(row, header.text))]
    if not texts:  # they are empty, or the first is longer than the preview
        return not header.has_tags or preview.is_truncated
    n_phrases = len(texts) - sum(map(is_one_word, texts))
    return 2 * n_phrases > len(texts) or 10 * sum(map(is_sentence, texts)) >= len(texts)
