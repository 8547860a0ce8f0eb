"""Work out, from the first rows of a table, what each of its columns holds."""

import re
from itertools import groupby, pairwise

from hmmtag.core.errors import Error, warn
from hmmtag.core.layout import (
    PREDICTED,
    TAG,
    Column,
    Layout,
    Reading,
    feature_name,
    is_conllu_column,
)
from hmmtag.formats.sample import Sample
from hmmtag.formats.spreadsheet import Header, find_header, find_quoting, split_cells, usual_width


def split_sample(known: Layout, sample: Sample, separator: str) -> tuple[Layout, list[list[str]]]:
    """Settle the quoting, and return each line's cells."""
    quoting = find_quoting(sample.name, sample.lines, separator, sample.reading.quoting)
    rows = [split_cells(line, separator, quoting) for line in sample.lines]
    return known._replace(separator=separator, quoting=quoting), rows


def table_layout(known: Layout, sample: Sample, separator: str) -> Layout:
    """Lay out a table whose columns have no names but those of its header, if it has one."""
    layout, rows = split_sample(known, sample, separator)
    reading, header = sample.reading, find_header(sample.name, rows)
    body = [k for k in range(header.skip, len(rows)) if _holds_word(rows[k])]
    body_lines = [sample.lines[k] for k in body]
    width = len(header.headings) or usual_width(body_lines, separator, layout.quoting).cells
    layout = layout._replace(skip=header.skip, width=width, conllu_column=reading.named_column)
    if not body:  # no row will be read, so any column will do
        return layout

    place = f"{sample.name}:{body[0] + 1}"
    layout = _with_words(layout, header, rows, reading, place)
    layout = with_other_columns(layout, reading, (), place)
    if not reading.tagged:
        return layout
    if width == 1:
        raise Error(f"{place}: expected a word and a tag, found 1 column; see --format")
    name = reading.column
    if not name or (width == 2 and is_conllu_column(name)):  # which then only says what they are
        name = str(_usual_tag_column(layout, header, reading))
    return with_tags(layout, Column.named(name, (), width, place), reading, place)


def _holds_word(row: list[str]) -> bool:
    is_comment = len(row) == 1 and row[0].startswith("# ")
    return bool(row) and row[0] != "-DOCSTART-" and not is_comment


def _with_words(
    layout: Layout, header: Header, rows: list[list[str]], reading: Reading, place: str
) -> Layout:
    """Find the column of the words, and any that numbers the words or the sentences."""
    width, body = layout.width, rows[header.skip :]
    least_width = 3 if reading.tagged else 2
    numbered = width >= least_width and _numbers_words(body)
    sentence = None
    if header.headings:
        word = header.word_columns[0]
        sentence = header.sentence_columns[0] if header.sentence_columns else None
    elif numbered:
        word = 1
    elif width > 2 and _numbers_sentences(rows):
        word, sentence = 1, 0
    else:
        word = 0

    if reading.word_column:
        word = Column.named(reading.word_column, (), width, place).fields[0]
    else:
        _doubt_words(place, word, [row[word] for row in body if word < len(row)], width)
    return layout._replace(
        word=word,
        numbered=numbered and word != 0 and sentence is None,
        sentence=None if sentence == word else sentence,
    )


def _usual_tag_column(layout: Layout, header: Header, reading: Reading) -> int:
    """Return its number, from 1."""
    if reading.last_column and not header.headings:
        return layout.width
    if layout.markup and not header.headings:  # a vertical file has word, tag and lemma
        return layout.word + 2
    if PREDICTED in layout.columns:  # the gold tags stand before the predictions
        return max(layout.columns[PREDICTED].fields[0], 1)
    if header.headings:
        return header.tag_columns[-1] + 1
    if layout.numbered:  # they follow the words
        return layout.word + 2
    return layout.width


def with_other_columns(
    layout: Layout, reading: Reading, names: tuple[str, ...], place: str
) -> Layout:
    """Add the feature columns and the predictions that `reading` asks for."""
    columns = {}
    for k, name in enumerate(reading.feature_columns):
        try:
            column = Column.named(name, names, layout.width, place)
        except Error as error:
            raise Error(f"{error} (it is a feature of the model; see --feature-columns)") from None
        columns[feature_name(k)] = column._replace(blank_is_value=True)
    if reading.predicted_column:
        columns[PREDICTED] = Column.named(reading.predicted_column, names, layout.width, place)
    return layout._replace(columns=columns)


def with_tags(layout: Layout, tag: Column, reading: Reading, place: str) -> Layout:
    """Add the column of the tags, unless it is also something else."""
    uses = [(Column("", (layout.word,)), "the words; see --column or --word-column")]
    for name, column in layout.columns.items():
        if name == PREDICTED:
            uses.append((column, "the predictions; see --column"))
        else:
            uses.append((column, "a feature; see --column or --feature-columns"))
    for column, use in uses:
        if set(column.fields) & set(tag.fields) and column.key == tag.key:
            raise Error(f"{place}: column {tag.name} is both the tags and {use}")
    columns = {**layout.columns, TAG: tag} if reading.tagged else layout.columns
    return layout._replace(tag=tag, columns=columns)


def _doubt_words(place: str, column: int, words: list[str], width: int) -> None:
    if width > 1 and sum(map(str.isdecimal, words)) > max(0.9 * len(words), 3):
        warn(place, f"the words, in column {column + 1}, are all numbers; see --word-column")
    elif 2 * sum(len(word.split()) > 3 for word in words) > len(words):
        problem = f"column {column + 1} holds sentences, but each is read as one word"
        warn(place, f"{problem}; see --format")


def _numbers_words(rows: list[list[str]]) -> bool:
    """Whether the first column counts from 1 in each sentence."""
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
