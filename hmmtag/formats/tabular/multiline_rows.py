"""Split a table of documents into rows, whose quoted cells may span lines.

One stray quote can make a cell swallow the rows after it. So each line inside a cell is checked for
looking like a row itself, and after a broken row, reading resumes at the next line that does.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hmmtag.core import limits
from hmmtag.core.layout import Layout
from hmmtag.formats.spreadsheet import private_csv

_UNCLOSED = "a quote opens a cell here, and does not close it at the cell's end"


class TableRow(NamedTuple):
    """A row of a table of documents."""

    line: int  # from 0
    end: int  # the line after it
    cells: list[str]
    error: str | None = None
    warning: str | None = None


def table_rows(lines: list[str], layout: Layout, is_all: bool = True) -> Iterator[TableRow]:
    """Yield the rows. Unless these are all the lines, the last row may be unfinished: skip it."""
    at = 0
    while at < len(lines):
        row = _parsed(lines, at, layout)
        if row.error and row.end > len(lines) and not is_all:
            return
        if row.error == _UNCLOSED and _may_have_literal_quotes(layout):
            row = _literal(lines, at, layout)
        elif row.error:
            row = row._replace(end=_next_row(lines, row, layout))
            if row.end == len(lines) and not is_all:
                return
        elif row.end > at + 1 and layout.quoting is None:
            row = _checked_for_merged_rows(lines, row, layout)
        yield row
        at = row.end


def _parsed(lines: list[str], at: int, layout: Layout) -> TableRow:
    """Parse one row as a spreadsheet would. One that the lines do not finish ends after them."""
    csv = private_csv()
    reader = csv.reader(
        map(lines.__getitem__, range(at, len(lines))),
        delimiter=layout.separator,
        quoting=csv.QUOTE_NONE if layout.quoting is False else csv.QUOTE_MINIMAL,
        skipinitialspace=layout.is_padded,
        strict=True,
    )
    try:
        cells = next(reader)
    except csv.Error as error:
        end = at + reader.line_num
        if "field limit" in str(error):
            return TableRow(at, end, [], f"a cell of more than {limits.LINE_BYTES >> 20} MiB")
        if re.search(r'"[ \t]+[\r\n]*\Z', lines[end - 1][-100:]):  # spaces after the last cell
            lines[end - 1] = lines[end - 1].rstrip() + "\n"
            return _parsed(lines, at, layout)
        return TableRow(at, end + ("end of data" in str(error)), [], _UNCLOSED)
    return TableRow(at, at + reader.line_num, cells)


def _may_have_literal_quotes(layout: Layout) -> bool:
    """Between tabs, a quote that no spreadsheet can have written is part of the text."""
    return layout.separator == "\t" and not layout.quoting


def _literal(lines: list[str], at: int, layout: Layout) -> TableRow:
    return TableRow(at, at + 1, lines[at].rstrip("\r\n").split(layout.separator))


def _checked_for_merged_rows(lines: list[str], row: TableRow, layout: Layout) -> TableRow:
    """Take a row's first line alone if all its lines are whole rows, and warn if some may be."""
    width, has_tabs = len(layout.headings), _may_have_literal_quotes(layout)
    own = [_literal(lines, at, layout) for at in range(row.line, row.end) if lines[at].strip()]
    wide = [each.cells for each in own if len(each.cells) >= width]
    shapes = {_key_shape(cells, layout) for cells in wide}
    are_rows = len(shapes) == 1 and all(len(each.cells) == width > 1 for each in own)
    if has_tabs and are_rows:
        problem = "each line of this quoted cell is a whole row, so the quotes are read as text"
        return own[0]._replace(warning=f"{problem}; see --quoting and --no-quoting")
    # Prose has commas, so between those the lines must also agree in the shape of another cell.
    if len(wide) > (1 if has_tabs else len(shapes)):
        problem = f"this quoted cell spans {row.end - row.line:,} lines, which may be several rows"
        return row._replace(warning=f"{problem}; see --quoting and --no-quoting")
    return row


def _key_shape(cells: list[str], layout: Layout) -> str:
    """Return the shape of the first cell, or of the last if the text is first. `ab12` has `a0`."""
    key = cells[-1] if layout.headings[:1] == (layout.text_field,) else cells[0]
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", key))


def _next_row(lines: list[str], broken: TableRow, layout: Layout) -> int:
    """Return the first line after the start of a broken row that begins a sound one."""
    is_text_first = layout.headings[:1] == (layout.text_field,)
    shape = _key_shape(_literal(lines, broken.line, layout).cells, layout).strip('"')
    for at in range(broken.line + 1, len(lines)):
        row, literal = _parsed(lines, at, layout), _literal(lines, at, layout)
        has_shape = not is_text_first and _key_shape(literal.cells, layout).strip('"') == shape
        is_balanced = sum(line.count('"') for line in lines[at : row.end]) % 2 == 0
        is_sound = not row.error and len(row.cells) == len(layout.headings) and is_balanced
        has_id = has_shape and "0" in shape and len(literal.cells) > 1  # even if it is broken too
        if has_id or (is_sound and (has_shape or is_text_first or at >= broken.end)):
            return at
    return len(lines)
