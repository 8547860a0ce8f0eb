"""What the formats with a word on a row share: from rows to sentences."""

import re

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array, Flags, Ids, count_before, first_set, flags_at, ids
from hmmtag.core.batch import Batch, Block, Document, Spacing, long_sentence
from hmmtag.core.errors import Error, plural, warn
from hmmtag.core.layout import Layout
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.core.strings.spans import Spans
from hmmtag.formats._scanner import Row
from hmmtag.formats.base import Format
from hmmtag.formats.row_checks import (
    check_word_numbers,
    doubt_breaks,
    doubt_sentence_numbers,
    in_even_sentences,
    other_columns,
    other_header,
)
from hmmtag.formats.rows import Rows
from hmmtag.formats.sample import WIDE, is_sure_comment
from hmmtag.streams.blocks import check_bytes, last_blank_line


class RowFormat(Format):
    """A blank row ends a sentence, and so does a change in a column that numbers them."""

    reads = rewrites = True
    words_hold_spaces = True
    document_marks: tuple[bytes, ...] = (b"-DOCSTART-", b"# newdoc")
    final_line_ends = 2
    breakers = "\t\r\n"

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        end = last_blank_line(data, start, layout)
        if end or not layout.sentence:
            return end
        rows = Rows(Block.of("", layout.skip + 1, bytes(data), layout))
        is_whole_row = ~(self.breaks(rows) | self.comments(rows))[:-1]
        lines = ids(np.flatnonzero(is_whole_row))
        firsts = lines[rows.number_changes(lines)]
        return int(rows.starts[firsts[-1]]) if len(firsts) and firsts[-1] > lines[0] else 0

    def check_size(self, data: bytearray, place: str) -> None:
        n_words = (count_line_ends(data) + 1) // 2  # comments and multiword ranges take rows too
        if n_words > limits.SENTENCE_WORDS:
            raise long_sentence(place)
        check_bytes(data, limits.SENTENCE_BYTES, place)

    def read(self, block: Block) -> Batch:
        layout, rows = block.layout, Rows(block)
        is_break, is_comment = self.breaks(rows), self.comments(rows)
        is_word = is_row = ~is_break & ~is_comment
        if layout.numbered:
            is_word = is_row & ~rows.are(Row.RANGE) & ~rows.are(Row.DECIMAL)
        self.check_headers(rows)
        self._check_widths(rows, self.full_rows(is_row, is_word), is_break)

        lines = ids(np.flatnonzero(is_word))
        bounds = _sentence_bounds(rows, lines, is_break, self.last_words(rows, lines))
        words = rows.cells(layout.word, lines)
        if (empty := first_set(words.sizes == 0)) is not None:
            warn(rows.place(lines[empty]), "skipped this row, and any with an empty word")
            kept = words.sizes > 0
            lines, words = lines[kept], words[kept]
            bounds = ids(np.unique(count_before(kept)[bounds]))

        batch = Batch(
            block=block,
            line_starts=rows.starts.copy(),  # or it would keep the table of all fields alive
            words=words,
            bounds=bounds,
            position=rows.starts.take(lines),
            documents=self.documents(rows, is_comment),
            columns={name: rows.values(column, lines) for name, column in layout.columns.items()},
            cells=self.rewritten_cells(rows, lines),
            headers=list(rows.headers),
            spacing=self.spacing(rows, lines, bounds),
            texts=_texts(rows, is_comment, lines[bounds[:-1]]) if layout.spacing else None,
        )
        if block.line == 1 and batch.n_sentences == 1 and not layout.numbered:
            doubt_breaks(batch)
        return batch

    # Where the formats differ

    def breaks(self, rows: Rows) -> Flags:
        """Flag the lines that end a sentence, and hold no word."""
        return rows.are(Row.BLANK) | rows.are(Row.DOCSTART)

    def last_words(self, rows: Rows, lines: Ids) -> Flags:
        """Flag the words, on these lines, that end a sentence though no break follows."""
        return np.zeros(len(lines), bool)

    def documents(self, rows: Rows, is_comment: Flags) -> list[Document]:
        is_mark, comments = rows.are(Row.DOCSTART), ids(np.flatnonzero(is_comment))
        is_mark[comments] = rows.start_with("# newdoc", comments)
        lines = np.flatnonzero(is_mark).tolist()
        return [Document(_document_id(rows, line), int(rows.starts[line])) for line in lines]

    def comments(self, rows: Rows) -> Flags:
        """`#` and `#tag` are words, unless rows are numbered. `# ...` with no other cell is not."""
        is_hashed = rows.are(Row.HASH)
        if rows.layout.numbered:
            return is_hashed
        hashed = ids(np.flatnonzero(is_hashed))
        is_spaced = rows.start_with("# ", hashed)
        is_remark = is_spaced & (rows.filled[hashed] == 1) & (rows.layout.width > 1)
        is_mark = rows.start_with("#begin ", hashed) | rows.start_with("#end ", hashed)
        for k in np.flatnonzero((is_spaced | is_mark) & ~is_remark).tolist():
            is_remark[k] = is_sure_comment(rows.text(hashed[k]).decode(errors="replace"))
        return flags_at(hashed[is_remark], len(is_hashed))

    def check_headers(self, rows: Rows) -> None:
        """Refuse the header of a joined file, if it names other columns."""
        if rows.layout.headings and (line := other_header(rows)) is not None:
            raise other_columns(rows, line)

    def full_rows(self, is_row: Flags, is_word: Flags) -> Flags:
        """Flag the lines that must have every column."""
        return is_word

    def excused(self, rows: Rows, ragged: Array) -> Array:
        """Return the ragged lines that are no fault: those with no word, which `tag` skips."""
        layout, filled = rows.layout, rows.filled[ragged]
        is_empty = rows.raw[layout.word][ragged].sizes == 0
        return ragged.compress(is_empty & (layout.word < filled) & (filled < layout.width))

    def hint(self, rows: Rows, line: int, text: bytes) -> str:
        """Guess why a row has the wrong number of cells."""
        if rows.layout.separator == "\t" and b"\t" not in text and b" " in text:
            return "; separate them with tabs, not spaces"
        return ""

    def rewritten_cells(self, rows: Rows, lines: Ids) -> dict[int, Spans]:
        raise NotImplementedError

    def spacing(self, rows: Rows, lines: Ids, bounds: Ids) -> Spacing | None:
        return None

    def _check_widths(self, rows: Rows, is_full: Flags, is_break: Flags) -> None:
        ragged = np.flatnonzero(is_full & rows.are_ragged)
        if (too_wide := first_set(rows.filled[ragged] > limits.COLUMNS)) is not None:
            problem = f"a row of more than {limits.COLUMNS:,} columns"
            raise Error(f"{rows.place(ragged[too_wide])}: {problem}")
        if len(ragged) and rows.layout.least_width:
            ragged = np.setdiff1d(ragged, in_even_sentences(rows, is_full, is_break))
        if len(ragged):
            ragged = np.setdiff1d(ragged, self.excused(rows, ragged))
        if len(ragged):
            line, width = ragged[0], rows.layout.width
            hint = self.hint(rows, line, rows.text(line))
            is_whole_sentence = line in in_even_sentences(rows, is_full, is_break)
            if is_whole_sentence and width >= WIDE and not rows.layout.names:
                hint = "; sentences may differ in width if --column says where the tags are"
            found = plural(rows.filled[line], "column")
            problem = f"expected {plural(width, 'column')}, found {found}{hint}"
            raise Error(f"{rows.place(line)}: {problem}")


