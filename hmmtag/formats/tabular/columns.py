"""Detect, from the first rows of a table, what each of its columns holds."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, pairwise

from hmmtag.core.columns import (
    CONLLU_ENTITY,
    FEATS,
    LEMMA,
    PREDICTED,
    TAG,
    UNIVERSAL_TAGS,
    UPOS,
    XPOS,
    feature_name,
    is_conllu_column,
)
from hmmtag.core.errors import Error
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import ReadRequest
from hmmtag.core.schemes import is_usual
from hmmtag.formats.preview import WIDE, Preview, has_lemmas_last, is_certain_comment
from hmmtag.formats.spreadsheet import declared_separator, find_quoting, split_cells, usual_width
from hmmtag.formats.tabular.checks import check_word_column, check_word_prefix
from hmmtag.formats.tabular.header import Header, word_table_header


def split_preview(
    known: Layout, preview: Preview, separator: str
) -> tuple[Layout, list[list[str]]]:
    """Settle the quoting, and return each line's cells."""
    quoting = find_quoting(preview.name, preview.lines, separator, preview.options.quoting)
    rows = [split_cells(line, separator, quoting) for line in preview.lines]
    return known._replace(separator=separator, quoting=quoting), rows


def table_layout(known: Layout, preview: Preview, separator: str) -> Layout:
    """Lay out a table whose columns have no names but those of its header, if it has one."""
    layout, rows = split_preview(known, preview, separator)
    request, header = preview.request, word_table_header(preview.name, rows)
    layout = with_header(layout, preview, rows, header.skip)
    body = [k for k in range(layout.skip, len(rows)) if _holds_word(rows[k], preview.lines[k])]
    body_lines = [preview.lines[k] for k in body]
    width = len(header.headings) or usual_width(body_lines, separator, layout.quoting).cells
    request = _with_numbered_columns(request, layout.headings)
    width = max(width, _blank_tag_column(body_lines, separator, request))
    layout = layout._replace(width=width, conllu_column=request.named_column)
    if is_conllu_column(preview.request.column):  # though it is a heading too
        layout = layout._replace(conllu_column=preview.request.column)
    if not body:  # no row will be read, so any column will do
        return layout

    place, word_rows = f"{preview.name}:{body[0] + 1}", [rows[k] for k in body]
    layout = _with_words(layout, header, rows[layout.skip :], request, place)
    if not request.options.word_column:
        check_word_column(place, word_rows, layout.word)
    check_word_prefix(place, [row[layout.word] for row in word_rows if layout.word < len(row)])
    if not header.headings:
        layout = _with_unnamed_columns(layout, word_rows)
        if request.prefers_tags:
            layout = layout._replace(guessed_names=_names_by_content(layout, word_rows))
    layout = with_other_columns(layout, request, (), place)
    if request.tagged:
        layout = with_tags(layout, _tag_column(layout, header, request, place), request, place)
    return layout._replace(min_width=_min_width(layout, request))


def with_header(layout: Layout, preview: Preview, rows: list[list[str]], line: int) -> Layout:
    """Note the header on this line, unless that is 0, and what stands above the table."""
    has_separator_line = any(map(declared_separator, preview.lines[:1]))
    skip, headings = max(line, has_separator_line), tuple(rows[line - 1]) if line else ()
    title = [row for row in rows[: line - 1 if line else skip] if row and row[0][:1] != "#"]
    return layout._replace(skip=skip, headings=headings, title=tuple(map(tuple, title)))


def _with_numbered_columns(request: ReadRequest, headings: tuple[str, ...]) -> ReadRequest:
    """Replace each heading that names a column by that column's number."""
    numbers = {each.lower(): str(k) for k, each in enumerate(headings, 1) if not each.isdigit()}

    def numbered(name: str | None) -> str | None:
        return name and numbers.get(name.lower(), name)

    column, word_column = numbered(request.column), numbered(request.options.word_column)
    options = replace(request.options, column=column, word_column=word_column)
    return request._replace(options=options, predicted_column=numbered(request.predicted_column))


def _blank_tag_column(lines: list[str], separator: str, request: ReadRequest) -> int:
    """Return the number of the tags' column, if every row has that cell, even an empty one."""
    wanted = int(request.column) if request.column and request.column.isdecimal() else 2
    has_cell = separator != " " and all(line.count(separator) + 1 >= wanted for line in lines)
    return wanted if request.tagged and lines and has_cell else 0


