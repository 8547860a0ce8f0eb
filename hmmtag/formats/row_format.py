"""What the formats with a word on a row share: from rows to sentences."""

import re

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array, Flags, Ids, count_before, first_set, flags_at, ids
from hmmtag.core.batch import Batch, Block, Document, Spacing, long_sentence
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.lines import count_line_ends
from hmmtag.formats._scanner import Row
from hmmtag.formats.base import Format
from hmmtag.formats.rows import Rows
from hmmtag.streams.blocks import check_bytes, last_blank_line


class RowFormat(Format):
    """A blank row ends a sentence, and so does a change in a column that numbers them."""

    reads = rewrites = True
    words_hold_spaces = True
    final_line_ends = 2
    breakers = "\t\r\n"

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        end = last_blank_line(data, start, layout)
        if end or layout.sentence is None:
            return end
        rows = Rows(Block.of("", layout.skip + 1, bytes(data), layout))
        whole_lines = ids(np.arange(len(rows.kind) - 1))
        changes = np.flatnonzero(rows.number_changes(whole_lines))
        return int(rows.starts[changes[-1]]) if len(changes) else 0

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
        self._check_widths(rows, self.full_rows(is_row, is_word))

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
            line_starts=rows.starts,
            words=words,
            bounds=bounds,
            position=rows.starts.take(lines),
            documents=self.documents(rows, is_comment),
            columns={name: rows.values(column, lines) for name, column in layout.columns.items()},
            cells={field: rows.raw[field][lines] for field in self.rewritten_fields(layout)},
            spacing=self.spacing(rows, lines, bounds),
        )
        if block.line == 1 and batch.n_sentences == 1 and not layout.numbered:
            _doubt_breaks(batch)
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
        if rows.layout.width == 1:
            return np.zeros_like(is_hashed)
        second = rows.block.array.take(rows.starts + 1, mode="clip")
        return np.asarray(is_hashed & (rows.filled == 1) & (second == ord(" ")))

    def full_rows(self, is_row: Flags, is_word: Flags) -> Flags:
        """Flag the lines that must have every column."""
        return is_word

    def wordless(self, rows: Rows, ragged: Array) -> Array:
        """Return the ragged lines that have no word. `tag` adds no cell to those."""
        layout, filled = rows.layout, rows.filled[ragged]
        is_empty = rows.raw[layout.word][ragged].sizes == 0
        return ragged.compress(is_empty & (layout.word < filled) & (filled < layout.width))

    def hint(self, rows: Rows, line: int, text: bytes) -> str:
        """Guess why a row has the wrong number of cells."""
        if rows.layout.separator == "\t" and b"\t" not in text and b" " in text:
            return "; separate them with tabs, not spaces"
        return ""

    def rewritten_fields(self, layout: Layout) -> set[int]:
        raise NotImplementedError

    def spacing(self, rows: Rows, lines: Ids, bounds: Ids) -> Spacing | None:
        return None

    def _check_widths(self, rows: Rows, is_full: Flags) -> None:
        width = rows.layout.width
        ragged = np.flatnonzero(is_full & ((rows.filled > width) | (rows.count < width)))
        if len(ragged):
            ragged = np.setdiff1d(ragged, self.wordless(rows, ragged))
        if len(ragged):
            line, start = ragged[0], rows.starts[ragged[0]]
            text = rows.block.data[start : start + 4096].splitlines()[0]
            expected, found = plural(width, "column"), plural(rows.filled[line], "column")
            problem = f"expected {expected}, found {found}{self.hint(rows, line, text)}"
            raise Error(f"{rows.place(line)}: {problem}")


def _sentence_bounds(rows: Rows, lines: Ids, is_break: Flags, is_last: Flags) -> Ids:
    """Return the bounds of the sentences among the words, which stand on these lines."""
    after_break = np.searchsorted(lines, ids(np.flatnonzero(is_break)))
    is_bound = flags_at(after_break, len(lines) + 1)
    is_bound[1:] |= is_last
    is_bound[0] = is_bound[-1] = True
    if rows.layout.sentence is not None:
        is_bound[:-1] |= rows.number_changes(lines)
        _doubt_sentence_numbers(rows, lines, ids(np.flatnonzero(is_bound)))
    if rows.layout.numbered:
        _check_word_numbers(rows, lines, is_bound[:-1])
    return ids(np.flatnonzero(is_bound))


def _document_id(rows: Rows, line: int) -> str:
    given = re.compile(rb"# newdoc[ _]*id *=([^\t\r\n]*)").match(rows.block.data, rows.starts[line])
    return given[1].decode().strip() if given else rows.place(line)


def _check_word_numbers(rows: Rows, lines: Ids, opens_sentence: Flags) -> None:
    numbers = rows.kind.take(lines)
    expected = np.where(opens_sentence, 1, np.roll(numbers, 1) + 1)
    wrong = first_set(numbers != expected)
    if wrong is not None:
        found = f"ID {numbers[wrong]}" if numbers[wrong] >= 0 else "no ID"
        hint = "; is a blank line missing before it?" if numbers[wrong] == 1 else ""
        problem = f"expected ID {expected[wrong]}, found {found}{hint}"
        raise Error(f"{rows.place(lines[wrong])}: {problem}")


def _doubt_sentence_numbers(rows: Rows, lines: Ids, bounds: Ids) -> None:
    """Warn where a blank row, or one row with a stray number, cuts a numbered sentence."""
    assert rows.layout.sentence is not None
    firsts = lines[bounds[:-1]]
    cells = rows.cells(rows.layout.sentence, firsts)
    _, numbers = cells.distinct()
    is_resumed = np.diff(numbers, prepend=-1) == 0
    is_resumed[2:] |= (numbers[2:] == numbers[:-2]) & (np.diff(bounds)[1:-1] == 1)
    resumed = first_set(is_resumed & (cells.sizes > 0))
    if resumed is not None:
        problem = f"sentence {quote(cells.at(resumed))} goes on after a break, so it counts as two"
        warn(rows.place(firsts[resumed]), problem)


def _doubt_breaks(batch: Batch) -> None:
    if len(batch) > 500 or batch.words[:-1].equal(".").sum() > 2:
        warn(batch.place(0), f"one sentence of {len(batch):,} words; a blank line ends a sentence")
