"""`tsv`, `conll` and `csv`: tables of any columns, which tagging gives a new last one."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Ids, flags_at, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import quote
from hmmtag.core.layout import Layout
from hmmtag.core.strings.lines import split_lines
from hmmtag.core.strings.spans import Spans, join
from hmmtag.core.tagging import Tagging
from hmmtag.formats import fit
from hmmtag.formats.base import Carry, WriteOptions
from hmmtag.formats.cells import added_columns, splice
from hmmtag.formats.columns import table_layout
from hmmtag.formats.row_format import RowFormat
from hmmtag.formats.rows import Rows
from hmmtag.formats.sample import Sample, Sureness
from hmmtag.formats.spreadsheet import (
    cells,
    declared_separator,
    find_separator,
    guarded,
    quoted,
    usual_width,
)

NEW = -1  # as a field: the empty one after the last
_ENTITY_TAG = r"[BIMELSU]-\S+"


class Delimited(RowFormat):
    separator: str
    holds_n_best = True

    def layout(self, known: Layout, sample: Sample) -> Layout:
        return table_layout(known, sample, self.separator)

    def rewritten_cells(self, rows: Rows, lines: Ids) -> dict[int, Spans]:
        ends = rows.ends(lines)
        return {NEW: Spans(rows.block.array, ends, ends)}

    def shape(self, layout: Layout | None) -> str:
        layout = layout or Layout(self.name, separator=self.separator)
        n_columns = "many" if layout.least_width else layout.width + 1
        columns = f"{n_columns} columns between {quote(layout.separator)}"
        return f"{self.name} with {columns} and the words in column {layout.word + 1}"

    def write(self, batch: Batch, tagging: Tagging, writing: WriteOptions, carry: Carry) -> Bytes:
        if tagging.others or tagging.n_best or writing.confidence:
            added = _added_cells(batch, tagging, writing, list, self.separator)
            line_ends = Spans.either(flags_at(batch.lasts, len(batch)), "\n\n", "\n")
            return join(batch.words, added, line_ends).data
        # This is the commonest job, so all that follows a word is copied in one piece.
        rests = Spans.of(f"{self.separator}{name}\n\n" for name in tagging.tag_set.names)
        rests = Spans(rests.data, rests.start, rests.end - 1)[tagging.tags]
        rests.end[batch.lasts] += 1  # the blank line
        return join(batch.words, rests).data

    def written_names(self, names: list[str], layout: Layout) -> list[str]:
        """Return the tags as cells of an input."""
        return [quoted(name, layout.separator) for name in names] if layout.quoting else names

    def rewrite(self, batch: Batch, tagging: Tagging, writing: WriteOptions) -> Bytes:
        layout = batch.block.layout
        written = partial(self.written_names, layout=layout)
        added = _added_cells(batch, tagging, writing, written, layout.separator)
        return _with_headings(splice(batch, [(batch.cells[NEW], added)]), batch, tagging, writing)


class Tsv(Delimited):
    name = "tsv"
    separator = "\t"
    writes = True
    word_checks = (
        fit.word_with_byte_order_mark,
        fit.word_like_docstart,
        fit.word_like_comment,
        fit.word_like_quoted_cell,
    )

    def sureness(self, sample: Sample) -> Sureness:
        is_named = sample.ending == "tsv"
        if sample.tabbed and (is_named or 2 * len(sample.tabbed) >= len(sample.rows)):
            return Sureness.SURE
        if sample.is_one_column and sample.ending != "csv":
            return Sureness.LIKELY
        return Sureness.LAST_RESORT if is_named else Sureness.NO


class Conll(Delimited):
    """Any run of spaces and tabs parts two columns."""

    name = "conll"
    separator = " "
    writes = True
    words_hold_spaces = False
    breakers = "\t\r\n "
    word_checks = (fit.word_with_byte_order_mark, fit.word_like_docstart)

    def sureness(self, sample: Sample) -> Sureness:
        if sample.splits_into_columns(" ", sample.spaced):
            return Sureness.SURE
        if sample.expects_columns and sample.has_even_sentences:
            return Sureness.SURE
        return Sureness.LAST_RESORT if sample.is_table else Sureness.NO

    def excused(self, rows: Rows, ragged: Array) -> Array:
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
        """An empty word leaves no trace but a space, so the next cell was taken for it."""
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
    """Commas or semicolons part the columns."""

    name = "csv"

    def sureness(self, sample: Sample) -> Sureness:
        if declared_separator(sample.lines[0]):
            return Sureness.SURE
        separator, is_named = find_separator(sample.rows), sample.ending == "csv"
        width = usual_width(sample.rows, separator)
        if is_named and width.cells > 1:
            return Sureness.SURE
        if sample.splits_into_columns(separator, width):
            last_cells = "".join(sample.last_cells(separator, width))
            spaces_fit_better = sample.spaced.share > width.share or " " in last_cells
            if sample.spaced.cells == 1 or not spaces_fit_better:
                return Sureness.SURE
        return Sureness.LIKELY if is_named and sample.is_one_column else Sureness.NO

    def layout(self, known: Layout, sample: Sample) -> Layout:
        return table_layout(known, sample, find_separator(sample.lines))

    def hint(self, rows: Rows, line: int, text: bytes) -> str:
        if rows.layout.quoting and text.count(b'"') % 2:
            return "; a quote is not closed on this line; see --no-quoting"
        return ""

    def written_names(self, names: list[str], layout: Layout) -> list[str]:
        return super().written_names(list(map(guarded, names)), layout)

    def tag_breakers(self, layout: Layout, tagging: Tagging) -> str:
        return self.breakers if layout.quoting else self.breakers + layout.separator


def _added_cells(
    batch: Batch,
    tagging: Tagging,
    writing: WriteOptions,
    written: Callable[[list[str]], list[str]],
    separator: str,
) -> Spans:
    columns = added_columns(batch, tagging, writing.confidence, written)
    return join(*(piece for column in columns for piece in (separator.encode(), column)))


def _with_headings(text: Bytes, batch: Batch, tagging: Tagging, writing: WriteOptions) -> Bytes:
    """Name the new columns in each header."""
    if not batch.headers:
        return text
    n_paths = len(tagging.n_best.tags) if tagging.n_best else 1
    headings = [b"predicted"] * n_paths
    if tagging.others:
        headings[:1] = [f"predicted_{each.name}".encode() for each in tagging.columns]
    if writing.confidence:
        headings.append(b"confidence")
    lines, separator = split_lines(text.tobytes()), batch.block.layout.separator.encode()
    for k in batch.headers:
        old = lines[k].rstrip(b" \t\r\n" + separator)
        lines[k] = separator.join([old, *headings]) + lines[k].removeprefix(old)
    return np.frombuffer(b"".join(lines), np.uint8)
