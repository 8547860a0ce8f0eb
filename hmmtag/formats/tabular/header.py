"""Find a table's header, and the places where files that were joined repeat it."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Ids
from hmmtag.core.batch import Block
from hmmtag.core.errors import plural, warn
from hmmtag.formats.spreadsheet import split_cells

TITLE_LINES = 12  # a header is among so many first lines

_WORD = r"words?|tokens?|forms?|wordform|text|term"
_TAG = r"(gold|true|pred|predicted|pos|ner|ne|bio|iob|chunk)?(tags?|labels?)?|[ux]pos|entity|class"
_TAG += r"|(tag|label)\d+"
_NUMBER = r"(id|no|nr|num|number|idx|index)"
_SENTENCE = rf"(sentence|sent){_NUMBER}?"
_DOCUMENT = rf"(doc|document|file|article){_NUMBER}"
_NO_TAG = rf"id|idx|index|position|lemma|confidence|(word|token){_NUMBER}|{_DOCUMENT}"
_OTHER = r"partofspeech|wordclass|category|annotation"


class Header(NamedTuple):
    """The headings of a table, and what they suggest that each column holds."""

    skip: int  # the lines up to and including it; 0 if there is none
    headings: list[str]  # in lowercase, and without punctuation

    @staticmethod
    def of(line: int, cells: Iterable[str]) -> "Header":
        return Header(line, [re.sub(r"[\W_]", "", cell.lower()) for cell in cells])

    def matching(self, *patterns: str) -> list[int]:
        pattern = "|".join(patterns)
        return [k for k, name in enumerate(self.headings) if name and re.fullmatch(pattern, name)]

    @property
    def word_columns(self) -> list[int]:
        """Those of words, the likeliest first. Beside `word`, `text` is the whole sentence."""
        return sorted(self.matching(_WORD), key=lambda k: self.headings[k] == "text")

    @property
    def tag_columns(self) -> list[int]:
        return self.matching(_TAG)

    @property
    def sentence_columns(self) -> list[int]:
        """The column that numbers the sentences, and any for the documents that they count in."""
        sentence = self.matching(_SENTENCE)[:1]
        return sentence and sentence + self.matching(_DOCUMENT)[:1]

    @property
    def known_columns(self) -> list[int]:
        return self.matching(_WORD, _TAG, _SENTENCE, _NO_TAG, _OTHER)

    @property
    def possible_tag_columns(self) -> list[int]:
        """The columns with a tag's heading, or else all that have no other known use."""
        others = self.matching(_WORD, _SENTENCE, _NO_TAG)
        unknown = [k for k, name in enumerate(self.headings) if name and k not in others]
        return self.tag_columns or self.matching(_OTHER) or unknown


def find_header_line(n_rows: int, is_header: Callable[[int], object]) -> int:
    """Return the number of the first row that `is_header` accepts by its index, or 0."""
    return next((k + 1 for k in range(min(n_rows, TITLE_LINES)) if is_header(k)), 0)


def skip_header(name: str, n_rows: int, is_header: Callable[[int], object]) -> int:
    """Find the header of a table of words, which may have none, and warn that it is skipped."""
    if line := find_header_line(n_rows, is_header):
        title = f", and the {plural(line - 1, 'line')} above it" if line > 1 else ""
        warn(f"{name}:{line}", f"skipped this line as a header{title}")
    return line


def word_table_header(name: str, rows: list[list[str]]) -> Header:
    if line := skip_header(name, len(rows), partial(_heads_words, rows)):
        return Header.of(line, rows[line - 1])
    _check_first_row(name, rows)
    return Header(0, [])


def _heads_words(rows: list[list[str]], k: int) -> bool:
    """Whether row k has a word heading, and another heading that never recurs below it."""
    row, header = rows[k], Header.of(k + 1, rows[k])
    if not header.word_columns:
        return False
    below = [later for later in rows[k + 1 :] if sorted(later) != sorted(row)]
    columns = header.tag_columns or header.matching(_SENTENCE, _NO_TAG, _OTHER)
    if not columns and not any(rows[:k]):
        others = [j for j in range(len(row)) if j not in header.word_columns]
        columns = [j for j in others if _stands_out(row[j], _column(below, j))]
    values = {value for j in columns for value in _column(below, j)}
    if not columns or values & {row[j] for j in columns}:
        return False
    return not any(values & set(above[1:]) for above in rows[:k])  # those are data, and no title


def _check_first_row(name: str, rows: list[list[str]]) -> None:
    """Warn if the first row may be a header all the same, as one in another language would be."""
    first, *below = [row for row in rows if row and not row[0].startswith("#")] or [[]]
    if len(first) < 2 or len(below) < 20 or first[0] == "-DOCSTART-":
        return
    if any(cell in _column(below, j) for j, cell in enumerate(first) if j):
        return
    if Header.of(1, first).word_columns or _stands_out(first[-1], _column(below, len(first) - 1)):
        problem = "this looks like a header, but is read as a word"
        warn(f"{name}:{rows.index(first) + 1}", f"{problem}; head the columns `word` and `tag`")


def _column(rows: list[list[str]], j: int) -> list[str]:
    return [row[j] for row in rows if j < len(row)]


def _stands_out(cell: str, values: list[str]) -> bool:
    """Whether a cell is a name with lowercase letters, above tags or numbers without any."""
    is_name = re.fullmatch(r"[^\W\d][\w ]{2,}", cell) is not None and cell != cell.upper()
    n_without = sum(value == value.upper() for value in values)
    return is_name and len(values) >= 5 and n_without > 0.9 * len(values)


def repeated_rows(block: Block, line_starts: Ids, row: tuple[str, ...]) -> dict[int, list[str]]:
    """Return the lines of a block that have a row's cells in any order, and their cells."""
    layout, longest = block.layout, max('"'.join(row).split('"'), key=len).encode()
    places = [found.start() for found in re.finditer(re.escape(longest), block.data)]
    lines = {}
    for line in np.unique(np.searchsorted(line_starts, places, "right") - 1).tolist():
        text = block.line_at(line_starts[line])
        cells = split_cells(text.decode(errors="replace"), layout.separator, layout.quoting)
        if sorted(cells) == sorted(row):
            lines[line] = cells
    return lines