def _holds_word(row: list[str], line: str) -> bool:
    is_comment = len(row) == 1 and row[0].startswith(("# ", "## "))
    return bool(row) and row[0] != "-DOCSTART-" and not is_comment and not is_certain_comment(line)


def _with_words(
    layout: Layout, header: Header, rows: list[list[str]], request: ReadRequest, place: str
) -> Layout:
    """Find the column of the words, and any that numbers the words or the sentences."""
    width = layout.width
    first_id = _first_word_id(rows, width) if width > 1 else None
    numbered = first_id is not None
    if width == 2 and numbered:  # the words may be numbers, beside their tags
        seconds = {row[1] for row in rows if len(row) == 2}
        numbered = not request.tagged and not seconds <= set(request.model_tags)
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

    if request.options.word_column:
        word = ColumnSource.named(request.options.word_column, (), width, place).fields[0]
    return layout._replace(
        word=word,
        numbered=numbered and word != 0 and not sentence,
        first_id=1 if first_id is None else first_id,
        sentence=() if word in sentence else tuple(sentence),
    )


def _with_unnamed_columns(layout: Layout, rows: list[list[str]]) -> Layout:
    """Recognise the lemmas, which TreeTagger and vertical files put after the word and its tag."""
    word, lemma = layout.word, layout.word + 2
    names = [""] * layout.width
    if layout.markup:  # a vertical file, in which entities may stand in any column
        for k in range(word + 2, layout.width):
            if all(is_usual(row[k]) for row in rows if k < len(row)):
                names[k] = CONLLU_ENTITY
    is_expected = layout.markup and lemma < layout.width and not names[lemma]
    if is_expected or (layout.width == lemma + 1 and has_lemmas_last(row[word:] for row in rows)):
        names[lemma] = LEMMA
    return layout._replace(guessed_names=tuple(names))


def _names_by_content(layout: Layout, rows: list[list[str]]) -> tuple[str, ...]:
    """Name each column after the words by what it holds, as in the output of `tag`."""
    names, rows = list(layout.guessed_names), [row for row in rows if len(row) == layout.width]
    for k in range(layout.word + 1, layout.width):
        values = {row[k] for row in rows} - {"_"}
        if values and all(map(is_usual, values)):
            # Chunks come before entities, so the last such column wins.
            names = [name * (name != CONLLU_ENTITY) for name in names]
            names[k] = CONLLU_ENTITY
        elif values and values <= set(UNIVERSAL_TAGS) and UPOS not in names:
            names[k] = UPOS
        elif all("=" in value for value in values) and FEATS not in names:
            names[k] = FEATS
        elif has_lemmas_last([row[layout.word], "", row[k]] for row in rows):
            names[k] = LEMMA
        elif k <= layout.word + 2 and XPOS not in names:
            names[k] = XPOS
    return tuple(names)


def _tag_column(layout: Layout, header: Header, request: ReadRequest, place: str) -> ColumnSource:
    if layout.width == 1:
        raise Error.at(place, "expected a word and a tag, found 1 column; see --format")
    name = request.column
    if not name or (layout.width == 2 and is_conllu_column(name)):  # which only says what they are
        name = str(_usual_tag_column(layout, header, request, place))
    return ColumnSource.named(name, (), layout.width, place)


def _usual_tag_column(layout: Layout, header: Header, request: ReadRequest, place: str) -> int:
    """Return the number, from 1, of the column that holds the tags by default."""
    if request.holds_predictions and not header.headings:
        return layout.width
    if layout.markup and not header.headings:  # a vertical file has word, tag and lemma
        if request.default_column in layout.guessed_names:
            return layout.guessed_names.index(request.default_column) + 1
        return layout.word + 2
    if PREDICTED in layout.columns:  # the gold tags stand before the predictions
        return max(layout.columns[PREDICTED].fields[0], 1)
    if header.headings:
        if not header.possible_tag_columns:
            raise Error.at(place, "no heading names a column of tags; see --column")
        return header.possible_tag_columns[-1] + 1
    if (
        layout.numbered or LEMMA in layout.guessed_names or request.prefers_tags
    ):  # they follow the words
        return layout.word + 2
    return layout.width


