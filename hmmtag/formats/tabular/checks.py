"""Check a table's detected word column. Each warning names the flag that overrides the guess."""

import re
from collections.abc import Callable
from itertools import pairwise

from hmmtag.core.errors import quote, warn
from hmmtag.formats.preview import is_sentence


def check_word_column(place: str, rows: list[list[str]], column: int) -> None:
    """Warn if the column that was taken for a table's words seems to hold something else."""
    words, width = [row[column] for row in rows if column < len(row)], max(map(len, rows))
    these = f"the words, in column {column + 1},"
    if _share(words, _is_json) > 0.5:
        warn(place, f"{these} look like JSON; see --format jsonl")
    elif _share(words, _is_markup) > 0.2 and len(words) > 2:
        warn(place, f"{these} hold XML or HTML tags; see --format vertical and --markup")
    elif _share(words, is_sentence) > 0.5:
        warn_of_sentences(place, column)
    elif (other := _column_of_prose(rows)) is not None:
        _warn_of_untagged_prose(place, rows[0][other], other, column)
    elif width > 1 and len(words) > 3 and _share(words, str.isdecimal) > 0.9:
        warn(place, f"{these} are all numbers; see --word-column")
    elif width > 1 and _are_ids(words):
        warn(place, f"{these} look like ids, such as {quote(words[-1])}; see --word-column")


def check_word_prefix(place: str, words: list[str]) -> None:
    """Some corpora put the language before each word, as in `en:Paris`."""
    prefix = re.match(r"\w+[^\w\s]|[^\W_]+_", words[0]) if len(set(words)) > 3 else None
    if prefix and all(word.startswith(prefix[0]) for word in words):
        problem = f"every word starts with {quote(prefix[0])}, which is read as part of it"
        warn(place, f"{problem}; remove that, or see --word-column")


def _share(values: list[str], matches: Callable[[str], object]) -> float:
    return sum(bool(matches(value)) for value in values) / max(len(values), 1)


def _is_json(word: str) -> bool:
    return re.match(r"""\[?\s*\{\s*["']|\[\s*["']|"[^"]+"\s*:""", word) is not None


def _is_markup(word: str) -> bool:
    return "<" in word and re.search(r"</?[^\W\d][\w:-]*(\s|/?>)", word) is not None


def warn_of_sentences(place: str, column: int) -> None:
    problem = f"column {column + 1} holds sentences, but each is read as one word"
    warn(place, f"{problem}; see --format and --text-field")


def _column_of_prose(rows: list[list[str]]) -> int | None:
    """Find a column of different sentences. Its first cell may be a heading."""
    for k, first in enumerate(rows[0]):
        cells = [row[k] for row in rows[0 if is_sentence(first) else 1 :] if k < len(row)]
        if _share(cells, is_sentence) > 0.5 and 2 * len(set(cells)) > len(cells):
            return k
    return None


def _warn_of_untagged_prose(place: str, first_cell: str, prose: int, words: int) -> None:
    name = f"the column {quote(first_cell)}"
    remedy = "if each row is a document, name its text with --text-field"
    if is_sentence(first_cell):
        name, remedy = f"column {prose + 1}", "add a header for --text-field, or give --format text"
    warn(place, f"{name} holds sentences, but column {words + 1} is read; {remedy}")


def _are_ids(words: list[str]) -> bool:
    """Ids hold digits, or stay the same from row to row."""
    words = [word for word in words[1:] if word]  # the first may be their heading
    n_repeats = sum(a == b for a, b in pairwise(words))
    have_digits = _share(words, re.compile(r"\d").search) > 0.9
    return (have_digits and len(words) > 3) or (n_repeats > 0.8 * len(words) and len(words) > 9)
