"""`conllu`: CoNLL-U, CoNLL-U Plus and CoNLL-X, whose columns have names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, flags_at, ids
from hmmtag.core.batch import SPACE, TOKEN, WORD, Batch, Spacing
from hmmtag.core.columns import CONLLU_FIELDS, UNIVERSAL_TAGS, Prediction, TagSet, is_named_column
from hmmtag.core.errors import Error, UsageError, quote, warn
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import FILE, WriteOptions
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, join, join_rows, numerals
from hmmtag.formats import round_trip
from hmmtag.formats._scanner import Row
from hmmtag.formats.base import Draft, WriterState
from hmmtag.formats.cells import decimals, id_on_one_line, splice
from hmmtag.formats.preview import WIDE, Certainty, Preview
from hmmtag.formats.spreadsheet import usual_width
from hmmtag.formats.surface import SurfaceTokens, tokens_of
from hmmtag.formats.tabular.base import RowFormat, other_columns
from hmmtag.formats.tabular.columns import split_preview, with_header, with_other_columns, with_tags
from hmmtag.formats.tabular.header import skip_header
from hmmtag.formats.tabular.rows import Rows

ID, FORM, MISC = (CONLLU_FIELDS.index(name) for name in ("id", "form", "misc"))

Cells = Mapping[int, Spans]  # by field, a string for each row


class Conllu(RowFormat):
    """The format of Universal Dependencies, with comments and multiword ranges."""

    name = "conllu"
    extensions = ("conllu", "conllup", "conllx")
    n_pieces = 3
    writes = True
    output_extensions = ("conllu",)
    other_extensions = ("conll", "tsv")
    word_checks = (round_trip.word_like_quoted_cell,)

    def certainty(self, preview: Preview) -> Certainty:
        if re.match(r"#\s*global\.columns", preview.nonblank[0]):
            return Certainty.CERTAIN
        is_numbered = preview.tabbed and re.match(r'"?\d+([-.]\d+)?"?\t', preview.tabbed[0])
        if is_numbered and usual_width(preview.tabbed, "\t").cells == len(CONLLU_FIELDS):
            return Certainty.CERTAIN
        return Certainty.NO

    def rules_out(self, preview: Preview) -> bool:
        """Some corpora of a few columns are named .conllu. A row that lacks one or two is not."""
        width = usual_width(preview.tabbed, "\t")
        return 1 < width.cells < WIDE and width.share > 0.9 and not self.certainty(preview)

    def layout(self, known: Layout, preview: Preview) -> Layout:
        layout, rows = split_preview(known, preview, "\t")
        request, place, names = preview.request, f"{preview.name}:1", _field_names(rows)
        layout = with_header(layout, preview, rows, _header_line(preview.name, rows, names))
        word = ColumnSource.named(request.options.word_column or "form", names, len(names), place)
        layout = layout._replace(
            names=names,
            width=len(names),
            numbered=names[:1] == ("id",),
            word=word.fields[0],
            misc=names.index("misc") if "misc" in names else None,
        )
        layout = with_other_columns(layout, request, names, place)
        try:
            column = request.column or request.default_column
            tag = ColumnSource.named(column, names, len(names), place)
        except Error:
            if request.tagged or request.column:
                raise
            return layout  # only `rewrite` needs the column
        if names[tag.fields[0]] == "id":
            raise Error.at(place, f"column {tag.name} numbers the words; see --column")
        layout = layout._replace(conllu_column=tag.name if is_named_column(tag.name) else None)
        return with_tags(layout, tag, request, place)

    def comments(self, rows: Rows) -> Flags:
        return rows.are(Row.HASH)

    def check_headers(self, rows: Rows) -> None:
        comments = ids(np.flatnonzero(rows.are(Row.HASH)))
        for line in comments[rows.start_with("# global.columns", comments)].tolist():
            if _field_names([[rows.text(line).decode()]]) != rows.layout.names:
                raise other_columns(rows.place(line))

    def full_rows(self, is_row: Flags, is_word: Flags) -> Flags:
        return is_row

    def tolerated(self, rows: Rows, ragged: Array) -> Array:
        return ragged[:0]

    def rewritten_cells(self, rows: Rows, lines: Ids) -> dict[int, Spans]:
        columns = filter(None, [rows.layout.tag, *rows.layout.by_name.values()])
        fields = {*(field for column in columns for field in column.fields), rows.layout.misc}
        return {field: rows.raw[field][lines] for field in fields if field is not None}

    def spacing(self, rows: Rows, lines: Ids, bounds: Ids) -> Spacing | None:
        is_recorded = rows.layout.spacing and rows.layout.misc is not None
        return _read_spacing(rows, lines, bounds) if is_recorded else None

    def reserved_in_tags(self, layout: Layout, prediction: Prediction) -> str:
        is_in_misc = prediction.tag_set.column.startswith("misc:")
        return self.reserved + "|" if is_in_misc else self.reserved

    def rewrite(self, batch: Batch, options: WriteOptions) -> Bytes:
        layout = batch.block.layout
        columns = [_place_for(each, batch) for each in batch.predictions.values()]
        if options.confidence and layout.misc is None:
            raise Error.at(batch.block.name, "there is no MISC column to hold --confidence")
        _check_upos(columns[0], batch.first_prediction.tag_set, batch.block.name)
        confidence_field = layout.misc if options.confidence else None
        new = tagged_cells(batch.cells, columns, [*batch.predictions.values()], confidence_field)
        return splice(batch, [(batch.cells[field], cells) for field, cells in new.items()])

    def shape(self, layout: Layout | None) -> str:
        return f"conllu with the columns {' '.join(layout.names if layout else CONLLU_FIELDS)}"

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        return self.draft(batch, options)(state)

    def draft(self, batch: Batch, options: WriteOptions) -> Draft:
        """Serialize all but the sentence ids, which depend on the earlier blocks."""
        predictions = list(batch.predictions.values())
        columns = [ColumnSource.of_conllu(each.tag_set.column, "--column") for each in predictions]
        _check_column(columns[0], batch.first_prediction.tag_set, batch.block.name)
        texts, ranges, cells = _untagged_rows(batch)
        cells |= tagged_cells(cells, columns, predictions, MISC if options.confidence else None)
        line_ends = Spans.from_flags(flags_at(batch.lasts, len(batch)), "\n\n", "\n")
        rows = join(ranges, *_row_pieces(cells), line_ends)
        by_sentence = Spans(rows.data, rows.start[batch.firsts], rows.end[batch.lasts])
        is_one_document = batch.block.layout.documents == FILE
        return _Unnumbered(*_document_comments(batch), texts, by_sentence, is_one_document).numbered


class _Unnumbered(NamedTuple):
    """The text of some sentences, without the numbers that depend on the output before them."""

    newdoc: Spans
    newpar: Spans
    texts: Spans
    rows: Spans
    is_one_document: bool  # for the whole file

    def numbered(self, state: WriterState) -> Bytes:
        newdoc = b"" if self.is_one_document and state.sentences_of_file else self.newdoc
        numbers = numerals(state.sentences + 1 + np.arange(len(self.rows)))
        comments = newdoc, self.newpar, b"# sent_id = ", numbers, b"\n# text = ", self.texts, b"\n"
        return join(*comments, self.rows).data


def _place_for(prediction: Prediction, batch: Batch) -> ColumnSource:
    """Return the column of the input that a prediction goes into."""
    layout, name = batch.block.layout, prediction.tag_set.column
    column = layout.by_name.get(name) if layout.by_name else layout.tag
    if not column:
        problem = f"there is no column {name}"
        raise Error.at(f"{batch.block.name}:1", f"{problem}; see --column and --output-format")
    return column


def _field_names(rows: list[list[str]]) -> tuple[str, ...]:
    first = next((row[0] for row in rows if row), "")
    if first.startswith("#") and "global.columns" in first:
        return tuple(first.partition("=")[2].lower().split())
    return CONLLU_FIELDS


def _header_line(name: str, rows: list[list[str]], names: tuple[str, ...]) -> int:
    """Return the number of a line that only names the fields, or 0."""

    def names_fields(k: int) -> bool:
        return len(rows[k]) > 1 and (rows[k][0].lower(), rows[k][1].lower()) == names[:2]

    return skip_header(name, len(rows), names_fields)


def _read_spacing(rows: Rows, lines: Ids, bounds: Ids) -> Spacing:
    """Read SpaceAfter=No, and the ranges of multiword tokens."""
    assert rows.layout.misc is not None
    attribute = ColumnSource("", (rows.layout.misc,), "SpaceAfter", blank_is_value=True)

    def space_after_of(lines: Ids) -> Bytes:
        return np.where(rows.values(attribute, lines).equal("No"), TOKEN, SPACE).astype(np.uint8)

    space_after, surface_lines = space_after_of(lines), lines.copy()
    ranges = ids(np.flatnonzero(rows.are(Row.RANGE)))
    firsts = np.searchsorted(lines, ranges)
    sentence_ends = bounds.take(np.searchsorted(bounds, firsts, "right"), mode="clip")
    names = rows.cells(ID, ranges).tolist()
    for line, name, first, end, after in zip(
        ranges, names, firsts, sentence_ends, space_after_of(ranges), strict=True
    ):
        low, _, high = name.partition("-")
        last = first + int(high) - int(low) if high.isdecimal() and len(high) < 10 else end
        if not first <= last < end:
            raise Error.at(rows.place(line), f"the range {quote(name)} does not fit its sentence")
        surface_lines[first : last + 1] = line
        space_after[first:last], space_after[last] = WORD, after
    return Spacing(rows.cells(rows.layout.word, surface_lines), space_after)


def tagged_cells(
    old: Cells,
    columns: Sequence[ColumnSource],
    predictions: Sequence[Prediction],
    confidence_field: int | None = None,
) -> dict[int, Spans]:
    """Put each prediction into its column of the words' rows. Return the fields that change."""
    new: dict[int, Spans] = {}
    for column, own in zip(columns, predictions, strict=True):
        for field, names in zip(column.fields, _by_field(own.tag_set, column), strict=True):
            values = Spans.of(names)[own.tags]
            if column.key:
                values = _with_values(new.get(field, old[field]), column.key, values)
            new[field] = values
    if confidence_field is not None:
        confidence = predictions[0].confidence
        assert confidence is not None
        misc = new.get(confidence_field, old[confidence_field])
        new[confidence_field] = _with_values(misc, "Confidence", decimals(confidence))
    return new


