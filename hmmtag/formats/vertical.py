"""`vertical`: a word on a row, between lines of XML, for CWB, Sketch Engine and TreeTagger."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Bytes, Flags, Ids, flags_at, ids
from hmmtag.core.batch import Batch, Block, Document
from hmmtag.core.layout import LEMMA, Layout
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.core.tagging import Tagging
from hmmtag.formats import fit
from hmmtag.formats.base import Carry, WriteOptions
from hmmtag.formats.columns import table_layout
from hmmtag.formats.delimited import Delimited
from hmmtag.formats.escapes import all_escaped, unescaped, word_unfit_for_xml
from hmmtag.formats.rows import Rows
from hmmtag.formats.sample import Sample, Sureness, has_tabs, is_blank
from hmmtag.formats.vertical_output import END_OF_TEXT, write_vertical
from hmmtag.streams.blocks import LINE_START, last_blank_line, last_line

# The start and the end of these end a sentence. Others, such as <g/> and <name>, are inside it.
BREAKING = "s|p|head|text|doc"
STOPS = (".", "!", "?")

_MARKUP = r"""(?:<[/!?]?[^\W\d](?:"[^"\t]*"|[^<>\t])*+>)+|<!--[^\t]*-->"""
_BREAK = rf"</?(?:{BREAKING})(?=[ />])"
_DOCUMENT = r"<(?:text|doc)(?=[ />])"
_ID = r"""\s(?:xml:)?id\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))"""


class Vertical(Delimited):
    name = "vertical"
    endings = output_endings = ("vrt", "vert")
    separator = "\t"
    writes = needs_spacing = True
    document_marks = (b"<text>", b"<text ", b"<doc>", b"<doc ")
    final_line_ends = 1
    breakers = ""
    word_checks = (
        word_unfit_for_xml,
        fit.word_with_byte_order_mark,
        fit.word_like_docstart,
        fit.word_like_comment,
    )

    def sureness(self, sample: Sample) -> Sureness:
        if not _is_markup(sample.filled[0]):
            return Sureness.NO
        rows = [line for line in sample.filled if not _is_markup(line)]
        n_words = sum(map(_is_row, rows))
        # Prose may open with some tag, and go on with a word or two.
        has_structure = any(re.match(_BREAK, line.strip()) for line in sample.filled)
        is_enough = len(rows) > 2 or has_structure or any(map(has_tabs, rows))
        return Sureness.SURE if rows and is_enough and n_words >= 0.9 * len(rows) else Sureness.NO

    def lines_to_claim(self, sample: Sample) -> int | None:
        """Markup, then `<s>` or a row with columns, claim a pipe once a sentence has ended."""
        lines, is_asked = sample.lines, bool(sample.reading.format)
        if not is_asked and not _is_markup(sample.filled[0]):
            return 0
        rows = [k for k, line in enumerate(lines) if not is_blank(line) and not _is_markup(line)]
        if not rows:
            return None
        has_sentences, first = _has_sentences(lines[: rows[0]]), lines[rows[0]]
        if not is_asked and not (has_tabs(first) or (has_sentences and _is_row(first))):
            return 0
        for k, line in enumerate(lines[rows[0] :], rows[0] + 1):
            is_stop = not has_sentences and line.split("\t")[0].strip() in STOPS
            if is_stop or is_blank(line) or (_is_markup(line) and re.match(_BREAK, line.strip())):
                return k
        return None

    def layout(self, known: Layout, sample: Sample) -> Layout:
        lines = ["" if _is_markup(line) else line for line in sample.lines]
        rows = Sample(sample.name, sample.ending, lines, sample.reading._replace(quoting=False))
        layout = table_layout(known._replace(markup=True), rows, self.separator)
        has_breaks = bool(rows.filled) and _has_blank_between_rows(sample.lines)
        has_marks = _has_sentences(sample.lines) or has_breaks or layout.numbered
        return layout._replace(ends_at_stops=not has_marks)

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        line = rb" *</(?:%s)> *" % BREAKING.encode()
        if layout.ends_at_stops and layout.word == 0:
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
        if not rows.layout.ends_at_stops:
            return super().last_words(rows, lines)
        return Vocabulary(Spans.of(STOPS)).find(rows.cells(rows.layout.word, lines)) >= 0

    def documents(self, rows: Rows, is_comment: Flags) -> list[Document]:
        found = []
        for line, tag in zip(*_markup_rows(rows, _DOCUMENT), strict=True):
            given = re.search(_ID, tag)
            own_id = unescaped("".join(given.groups(""))) if given else rows.place(line)
            found.append(Document(own_id, int(rows.starts[line])))
        return found

    def shown(self, columns: list[str], are_chosen: bool) -> list[str]:
        usual = [name for name in columns if name in (columns[0], LEMMA)]
        return columns if are_chosen else usual

    def written_names(self, names: list[str], layout: Layout) -> list[str]:
        return all_escaped(names)

    def needs_carry(self, batch: Batch) -> bool:
        return not batch.block.layout.has_whole_documents

    def write(self, batch: Batch, tagging: Tagging, writing: WriteOptions, carry: Carry) -> Bytes:
        return write_vertical(batch, tagging, writing, carry)

    def close_document(self, carry: Carry) -> Iterator[bytes]:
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
