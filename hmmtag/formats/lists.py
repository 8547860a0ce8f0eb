"""Word lists: dictionaries of allowed tags, and gazetteers of names."""

import re
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Flags, Ids, bounds_of, gather, ids, row_of
from hmmtag.core.characters import composed
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.streams.source import Source, check_text


class Dictionary(NamedTuple):
    """Each word's allowed tags. Other words may take any."""

    words: Vocabulary
    tags: list[str]
    bounds: Ids
    allowed: Ids

    @staticmethod
    def of(entries: dict[str, set[str]], tags: list[str]) -> "Dictionary":
        words, number = sorted(entries), {tag: k for k, tag in enumerate(tags)}
        allowed = [number[tag] for word in words for tag in sorted(entries[word])]
        bounds = bounds_of([len(entries[word]) for word in words])
        return Dictionary(Vocabulary(Spans.of(words)), tags, bounds, ids(allowed))

    def mask(self, words: Spans) -> Flags:
        """Return (words, tags) flags for composed words."""
        entries = self.words.find(words)
        mask = np.repeat(entries[:, None] < 0, len(self.tags), axis=1)
        listed = np.flatnonzero(entries >= 0)
        bounds, flat = gather(self.bounds, entries[listed])
        mask[listed[row_of(bounds)], self.allowed[flat]] = True
        return mask


def _lines(path: str, encoding: str | None) -> list[str]:
    source = Source(path, encoding)
    data = source.read_all(limits.LIST_BYTES)
    if len(data) > limits.LIST_BYTES:
        raise Error(f"{path}: a word list of more than {limits.LIST_BYTES >> 20} MiB")
    check_text(data, source.name, 1)
    text = composed(Spans.of([data.decode()])).at(0).replace("\ufeff", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _rows(path: str, lines: list[str], separator: str) -> list[list[str]]:
    """Split lines into cells. Comments, and the `sep=` line of a spreadsheet, become empty rows."""
    from hmmtag.formats.headers import find_quoting, split_cells

    if re.fullmatch("sep=.", lines[0]):
        lines = ["", *lines[1:]]
    quoting = find_quoting(path, lines, separator, None)
    rows = (split_cells(line, separator, quoting) for line in lines)
    return [[] if len(row) == 1 and row[0].startswith("# ") else row for row in rows]


def _entries(path: str, rows: list[list[str]]) -> list[tuple[int, str, set[str]]]:
    """Return each row's line, word and tags. A header says which columns hold them."""
    from hmmtag.formats.headers import find_header, tag_columns, word_columns

    skip, headings = find_header(path, rows)
    word = word_columns(headings)[0] if headings else 0
    others = {word, *range(len(headings))} - set(tag_columns(headings))
    return [
        (
            line,
            "".join(row[word : word + 1]),
            {c for k, c in enumerate(row) if c and k not in others},
        )
        for line, row in enumerate(rows[skip:], skip + 1)
        if row
    ]


def read_dictionary(path: str, encoding: str | None, tags: list[str] | None = None) -> Dictionary:
    """Read rows of a word and its tags. Given a model's `tags`, number them as it does."""
    from hmmtag.formats.recognition import spreadsheet_separator

    lines = _lines(path, encoding)
    is_tabbed = any("\t" in line.strip() for line in lines)
    entries: dict[str, set[str]] = {}
    known, strangers = set(tags or ()), {}
    rows = _rows(path, lines, "\t" if is_tabbed else spreadsheet_separator(lines[:500]))
    for line, word, listed in _entries(path, rows):
        if not word or not listed:
            found = quote(lines[line - 1])
            raise Error(f"{path}:{line}: expected a word, a tab and its tags, found {found}")
        if tags is not None:
            if not listed & known:
                raise Error(f"{path}:{line}: the model has no tag {quote(min(listed))}")
            strangers.update(dict.fromkeys(sorted(listed - known), line))
            listed &= known
        entries.setdefault(word, set()).update(listed)
    if not entries:
        raise Error(f"{path}: the dictionary has no words")
    for tag, line in list(strangers.items())[:3]:
        warn(f"{path}:{line}", f"the model has no tag {quote(tag)}; ignoring it")
    return Dictionary.of(entries, tags or sorted(set().union(*entries.values())))


def read_gazetteer(path: str, encoding: str | None) -> list[str]:
    """Read a name from each line, with single spaces between its words."""
    from hmmtag.formats.recognition import name_ending

    lines, separator = _lines(path, encoding), "\t"
    if name_ending(path) == "csv":  # elsewhere a comma is part of the name
        separator = ";" if all(";" in line for line in lines[:500] if line) else ","
    rows = _rows(path, lines, separator)
    skip = _names_header(path, rows)
    names = set()
    for line, row in enumerate(rows[skip:], skip + 1):
        if len(row) > 1:
            raise Error(f"{path}:{line}: expected one name, found {len(row)} columns")
        names.add(" ".join("".join(row).split()))
    if not names - {""}:
        raise Error(f"{path}: the gazetteer has no names")
    return sorted(names - {""})


def _names_header(path: str, rows: list[list[str]]) -> int:
    """Return the line of a heading that comes first, or after a title and a blank line; or 0."""
    for k, row in enumerate(rows[:5]):
        if row and row[0].lower() in ("name", "names", "entity") and not (k and rows[k - 1]):
            warn(f"{path}:{k + 1}", f"skipped this line as a header{', and its title' * (k > 0)}")
            return k + 1
    return 0
