"""A CSV or TSV table with a document in each row. Its cells may span lines."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from hmmtag.core import limits
from hmmtag.core.batch import Batch, Block, Record
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import RECORD, Layout
from hmmtag.core.strings.lines import split_lines
from hmmtag.formats.base import Format
from hmmtag.formats.header import TITLE_LINES, Header
from hmmtag.formats.json_objects import check_record_size, dumps
from hmmtag.formats.lines import refuse_columns
from hmmtag.formats.prose import Text, read_texts
from hmmtag.formats.sample import BYTE_ORDER_MARK, Sample, Sureness, is_blank, is_one_word
from hmmtag.formats.spreadsheet import declared_separator, find_separator
from hmmtag.streams.blocks import last_line_end


class Table(Format):
    """`--format csv` and `--format tsv` come here when the text column holds prose."""

    name = "table"
    holds_prose = True
    usual_output = "jsonl"

    def sureness(self, sample: Sample) -> Sureness:
        reading = sample.reading
        if reading.text_field:
            return Sureness.SURE
        head = None if reading.tagged or reading.word_column else _find_head(sample)
        return Sureness.SURE if head and _holds_documents(head, sample) else Sureness.NO

    def lines_to_claim(self, sample: Sample) -> int | None:
        """A first line with the text's heading claims a pipe, as soon as a row holds a sentence."""
        first = sample.lines.index(sample.filled[0]) + 1
        reading = sample.reading
        if reading.tagged or reading.word_column:
            return 0
        head = _find_head(Sample(sample.name, "", sample.lines[:first], reading))
        if reading.text_field:
            return first if head else None
        if not head or head.has_words:
            return 0
        for row in _sample_rows(head, sample):
            if not row.cells:  # the end of a sentence of words
                return 0
            if _is_sentence(_cell(row, head.text)):
                return row.end
        return None

    def layout(self, known: Layout, sample: Sample) -> Layout:
        name, reading = sample.name, sample.reading
        if not sample.filled:
            return known
        refuse_columns(name, "documents", reading)
        head = _find_head(sample)
        if head is None:
            first = _cells(sample.filled[0], _likely_separator(sample))
            raise _no_column(f"{name}:1", known.text_field, first, "--text-field")
        place, id_column = f"{name}:{head.line}", _column(reading.id_field or "id", head.headings)
        if id_column is None and reading.id_field:
            raise _no_column(place, reading.id_field, head.headings, "--id-field")
        title = [line for line in sample.lines[: head.line - 1] if line.strip(" \t,;")]
        if title and not declared_separator(title[0]):
            warn(place, "skipped the title above this header")
        return known._replace(
            documents=RECORD,
            conllu_column=reading.column,
            text_field=head.headings[head.text],
            id_field=None if id_column is None else head.headings[id_column],
            headings=head.headings,
            separator=head.separator,
            is_padded=head.is_padded,
            quoting=reading.quoting,
            skip=head.line,
        )

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        end = last_line_end(data, start)
        if not end or layout.quoting is False or b'"' not in data:
            return end
        lines = split_lines(bytes(data[:end]))
        whole_rows = (row.end for row in _rows(_decoded(lines), layout, is_all=False))
        return [0, *accumulate(map(len, lines))][max(whole_rows, default=0)]

    def check_size(self, data: bytearray, place: str) -> None:
        check_record_size(len(data), place)

    def read(self, block: Block) -> Batch:
        layout, texts, records = block.layout, [], []
        lines = _decoded(split_lines(block.data))
        n_skipped = min(max(layout.skip + 1 - block.line, 0), len(lines))
        lines[:n_skipped] = [""] * n_skipped
        for row in _rows(lines, layout):
            place = block.place(row.line)
            if row.fault:
                raise Error(f"{place}: {row.fault}; see --no-quoting")
            if not any(cell.strip() for cell in row.cells) or _is_header(row.cells, layout):
                continue
            cells = _by_heading(row.cells, layout, place)
            own_id = cells[layout.id_field] if layout.id_field else ""
            texts.append(Text(own_id or place, cells[layout.text_field], row.line))
            records.append(Record(row.line, dumps(cells)))
        return replace(read_texts(block, texts), records=records)


# Rows


class _Row(NamedTuple):
    line: int  # from 0
    end: int  # the line after it
    cells: list[str]
    fault: str | None = None


def _decoded(lines: list[bytes]) -> list[str]:
    return [line.decode(errors="replace") for line in lines]


