"""Recognise a format from a file's name and its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection

from hmmtag.core.layout import Reading

_BY_NAME = {
    "conllu": "conllu",
    "conllup": "conllu",
    "conllx": "conllu",
    "tok": "tokens",
    "tokens": "tokens",
}
_TABLES = ("tsv", "tab", "csv", "conll", "iob", "iob2", "bio")
_COMMENT = r"#\s*(newdoc|newpar|(sent_id|text|global\.columns)\s*=)"
_TAG = r"[BIESLU]-\S+|[A-Z][A-Z$_+|-]*\d?|\W+"


def opens_columns(line: str) -> bool:
    """Whether the first line of a pipe is evidence enough for columns."""
    if line.startswith("#") and re.match(_COMMENT, line):
        return True
    return "\t" in line.strip(" \t") or line.startswith("-DOCSTART-")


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


def usual_width(lines: list[str], separator: str, quoting: bool | None = True) -> tuple[int, float]:
    """Return the commonest number of cells in a row, and the share of the rows that have it."""
    widths = Counter(filter(None, (len(cells(line, separator, quoting)) for line in lines)))
    width, count = widths.most_common(1)[0] if widths else (1, 0)
    return width, count / max(widths.total(), 1)


def spreadsheet_separator(lines: list[str]) -> str:
    def fit(separator: str) -> float:
        width, share = usual_width(lines, separator)
        return share * (width > 1)

    return max(",;", key=fit)


def name_ending(path: str) -> str:
    """Return the extension under any that names a compression."""
    endings = [part for part in path.lower().split(".")[1:] if part not in ("gz", "bz2", "xz")]
    return endings[-1] if endings else ""


def detect_format(path: str, lines: list[str], reading: Reading) -> str:
    """Name the format of an input that starts with `lines`. Prose is the last resort."""
    ending = name_ending(path)
    if ending in _BY_NAME:
        return _BY_NAME[ending]
    filled = [line for line in lines if line.strip(" \t")]
    if not filled:
        return "tsv" if ending in _TABLES else "text"
    if re.match(r"#\s*global\.columns", filled[0]):
        return "conllu"
    rows = [line for line in filled if not line.startswith(("# ", "-DOCSTART-"))] or filled
    is_table = ending in _TABLES or filled[0].startswith("-DOCSTART-")
    has_breaks = any(not line.strip(" \t") for line in lines[lines.index(filled[0]) : -1])

    tabbed = [line for line in rows if "\t" in line.strip(" \t")]
    if tabbed and (is_table or reading.tagged or 2 * len(tabbed) > len(rows)):
        numbered = re.match(r'"?\d+([-.]\d+)?"?\t', tabbed[0])
        if numbered and usual_width(tabbed, "\t")[0] == 10:
            return "conllu"
        if ending == "tsv" or 2 * len(tabbed) >= len(rows):
            return "tsv"
    words = [word for line in rows[:50] for word in cells(line, " ")]
    slashed = [word.rpartition("/")[2] for word in words if "/" in word[1:-1]]
    if len(slashed) >= 0.8 * len(words) and not is_table:
        tags = sum(not tag.isdigit() and not re.search(r"\w[.?=]\w", tag) for tag in slashed)
        if reading.tagged or (tags >= 0.8 * len(words) and len(words) > 1):
            return "slash"
    sure = is_table or reading.tagged
    spaced_rows = usual_width(rows, " ")
    for name, separator in ("csv", spreadsheet_separator(rows)), ("conll", " "):
        width, share = usual_width(rows, separator)
        last = [found[-1] for row in rows if len(found := cells(row, separator)) == width]
        if name == "csv" and ending == "csv" and width > 1:
            return name
        if width < 2 or share < (0.6 if sure else 0.9):
            continue
        if (
            name == "csv"
            and spaced_rows[0] > 1
            and (spaced_rows[1] > share or " " in "".join(last))
        ):
            continue
        if sure or _are_tags(last, reading.model_tags, has_breaks):
            return name
    if spaced_rows[0] == 1 and (is_table or (has_breaks and spaced_rows[1] > 0.9)):
        return "csv" if ending == "csv" else "tsv"
    return "text" if not is_table else "tsv" if ending == "tsv" else "conll"


def _are_tags(values: list[str], known: Collection[str], has_breaks: bool) -> bool:
    """Whether the last words of lines of equal length are tags, and not the ends of sentences."""
    if sum(value[0].isalpha() for value in values if value) < len(values) / 2:
        return False
    named = sum(value in known for value in values)
    if named >= 0.8 * len(values) > 1:
        return True
    if has_breaks and len(values) >= 50 and len(set(values)) < len(values) / 4:
        return True
    styled = sum(re.fullmatch(_TAG, value) is not None for value in values)
    return styled >= 0.9 * len(values) and (has_breaks or len(values) > 2)
