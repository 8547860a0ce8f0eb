"""Formats with a word on a row: `tsv`, `conll`, `csv` and `conllu`."""

from functools import partial

import numpy as np

from hmmtag.core.arrays import Flags, Ids, bounds_of, ids
from hmmtag.core.batch import SPACE, TOKEN, WORD, Batch, Block
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import Column, Layout
from hmmtag.core.strings import Spans, Vocabulary, join
from hmmtag.formats._scanner import Row, split_rows


class _Table:
    """A block's lines, split into the fields that its layout names."""

    def __init__(self, block: Block) -> None:
        self.block, layout = block, block.layout
        columns = filter(None, (layout.tag, layout.predicted, *layout.features))
        wanted = {layout.word, layout.width - 1, *(k for c in columns for k in c.fields)}
        wanted |= {k for k in (layout.misc, layout.sentence) if k is not None}
        wanted |= {0} if layout.spacing else set()
        found = split_rows(
            block.array, block.n_lines, ord(layout.separator), bool(layout.quoting), ids([*wanted])
        )
        self.starts, self.kind, self.filled, self.count = found[:4]
        self.raw = {
            k: Spans(block.array, start, end)
            for k, start, end in zip(wanted, found[4::2], found[5::2], strict=True)
        }
        self.kind[: max(layout.skip + 1 - block.line, 0)] = Row.BLANK

    def place(self, line: int | np.integer) -> str:
        return f"{self.block.name}:{self.block.line + line}"

    def cells(self, field: int, lines: Ids) -> Spans:
        """Return a field of these lines without a spreadsheet's quoting."""
        cells, quoting = self.raw[field][lines], self.block.layout.quoting
        if quoting is False or b'"' not in self.block.data:
            return cells
        opened = np.flatnonzero(cells.data.take(cells.start, mode="clip") == ord('"'))
        opened = opened[cells[opened].sizes > 1]
        if not len(opened):
            return cells
        from hmmtag.formats.headers import unquoted

        return cells.replaced(opened, cells[opened].mapped(partial(unquoted, quoting=quoting)))

    def values(self, column: Column, lines: Ids) -> Spans:
        cells = self.cells(column.fields[0], lines)
        if column.key:
            return cells.mapped(partial(misc_value, key=column.key))
        if len(column.fields) == 1:
            return cells
        both = join(cells, b"|", self.cells(column.fields[1], lines))
        return both.mapped(lambda tag: "_" if tag.startswith("_|") else tag.removesuffix("|_"))

    def is_comment(self) -> Flags:
        layout, hashed = self.block.layout, self.kind == Row.HASH
        if layout.numbered or layout.format == "conllu":
            return np.asarray(hashed)
        # Elsewhere `#` and `#tag` are words, and only `# ...` with no other cell is a comment.
        second = self.block.array.take(self.starts + 1, mode="clip")
        return np.asarray(hashed & (self.filled == 1) & (second == ord(" ")) & (layout.width > 1))

    def number_changes(self, lines: Ids) -> Flags:
        """Tell for each line whether a new sentence number starts there. It may be given once."""
        assert self.block.layout.sentence is not None
        cells = self.cells(self.block.layout.sentence, lines)
        given = np.flatnonzero(cells.sizes)
        changes = np.zeros(len(lines), bool)
        changes[given] = np.diff(Vocabulary().add(cells[given]), prepend=-1) != 0
        return changes


def misc_value(misc: str, key: str) -> str:
    values = (item.partition("=")[2] for item in misc.split("|") if item.startswith(key + "="))
    return next(values, "") or "_"


def last_sentence_start(data: bytes, layout: Layout) -> int:
    """Return where the sentence number last changes in the whole lines of `data`, or 0."""
    table = _Table(Block.of("", layout.skip + 1, data, layout))
    changes = np.flatnonzero(table.number_changes(ids(np.arange(len(table.kind) - 1))))
    return int(table.starts[changes[-1]]) if len(changes) else 0


def parse_rows(block: Block) -> Batch:
    layout, table = block.layout, _Table(block)
    is_break = (table.kind == Row.BLANK) | (table.kind == Row.DOCSTART)
    is_row = ~is_break & ~table.is_comment()
    if layout.numbered:
        is_word = is_row & (table.kind != Row.RANGE) & (table.kind != Row.DECIMAL)
        _check_widths(table, is_row if layout.format == "conllu" else is_word)
        is_row = is_word
    else:
        _check_widths(table, is_row)
    lines = ids(np.flatnonzero(is_row))
    opens = np.zeros(len(lines) + 1, bool)
    opens[np.searchsorted(lines, ids(np.flatnonzero(is_break)))] = opens[0] = opens[-1] = True
    if layout.sentence is not None:
        opens[:-1] |= table.number_changes(lines)
        _doubt_sentence_numbers(table, lines, ids(np.flatnonzero(opens)))
    if layout.numbered:
        _check_numbers(table, lines, opens[:-1])
    words, bounds = table.cells(layout.word, lines), ids(np.flatnonzero(opens))
    if not (present := words.sizes > 0).all():
        warn(table.place(lines[present.argmin()]), "skipped this row, and any with an empty word")
        lines, words = lines[present], words[present]
        bounds = ids(np.unique(bounds_of(present)[bounds]))

    batch = Batch(block, table.starts, words, bounds, table.starts.take(lines))
    batch.features = [table.values(column, lines) for column in layout.features]
    if layout.tagged and layout.tag:
        batch.tags = _tags(table, layout.tag, lines)
    else:
        batch.tags = words[:0] if not len(words) else None
    if layout.predicted:
        batch.predicted = _tags(table, layout.predicted, lines)
    if layout.spacing:
        _read_spacing(table, batch, lines)
    written = {layout.width - 1, layout.misc, *(layout.tag.fields if layout.tag else ())}
    batch.fields = {k: cells[lines] for k, cells in table.raw.items() if k in written}
    if block.line == 1 and batch.n_sentences == 1 and not layout.numbered:
        _doubt_breaks(batch)
    return batch