def _rows(lines: list[str], layout: Layout, is_all: bool = True) -> Iterator[_Row]:
    """Yield the rows. Unless these are all the lines, the last row may be unfinished: skip it."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    at = 0
    while at < len(lines):
        reader = csv.reader(
            map(lines.__getitem__, range(at, len(lines))),
            delimiter=layout.separator,
            quoting=csv.QUOTE_NONE if layout.quoting is False else csv.QUOTE_MINIMAL,
            skipinitialspace=layout.is_padded,
            strict=True,
        )
        first = at
        try:
            for cells in reader:
                yield _Row(at, first + reader.line_num, cells)
                at = first + reader.line_num
        except csv.Error as error:
            if "end of data" in str(error) and not is_all:
                return
            last = first + reader.line_num - 1
            if re.search(r'"[ \t]+[\r\n]*\Z', lines[last][-100:]):  # spaces after the last cell
                lines[last] = lines[last].rstrip() + "\n"
                continue
            yield _unquoted_row(lines[at], at, layout, str(error))
            at += 1


def _unquoted_row(line: str, at: int, layout: Layout, error: str) -> _Row:
    """Between tabs, a quote that no spreadsheet can have written is part of the text."""
    cells, fault = line.rstrip("\r\n").split(layout.separator), None
    if "field limit" in error:
        fault = f"a cell of more than {limits.LINE_BYTES >> 20} MiB"
    elif layout.separator != "\t" or layout.quoting:
        fault = "a quote opens a cell here, and does not close it at the cell's end"
    return _Row(at, at + 1, cells, fault)


def _is_header(cells: list[str], layout: Layout) -> bool:
    """Files that `cat` has joined repeat it."""
    first = cells[0].lstrip(BYTE_ORDER_MARK).strip(' "')
    return first == layout.headings[0] and _headings([first, *cells[1:]]) == layout.headings


def _by_heading(cells: list[str], layout: Layout, place: str) -> dict[str, str]:
    headings = layout.headings
    n_filled = max(k + 1 for k, cell in enumerate(cells) if cell.strip())
    if n_filled > len(headings) or len(cells) < len(headings):
        problem = f"expected {plural(len(headings), 'cell')}, found {len(cells):,}"
        if n_filled > len(headings) or layout.text_field in headings[len(cells) :]:
            raise Error(f"{place}: {problem}; a text with a separator or a line break needs quotes")
        warn(place, f"{problem}; the last ones are taken to be empty")
    return dict(zip(headings, cells + [""] * len(headings), strict=False))


def _cell(row: _Row, column: int) -> str:
    return row.cells[column].strip() if column < len(row.cells) else ""


# The header


class _Head(NamedTuple):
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


def _find_head(sample: Sample) -> _Head | None:
    """Find the first line with a cell that names the text's column."""
    reading = sample.reading
    field = reading.text_field or "text"
    for k, line in enumerate(sample.lines[:TITLE_LINES]):
        if field.lower() not in line.lower():
            continue
        for separator in "\t,;":
            headings = _headings(_cells(line, separator))
            column = _column(field, headings)
            if column is not None and (len(headings) > 1 or _is_called_table(sample)):
                return _Head(k + 1, separator, separator + " " in line, headings, column)
    return None


def _is_called_table(sample: Sample) -> bool:
    return sample.is_table or bool(sample.reading.format or sample.reading.text_field)


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True))


def _headings(cells: list[str]) -> tuple[str, ...]:
    """Drop the empty ones at the end, and number those that repeat, as pandas does."""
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


def _likely_separator(sample: Sample) -> str:
    return "\t" if "\t" in sample.filled[0] else find_separator(sample.filled[:1])


def _no_column(place: str, name: str, headings: list[str] | tuple[str, ...], flag: str) -> Error:
    listed = ", ".join(map(quote, headings[:8]))
    return Error(
        f"{place}: no column is headed {quote(name)}; the headings are {listed}; see {flag}"
    )


# Prose or words?


def _sample_rows(head: _Head, sample: Sample) -> Iterator[_Row]:
    layout = Layout(
        Table.name,
        separator=head.separator,
        is_padded=head.is_padded,
        quoting=sample.reading.quoting,
    )
    lines = ["" if is_blank(line) else line + "\n" for line in sample.lines]
    lines[: head.line] = [""] * head.line
    return (row for row in _rows(lines, layout, is_all=False) if row.line >= head.line)


def _holds_documents(head: _Head, sample: Sample) -> bool:
    rows = [row for row in _sample_rows(head, sample) if row.cells]
    if head.has_words:
        return False
    if not _is_called_table(sample):  # prose may have `text` between two commas
        n_fitting = sum(len(row.cells) == len(head.headings) for row in rows)
        if head.is_padded or n_fitting < 0.8 * len(rows) or (head.line > 1 and not rows):
            return False
    texts = [text for row in rows if (text := _cell(row, head.text))]
    if not texts:  # they are empty, or the first is longer than the sample
        return not head.has_tags or sample.is_cut_short
    n_phrases = len(texts) - sum(map(is_one_word, texts))
    return 2 * n_phrases > len(texts) or 10 * sum(map(_is_sentence, texts)) >= len(texts)


def _is_sentence(text: str) -> bool:
    """Some languages have words of two or three parts, but those do not end in a stop."""
    if not text or is_one_word(text):
        return False
    return len(text.split()) not in (2, 3) or text.endswith(tuple(".!?"))
