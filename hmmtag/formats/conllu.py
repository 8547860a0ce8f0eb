"""`conllu`: CoNLL-U, CoNLL-U Plus and CoNLL-X, whose columns have names."""

import re
from collections.abc import Mapping

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, count_before, flags_at, ids, row_of
from hmmtag.core.batch import SPACE, TOKEN, WORD, Batch, Spacing
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.layout import CONLLU_FIELDS, Column, Layout
from hmmtag.core.strings import Spans, join, join_rows
from hmmtag.core.tagging import Tagging
from hmmtag.formats import fit
from hmmtag.formats._scanner import Row
from hmmtag.formats.base import Writing
from hmmtag.formats.cells import decimals, splice
from hmmtag.formats.columns import split_sample, with_other_columns, with_tags
from hmmtag.formats.row_format import RowFormat
from hmmtag.formats.rows import Rows
from hmmtag.formats.sample import Sample, Sureness
from hmmtag.formats.spreadsheet import TITLE_LINES, usual_width

ID, FORM, MISC = (CONLLU_FIELDS.index(name) for name in ("id", "form", "misc"))

Cells = Mapping[int, Spans]  # by field, a string for each row


class Conllu(RowFormat):
    name = "conllu"
    endings = ("conllu", "conllup", "conllx")
    writes = True
    numbers_sentences = True
    word_checks = (fit.word_like_quoted_cell,)

    def sureness(self, sample: Sample) -> Sureness:
        if re.match(r"#\s*global\.columns", sample.filled[0]):
            return Sureness.SURE
        is_numbered = sample.tabbed and re.match(r'"?\d+([-.]\d+)?"?\t', sample.tabbed[0])
        if is_numbered and usual_width(sample.tabbed, "\t").cells == len(CONLLU_FIELDS):
            return Sureness.SURE
        return Sureness.NO

    def layout(self, known: Layout, sample: Sample) -> Layout:
        layout, rows = split_sample(known, sample, "\t")
        reading, place, names = sample.reading, f"{sample.name}:1", _field_names(rows)
        skip = _header_line(sample.name, rows, names)
        word = Column.named(reading.word_column or "form", names, len(names), place)
        tag = Column.named(reading.column or reading.conllu_column, names, len(names), place)
        layout = layout._replace(
            skip=skip,
            width=len(names),
            numbered=names[:1] == ("id",),
            word=word.fields[0],
            misc=names.index("misc") if "misc" in names else None,
            spacing=reading.spacing and "misc" in names,
        )
        return with_tags(with_other_columns(layout, reading, names, place), tag, reading, place)

    def comments(self, rows: Rows) -> Flags:
        return rows.are(Row.HASH)

    def full_rows(self, is_row: Flags, is_word: Flags) -> Flags:
        return is_row

    def wordless(self, rows: Rows, ragged: Array) -> Array:
        return ragged[:0]

    def rewritten_fields(self, layout: Layout) -> set[int]:
        assert layout.tag
        return {*layout.tag.fields} if layout.misc is None else {*layout.tag.fields, layout.misc}

    def spacing(self, rows: Rows, lines: Ids, bounds: Ids) -> Spacing | None:
        return _read_spacing(rows, lines, bounds) if rows.layout.spacing else None

    def tag_breakers(self, layout: Layout, tagging: Tagging) -> str:
        is_in_misc = tagging.tag_set.column.startswith("misc:")
        return self.breakers + "|" if is_in_misc else self.breakers

    def rewrite(self, batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
        layout = batch.block.layout
        assert layout.tag
        if writing.confidence and layout.misc is None:
            raise Error(f"{batch.block.name}: there is no MISC column to hold --confidence")
        confidence_field = layout.misc if writing.confidence else None
        new = tagged_cells(batch.cells, layout.tag, tagging, confidence_field)
        return splice(batch, [(batch.cells[field], cells) for field, cells in new.items()])

    def write(self, batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
        """Each word brings its row, and before it any comments and any range that it opens."""
        column = Column.of_conllu(tagging.tag_set.column, "--column")
        tokens = _Tokens(batch)
        cells = _blank_cells(tokens.word_ids, batch.words, tokens.word_glue)
        cells |= tagged_cells(cells, column, tagging, MISC if writing.confidence else None)
        nothing = Spans.repeated("", len(batch))
        comments = nothing.replaced(batch.firsts, tokens.comments(writing.first_sentence))
        ranges = nothing.replaced(*tokens.ranges())
        blank_lines = Spans.either(flags_at(batch.lasts, len(batch)), "\n", "")
        return join(comments, ranges, _rows(cells), blank_lines).data


def _field_names(rows: list[list[str]]) -> tuple[str, ...]:
    first = next((row[0] for row in rows if row), "")
    if first.startswith("#") and "global.columns" in first:
        return tuple(first.partition("=")[2].lower().split())
    return CONLLU_FIELDS


def _header_line(name: str, rows: list[list[str]], names: tuple[str, ...]) -> int:
    """Return the number of a line that only names the fields, or 0."""
    for line, row in enumerate(rows[:TITLE_LINES], 1):
        if len(row) > 1 and (row[0].lower(), row[1].lower()) == names[:2]:
            warn(f"{name}:{line}", "skipped this line as a header")
            return line
    return 0


def _read_spacing(rows: Rows, lines: Ids, bounds: Ids) -> Spacing:
    """Read SpaceAfter=No, and the ranges of multiword tokens."""
    assert rows.layout.misc is not None
    space_after = Column("", (rows.layout.misc,), "SpaceAfter", blank_is_value=True)

    def glue_of(lines: Ids) -> Bytes:
        return np.where(rows.values(space_after, lines).equal("No"), TOKEN, SPACE).astype(np.uint8)

    glue, surface_lines = glue_of(lines), lines.copy()
    ranges = ids(np.flatnonzero(rows.are(Row.RANGE)))
    firsts = np.searchsorted(lines, ranges)
    sentence_ends = bounds.take(np.searchsorted(bounds, firsts, "right"), mode="clip")
    names = rows.cells(ID, ranges).tolist()
    for line, name, first, end, after in zip(
        ranges, names, firsts, sentence_ends, glue_of(ranges), strict=True
    ):
        low, _, high = name.partition("-")
        last = first + int(high) - int(low) if high.isdecimal() and len(high) < 10 else end
        if not first <= last < end:
            raise Error(f"{rows.place(line)}: the range {quote(name)} does not fit its sentence")
        surface_lines[first : last + 1] = line
        glue[first:last], glue[last] = WORD, after
    return Spacing(rows.cells(rows.layout.word, surface_lines), glue)


def tagged_cells(
    old: Cells, column: Column, tagging: Tagging, confidence_field: int | None = None
) -> dict[int, Spans]:
    """Put a tag into each word's row. Return the fields that change."""
    names = tagging.tag_set.names
    if len(column.fields) == 2:  # `upos+feats`
        halves = [name.partition("|") for name in names]
        by_field = [[upos for upos, _, _ in halves], [feats or "_" for _, _, feats in halves]]
    else:
        by_field = [names]
    new = {}
    for field, written in zip(column.fields, by_field, strict=True):
        values = Spans.of(written)[tagging.tags]
        new[field] = _with_values(old[field], column.key, values) if column.key else values
    if confidence_field is not None:
        assert tagging.confidence is not None
        misc = new.get(confidence_field, old[confidence_field])
        new[confidence_field] = _with_values(misc, "Confidence", decimals(tagging.confidence))
    return new


def _with_values(misc: Spans, key: str, values: Spans) -> Spans:
    def changed(pair: str) -> str:
        cell, _, value = pair.partition("\t")
        return _with_value(cell, key, value)

    return join(misc, b"\t", values).mapped(changed)


def _with_value(misc: str, key: str, value: str) -> str:
    """Return a MISC cell with `key` set in place or added; the value `_` removes it."""
    if misc.startswith('"') and misc.endswith('"') and len(misc) > 2:
        return f'"{_with_value(misc[1:-1], key, value)}"'
    items = [] if misc in ("_", "") else misc.split("|")
    at = next((k for k, item in enumerate(items) if item.startswith(key + "=")), len(items))
    items[at : at + 1] = [] if value == "_" else [f"{key}={value}"]
    return "|".join(items) or "_"


def _blank_cells(numbers: Spans, forms: Spans, glue: Array) -> dict[int, Spans]:
    cells = dict.fromkeys(range(len(CONLLU_FIELDS)), Spans.repeated("_", len(forms)))
    misc = Spans.either(glue == TOKEN, "SpaceAfter=No", "_")
    return cells | {ID: numbers, FORM: forms, MISC: misc}


def _rows(cells: Cells) -> Spans:
    row = cells[ID]
    for field in range(1, len(cells)):
        row = join(row, b"\t", cells[field])
    return join(row, b"\n")


class _Tokens:
    """A batch's words, gathered into the tokens that the text shows: `didn't` for `did` `n't`."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        surface, glue = batch.spacing or (batch.words, np.full(len(batch), SPACE))
        ends_token = glue != WORD
        last = np.flatnonzero(ends_token)
        first = np.append(0, last + 1)[:-1]
        self.bounds = count_before(ends_token)[batch.bounds]  # of the sentences, in tokens
        self.first, self.last, self.glue = first, last, glue[last]

        self.multiword = np.flatnonzero(first < last)
        start, end = surface.start[first[self.multiword]], surface.end[last[self.multiword]]
        whole = join(Spans(surface.data, start, end))
        self.forms = join(batch.words[last]).replaced(self.multiword, whole)

        # Of a multiword token, only the range says what follows it.
        self.word_glue = np.where(ends_token, glue, SPACE)
        self.word_glue[last[self.multiword]] = SPACE
        position = np.arange(len(batch)) - batch.bounds[row_of(batch.bounds)]
        numbers = Spans.of(str(k + 1) for k in range(position.max(initial=0) + 1))
        self.word_ids = numbers[position]

    def comments(self, first_sentence: int) -> Spans:
        """Return the lines that come before each sentence."""
        is_spaced = self.glue == SPACE
        is_spaced[self.bounds[1:] - 1] = False
        texts = join_rows(join(self.forms, Spans.either(is_spaced, " ", "")), self.bounds)
        numbers = Spans.of(str(first_sentence + k) for k in range(len(texts)))
        return join(b"# sent_id = ", numbers, b"\n# text = ", texts, b"\n")

    def ranges(self) -> tuple[Array, Spans]:
        """Return the first word of each multiword token, and the row of its range."""
        first, last = self.first[self.multiword], self.last[self.multiword]
        numbers = join(self.word_ids[first], b"-", self.word_ids[last])
        cells = _blank_cells(numbers, self.forms[self.multiword], self.glue[self.multiword])
        return first, _rows(cells)
