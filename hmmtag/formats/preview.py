"""The preview of an input: its first lines, and the evidence in them that formats judge by."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.core.strings.code_points import SCRIPTS, SPACED, script_of
from hmmtag.formats.spreadsheet import RowWidth, cells, declared_separator, usual_width
from hmmtag.streams.compression import COMPRESSIONS

PREVIEW_BYTES = 1 << 16
PREVIEW_LINES = 500
BYTE_ORDER_MARK = "\ufeff"
TABLE_EXTENSIONS = ("tsv", "tab", "csv", "conll", "iob", "iob2", "bio")
_COMMENT = r"#\s*(newdoc|newpar|(sent_id|text|global\.columns)\s*=)"
_CERTAIN_COMMENT = r"# (newdoc|newpar|id\s|[a-z][\w.]* ?=)|#(begin|end) document|## [^\t]+\t."
MAX_WORD_CHARACTERS = 30
MAX_WORD_IDEOGRAPHS = 10
NO_LEMMA = ("<unknown>", "@card@", "@ord@")  # as TreeTagger writes
WIDE = 8  # columns. The shared tasks on semantic roles have more, and one more for each predicate
_TAG = r"[BIESLU]-\S+|[A-Z][A-Z$_+|-]*\d?|\W+"


class Certainty(IntEnum):
    """How certain it is that an input has a given format."""

    NO = 0
    LAST_RESORT = 1
    LIKELY = 2
    CERTAIN = 3


def extension_of(path: str) -> str:
    """Return the extension under any that names a compression."""
    compressed = [each.extension for each in COMPRESSIONS]
    extensions = [part for part in path.lower().split(".")[1:] if f".{part}" not in compressed]
    return extensions[-1] if extensions else ""


def is_blank(line: str) -> bool:
    return not line.strip(" \t")


def has_tabs(line: str) -> bool:
    """Whether a tab stands between two fields."""
    return "\t" in line.strip(" \t")


def is_certain_comment(line: str) -> bool:
    """Whether a line is a comment in any table, whatever cells it seems to have."""
    return line.startswith("#") and re.match(_CERTAIN_COMMENT, line) is not None


def is_no_row(line: str) -> bool:
    return line.startswith(("# ", "## ", "-DOCSTART-")) or is_certain_comment(line)


def announces_table(line: str) -> bool:
    return bool(re.match(r"-DOCSTART-(?![/_|])|#begin document", line) or declared_separator(line))


def is_one_word(text: str) -> bool:
    """Some scripts have no spaces, so length and punctuation tell their sentences from words."""
    if len(text.split()) != 1 or len(text) >= MAX_WORD_CHARACTERS:
        return False
    if text.isascii():
        return True
    n_ideographs = sum(SCRIPTS[script_of(character)] == "Han" for character in text)
    return n_ideographs < MAX_WORD_IDEOGRAPHS and set(text[1:]).isdisjoint("。、，；：！？")


def is_sentence(text: str) -> bool:
    """Some languages have words of two or three parts, but those do not end in a period."""
    if not text or is_one_word(text):
        return False
    if len(text.split()) == 1:  # an address or the like, unless its script has no spaces
        return any(script_of(character) != SPACED for character in text)
    return len(text.split()) > 3 or text.endswith(tuple(".!?。！？"))


def has_lemmas_last(rows: Iterable[Sequence[str]]) -> bool:
    """Whether rows of a word, a tag and a third value have a lemma there: it starts as the word."""
    lettered = [row for row in rows if len(row) == 3 and row[0][:1].isalpha()]

    def n_alike(k: int) -> int:
        alike = (row[k][:2].lower() == row[0][:2].lower() or row[k] in NO_LEMMA for row in lettered)
        return sum(alike)

    return 2 * n_alike(2) > len(lettered) > 2 * n_alike(1)


def opens_columns(line: str) -> bool:
    """Whether the first line of a pipe is evidence enough for columns."""
    if line.startswith("#") and re.match(_COMMENT, line):
        return True
    return has_tabs(line) or announces_table(line)


def first_lines(head: bytes, has_ended: bool) -> list[str]:
    """Decode the lines of a preview. `has_ended`: the head is the whole input."""
    text = head[:PREVIEW_BYTES].decode(errors="replace").replace(BYTE_ORDER_MARK, "")
    lines = re.split(r"\r{0,2}\n|\r", text) if "\r" in text else text.split("\n")
    is_whole = has_ended and len(head) <= PREVIEW_BYTES
    if not is_whole and len(lines) > 1:
        lines.pop()  # it may be truncated
    return lines[:PREVIEW_LINES]


@dataclass(frozen=True, eq=False, repr=False)
class Preview:
    """The first lines of an input, from which its format and its layout are detected."""

    name: str
    lines: list[str]
    request: ReadRequest
    extension: str = ""
    is_truncated: bool = False
    is_streaming: bool = False  # the input is a pipe that must be answered without delay

    @property
    def options(self) -> ReadOptions:
        return self.request.options

    def with_lines(self, lines: list[str]) -> "Preview":
        return replace(self, lines=lines)

    @cached_property
    def nonblank(self) -> list[str]:
        return [line for line in self.lines if not is_blank(line)]

    @cached_property
    def rows(self) -> list[str]:
        """The lines that would hold words, if the input is a table."""
        return [line for line in self.nonblank if not is_no_row(line)] or self.nonblank

    @cached_property
    def is_table(self) -> bool:
        """Whether the name or the first line says that the input has columns of some kind."""
        return self.extension in TABLE_EXTENSIONS or any(map(announces_table, self.nonblank[:1]))

    @property
    def expects_columns(self) -> bool:
        return self.is_table or self.request.tagged

    @cached_property
    def has_breaks(self) -> bool:
        """Whether blank lines stand between the others."""
        return any(map(is_blank, self.lines[self.lines.index(self.nonblank[0]) : -1]))

    @cached_property
    def tabbed(self) -> list[str]:
        """The rows with tabs, unless so few have them that they are part of prose."""
        tabbed = list(filter(has_tabs, self.rows))
        return tabbed if self.expects_columns or 2 * len(tabbed) > len(self.rows) else []

    @cached_property
    def spaced(self) -> RowWidth:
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
        n_words = sum(map(is_one_word, self.rows))
        return self.is_table or (self.has_breaks and n_words > 0.9 * len(self.rows))

    def last_cells(self, separator: str, width: RowWidth) -> list[str]:
        """Return the last cell of each row of the usual width."""
        split = (cells(row, separator) for row in self.rows)
        return [row[-1] for row in split if len(row) == width.cells]

    def splits_into_columns(self, separator: str, width: RowWidth) -> bool:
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
        if sum(value in self.request.model_tags for value in values) >= 0.8 * n > 1:
            return True
        if self.has_breaks and n >= 50 and len(set(values)) < n / 4:
            return True
        styled = sum(re.fullmatch(_TAG, value) is not None for value in values)
        return styled >= 0.9 * n and (self.has_breaks or n > 2)
