"""The base of the formats with a word on each row: from rows to sentences."""

import re

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array, Flags, Ids, count_before, first_true, flags_at, ids
from hmmtag.core.batch import Batch, Block, DocumentStart, Spacing, long_sentence
from hmmtag.core.errors import Error, LayoutError, plural, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.schemes import is_usual
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.core.strings.spans import Spans, join
from hmmtag.formats._scanner import Row
from hmmtag.formats.base import Format
from hmmtag.formats.preview import PREVIEW_LINES, WIDE, is_certain_comment, is_sentence
from hmmtag.formats.spreadsheet import split_cells
from hmmtag.formats.tabular.checks import warn_of_sentences
from hmmtag.formats.tabular.header import Header
from hmmtag.formats.tabular.rows import Rows
from hmmtag.streams.blocks import check_bytes, last_blank_line

_STRUCTURE = ("# newdoc", "# newpar", "# global.columns", "-DOCSTART-", "#begin doc", "#end doc")
MIN_PROSE_BYTES = 15  # of a cell that may be a sentence
MIN_PROSE_ROWS = 3


class RowFormat(Format):
    """A format with a word on each row.

    A blank row ends a sentence, and so does a change in a column that numbers the sentences.
    """

    reads = rewrites = True
    words_hold_spaces = True
    document_marks: tuple[bytes, ...] = (b"-DOCSTART-", b"# newdoc")
    final_line_ends = 2
    reserved = "\t\r\n"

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
        if (empty := first_true(words.sizes == 0)) is not None:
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
        _check_long_words(batch)
        if block.line == 1 and batch.n_sentences == 1 and not layout.numbered:
            _check_sentence_breaks(batch)
        return batch

    def structure(self, lines: list[str], layout: Layout) -> list[bool]:
        return [line.startswith(_STRUCTURE) for line in lines]

    # Where the formats differ

    def breaks(self, rows: Rows) -> Flags:
        """Flag the lines that end a sentence, and hold no word."""
        return rows.are(Row.BLANK) | rows.are(Row.DOCSTART)

    def last_words(self, rows: Rows, lines: Ids) -> Flags:
        """Flag the words, on these lines, that end a sentence though no break follows."""
        return np.zeros(len(lines), bool)

    def documents(self, rows: Rows, is_comment: Flags) -> list[DocumentStart]:
        is_mark, comments = rows.are(Row.DOCSTART), ids(np.flatnonzero(is_comment))
        is_mark[comments] = rows.start_with("# newdoc", comments)
        lines = np.flatnonzero(is_mark).tolist()
        return [DocumentStart(_document_id(rows, line), int(rows.starts[line])) for line in lines]

    def comments(self, rows: Rows) -> Flags:
        """Flag the comments. `#` and `#tag` are words, unless the rows are numbered."""
        is_hashed = rows.are(Row.HASH)
        if rows.layout.numbered:
            return is_hashed
        hashed = ids(np.flatnonzero(is_hashed))
        is_spaced = rows.start_with("# ", hashed) | rows.start_with("## ", hashed)
        is_comment = is_spaced & (rows.filled[hashed] == 1) & (rows.layout.width > 1)
        is_mark = rows.start_with("#begin ", hashed) | rows.start_with("#end ", hashed)
        for k in np.flatnonzero((is_spaced | is_mark) & ~is_comment).tolist():
            is_comment[k] = is_certain_comment(rows.text(hashed[k]).decode(errors="replace"))
        return flags_at(hashed[is_comment], len(is_hashed))

    def check_headers(self, rows: Rows) -> None:
        """Refuse the header of a joined file, if it names other columns."""
        if rows.layout.headings and (line := _other_header(rows)) is not None:
            raise other_columns(rows.place(line))

    def full_rows(self, is_row: Flags, is_word: Flags) -> Flags:
        """Flag the lines that must have every column."""
        return is_word

    def tolerated(self, rows: Rows, ragged: Array) -> Array:
        """Return the ragged lines that are not errors: those with no word, which `tag` skips."""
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
        if (too_wide := first_true(rows.filled[ragged] > limits.COLUMNS)) is not None:
            problem = f"a row of more than {limits.COLUMNS:,} columns"
            raise Error.at(rows.place(ragged[too_wide]), problem)
        if len(ragged) and rows.layout.min_width:
            ragged = np.setdiff1d(ragged, _in_even_sentences(rows, is_full, is_break))
        if len(ragged):
            ragged = np.setdiff1d(ragged, _lone_entity_tags(rows, ragged))
            ragged = np.setdiff1d(ragged, self.tolerated(rows, ragged))
        if len(ragged):
            line, width = ragged[0], rows.layout.width
            hint = self.hint(rows, line, rows.text(line))
            is_whole_sentence = line in _in_even_sentences(rows, is_full, is_break)
            if is_whole_sentence and width >= WIDE and not rows.layout.names:
                hint = "; sentences may differ in width if --column says where the tags are"
            found = plural(rows.filled[line], "column")
            problem = f"expected {plural(width, 'column')}, found {found}{hint}"
            raise Error.at(rows.place(line), problem)


