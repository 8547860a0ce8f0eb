"""The first lines of an input, and what they show of its format."""

import re
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

from hmmtag.core.layout import Reading
from hmmtag.formats.spreadsheet import Width, cells, declared_separator, usual_width
from hmmtag.streams.compression import COMPRESSIONS

BYTE_ORDER_MARK = "\ufeff"
TABLE_ENDINGS = ("tsv", "tab", "csv", "conll", "iob", "iob2", "bio")
_COMMENT = r"#\s*(newdoc|newpar|(sent_id|text|global\.columns)\s*=)"
_SURE_COMMENT = r"# (newdoc|newpar|id\s|[a-z][\w.]* ?=)|#(begin|end) document"
WIDE = 8  # columns. The shared tasks on semantic roles have more, and one more for each predicate
_TAG = r"[BIESLU]-\S+|[A-Z][A-Z$_+|-]*\d?|\W+"


class Sureness(IntEnum):
    """How sure a format is that a sample is its own."""

    NO = 0
    LAST_RESORT = 1
    LIKELY = 2
    SURE = 3


def name_ending(path: str) -> str:
    """Return the extension under any that names a compression."""
    packed = [each.ending for each in COMPRESSIONS]
    endings = [part for part in path.lower().split(".")[1:] if f".{part}" not in packed]
    return endings[-1] if endings else ""


def is_blank(line: str) -> bool:
    return not line.strip(" \t")


def has_tabs(line: str) -> bool:
    """Whether a tab stands between two fields."""
    return "\t" in line.strip(" \t")


def is_sure_comment(line: str) -> bool:
    """Whether it is one in any table, whatever cells it seems to have."""
    return line.startswith("#") and re.match(_SURE_COMMENT, line) is not None


def is_no_row(line: str) -> bool:
    return line.startswith(("# ", "-DOCSTART-")) or is_sure_comment(line)


def announces_table(line: str) -> bool:
    return bool(re.match(r"-DOCSTART-(?![/_|])|#begin document", line) or declared_separator(line))


def is_one_word(text: str) -> bool:
    """Some scripts have no spaces, so length and stops tell their sentences from words."""
    return len(text.split()) == 1 and len(text) < 30 and set(text[1:]).isdisjoint("。、，！？")


def opens_columns(line: str) -> bool:
    """Whether the first line of a pipe is evidence enough for columns."""
    if line.startswith("#") and re.match(_COMMENT, line):
        return True
    return has_tabs(line) or announces_table(line)


class Sample:
    def __init__(
        self, name: str, ending: str, lines: list[str], reading: Reading, is_cut_short: bool = False
    ) -> None:
        self.name, self.ending, self.lines, self.reading = name, ending, lines, reading
        self.is_cut_short = is_cut_short

    @cached_property
    def filled(self) -> list[str]:
        return [line for line in self.lines if not is_blank(line)]

    @cached_property
    def rows(self) -> list[str]:
        """The lines that would hold words, if it is a table."""
        return [line for line in self.filled if not is_no_row(line)] or self.filled

    @cached_property
    def is_table(self) -> bool:
        """Whether its name or its first line says that it has columns of some kind."""
        return self.ending in TABLE_ENDINGS or any(map(announces_table, self.filled[:1]))

    @property
    def expects_columns(self) -> bool:
        return self.is_table or self.reading.tagged

    @cached_property
    def has_breaks(self) -> bool:
        """Whether blank lines stand between the others."""
        return any(map(is_blank, self.lines[self.lines.index(self.filled[0]) : -1]))

    @cached_property
    def tabbed(self) -> list[str]:
        """The rows with tabs, unless so few have them that they are part of prose."""
        tabbed = list(filter(has_tabs, self.rows))
        return tabbed if self.expects_columns or 2 * len(tabbed) > len(self.rows) else []

    @cached_property
    def spaced(self) -> Width:
        """The usual number of words in a row, between spaces."""
        return usual_width(self.rows, " ")

    @property
    def has_even_sentences(self) -> bool:
        """Whether the rows of each sentence are equally wide, though the sentences may differ."""
        widths = [0 if is_no_row(line) else len(cells(line, " ")) for line in self.lines]
        pairs = [(a, b) for a, b in pairwise(widths) if a and b]
        return 2 * len(pairs) > len(self.rows) and all(a == b >= WIDE for a, b in pairs)

    @property
    def is_one_column(self) -> bool:
        if self.spaced.cells != 1:
            return False
        return self.is_table or (self.has_breaks and self.spaced.share > 0.9)

    def last_cells(self, separator: str, width: Width) -> list[str]:
        """Return the last cell of each row of the usual width."""
        split = (cells(row, separator) for row in self.rows)
        return [row[-1] for row in split if len(row) == width.cells]

    def splits_into_columns(self, separator: str, width: Width) -> bool:
        """Whether a separator, which gives rows this usual width, makes a table of words."""
        if width.cells < 2:
            return False
        if self.expects_columns:
            return width.share >= 0.6
        return width.share >= 0.9 and self._are_tags(self.last_cells(separator, width))

    def _are_tags(self, values: list[str]) -> bool:
        """Whether the last words of lines of equal length are tags, and not ends of sentences."""
        n = len(values)
        if sum(value[:1].isalpha() for value in values) < n / 2:
            return False
        if sum(value in self.reading.model_tags for value in values) >= 0.8 * n > 1:
            return True
        if self.has_breaks and n >= 50 and len(set(values)) < n / 4:
            return True
        styled = sum(re.fullmatch(_TAG, value) is not None for value in values)
        return styled >= 0.9 * n and (self.has_breaks or n > 2)