def _min_width(layout: Layout, request: ReadRequest) -> int | None:
    """In a wide table sentences may differ, unless the tags were taken for being last."""
    are_tags_last = layout.tag and not request.column and layout.tag.fields == (layout.width - 1,)
    if layout.width < WIDE or layout.headings or are_tags_last:
        return None
    fields = [field for column in layout.columns.values() for field in column.fields]
    return max(WIDE, layout.word + 1, *(field + 1 for field in fields))


def with_other_columns(
    layout: Layout, request: ReadRequest, names: tuple[str, ...], place: str
) -> Layout:
    """Add the features, the predictions and the named columns that `request` asks for."""
    columns = {}
    for k, name in enumerate(request.feature_columns):
        try:
            column = ColumnSource.named(name, names, layout.width, place)
        except Error as error:
            raise error.extended(" (it is a feature of the model; see --feature-columns)") from None
        columns[feature_name(k)] = column._replace(blank_is_value=True)
    if predicted := request.predicted_column:
        columns[PREDICTED] = ColumnSource.named(predicted, names, layout.width, place)
    by_name = _named_columns(layout, request, names)
    return layout._replace(columns=columns | (by_name if request.tagged else {}), by_name=by_name)


def _named_columns(
    layout: Layout, request: ReadRequest, names: tuple[str, ...]
) -> dict[str, ColumnSource]:
    """Find columns of CoNLL-U by the `names` of its fields, or else by a table's headings."""
    names = names or _table_names(layout, request)
    found = {}
    for name in request.by_name:
        with suppress(Error):
            found[name] = ColumnSource.named(name, names, layout.width, "")
    return found


def _table_names(layout: Layout, request: ReadRequest) -> tuple[str, ...]:
    headings = [heading.lower() for heading in layout.headings]
    if request.holds_predictions:  # beside predictions, `lemma` may be a copy of the gold column
        return tuple(heading.partition(f"{PREDICTED}_")[2] for heading in headings)
    return tuple(headings) or layout.guessed_names


def with_tags(layout: Layout, tag: ColumnSource, request: ReadRequest, place: str) -> Layout:
    """Add the column of the tags, unless it is also something else."""
    uses = [(ColumnSource("", (layout.word,)), "the words; see --column or --word-column")]
    for name, column in layout.columns.items():
        if name == PREDICTED:
            uses.append((column, "the predictions; see --column"))
        elif name not in layout.by_name:
            uses.append((column, "a feature; see --column or --feature-columns"))
    for column, use in uses:
        if set(column.fields) & set(tag.fields) and column.key == tag.key:
            raise Error.at(place, f"column {tag.name} is both the tags and {use}")
    columns = {**layout.columns, TAG: tag} if request.tagged else layout.columns
    return layout._replace(tag=tag, columns=columns)


def _first_word_id(rows: list[list[str]], width: int) -> int | None:
    """Return 1 or 0, if the first column counts the words of each sentence from there."""
    for above, row in pairwise(rows):  # inside a sentence, `#` is a word
        if above and above[0].isdigit() and len(row) == width and re.fullmatch(r"#\S*", row[0]):
            return None
    has_comments = any(row and row[0].startswith("#") for row in rows)
    firsts = [row[0] if row else "" for row in rows]
    firsts = [first for first in firsts if not re.match(r"#|\d+[-.]\d+$", first)]  # no words
    sentences = [list(group) for filled, group in groupby(firsts, bool) if filled]
    first = 0 if sentences and sentences[0][0] == "0" else 1
    counted = [ids for ids in sentences if ids[0] == str(first) and all(map(str.isdigit, ids))]
    if not sentences or len(counted) < 0.8 * len(sentences):
        return None
    rises = any(ids[1] == str(first + 1) for ids in counted if len(ids) > 1)
    repeats = any(a == b for ids in counted for a, b in pairwise(ids))
    return first if (rises or has_comments) and not repeats else None


def _numbers_sentences(rows: list[list[str]]) -> bool:
    """Whether the first column holds numbers that repeat and never fall."""
    firsts = [row[0] for row in rows if row]
    if not all(first.isdecimal() and len(first) < 10 for first in firsts):
        return False
    numbers = [int(first) for first in firsts]
    return numbers == sorted(numbers) and len(set(numbers)) < len(numbers)