def _sentence_bounds(rows: Rows, lines: Ids, is_break: Flags, is_last: Flags) -> Ids:
    """Return the bounds of the sentences among the words, which stand on these lines."""
    after_break = np.searchsorted(lines, ids(np.flatnonzero(is_break)))
    is_bound = flags_at(after_break, len(lines) + 1)
    is_bound[1:] |= is_last
    is_bound[0] = is_bound[-1] = True
    if rows.layout.sentence:
        is_bound[:-1] |= rows.number_changes(lines)
        _check_sentence_numbers(rows, lines, ids(np.flatnonzero(is_bound)))
    if rows.layout.numbered:
        _check_word_numbers(rows, lines, is_bound[:-1])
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


# Checks that the rows agree: in their widths, their numbers and their headers


def _lone_entity_tags(rows: Rows, ragged: Array) -> Array:
    """Find the rows that are only a tag, since their word was a space. Make that word empty."""
    if rows.layout.width != 2 or rows.layout.word != 0:
        return ragged[:0]
    words, short = rows.raw[0], ragged[rows.count[ragged] == 1]
    lines = short[[cell != "_" and is_usual(cell) for cell in words[short].tolist()]]
    words.end[lines] = words.start[lines]
    return ids(lines)


def _in_even_sentences(rows: Rows, is_full: Flags, is_break: Flags) -> Array:
    """Return the lines of the sentences whose rows are equally wide, and wide enough."""
    lines = np.flatnonzero(is_full)
    sentence, width = np.cumsum(is_break)[lines], rows.filled[lines]
    uneven = sentence[1:][(np.diff(width) != 0) & (np.diff(sentence) == 0)]
    return lines.compress(~np.isin(sentence, uneven) & (width >= (rows.layout.min_width or 0)))


def _other_header(rows: Rows) -> int | None:
    """Find a header that is not the table's own. No row of data ends in its last heading."""
    layout = rows.layout
    lines = [line for line, cells in rows.headers.items() if tuple(cells) != layout.headings]
    filled = ids(np.flatnonzero(~rows.are(Row.BLANK)))
    distinct, numbers = rows.cells(layout.width - 1, filled).distinct()
    for k in Header.of(0, distinct.tolist()).known_columns:
        own = filled[numbers == k].tolist()
        if all(_names_columns(rows, line) for line in own):
            lines += own
    return min(lines, default=None)


def _names_columns(rows: Rows, line: int) -> bool:
    row = split_cells(rows.text(line).decode(), rows.layout.separator, rows.layout.quoting)
    header = Header.of(line, row)
    others = [row[k] for k in header.known_columns if k not in header.word_columns]
    return bool(header.word_columns) and any(cell != cell.upper() for cell in others)  # unlike POS


def other_columns(place: str) -> LayoutError:
    problem = "this header names other columns than the first; give each file by itself"
    return LayoutError.at(place, problem)


def _check_word_numbers(rows: Rows, lines: Ids, opens_sentence: Flags) -> None:
    numbers, first = rows.kind.take(lines), rows.layout.first_id
    expected = np.where(opens_sentence, first, np.roll(numbers, 1) + 1)
    wrong = first_true(numbers != expected)
    if wrong is not None:
        found = f"ID {numbers[wrong]}" if numbers[wrong] >= 0 else "no ID"
        hint = "; is a blank line missing before it?" if numbers[wrong] == first else ""
        problem = f"expected ID {expected[wrong]}, found {found}{hint}"
        raise Error.at(rows.place(lines[wrong]), problem)


def _check_sentence_numbers(rows: Rows, lines: Ids, bounds: Ids) -> None:
    """Warn where a blank row, or one row with a stray number, splits a numbered sentence."""
    firsts = lines[bounds[:-1]]
    cells, *document = (rows.cells(field, firsts) for field in rows.layout.sentence)
    _, numbers = join(cells, b"\t", *document).distinct()
    is_resumed = np.diff(numbers, prepend=-1) == 0
    is_resumed[2:] |= (numbers[2:] == numbers[:-2]) & (np.diff(bounds)[1:-1] == 1)
    resumed = first_true(is_resumed & (cells.sizes > 0))
    if resumed is not None:
        problem = f"sentence {quote(cells.at(resumed))} goes on after a break, so it counts as two"
        warn(rows.place(firsts[resumed]), problem, kind="resumed sentence")


def _check_long_words(batch: Batch) -> None:
    """Warn of prose in the column of words, even far below the lines that showed the layout."""
    long = np.flatnonzero(batch.words.sizes > MIN_PROSE_BYTES)[:PREVIEW_LINES]
    if len(long) >= MIN_PROSE_ROWS:
        prose = long[[is_sentence(word) for word in batch.words[long].tolist()]]
        # The rows must be consecutive, since a corpus may have a few tokens of many words.
        in_run = prose[MIN_PROSE_ROWS - 1 :] - prose[: 1 - MIN_PROSE_ROWS] < MIN_PROSE_ROWS
        if (first := first_true(in_run)) is not None:
            warn_of_sentences(batch.place(prose[first]), batch.block.layout.word)


def _check_sentence_breaks(batch: Batch) -> None:
    if len(batch) > 500 or batch.words[:-1].equal(".").sum() > 2:
        warn(batch.place(0), f"one sentence of {len(batch):,} words; a blank line ends a sentence")
