"""Work out, from the first rows of a table, what each of its columns holds."""

import re
from contextlib import suppress
from itertools import groupby, pairwise

from hmmtag.core.errors import Error
from hmmtag.core.layout import (
    LEMMA,
    PREDICTED,
    TAG,
    Column,
    Layout,
    Reading,
    feature_name,
    is_conllu_column,
)
from hmmtag.formats.doubts import doubt_prefix, doubt_words
from hmmtag.formats.header import Header, find_header
from hmmtag.formats.sample import WIDE, Sample, is_sure_comment
from hmmtag.formats.spreadsheet import declared_separator, find_quoting, split_cells, usual_width


def split_sample(known: Layout, sample: Sample, separator: str) -> tuple[Layout, list[list[str]]]:
    """Settle the quoting, and return each line's cells."""
    quoting = find_quoting(sample.name, sample.lines, separator, sample.reading.quoting)
    rows = [split_cells(line, separator, quoting) for line in sample.lines]
    return known._replace(separator=separator, quoting=quoting), rows


def table_layout(known: Layout, sample: Sample, separator: str) -> Layout:
    """Lay out a table whose columns have no names but those of its header, if it has one."""
    layout, rows = split_sample(known, sample, separator)
    reading, header = sample.reading, find_header(sample.name, rows)
    layout = with_header(layout, sample, rows, header.skip)
    body = [k for k in range(layout.skip, len(rows)) if _holds_word(rows[k], sample.lines[k])]
    body_lines = [sample.lines[k] for k in body]
    width = len(header.headings) or usual_width(body_lines, separator, layout.quoting).cells
    reading = _with_numbered_columns(reading, layout.headings)
    width = max(width, _blank_tag_column(body_lines, separator, reading))
    layout = layout._replace(width=width, conllu_column=reading.named_column)
    if is_conllu_column(sample.reading.column):  # though it is a heading too
        layout = layout._replace(conllu_column=sample.reading.column)
    if not body:  # no row will be read, so any column will do
        return layout

    place, word_rows = f"{sample.name}:{body[0] + 1}", [rows[k] for k in body]
    layout = _with_words(layout, header, rows[layout.skip :], reading, place)
    if not reading.word_column:
        doubt_words(place, word_rows, layout.word)
    doubt_prefix(place, [row[layout.word] for row in word_rows if layout.word < len(row)])
    layout = with_other_columns(layout, reading, (), place)
    if reading.tagged:
        layout = with_tags(layout, _tag_column(layout, header, reading, place), reading, place)
    return layout._replace(least_width=_least_width(layout, reading))


def with_header(layout: Layout, sample: Sample, rows: list[list[str]], line: int) -> Layout:
    """Note the header on this line, unless that is 0, and what stands above the table."""
    has_separator_line = any(map(declared_separator, sample.lines[:1]))
    skip, headings = max(line, has_separator_line), tuple(rows[line - 1]) if line else ()
    title = [row for row in rows[: line - 1 if line else skip] if row and row[0][:1] != "#"]
    return layout._replace(skip=skip, headings=headings, title=tuple(map(tuple, title)))


def _with_numbered_columns(reading: Reading, headings: tuple[str, ...]) -> Reading:
    """Put its number in place of each heading that names a column."""
    numbers = {each.lower(): str(k) for k, each in enumerate(headings, 1) if not each.isdigit()}

    def numbered(name: str | None) -> str | None:
        return name and numbers.get(name.lower(), name)

    return reading._replace(
        column=numbered(reading.column),
        word_column=numbered(reading.word_column),
        predicted_column=numbered(reading.predicted_column),
    )


def _blank_tag_column(lines: list[str], separator: str, reading: Reading) -> int:
    """Return the number of the tags' column, if every row has that cell, though it be empty."""
    wanted = int(reading.column) if reading.column and reading.column.isdecimal() else 2
    has_cell = separator != " " and all(line.count(separator) + 1 >= wanted for line in lines)
    return wanted if reading.tagged and lines and has_cell else 0


def _holds_word(row: list[str], line: str) -> bool:
    is_remark = len(row) == 1 and row[0].startswith("# ")
    return bool(row) and row[0] != "-DOCSTART-" and not is_remark and not is_sure_comment(line)


def _with_words(
    layout: Layout, header: Header, rows: list[list[str]], reading: Reading, place: str
) -> Layout:
    """Find the column of the words, and any that numbers the words or the sentences."""
    width = layout.width
    numbered = width > 1 and _numbers_words(rows, width)
    if width == 2 and numbered:  # the words may be numbers, beside their tags
        seconds = {row[1] for row in rows if len(row) == 2}
        numbered = not reading.tagged and not seconds <= set(reading.model_tags)
    sentence: list[int] = []
    if header.headings:
        word = header.word_columns[0]
        sentence = header.sentence_columns
    elif numbered:
        word = 1
    elif width > 2 and _numbers_sentences(rows):
        word, sentence = 1, [0]
    else:
        word = 0

    if reading.word_column:
        word = Column.named(reading.word_column, (), width, place).fields[0]
    return layout._replace(
        word=word,
        numbered=numbered and word != 0 and not sentence,
        sentence=() if word in sentence else tuple(sentence),
    )