def _sentence_bounds(rows: Rows, lines: Ids, is_break: Flags, is_last: Flags) -> Ids:
    """Return the bounds of the sentences among the words, which stand on these lines."""
    after_break = np.searchsorted(lines, ids(np.flatnonzero(is_break)))
    is_bound = flags_at(after_break, len(lines) + 1)
    is_bound[1:] |= is_last
    is_bound[0] = is_bound[-1] = True
    if rows.layout.sentence:
        is_bound[:-1] |= rows.number_changes(lines)
        doubt_sentence_numbers(rows, lines, ids(np.flatnonzero(is_bound)))
    if rows.layout.numbered:
        check_word_numbers(rows, lines, is_bound[:-1])
    return ids(np.flatnonzero(is_bound))


def _texts(rows: Rows, is_comment: Flags, first_lines: Ids) -> Spans | None:
    """Return what follows `# text` before each sentence, up to the next line."""
    comments = ids(np.flatnonzero(is_comment))
    lines = comments[rows.start_with("# text =", comments) | rows.start_with("# text=", comments)]
    sentences = np.searchsorted(first_lines, lines)
    lines, sentences = lines[sentences < len(first_lines)], sentences[sentences < len(first_lines)]
    if not len(lines):
        return None
    start, end = np.zeros((2, len(first_lines)), np.int32)
    start[sentences], end[sentences] = rows.starts[lines] + len("# text"), rows.starts[lines + 1]
    return Spans(rows.block.array, start, end)


def _document_id(rows: Rows, line: int) -> str:
    given = re.compile(rb"# newdoc[ _]*id *=([^\t\r\n]*)").match(rows.block.data, rows.starts[line])
    return given[1].decode().strip() if given else rows.place(line)
