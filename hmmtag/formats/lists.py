"""Read word lists: dictionaries of allowed tags, lexicons of lemmas, and gazetteers of names."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from hmmtag.core import limits
from hmmtag.core.columns import UNIVERSAL_TAGS
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans
from hmmtag.formats.preview import extension_of
from hmmtag.formats.spreadsheet import declared_separator, find_quoting, find_separator, split_cells
from hmmtag.formats.tabular.header import TITLE_LINES, Header, skip_header, word_table_header
from hmmtag.streams.source import Source, check_text


def read_dictionary(path: str, encoding: str | None, tags: list[str] | None = None) -> Dictionary:
    """Read rows of a word and its tags. Given a model's `tags`, number them as it does."""
    lines = read_lines(path, encoding)
    rows = _rows(path, lines, _separator(lines))
    entries: dict[str, set[str]] = {}
    known = set(tags or ())
    unknown_tags: dict[str, int] = {}  # the tags that the model lacks, and a line that has each
    for line, word, listed in _entries(path, rows):
        if not word or not listed:
            found = quote(lines[line - 1])
            raise Error.at(f"{path}:{line}", f"expected a word, a tab and its tags, found {found}")
        if tags is not None:
            if not listed & known:
                raise Error.at(f"{path}:{line}", f"the model has no tag {quote(min(listed))}")
            unknown_tags.update(dict.fromkeys(sorted(listed - known), line))
            listed &= known
        entries.setdefault(word, set()).update(listed)
    if not entries:
        raise Error.at(path, "the dictionary has no words")
    for tag, line in list(unknown_tags.items())[:3]:
        warn(f"{path}:{line}", f"the model has no tag {quote(tag)}; ignoring it", "unknown tag")
    return Dictionary.of(entries, tags or sorted(set().union(*entries.values())))


def _entries(path: str, rows: list[list[str]]) -> Iterator[tuple[int, str, set[str]]]:
    """Yield each row's line, word and tags. A header says which columns hold them."""
    header = word_table_header(path, rows)
    word = header.word_columns[0] if header.headings else 0
    not_tags = {word, *range(len(header.headings))} - set(header.possible_tag_columns)
    for line, row in enumerate(rows[header.skip :], header.skip + 1):
        if row:
            tags = {cell for k, cell in enumerate(row) if cell and k not in not_tags}
            yield line, row[word] if word < len(row) else "", tags


class LexiconRow(NamedTuple):
    """A word and its lemma, with a tag or an empty string."""

    word: str
    lemma: str
    tag: str
    line: int


def read_lexicon(path: str, encoding: str | None) -> list[LexiconRow]:
    """Read rows of a word, its lemma and optionally a tag. A header may give another order."""
    lines = read_lines(path, encoding)
    rows = _rows(path, lines, _separator(lines))
    skip = skip_header(path, len(rows), lambda k: _lexicon_columns(rows[k]))
    columns = _lexicon_columns(rows[skip - 1]) if skip else [0, 1, 2]
    lexicon = []
    for line, row in enumerate(rows[skip:], skip + 1):
        if not row:
            continue
        word, lemma, tag = (row[k].strip() if 0 <= k < len(row) else "" for k in columns)
        if not word or not lemma:
            expected = "a word, its lemma and optionally its UPOS, separated by tabs"
            raise Error.at(f"{path}:{line}", f"expected {expected}, found {quote(lines[line - 1])}")
        lexicon.append(LexiconRow(word, lemma, "" if tag == "_" else tag, line))
    if not lexicon:
        raise Error.at(path, "the lexicon has no words")
    if 2 * sum(row.lemma in UNIVERSAL_TAGS for row in lexicon) > len(lexicon):
        remedy = "head the columns `word`, `lemma` and `upos`"
        raise Error.at(f"{path}:{lexicon[0].line}", f"the lemmas look like tags; {remedy}")
    return lexicon


def _lexicon_columns(row: list[str]) -> list[int]:
    """Return where a header has the word, the lemma and the tag (or -1). Other rows have none."""
    if len(row) < 2 or "lemma" not in (headings := [cell.strip().lower() for cell in row]):
        return []
    header = Header.of(1, row)
    if not header.word_columns:
        return []
    return [header.word_columns[0], headings.index("lemma"), (*header.tag_columns, -1)[0]]


def read_gazetteer(path: str, encoding: str | None) -> list[str]:
    return sorted(set(read_names(path, encoding)))


def read_names(path: str, encoding: str | None) -> Iterator[str]:
    """Read a name from each line, with single spaces between its words."""
    lines, separator = read_lines(path, encoding), "\t"
    if extension_of(path) == "csv":  # elsewhere a comma is part of the name
        separator = ";" if all(";" in line for line in lines[:500] if line) else ","
    head = list(islice(_each_row(path, lines, separator), TITLE_LINES))
    skip, is_empty = skip_header(path, len(head), partial(_heads_names, head)), True
    for line, row in enumerate(islice(_each_row(path, lines, separator), skip, None), skip + 1):
        if len(row) > 1:
            raise Error.at(f"{path}:{line}", f"expected one name, found {len(row)} columns")
        if row and (words := row[0].split()):
            is_empty = False
            yield " ".join(words)
    if is_empty:
        raise Error.at(path, "the gazetteer has no names")


def _heads_names(rows: list[list[str]], k: int) -> bool:
    """Whether row k is a heading that comes first, or after a short title and a blank line."""
    is_heading = bool(rows[k]) and rows[k][0].lower() in ("name", "names", "entity")
    return is_heading and k < 5 and (k == 0 or not rows[k - 1])


def read_lines(path: str, encoding: str | None) -> list[str]:
    source = Source(path, encoding)
    data = source.read_all(limits.LIST_BYTES)
    if len(data) > limits.LIST_BYTES:
        raise Error.at(path, f"a word list of more than {limits.LIST_BYTES >> 20} MiB")
    check_text(data, source.name, 1, source.encoding)
    text = to_nfc(Spans.of([data.decode()])).at(0).replace("\ufeff", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _separator(lines: list[str]) -> str:
    return "\t" if any("\t" in line.strip() for line in lines) else find_separator(lines[:500])


def _rows(path: str, lines: list[str], separator: str) -> list[list[str]]:
    return list(_each_row(path, lines, separator))


def _each_row(path: str, lines: list[str], separator: str) -> Iterator[list[str]]:
    """Split lines into cells. Comments, and the `sep=` line of a spreadsheet, become empty rows."""
    if declared_separator(lines[0]):
        lines = ["", *lines[1:]]
    quoting = find_quoting(path, lines, separator, None)
    for line in lines:
        row = split_cells(line, separator, quoting)
        yield [] if len(row) == 1 and row[0].startswith("# ") else row
