"""Work out, from the first lines of a table, its header and what each column holds."""

import re
from itertools import groupby, pairwise

from hmmtag.core.errors import Error, plural, warn
from hmmtag.core.layout import CONLLU_FIELDS, SEPARATORS, Column, Layout, Reading
from hmmtag.formats.recognition import cells, spreadsheet_separator, usual_width

_WORD = r"words?|tokens?|forms?|wordform|text|term"
_TAG = r"(gold|true|pred|predicted|pos|ner|ne|bio|iob|chunk)?(tags?|labels?)?|[ux]pos|entity|class"
_TAG += r"|(tag|label)\d+"
_SENTENCE = r"(sentence|sent)(id|no|nr|num|number|idx|index)?"
_QUOTED = r'"([^"]|"")*"'
_TITLE_LINES = 12


def unquoted(cell: str, quoting: bool | None = True) -> str:
    """Undo a spreadsheet's quoting. In doubt, `"word"` stays: no spreadsheet needs those quotes."""
    if quoting is False or not cell.startswith('"') or not re.fullmatch(_QUOTED, cell):
        return cell
    if quoting is None and not re.search(r'[",;]', cell[1:-1]):
        return cell
    return cell[1:-1].replace('""', '"').strip(" ")


def split_cells(line: str, separator: str, quoting: bool | None) -> list[str]:
    row = cells(line, separator, quoting)
    if separator == "\t" and '"' in line:
        row = [unquoted(cell, quoting) for cell in row]
    return row if any(row) else []


def table_layout(layout: Layout, name: str, lines: list[str], reading: Reading) -> Layout:
    """Complete the `layout` of a format with columns."""
    separator = (
        spreadsheet_separator(lines) if layout.format == "csv" else SEPARATORS[layout.format]
    )
    quoting = find_quoting(name, lines, separator, reading.quoting)
    layout = layout._replace(separator=separator, quoting=quoting, tagged=reading.tagged)
    rows = [split_cells(line, separator, quoting) for line in lines]
    if layout.format == "conllu":
        return _conllu_layout(layout, name, rows, reading)

    skip, headings = find_header(name, rows)
    body = [
        line
        for line, row in zip(lines[skip:], rows[skip:], strict=True)
        if row and row[0] != "-DOCSTART-" and not (row[0].startswith("# ") and len(row) == 1)
    ]
    width = len(headings) or usual_width(body, separator, quoting)[0]
    if not body:  # no row will be read, so any column will do
        return layout._replace(skip=skip, width=width, tagged=False)
    first = f"{name}:{lines.index(body[0]) + 1}"
    numbered = width > 1 + reading.tagged and _numbers_words(rows[skip:])

    def find(column: str) -> Column:
        return Column.named(column, (), width, first)

    sentence = next(iter(_titled(headings, _SENTENCE)), None)
    if not headings and not numbered and width > 2 and _numbers_sentences(rows):
        sentence = 0
    word = word_columns(headings)[0] if headings else int(numbered or sentence == 0)
    if reading.word_column:
        word = find(reading.word_column).fields[0]
    else:
        _doubt_words(first, word, [row[word] for row in rows[skip:] if word < len(row)], width)
    layout = layout._replace(
        skip=skip,
        width=width,
        word=word,
        numbered=numbered and word != 0 and sentence is None,
        sentence=None if sentence == word else sentence,
        features=_features(reading, (), width, first),
        predicted=find(reading.predicted_column) if reading.predicted_column else None,
    )
    if not reading.tagged:
        return layout
    if width == 1:
        raise Error(f"{first}: expected a word and a tag, found 1 column; see --format")
    usual = tag_columns(headings)[-1] + 1 if headings else word + 2 if layout.numbered else width
    if layout.predicted:
        usual = max(layout.predicted.fields[0], 1)
    if reading.last_column and not headings:
        usual = width
    return _checked(layout._replace(tag=find(reading.column or str(usual))), first)


def _conllu_layout(layout: Layout, name: str, rows: list[list[str]], reading: Reading) -> Layout:
    names: tuple[str, ...] = CONLLU_FIELDS
    declared = next((row[0] for row in rows if row), "")
    if declared.startswith("#") and "global.columns" in declared:
        names = tuple(declared.partition("=")[2].lower().split())
    skip = next((k + 1 for k, row in enumerate(rows[:_TITLE_LINES]) if _names(row, names)), 0)
    if skip:
        warn(f"{name}:{skip}", "skipped this line as a header")

    def find(column: str) -> Column:
        return Column.named(column, names, len(names), f"{name}:1")

    layout = layout._replace(
        skip=skip,
        width=len(names),
        numbered=names[:1] == ("id",),
        word=find(reading.word_column or "form").fields[0],
        tag=find(reading.column or reading.conllu_column),
        predicted=find(reading.predicted_column) if reading.predicted_column else None,
        features=_features(reading, names, len(names), f"{name}:1"),
        misc=names.index("misc") if "misc" in names else None,
        spacing=reading.spacing and "misc" in names,
    )
    return _checked(layout, f"{name}:1")