def _by_field(tag_set: TagSet, column: ColumnSource) -> list[list[str]]:
    if len(column.fields) == 1:
        return [tag_set.names]
    halves = [name.partition("|") for name in tag_set.names]  # `upos+feats`
    return [[upos for upos, _, _ in halves], [feats or "_" for _, _, feats in halves]]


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


def _untagged_rows(batch: Batch) -> tuple[Spans, Spans, dict[int, Spans]]:
    """Return each sentence's text, any range before each word's row, and the cells of that row."""

    def in_nfc(text: Spans) -> Spans:  # as CoNLL-U is, and raw text need not be
        return to_nfc(text) if batch.spacing else text

    tokens, word_ids = tokens_of(batch), _word_ids(batch)
    first, range_rows = _ranges(tokens, word_ids)
    ranges = Spans.repeated("", len(batch)).replaced(first, in_nfc(range_rows))
    cells = _untagged_cells(word_ids, in_nfc(batch.words), _space_after_words(tokens, len(batch)))
    return in_nfc(_texts(tokens)), ranges, cells


def _untagged_cells(numbers: Spans, forms: Spans, space_after: Array) -> dict[int, Spans]:
    return {
        ID: numbers,
        FORM: forms,
        MISC: Spans.from_flags(space_after == TOKEN, "SpaceAfter=No", "_"),
    }


