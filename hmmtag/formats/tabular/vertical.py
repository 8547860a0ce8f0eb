"""`vertical`: a word on a row, between lines of XML, for CWB, Sketch Engine and TreeTagger."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, flags_at, ids
from hmmtag.core.batch import Batch, Block, DocumentStart
from hmmtag.core.columns import LEMMA
from hmmtag.core.layout import Layout
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import Spans, Vocabulary, join, join_rows
from hmmtag.formats import round_trip
from hmmtag.formats.base import WriterState
from hmmtag.formats.cells import added_columns, utf8
from hmmtag.formats.preview import Certainty, Preview, has_tabs, is_blank
from hmmtag.formats.surface import SurfaceTokens, tokens_of
from hmmtag.formats.tabular.columns import table_layout
from hmmtag.formats.tabular.delimited import Delimited
from hmmtag.formats.tabular.rows import Rows
from hmmtag.formats.text.markup import (
    MarkupTag,
    all_escaped,
    attribute,
    escaped,
    tags_of,
    unescaped,
    word_invalid_in_xml,
)
from hmmtag.streams.blocks import LINE_START, last_blank_line, last_line

# The start and the end of these end a sentence. Others, such as <g/> and <name>, are inside it.
BREAKING = "s|p|head|text|doc"
TERMINATORS = (".", "!", "?")

_MARKUP = r"""(?:<[/!?]?[^\W\d](?:"[^"\t]*"|[^<>\t])*+>)+|<!--[^\t]*-->"""
_BREAK = rf"</?(?:{BREAKING})(?=[ />])"
_DOCUMENT = r"<(?:text|doc)(?=[ />])"
_ID = r"""\s(?:xml:)?id\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))"""


class Vertical(Delimited):
    """A table with tabs between its columns, and lines of XML between its rows."""

    name = "vertical"
    extensions = output_extensions = ("vrt", "vert")
    separator = "\t"
    writes = needs_spacing = True
    document_marks = (b"<text>", b"<text ", b"<doc>", b"<doc ")
    final_line_ends = 1
    reserved = ""
    word_checks = (
        word_invalid_in_xml,
        round_trip.word_with_byte_order_mark,
        round_trip.word_like_docstart,
        round_trip.word_like_comment,
    )

    def certainty(self, preview: Preview) -> Certainty:
        if not _is_markup(preview.nonblank[0]):
            return Certainty.NO
        rows = [line for line in preview.nonblank if not _is_markup(line)]
        n_words = sum(map(_is_row, rows))
        # Prose may open with some tag, and go on with a word or two.
        has_structure = any(re.match(_BREAK, line.strip()) for line in preview.nonblank)
        is_enough = len(rows) > 2 or has_structure or any(map(has_tabs, rows))
        are_words = rows and n_words >= 0.9 * len(rows)
        return Certainty.CERTAIN if is_enough and are_words else Certainty.NO

    def lines_to_detect(self, preview: Preview) -> int | None:
        """Markup, then `<s>` or a row with columns, shows the format once a sentence has ended."""
        lines, is_asked = preview.lines, bool(preview.options.format)
        if not is_asked and not _is_markup(preview.nonblank[0]):
            return 0
        rows = [k for k, line in enumerate(lines) if not is_blank(line) and not _is_markup(line)]
        if not rows:
            return None
        has_sentences, first = _has_sentences(lines[: rows[0]]), lines[rows[0]]
        if not is_asked and not (has_tabs(first) or (has_sentences and _is_row(first))):
            return 0
        for k, line in enumerate(lines[rows[0] :], rows[0] + 1):
            is_terminator = not has_sentences and line.split("\t")[0].strip() in TERMINATORS
            is_break = _is_markup(line) and re.match(_BREAK, line.strip())
            if is_terminator or is_break or is_blank(line):
                return k
        return None

    def layout(self, known: Layout, preview: Preview) -> Layout:
        lines = ["" if _is_markup(line) else line for line in preview.lines]
        request = preview.request._replace(options=replace(preview.options, quoting=False))
        rows = Preview(preview.name, lines, request, preview.extension)
        layout = table_layout(known._replace(markup=True), rows, self.separator)
        has_breaks = bool(rows.nonblank) and _has_blank_between_rows(preview.lines)
        has_marks = _has_sentences(preview.lines) or has_breaks or layout.numbered
        return layout._replace(ends_at_terminators=not has_marks)

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        line = rb" *</(?:%s)> *" % BREAKING.encode()
        if layout.ends_at_terminators and layout.word == 0:
            line += rb"| *[.!?] *(?:\t[^\r\n]*)?"
        after_mark = last_line(rb"%s(?:%s)" % (LINE_START, line), data, start)
        return after_mark or last_blank_line(data, start, layout)

    def read(self, block: Block) -> Batch:
        batch = super().read(block)
        if b"&" not in block.data:
            return batch
        columns = {name: values.mapped(unescaped) for name, values in batch.columns.items()}
        return replace(batch, words=batch.words.mapped(unescaped), columns=columns)

    def comments(self, rows: Rows) -> Flags:
        lines, _ = _markup_rows(rows, "")
        return super().comments(rows) | flags_at(lines, len(rows.kind))

    def breaks(self, rows: Rows) -> Flags:
        lines, _ = _markup_rows(rows, _BREAK)
        return super().breaks(rows) | flags_at(lines, len(rows.kind))

    def last_words(self, rows: Rows, lines: Ids) -> Flags:
        if not rows.layout.ends_at_terminators:
            return super().last_words(rows, lines)
        return Vocabulary(Spans.of(TERMINATORS)).find(rows.cells(rows.layout.word, lines)) >= 0

    def documents(self, rows: Rows, is_comment: Flags) -> list[DocumentStart]:
        found = []
        for line, tag in zip(*_markup_rows(rows, _DOCUMENT), strict=True):
            given = re.search(_ID, tag)
            own_id = unescaped("".join(given.groups(""))) if given else rows.place(line)
            found.append(DocumentStart(own_id, int(rows.starts[line])))
        return found

    def columns_to_write(self, columns: list[str], are_selected: bool) -> list[str]:
        usual = [name for name in columns if name in (columns[0], LEMMA)]
        return columns if are_selected else usual

    def cell_texts(self, names: list[str], layout: Layout) -> list[str]:
        return all_escaped(names)

    def needs_state(self, batch: Batch) -> bool:
        return not batch.block.layout.has_whole_documents

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        return _write_vertical(batch, options, state)

    def close_document(self, state: WriterState) -> Iterator[bytes]:
        yield END_OF_TEXT.encode()


def _is_markup(line: str) -> bool:
    return "<" in line and re.fullmatch(_MARKUP, line.strip()) is not None


def _is_row(line: str) -> bool:
    return has_tabs(line) or (len(line.split()) == 1 and not re.search(r"</?\w+>", line))


def _has_sentences(lines: list[str]) -> bool:
    return any(_is_markup(line) and re.match(r"</?s[ />]", line.strip()) for line in lines)


def _has_blank_between_rows(lines: list[str]) -> bool:
    kinds = "".join(" " if is_blank(line) else "<" if _is_markup(line) else "w" for line in lines)
    return re.search(r"w +(w|$)", kinds.removesuffix(" ")) is not None


def _markup_rows(rows: Rows, opening: str) -> tuple[Ids, list[str]]:
    """Return the lines of markup that open with a pattern, and their text."""
    firsts = rows.raw[0]
    lines = ids(np.flatnonzero((rows.filled == 1) & (firsts.first_bytes == ord("<"))))
    distinct, numbers = firsts[lines].distinct()
    fits = [_is_markup(tag) and bool(re.match(opening, tag)) for tag in distinct.tolist()]
    lines = lines[np.array(fits, bool)[numbers]]
    return lines, firsts[lines].tolist()


# Writing other input as a vertical file: rows of tokens, and the lines of XML between them


END_OF_TEXT = "</text>\n"

# The lines of XML stand in the gaps: gap k is before token k, and the last is after all of them.
Gaps = dict[int, list[str]]


def _write_vertical(batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
    tokens = tokens_of(batch)
    rows = tokens.forms.mapped(escaped)
    word_bounds = np.append(tokens.first, len(batch))
    for column in added_columns(batch, options.confidence, all_escaped):
        rows = join(rows, b"\t", join_rows(column, word_bounds, b"+"))

    gaps = _gaps(batch, tokens, state)
    last = "".join(gaps.pop(len(rows), []))
    markup = Spans.of(map("".join, gaps.values()))
    before = Spans.repeated("", len(rows)).replaced(ids(list(gaps)), markup)
    return np.concatenate([join(before, rows, b"\n").data, utf8(last)])


def _gaps(batch: Batch, tokens: SurfaceTokens, state: WriterState) -> Gaps:
    """Fill each gap with: the end of a sentence, what stands between two, the start of the next."""
    starts = batch.position[tokens.first]
    between = _outer_lines(batch, starts, state)
    closing: Gaps = defaultdict(list)
    opening: Gaps = defaultdict(list)
    is_marked_up = bool(batch.prose and batch.block.layout.markup)
    has_paragraphs = bool(batch.prose and batch.block.layout.paragraphs and not is_marked_up)
    opens_paragraph = np.zeros(len(starts) + 1, bool)
    opens_paragraph[-1] = not batch.block.ends_mid_line
    if batch.prose:
        opens_paragraph[np.searchsorted(starts, batch.prose.paragraphs)] = True
    for low, high in pairwise(tokens.bounds.tolist()):
        opening[low], closing[high] = ["<s>\n"], ["</s>\n"]
        if is_marked_up:
            _nest(between, low, high, opening[low], closing[high])
        if has_paragraphs and opens_paragraph[low]:
            opening[low].insert(0, "<p>\n")
        if has_paragraphs and opens_paragraph[high]:
            closing[high].append("</p>\n")
    return {
        gap: [*closing[gap], *(tag.text + "\n" for tag in between[gap]), *opening[gap]]
        for gap in sorted({*closing, *between, *opening})
    }


def _outer_lines(batch: Batch, starts: Array, state: WriterState) -> dict[int, list[MarkupTag]]:
    """Place the input's own tags, and those of its documents. One inside a word follows it."""
    layout, placed = batch.block.layout, []
    for k, document in enumerate(batch.documents):
        if state.is_open and layout.documents and not layout.has_whole_documents:
            break  # the file's document continues
        if state.is_open:
            placed.append((document.position, MarkupTag(END_OF_TEXT.strip(), "")))
        fields = _fields(batch, k) if batch.records else ""
        opening = f"<text{attribute('id', document.id)}{fields}>"
        placed.append((document.position, MarkupTag(opening, "")))
        state.is_open = True
    if batch.prose and layout.markup:
        positions, tags = tags_of(batch.prose)
        placed += zip(positions.tolist(), tags, strict=True)
    placed.sort(key=lambda each: each[0])
    lines: dict[int, list[MarkupTag]] = defaultdict(list)
    gaps = np.searchsorted(starts, [position for position, _ in placed]).tolist()
    for gap, (_, tag) in zip(gaps, placed, strict=True):
        lines[gap].append(tag)
    if state.is_open and layout.has_whole_documents:
        lines[len(starts)].append(MarkupTag(END_OF_TEXT.strip(), ""))
        state.is_open = False
    return lines


def _fields(batch: Batch, record: int) -> str:
    """Return the user's other strings and numbers as attributes, under names that XML allows."""
    layout = batch.block.layout
    attributes: dict[str, str] = {}
    members = json.loads(batch.records[record].json, parse_int=str, parse_float=str)
    for key, value in members.items():
        if isinstance(value, str) and key not in (layout.text_field, layout.id_field, "id"):
            name = re.sub(r"[^A-Za-z0-9_À-ÖØ-öø-˿Ͱ-ͽͿ-῿ぁ-힣]|^(?=[0-9]|$)", "_", key)
            while name in attributes:
                name += "_"
            attributes[name] = attribute(name, value)
    return "".join(attributes.values())


def _nest(
    between: dict[int, list[MarkupTag]], low: int, high: int, opening: list[str], closing: list[str]
) -> None:
    """Draw into a sentence the tags at its edges whose partners are inside it."""
    unclosed: list[str] = []
    unopened: list[str] = []
    for tag in (tag for gap in range(low + 1, high) for tag in between.get(gap, ())):
        if tag.opens:
            unclosed.append(tag.name)
        elif tag.closes and unclosed[-1:] == [tag.name]:
            unclosed.pop()
        elif tag.closes:
            unopened.append(tag.name)
    before, after = between[low], between[high]
    for name in unopened:
        if before and before[-1].opens and before[-1].name == name:
            opening.insert(1, before.pop().text + "\n")
    for name in reversed(unclosed):
        if after and after[0].closes and after[0].name == name:
            closing.insert(-1, after.pop(0).text + "\n")
    if before and after and (before[-1].name, after[0].text) == ("s", "</s>"):  # it has its own
        opening.pop(0)
        closing.pop()
