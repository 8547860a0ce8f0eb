"""`vertical`: a word on a row, between lines of XML, for CWB, Sketch Engine and TreeTagger."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hmmtag.core.arrays import Bytes, Flags, Ids, flags_at, ids
from hmmtag.core.batch import TOKEN, Batch, Block, DocumentStart, Spacing
from hmmtag.core.columns import LEMMA
from hmmtag.core.layout import Layout
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.formats import round_trip
from hmmtag.formats.base import WriterState
from hmmtag.formats.preview import Certainty, Preview, has_lemmas_last, has_tabs, is_blank
from hmmtag.formats.spreadsheet import cells
from hmmtag.formats.tabular.columns import table_layout
from hmmtag.formats.tabular.delimited import Delimited
from hmmtag.formats.tabular.header import Header
from hmmtag.formats.tabular.rows import Rows
from hmmtag.formats.tabular.vertical_writer import END_OF_TEXT, write_vertical
from hmmtag.formats.text.markup import (
    all_escaped,
    unescaped,
    word_invalid_in_xml,
)
from hmmtag.streams.blocks import LINE_START, last_blank_line, last_line

# The start and the end of these end a sentence. Others, such as <g/> and <name>, are inside it.
BREAKING = "s|p|head|text|doc"
TERMINATORS = (".", "!", "?")

_MARKUP = r"""(?:<[/!?]?[^\W\d](?:"[^"\t]*"|[^<>\t])*+>)+|<!--[^\t]*-->"""
_BREAK = rf"</?(?:{BREAKING})(?=[ />])"
_SENTENCE = r"</?s[ />]"
_DOCUMENT = r"<(?:text|doc)(?=[ />])"
_NO_SPACE = r"<g ?/>"
_ID = r"""\s(?:xml:)?id\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))"""


class Vertical(Delimited):
    """A table with tabs between its columns, and lines of XML between its rows."""

    name = "vertical"
    extensions = output_extensions = ("vrt", "vert")
    separator = "\t"
    writes = needs_spacing = joins_words = True
    other_extensions = ("xml", "tsv")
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
            return Certainty.CERTAIN if _is_treetagger_output(preview) else Certainty.NO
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
        has_breaks = _has_blank_between_rows(preview.lines) and not _is_treetagger_output(preview)
        has_marks = _has_sentences(preview.lines) or has_breaks or layout.numbered
        has_spacing = any(re.match(_NO_SPACE, line.strip()) for line in preview.lines)
        return layout._replace(ends_at_terminators=not has_marks, spacing=has_spacing)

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
        words = batch.words.mapped(unescaped)
        spacing = batch.spacing and batch.spacing._replace(surface=words)
        return batch.replace(words=words, columns=columns, spacing=spacing)

    def spacing(self, rows: Rows, lines: Ids, bounds: Ids) -> Spacing | None:
        """Read `<g/>`. One that follows the end of a sentence may be in the next block."""
        if not rows.layout.spacing and b"<g/>" not in rows.block.data:
            return None
        spacing = Spacing.apart(rows.cells(rows.layout.word, lines))
        marks, _ = _markup_rows(rows, _NO_SPACE)
        word = np.searchsorted(lines, marks) - 1  # before each
        marks, word, sentence = marks[word >= 0], word[word >= 0], np.cumsum(self.breaks(rows))
        is_inside = (sentence[marks] == sentence[lines[word]]) & ~self.last_words(rows, lines)[word]
        spacing.space_after[word[is_inside]] = TOKEN
        return spacing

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

    def structure(self, lines: list[str], layout: Layout) -> list[bool]:
        """Flag the markup around a sentence, which reaches from its `<s>` or its first word."""
        are_markup = list(map(_is_markup, lines))
        inside = [k for k, line in enumerate(lines) if line and not are_markup[k]]
        inside = sorted(inside + [k for k, line in enumerate(lines) if re.match(_SENTENCE, line)])
        first, last = (inside[0], inside[-1]) if inside else (0, -1)
        return [is_markup and not first <= k <= last for k, is_markup in enumerate(are_markup)]

    def columns_to_write(self, columns: list[str], are_selected: bool, layout: Layout) -> list[str]:
        usual = [name for name in columns if name in (columns[0], LEMMA)]
        return columns if are_selected else usual

    def cell_texts(self, names: list[str], layout: Layout) -> list[str]:
        return all_escaped(names)

    def needs_state(self, batch: Batch) -> bool:
        return not batch.block.layout.has_whole_documents

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        return write_vertical(batch, options, state)

    def close_document(self, state: WriterState) -> Iterator[bytes]:
        yield END_OF_TEXT.encode()


def _is_treetagger_output(preview: Preview) -> bool:
    """Whether rows of a word, a tag and a lemma mostly have no blank line after a sentence."""
    rows = [cells(line, "\t") for line in preview.tabbed]
    if not has_lemmas_last(rows) or len(Header.of(1, rows[0]).known_columns) > 1:
        return False
    pairs = pairwise(preview.lines)
    followers = [below for line, below in pairs if line.partition("\t")[0] in TERMINATORS]
    return 2 * sum(map(has_tabs, followers)) > len(followers[:-1])


def _is_markup(line: str) -> bool:
    return "<" in line and re.fullmatch(_MARKUP, line.strip()) is not None


def _is_row(line: str) -> bool:
    return has_tabs(line) or (len(line.split()) == 1 and not re.search(r"</?\w+>", line))


def _has_sentences(lines: list[str]) -> bool:
    return any(_is_markup(line) and re.match(_SENTENCE, line.strip()) for line in lines)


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