def _tag_column(layout: Layout, header: Header, reading: Reading, place: str) -> Column:
    if layout.width == 1:
        raise Error(f"{place}: expected a word and a tag, found 1 column; see --format")
    name = reading.column
    if not name or (layout.width == 2 and is_conllu_column(name)):  # which only says what they are
        name = str(_usual_tag_column(layout, header, reading, place))
    return Column.named(name, (), layout.width, place)


def _usual_tag_column(layout: Layout, header: Header, reading: Reading, place: str) -> int:
    """Return its number, from 1."""
    if reading.last_column and not header.headings:
        return layout.width
    if layout.markup and not header.headings:  # a vertical file has word, tag and lemma
        return layout.word + 2
    if PREDICTED in layout.columns:  # the gold tags stand before the predictions
        return max(layout.columns[PREDICTED].fields[0], 1)
    if header.headings:
        if not header.possible_tag_columns:
            raise Error(f"{place}: no heading names a column of tags; see --column")
        return header.possible_tag_columns[-1] + 1
    if layout.numbered:  # they follow the words
        return layout.word + 2
    return layout.width


def _least_width(layout: Layout, reading: Reading) -> int | None:
    """In a wide table sentences may differ, unless the tags were taken for being last."""
    are_tags_last = layout.tag and not reading.column and layout.tag.fields == (layout.width - 1,)
    if layout.width < WIDE or layout.headings or are_tags_last:
        return None
    fields = [field for column in layout.columns.values() for field in column.fields]
    return max(WIDE, layout.word + 1, *(field + 1 for field in fields))


def with_other_columns(
    layout: Layout, reading: Reading, names: tuple[str, ...], place: str
) -> Layout:
    """Add the features, the predictions and the named columns that `reading` asks for."""
    columns = {}
    for k, name in enumerate(reading.feature_columns):
        try:
            column = Column.named(name, names, layout.width, place)
        except Error as error:
            raise Error(f"{error} (it is a feature of the model; see --feature-columns)") from None
        columns[feature_name(k)] = column._replace(blank_is_value=True)
    if reading.predicted_column:
        columns[PREDICTED] = Column.named(reading.predicted_column, names, layout.width, place)
    by_name = _named_columns(layout, reading, names)
    return layout._replace(columns=columns | (by_name if reading.tagged else {}), by_name=by_name)


def _named_columns(layout: Layout, reading: Reading, names: tuple[str, ...]) -> dict[str, Column]:
    """Find columns of CoNLL-U by the `names` of its fields, or else by a table's headings."""
    names = names or _table_names(layout, reading)
    found = {}
    for name in reading.by_name:
        with suppress(Error):
            found[name] = Column.named(name, names, layout.width, "")
    return found


def _table_names(layout: Layout, reading: Reading) -> tuple[str, ...]:
    headings = [heading.lower() for heading in layout.headings]
    if reading.last_column:  # beside predictions, `lemma` may be a copy of the gold column
        return tuple(heading.partition(f"{PREDICTED}_")[2] for heading in headings)
    if layout.markup and not headings:  # a vertical file has word, tag and lemma
        return (*[""] * (layout.word + 2), LEMMA)[: layout.width]
    return tuple(headings)


def with_tags(layout: Layout, tag: Column, reading: Reading, place: str) -> Layout:
    """Add the column of the tags, unless it is also something else."""
    uses = [(Column("", (layout.word,)), "the words; see --column or --word-column")]
    for name, column in layout.columns.items():
        if name == PREDICTED:
            uses.append((column, "the predictions; see --column"))
        elif name not in layout.by_name:
            uses.append((column, "a feature; see --column or --feature-columns"))
    for column, use in uses:
        if set(column.fields) & set(tag.fields) and column.key == tag.key:
            raise Error(f"{place}: column {tag.name} is both the tags and {use}")
    columns = {**layout.columns, TAG: tag} if reading.tagged else layout.columns
    return layout._replace(tag=tag, columns=columns)


def _numbers_words(rows: list[list[str]], width: int) -> bool:
    """Whether the first column counts from 1 in each sentence."""
    for above, row in pairwise(rows):  # inside a sentence, `#` is a word
        if above and above[0].isdigit() and len(row) == width and re.fullmatch(r"#\S*", row[0]):
            return False
    has_comments = any(row and row[0].startswith("#") for row in rows)
    firsts = [row[0] if row else "" for row in rows]
    firsts = [first for first in firsts if not re.match(r"#|\d+[-.]\d+$", first)]  # no words
    sentences = [list(group) for filled, group in groupby(firsts, bool) if filled]
    counted = [ids for ids in sentences if ids[0] == "1" and all(map(str.isdigit, ids))]
    if not sentences or len(counted) < 0.8 * len(sentences):
        return False
    rises = any(ids[1] == "2" for ids in counted if len(ids) > 1)
    repeats = any(a == b for ids in counted for a, b in pairwise(ids))
    return (rises or has_comments) and not repeats


def _numbers_sentences(rows: list[list[str]]) -> bool:
    """Whether the first column holds numbers that repeat and never fall."""
    firsts = [row[0] for row in rows if row]
    if not all(first.isdecimal() and len(first) < 10 for first in firsts):
        return False
    numbers = [int(first) for first in firsts]
    return numbers == sorted(numbers) and len(set(numbers)) < len(numbers)
