"""Word lists: dictionaries of allowed tags, and gazetteers of names."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.arrays import Flags, Ids, bounds_of, gather, ids, row_of
from hmmtag.corpus.characters import composed
from hmmtag.corpus.source import Source, check_text
from hmmtag.corpus.strings import Spans, Vocabulary
from hmmtag.errors import Error, quote, warn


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


def _rows(path: str, lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    from hmmtag.corpus.columns import find_header, find_quoting, split_cells

    quoting = find_quoting(path, lines, separator, None)
    rows = [split_cells(line, separator, quoting) for line in lines]
    skip, _ = find_header(path, rows)
    return ((k, row) for k, row in enumerate(rows, 1) if row and k > skip)


def read_dictionary(path: str, encoding: str | None, tags: list[str] | None = None) -> Dictionary:
    """Read rows of a word and its tags. Given a model's `tags`, number them as it does."""
    from hmmtag.corpus.detection import spreadsheet_separator

    lines = _lines(path, encoding)
    is_tabbed = any("\t" in line.strip() for line in lines)
    entries: dict[str, set[str]] = {}
    known, strangers = set(tags or ()), {}
    for line, row in _rows(path, lines, "\t" if is_tabbed else spreadsheet_separator(lines)):
        word, listed = row[0], set(filter(None, row[1:]))
        if not word or not listed:
            raise Error(
                f"{path}:{line}: expected a word, a tab and its tags, found {quote(row[0])}"
            )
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
    names = set()
    for line, row in _rows(path, _lines(path, encoding), "\t"):
        if len(row) > 1:
            raise Error(f"{path}:{line}: expected one name, found {len(row)} columns")
        names.add(" ".join(row[0].split()))
    if not names - {""}:
        raise Error(f"{path}: the gazetteer has no names")
    return sorted(names - {""})