def _row_pieces(cells: Cells) -> Iterator[Spans | bytes]:
    """Yield what makes up the rows. The fields that `cells` lacks are blank."""
    yield cells[ID]
    for last, field in pairwise(sorted(cells)):
        yield b"\t_" * (field - last - 1) + b"\t"
        yield cells[field]


def _word_ids(batch: Batch) -> Spans:
    return numerals(np.arange(1, len(batch) + 1) - np.repeat(batch.firsts, np.diff(batch.bounds)))


def _space_after_words(tokens: SurfaceTokens, n_words: int) -> Array:
    """Return what follows each word. For a multiword token, only its range says that."""
    space_after, is_single = np.full(n_words, SPACE, np.uint8), tokens.first == tokens.last
    space_after[tokens.last[is_single]] = tokens.space_after[is_single]
    return space_after


def _ranges(tokens: SurfaceTokens, word_ids: Spans) -> tuple[Array, Spans]:
    """Return the first word of each multiword token, and the row of its range."""
    multiword = tokens.multiword
    first, last = tokens.first[multiword], tokens.last[multiword]
    numbers = join(word_ids[first], b"-", word_ids[last])
    cells = _untagged_cells(numbers, tokens.forms[multiword], tokens.space_after[multiword])
    return first, join(*_row_pieces(cells), b"\n")


def _texts(tokens: SurfaceTokens) -> Spans:
    is_spaced = tokens.space_after == SPACE
    is_spaced[tokens.bounds[1:] - 1] = False
    return join_rows(join(tokens.forms, Spans.from_flags(is_spaced, " ", "")), tokens.bounds)


def _document_comments(batch: Batch) -> tuple[Spans, Spans]:
    """Return for each sentence any `# newdoc` line, and any `# newpar` line."""
    if not batch.block.layout.documents:
        return Spans.repeated("", batch.n_sentences), Spans.repeated("", batch.n_sentences)
    lines = [""] * batch.n_sentences
    bounds = pairwise(batch.document_bounds())
    for document, (low, high) in zip(batch.documents, bounds, strict=True):
        if low < high:
            lines[low] = f"# newdoc id = {id_on_one_line(batch, document)}\n"
    paragraphs = batch.prose.paragraphs if batch.prose else ids([])
    opens_paragraph = np.isin(batch.position[batch.firsts], paragraphs)
    newdoc = to_nfc(Spans.of(lines)) if batch.spacing else Spans.of(lines)
    return newdoc, Spans.from_flags(opens_paragraph, "# newpar\n", "")


def _check_column(column: ColumnSource, tag_set: TagSet, place: str) -> None:
    if column.fields[0] in (ID, FORM):
        raise UsageError(f"--column {column.name}: the tags cannot take the place of IDs or words")
    _check_upos(column, tag_set, place)


def _check_upos(column: ColumnSource, tag_set: TagSet, place: str) -> None:
    unknown = [name for name in tag_set.names if name not in UNIVERSAL_TAGS]
    are_most_unknown = 2 * len(unknown) > len(tag_set.names)
    if column.name == "upos" and tag_set.is_column_guessed and are_most_unknown:
        problem = f"the tags, such as {quote(unknown[0])}, are no universal tags, but go into UPOS"
        warn(place, f"{problem}; see --column xpos")