def _names(row: list[str], names: tuple[str, ...]) -> bool:
    return len(row) > 1 and tuple(cell.lower() for cell in row[:2]) == names[:2]


def _features(
    reading: Reading, names: tuple[str, ...], width: int, place: str
) -> tuple[Column, ...]:
    try:
        return tuple(Column.named(name, names, width, place) for name in reading.feature_columns)
    except Error as error:
        raise Error(f"{error} (it is a feature of the model; see --feature-columns)") from None


def _checked(layout: Layout, place: str) -> Layout:
    """Refuse a tag column that is also something else."""
    assert layout.tag
    uses = [("the words", Column("", (layout.word,)), "--column or --word-column")]
    uses += [("a feature", column, "--column or --feature-columns") for column in layout.features]
    if layout.predicted:
        uses.append(("the predictions", layout.predicted, "--column"))
    for use, column, flags in uses:
        if set(column.fields) & set(layout.tag.fields) and column.key == layout.tag.key:
            raise Error(
                f"{place}: column {layout.tag.name} is both the tags and {use}; see {flags}"
            )
    return layout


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
    if 3 * len(opened) > len(filled) or any(unquoted(cell, None) != cell for cell in opened):
        return True
    line = next(k for k, row in enumerate(rows, 1) if opened[0] in row)
    warn(f"{name}:{line}", f"kept the quotes of {opened[0][:40]}; --quoting would remove them")
    return None


def find_header(name: str, rows: list[list[str]]) -> tuple[int, list[str]]:
    """Return the number of lines up to and including the header, and its simplified headings."""
    for k, row in enumerate(rows[:_TITLE_LINES]):
        headings = [re.sub(r"[\W_]", "", cell.lower()) for cell in row]
        if not word_columns(headings):
            continue
        tags = tag_columns(headings)
        later_tags = {later[j] for j in tags for later in rows[k + 1 :] if j < len(later)}
        if not tags or later_tags & {row[j] for j in tags}:
            continue
        if any(later_tags & set(above[1:]) for above in rows[:k]):  # data, so no title
            continue
        title = f", and the {plural(k, 'line')} above it" if k else ""
        warn(f"{name}:{k + 1}", f"skipped this line as a header{title}")
        return k + 1, headings
    return 0, []


def _titled(headings: list[str], pattern: str) -> list[int]:
    return [k for k, heading in enumerate(headings) if heading and re.fullmatch(pattern, heading)]


def word_columns(headings: list[str]) -> list[int]:
    """Find the columns that may hold words. Beside `word`, `text` is the whole sentence."""
    return sorted(_titled(headings, _WORD), key=lambda k: headings[k] == "text")


def tag_columns(headings: list[str]) -> list[int]:
    return _titled(headings, _TAG)


def _doubt_words(place: str, column: int, words: list[str], width: int) -> None:
    if width > 1 and sum(map(str.isdecimal, words)) > max(0.9 * len(words), 3):
        warn(place, f"the words, in column {column + 1}, are all numbers; see --word-column")
    elif 2 * sum(len(word.split()) > 3 for word in words) > len(words):
        warn(
            place,
            f"column {column + 1} holds sentences, but each is read as one word; see --format",
        )


def _numbers_words(rows: list[list[str]]) -> bool:
    """Whether the first column counts from 1 in each sentence."""
    commented = any(row and row[0].startswith("#") for row in rows)
    firsts = [row[0] if row else "" for row in rows]
    firsts = [first for first in firsts if not re.match(r"#|\d+[-.]\d+$", first)]  # no words
    sentences = [list(group) for filled, group in groupby(firsts, bool) if filled]
    counted = [ids for ids in sentences if ids[0] == "1" and all(map(str.isdigit, ids))]
    rising = sum(ids[1] == "2" for ids in counted if len(ids) > 1)
    repeats = any(a == b for ids in counted for a, b in pairwise(ids))
    return len(counted) >= 0.8 * len(sentences) > 0 and (rising > 0 or commented) and not repeats


def _numbers_sentences(rows: list[list[str]]) -> bool:
    firsts = [row[0] for row in rows if row]
    if not all(first.isdecimal() and len(first) < 10 for first in firsts):
        return False
    numbers = [int(first) for first in firsts]
    return numbers == sorted(numbers) and len(set(numbers)) < len(numbers)
