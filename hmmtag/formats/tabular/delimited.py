"""Delimited tables: `tsv`, `conll` and `csv`. Tagging appends a column."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Ids, flags_at, ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.errors import quote
from hmmtag.core.layout import Layout
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.lines import split_lines
from hmmtag.core.strings.spans import Spans, join
from hmmtag.formats import round_trip
from hmmtag.formats.base import WriterState
from hmmtag.formats.cells import added_columns, splice
from hmmtag.formats.preview import Certainty, Preview
from hmmtag.formats.spreadsheet import (
    cells,
    declared_separator,
    escape_formula,
    find_separator,
    quoted,
    usual_width,
)
from hmmtag.formats.tabular.base import RowFormat
from hmmtag.formats.tabular.columns import table_layout
from hmmtag.formats.tabular.rows import Rows

NEW = -1  # as a field: the empty one after the last
_ENTITY_TAG = r"[BIMELSU]-\S+"


class Delimited(RowFormat):
    """A table with a word on each row, and any other columns."""

    separator: str
    holds_n_best = True
    other_extensions: tuple[str, ...] = ("conll",)

    def layout(self, known: Layout, preview: Preview) -> Layout:
        return table_layout(known, preview, self.separator)

    def rewritten_cells(self, rows: Rows, lines: Ids) -> dict[int, Spans]:
        ends = rows.ends(lines)
        return {NEW: Spans(rows.block.array, ends, ends)}

    def shape(self, layout: Layout | None) -> str:
        layout = layout or Layout(self.name, separator=self.separator)
        n_columns = "many" if layout.min_width else layout.width + 1
        columns = f"{n_columns} columns between {quote(layout.separator)}"
        return f"{self.name} with {columns} and the words in column {layout.word + 1}"

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        first = batch.first_prediction
        if len(batch.predictions) > 1 or first.n_best or options.confidence:
            added = _added_cells(batch, options, list, self.separator)
            line_ends = Spans.from_flags(flags_at(batch.lasts, len(batch)), "\n\n", "\n")
            return join(batch.words, added, line_ends).data
        # This is the commonest job, so all that follows a word is copied in one piece.
        rests = Spans.of(f"{self.separator}{name}\n\n" for name in first.tag_set.names)
        rests = Spans(rests.data, rests.start, rests.end - 1)[first.tags]
        rests.end[batch.lasts] += 1  # the blank line
        return join(batch.words, rests).data

    def cell_texts(self, names: list[str], layout: Layout) -> list[str]:
        """Return the tags as cells of an input."""
        return [quoted(name, layout.separator) for name in names] if layout.quoting else names

    def rewrite(self, batch: Batch, options: WriteOptions) -> Bytes:
        layout = batch.block.layout
        as_cells = partial(self.cell_texts, layout=layout)
        added = _added_cells(batch, options, as_cells, layout.separator)
        return _with_headings(splice(batch, [(batch.cells[NEW], added)]), batch, options)


class Tsv(Delimited):
    """A table with tabs between its columns."""

    name = "tsv"
    separator = "\t"
    writes = True
    word_checks = (
        round_trip.word_with_byte_order_mark,
        round_trip.word_like_docstart,
        round_trip.word_like_comment,
        round_trip.word_like_quoted_cell,
    )

    def certainty(self, preview: Preview) -> Certainty:
        is_named = preview.extension == "tsv"
        if preview.tabbed and (is_named or 2 * len(preview.tabbed) >= len(preview.rows)):
            return Certainty.CERTAIN
        if preview.is_one_column and preview.extension != "csv":
            return Certainty.LIKELY
        return Certainty.LAST_RESORT if is_named else Certainty.NO


class Conll(Delimited):
    """A table with any run of spaces and tabs between its columns."""

    name = "conll"
    separator = " "
    writes = True
    words_hold_spaces = False
    reserved = "\t\r\n "
    word_checks = (round_trip.word_with_byte_order_mark, round_trip.word_like_docstart)

    def certainty(self, preview: Preview) -> Certainty:
        if preview.splits_into_columns(" ", preview.spaced):
            return Certainty.CERTAIN
        if preview.expects_columns and preview.has_even_sentences:
            return Certainty.CERTAIN
        return Certainty.LAST_RESORT if preview.is_table else Certainty.NO

    def tolerated(self, rows: Rows, ragged: Array) -> Array:
        return np.append(self._wordless(rows, ragged), self._with_spaced_type(rows, ragged))

    def _with_spaced_type(self, rows: Rows, ragged: Array) -> Array:
        """Let a last cell such as `B-Place name` have all its words."""
        width, lines = rows.layout.width, []
        for line in ragged[rows.filled[ragged] > width].tolist():
            tag, *more = cells(rows.text(line).decode(), " ")[width - 1 :]
            is_tag = [bool(re.fullmatch(f"O|{_ENTITY_TAG}", each)) for each in (tag, *more)]
            if width > 1 and tag != "O" and is_tag[0] and not any(is_tag[1:]):
                lines.append(line)
        rows.raw[width - 1].end[lines] = rows.ends(ids(lines))
        return ids(lines)

    def _wordless(self, rows: Rows, ragged: Array) -> Array:
        """Find the rows whose word is empty. That leaves only a space, so their cells shifted."""
        is_indented = rows.block.array.take(rows.starts[ragged]) <= ord(" ")
        lines: Array = ragged[is_indented & (rows.filled[ragged] == rows.layout.width - 1)]
        words = rows.raw[rows.layout.word]
        words.end[lines] = words.start[lines]
        return lines

    def hint(self, rows: Rows, line: int, text: bytes) -> str:
        if rows.filled[line] > rows.layout.width:
            return "; a word or a tag that holds a space needs tabs and --format tsv"
        return ""


class Csv(Delimited):
    """A table with commas or semicolons between its columns."""

    name = "csv"

    def certainty(self, preview: Preview) -> Certainty:
        if declared_separator(preview.lines[0]):
            return Certainty.CERTAIN
        separator, is_named = find_separator(preview.rows), preview.extension == "csv"
        width = usual_width(preview.rows, separator)
        if is_named and width.cells > 1:
            return Certainty.CERTAIN
        if preview.splits_into_columns(separator, width):
            last_cells = "".join(preview.last_cells(separator, width))
            spaces_fit_better = preview.spaced.share > width.share or " " in last_cells
            if preview.spaced.cells == 1 or not spaces_fit_better:
                return Certainty.CERTAIN
        return Certainty.LIKELY if is_named and preview.is_one_column else Certainty.NO

    def layout(self, known: Layout, preview: Preview) -> Layout:
        return table_layout(known, preview, find_separator(preview.lines))

    def hint(self, rows: Rows, line: int, text: bytes) -> str:
        if rows.layout.quoting and text.count(b'"') % 2:
            return "; a quote is not closed on this line; see --no-quoting"
        return ""

    def cell_texts(self, names: list[str], layout: Layout) -> list[str]:
        return super().cell_texts(list(map(escape_formula, names)), layout)

    def reserved_in_tags(self, layout: Layout, prediction: Prediction) -> str:
        return self.reserved if layout.quoting else self.reserved + layout.separator


def _added_cells(
    batch: Batch, options: WriteOptions, as_cells: Callable[[list[str]], list[str]], separator: str
) -> Spans:
    columns = added_columns(batch, options.confidence, as_cells)
    return join(*(piece for column in columns for piece in (separator.encode(), column)))


def _with_headings(text: Bytes, batch: Batch, options: WriteOptions) -> Bytes:
    """Name the new columns in each header."""
    if not batch.headers:
        return text
    n_best = batch.first_prediction.n_best
    n_paths = len(n_best.tags) if n_best else 1
    headings = [b"predicted"] * n_paths
    if len(batch.predictions) > 1:
        headings[:1] = [f"predicted_{name}".encode() for name in batch.predictions]
    if options.confidence:
        headings.append(b"confidence")
    lines, separator = split_lines(text.tobytes()), batch.block.layout.separator.encode()
    for k in batch.headers:
        old = lines[k].rstrip(b" \t\r\n" + separator)
        lines[k] = separator.join([old, *headings]) + lines[k].removeprefix(old)
    return np.frombuffer(b"".join(lines), np.uint8)