def _check_widths(table: _Table, is_row: Flags) -> None:
    """Refuse ragged rows. One with no word may be short, since `tag` adds no cell to it."""
    layout = table.block.layout
    ragged = np.flatnonzero(is_row & ((table.filled > layout.width) | (table.count < layout.width)))
    if not len(ragged):
        return
    words, filled = table.raw[layout.word], table.filled[ragged]
    if layout.format == "conll":  # there an empty word leaves no trace but a space
        indented = table.block.array.take(table.starts[ragged]) <= ord(" ")
        wordless = ragged[indented & (filled == layout.width - 1)]
        words.end[wordless] = words.start[wordless]
    elif layout.format == "conllu":
        wordless = ragged[:0]
    else:
        wordless = ragged[(words[ragged].sizes == 0) & (layout.word < filled)]
        wordless = wordless[table.filled[wordless] < layout.width]
    for line in np.setdiff1d(ragged, wordless)[:1]:
        expected, found = plural(layout.width, "column"), plural(table.filled[line], "column")
        raise Error(f"{table.place(line)}: expected {expected}, found {found}{_hint(table, line)}")


def _hint(table: _Table, line: int) -> str:
    """Guess why a row has the wrong number of cells."""
    layout, start = table.block.layout, table.starts[line]
    row = table.block.data[start : start + 4096].splitlines()[0]
    if layout.format == "csv" and layout.quoting and row.count(b'"') % 2:
        return "; a quote is not closed on this line; see --no-quoting"
    if layout.separator == "\t" and b"\t" not in row and b" " in row:
        return "; separate them with tabs, not spaces"
    if layout.format == "conll" and table.filled[line] > layout.width:
        return "; a word that holds a space needs tabs and --format tsv"
    return ""


def _check_numbers(table: _Table, lines: Ids, opens: Flags) -> None:
    numbers = table.kind.take(lines)
    expected = np.where(opens, 1, np.roll(numbers, 1) + 1)
    wrong = np.flatnonzero(numbers != expected)
    if len(wrong):
        first = wrong[0]
        found = f"ID {numbers[first]}" if numbers[first] >= 0 else "no ID"
        hint = "; is a blank line missing before it?" if numbers[first] == 1 else ""
        raise Error(
            f"{table.place(lines[first])}: expected ID {expected[first]}, found {found}{hint}"
        )


def _tags(table: _Table, column: Column, lines: Ids) -> Spans:
    tags = table.values(column, lines)
    if column.blank_is_value:
        return tags
    return tags.emptied(tags.equal("_"))


def _read_spacing(table: _Table, batch: Batch, lines: Ids) -> None:
    """Set the batch's surface and glue from SpaceAfter=No and from multiword ranges."""
    layout = table.block.layout
    assert layout.misc is not None
    space_after = Column("", (layout.misc,), "SpaceAfter")

    def glue(at: Ids) -> Ids:
        return ids(np.where(table.values(space_after, at).equal("No"), TOKEN, SPACE))

    batch.glue = glue(lines).astype(np.uint8)
    ranges = ids(np.flatnonzero(table.kind == Row.RANGE))
    rows = lines.copy()  # the row that holds each word's surface
    firsts = np.searchsorted(lines, ranges)
    ends = batch.bounds.take(np.searchsorted(batch.bounds, firsts, "right"), mode="clip")
    names = table.cells(0, ranges).tolist()
    for line, first, end, name, after in zip(
        ranges, firsts, ends, names, glue(ranges), strict=True
    ):
        low, _, high = name.partition("-")
        last = first + int(high) - int(low) if high.isdecimal() and len(high) < 10 else end
        if not first <= last < end:
            raise Error(f"{table.place(line)}: the range {quote(name)} does not fit its sentence")
        rows[first : last + 1], batch.glue[first:last], batch.glue[last] = line, WORD, after
    batch.surface = table.cells(layout.word, rows)


def _doubt_sentence_numbers(table: _Table, lines: Ids, bounds: Ids) -> None:
    """Warn where a blank row, or one row with a stray number, cuts a numbered sentence."""
    assert table.block.layout.sentence is not None
    firsts = lines[bounds[:-1]]
    cells = table.cells(table.block.layout.sentence, firsts)
    numbers = Vocabulary().add(cells)
    resumed = np.diff(numbers, prepend=-1) == 0
    resumed[2:] |= (numbers[2:] == numbers[:-2]) & (np.diff(bounds)[1:-1] == 1)
    for k in np.flatnonzero(resumed & (cells.sizes > 0))[:1]:
        problem = f"sentence {quote(cells.at(k))} goes on after a break, so it counts as two"
        warn(table.place(firsts[k]), problem)


def _doubt_breaks(batch: Batch) -> None:
    if len(batch) > 500 or batch.words[:-1].equal(".").sum() > 2:
        warn(batch.place(0), f"one sentence of {len(batch):,} words; a blank line ends a sentence")
