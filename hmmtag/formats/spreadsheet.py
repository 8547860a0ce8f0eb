"""Spreadsheet conventions: detect a table's separator and quoting, and split or quote cells."""

import re
from collections import Counter
from functools import cache
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

from hmmtag.core import limits
from hmmtag.core.errors import warn

_FORMULA = r"'*[=+@-]"  # or one that is already escaped, so that escaping can be undone
_QUOTED = r'"([^"]|"")*"'


@cache
def private_csv() -> Any:
    """Return a separate instance of the `csv` module's core, whose cells may be as long as a line.

    `csv.field_size_limit` would change the limit for the whole process.
    """
    spec = find_spec("_csv")
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(limits.LINE_BYTES)
    return module


def csv_cells(line: str, separator: str) -> list[str]:
    """Split the start of one line of a preview, as a spreadsheet would."""
    return list(*private_csv().reader([line[:50_000]], delimiter=separator, skipinitialspace=True))


def cells(line: str, separator: str, quoting: bool | None = True) -> list[str]:
    """Split a row as the scanner does, dropping empty cells at its end."""
    if separator == " ":
        return list(filter(None, line.replace("\t", " ").split(" ")))
    if separator == "\t" or not quoting or '"' not in line:
        found = line.split(separator)
    else:
        found = csv_cells(line, separator)
    found = [cell.strip(" \t") for cell in found]
    while found and not found[-1]:
        found.pop()
    return found


def split_cells(line: str, separator: str, quoting: bool | None) -> list[str]:
    """Split a row, and unquote any cells between tabs. A row of empty cells has none."""
    row = cells(line, separator, quoting)
    if separator == "\t" and '"' in line:
        row = [unquoted(cell, quoting) for cell in row]
    return row if any(row) else []


def unquoted(cell: str, quoting: bool | None) -> str:
    """Undo a spreadsheet's quoting. If that is unknown, `"word"` stays: it needed no quotes."""
    if quoting is False or not cell.startswith('"') or not re.fullmatch(_QUOTED, cell):
        return cell
    if quoting is None and not re.search(r'[",;]', cell[1:-1]):
        return cell
    return cell[1:-1].replace('""', '"').strip(" ")


def is_certainly_quoted(cell: str) -> bool:
    return unquoted(cell, None) != cell


def quoted(cell: str, separator: str) -> str:
    """Quote a cell if a spreadsheet would."""
    if separator in cell or '"' in cell:
        return '"' + cell.replace('"', '""') + '"'
    return cell


def escape_formula(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula."""
    return "'" + cell if re.match(_FORMULA, cell) else cell


def unescape_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and re.match(_FORMULA, cell) else cell


class RowWidth(NamedTuple):
    """The most common number of cells in some rows."""

    cells: int
    share: float  # of the rows that have so many


def usual_width(lines: list[str], separator: str, quoting: bool | None = True) -> RowWidth:
    widths = Counter(len(cells(line, separator, quoting)) for line in lines)
    del widths[0]
    if not widths:
        return RowWidth(1, 0)
    width = max(widths, key=widths.__getitem__)
    return RowWidth(width, widths[width] / widths.total())


def declared_separator(line: str) -> str | None:
    """Read the first line by which a file tells Excel its separator."""
    found = re.fullmatch(r'(?i)"?sep=([\t,;|:])"?[\t,; ]*', line)
    return found[1] if found else None


def find_separator(lines: list[str]) -> str:
    """Choose the comma or the semicolon, whichever gives the more even rows."""
    if lines and (declared := declared_separator(lines[0])):
        return declared

    def evenness(separator: str) -> float:
        width = usual_width(lines, separator)
        return width.share if width.cells > 1 else 0

    return max(",;", key=evenness)


def find_quoting(name: str, lines: list[str], separator: str, asked: bool | None) -> bool | None:
    """Tell whether a spreadsheet has quoted the cells, or None if nothing shows it."""
    if separator != "\t":
        return separator != " " and asked is not False
    if asked is not None or not any('"' in line for line in lines):
        return asked
    rows = [cells(line, separator) for line in lines]
    filled = [cell for row in rows for cell in row if cell and not cell.startswith("#")]
    opened = [cell for cell in filled if cell.startswith('"')]
    if not opened:
        return None
    if not all(re.fullmatch(_QUOTED, cell) for cell in opened):
        return False
    if 3 * len(opened) > len(filled) or any(map(is_certainly_quoted, opened)):
        return True
    line = next(k for k, row in enumerate(rows, 1) if opened[0] in row)
    warn(f"{name}:{line}", f"kept the quotes of {opened[0][:40]}; --quoting would remove them")
    return None
