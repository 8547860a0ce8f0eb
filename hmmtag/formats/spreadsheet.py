"""Guess how a spreadsheet saved a table: its separator, its quoting and its header."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from hmmtag.core.errors import plural, warn

TITLE_LINES = 12  # a header is among so many first lines

_WORD = r"words?|tokens?|forms?|wordform|text|term"
_TAG = r"(gold|true|pred|predicted|pos|ner|ne|bio|iob|chunk)?(tags?|labels?)?|[ux]pos|entity|class"
_TAG += r"|(tag|label)\d+"
_SENTENCE = r"(sentence|sent)(id|no|nr|num|number|idx|index)?"
_QUOTED = r'"([^"]|"")*"'


def cells(line: str, separator: str, quoting: bool | None = True) -> list[str]:
    """Split a row as the scanner does, dropping empty cells at its end."""
    if separator == " ":
        return re.findall(r"[^ \t]+", line)
    if separator == "\t" or not quoting or '"' not in line:
        found = line.split(separator)
    else:
        found = next(csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True))
    found = [cell.strip(" \t") for cell in found]
    while found and not found[-1]:
        found.pop()
    return found


def split_cells(line: str, separator: str, quoting: bool | None) -> list[str]:
    """The same, without the quotes of cells between tabs. A row of empty cells has none."""
    row = cells(line, separator, quoting)
    if separator == "\t" and '"' in line:
        row = [unquoted(cell, quoting) for cell in row]
    return row if any(row) else []


def unquoted(cell: str, quoting: bool | None) -> str:
    """Undo a spreadsheet's quoting. In doubt, `"word"` stays: no spreadsheet needs those quotes."""
    if quoting is False or not cell.startswith('"') or not re.fullmatch(_QUOTED, cell):
        return cell
    if quoting is None and not re.search(r'[",;]', cell[1:-1]):
        return cell
    return cell[1:-1].replace('""', '"').strip(" ")


def is_surely_quoted(cell: str) -> bool:
    return unquoted(cell, None) != cell


def quoted(cell: str, separator: str) -> str:
    """Quote a cell if a spreadsheet would."""
    if separator in cell or '"' in cell:
        return '"' + cell.replace('"', '""') + '"'
    return cell


class Width(NamedTuple):
    cells: int
    share: float  # of the rows that have so many


def usual_width(lines: list[str], separator: str, quoting: bool | None = True) -> Width:
    widths = Counter(len(cells(line, separator, quoting)) for line in lines)
    del widths[0]
    if not widths:
        return Width(1, 0)
    ((width, count),) = widths.most_common(1)
    return Width(width, count / widths.total())


def find_separator(lines: list[str]) -> str:
    """Choose the comma or the semicolon, whichever gives the more even rows."""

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
    if 3 * len(opened) > len(filled) or any(map(is_surely_quoted, opened)):
        return True
    line = next(k for k, row in enumerate(rows, 1) if opened[0] in row)
    warn(f"{name}:{line}", f"kept the quotes of {opened[0][:40]}; --quoting would remove them")
    return None


class Header(NamedTuple):
    skip: int  # the lines up to and including it; 0 if there is none
    headings: list[str]  # in lower case, and without signs

    @staticmethod
    def of(line: int, cells: Iterable[str]) -> "Header":
        return Header(line, [re.sub(r"[\W_]", "", cell.lower()) for cell in cells])

    def _matching(self, pattern: str) -> list[int]:
        return [k for k, name in enumerate(self.headings) if name and re.fullmatch(pattern, name)]

    @property
    def word_columns(self) -> list[int]:
        """The likeliest first. Beside `word`, `text` is the whole sentence."""
        return sorted(self._matching(_WORD), key=lambda k: self.headings[k] == "text")

    @property
    def tag_columns(self) -> list[int]:
        return self._matching(_TAG)

    @property
    def sentence_columns(self) -> list[int]:
        return self._matching(_SENTENCE)


def find_header(name: str, rows: list[list[str]]) -> Header:
    """Find a row with a word heading, and a tag heading that never recurs as a tag."""
    for k, row in enumerate(rows[:TITLE_LINES]):
        header = Header.of(k + 1, row)
        if not header.word_columns or not header.tag_columns:
            continue
        columns = header.tag_columns
        later_tags = {later[j] for j in columns for later in rows[k + 1 :] if j < len(later)}
        if later_tags & {row[j] for j in columns}:
            continue
        if any(later_tags & set(above[1:]) for above in rows[:k]):  # data, so no title
            continue
        title = f", and the {plural(k, 'line')} above it" if k else ""
        warn(f"{name}:{k + 1}", f"skipped this line as a header{title}")
        return header
    return Header(0, [])
