"""A block's lines as rows of fields, for the formats with a word on a row."""

from functools import cached_property, partial

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, ids
from hmmtag.core.batch import Block
from hmmtag.core.columns import LEMMA
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.formats._scanner import Row, split_rows
from hmmtag.formats.preview import NO_LEMMA
from hmmtag.formats.round_trip import opening_with_quote
from hmmtag.formats.spreadsheet import unescape_formula, unquoted
from hmmtag.formats.tabular.header import repeated_rows


class Rows:
    """The lines of a block, split into fields. Each array has an entry for each line.

    starts  where the line starts
    kind    the number in its first field, or else a `Row`
    filled  its count of fields, without the empty ones at its end
    count   and with them
    raw     its fields as they are written, for those that the layout uses
    """

    def __init__(self, block: Block) -> None:
        self.block, self.layout = block, block.layout
        fields = _used_fields(self.layout)
        separator, quoting = ord(self.layout.separator), bool(self.layout.quoting)
        found = split_rows(block.array, block.n_lines, separator, quoting, ids(fields))
        self.starts, self.kind, self.filled, self.count = found[:4]
        self.raw = {
            field: Spans(block.array, start, end)
            for field, start, end in zip(fields, found[4::2], found[5::2], strict=True)
        }
        n_header_lines = max(self.layout.skip + 1 - block.line, 0)
        self.kind[:n_header_lines] = Row.BLANK
        self.headers = self._find_headers()

    def _find_headers(self) -> dict[int, list[str]]:
        """Blank the header and its title wherever they come. Return the header's lines."""
        layout, headers = self.layout, {}
        if layout.width > 1:  # or else a word could be taken for them
            for row in layout.title:
                self.kind[list(repeated_rows(self.block, self.starts, row))] = Row.BLANK
            if layout.headings:
                headers = repeated_rows(self.block, self.starts, layout.headings)
                self.kind[list(headers)] = Row.BLANK
        return headers

    def place(self, line: int | np.integer) -> str:
        return self.block.place(line)

    def are(self, kind: Row) -> Flags:
        return np.asarray(self.kind == int(kind))  # or NumPy would widen the whole array

    @cached_property
    def are_ragged(self) -> Flags:
        return np.asarray((self.filled > self.layout.width) | (self.count < self.layout.width))

    def text(self, line: int | np.integer) -> bytes:
        return self.block.line_at(self.starts[line])

    def ends(self, lines: Array) -> Ids:
        """Return where the last cell of each of these lines ends."""
        ends = self.raw[self.layout.width - 1].end.take(lines)
        ragged = np.flatnonzero(self.are_ragged.take(lines))
        sizes = [len(self.text(line).rstrip(b" \t")) for line in lines[ragged].tolist()]
        ends[ragged] = self.starts[lines[ragged]] + ids(sizes)
        return ends

    def start_with(self, prefix: str, lines: Ids) -> Flags:
        start = self.starts.take(lines)
        end = np.minimum(start + len(prefix), len(self.block.data))
        return Spans(self.block.array, start, end).equal(prefix)

    def cells(self, field: int, lines: Ids) -> Spans:
        """Return a field of these lines without a spreadsheet's quoting."""
        cells, quoting = self.raw[field][lines], self.layout.quoting
        if quoting is False or b'"' not in self.block.data:
            return cells
        opened = opening_with_quote(cells)
        if not len(opened):
            return cells
        return cells.replaced(opened, cells[opened].mapped(partial(unquoted, quoting=quoting)))

    def values(self, column: ColumnSource, lines: Ids) -> Spans:
        """Return a column of these lines. Where it has no tag, the string is empty."""
        values = self.cells(column.fields[0], lines)
        if column.key:
            values = values.mapped(partial(misc_value, key=column.key))
        elif len(column.fields) > 1:
            values = join(values, b"|", self.cells(column.fields[1], lines)).mapped(_combined_tag)
        elif self.layout.separator not in " \t" and b"'" in self.block.data:
            values = values.mapped(unescape_formula)
        if column.name == LEMMA and not self.layout.names:
            values = values.emptied(Vocabulary(Spans.of(NO_LEMMA)).find(values) >= 0)
        return values if column.blank_is_value else values.emptied(values.equal("_"))

    def number_changes(self, lines: Ids) -> Flags:
        """Tell for each line whether a new sentence number starts there. It may be given once."""
        changes = np.zeros(len(lines), bool)
        for field in self.layout.sentence:
            cells = self.cells(field, lines)
            given = np.flatnonzero(cells.sizes)
            _, numbers = cells[given].distinct()
            changes[given] |= np.diff(numbers, prepend=-1) != 0
        return changes


def _used_fields(layout: Layout) -> list[int]:
    fields = {layout.word, layout.width - 1, layout.misc, *layout.sentence}
    for column in (layout.tag, *layout.columns.values(), *layout.by_name.values()):
        fields.update(column.fields if column else ())
    if layout.spacing or layout.markup:
        fields.add(0)  # the ranges of multiword tokens, or the lines of XML
    return sorted(field for field in fields if field is not None)


def misc_value(misc: str, key: str) -> str:
    values = (item.partition("=")[2] for item in misc.split("|") if item.startswith(key + "="))
    return next(values, "") or "_"


def _combined_tag(both: str) -> str:
    """Tidy `UPOS|FEATS`: a word without the first has no tag, and a blank second is left out."""
    return "_" if both.startswith("_|") else both.removesuffix("|_")
