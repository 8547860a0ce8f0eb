"""Check that a table's rows fit together: their widths, their numbers and their headers."""

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, first_set, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, LayoutError, quote, warn
from hmmtag.core.strings.spans import join
from hmmtag.formats._scanner import Row
from hmmtag.formats.header import Header
from hmmtag.formats.rows import Rows
from hmmtag.formats.spreadsheet import split_cells


def in_even_sentences(rows: Rows, is_full: Flags, is_break: Flags) -> Array:
    """Return the lines of the sentences whose rows are equally wide, and wide enough."""
    lines = np.flatnonzero(is_full)
    sentence, width = np.cumsum(is_break)[lines], rows.filled[lines]
    uneven = sentence[1:][(np.diff(width) != 0) & (np.diff(sentence) == 0)]
    return lines.compress(~np.isin(sentence, uneven) & (width >= (rows.layout.least_width or 0)))


def other_header(rows: Rows) -> int | None:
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


def other_columns(rows: Rows, line: int) -> LayoutError:
    problem = "this header names other columns than the first; give each file by itself"
    return LayoutError(f"{rows.place(line)}: {problem}")


def check_word_numbers(rows: Rows, lines: Ids, opens_sentence: Flags) -> None:
    numbers = rows.kind.take(lines)
    expected = np.where(opens_sentence, 1, np.roll(numbers, 1) + 1)
    wrong = first_set(numbers != expected)
    if wrong is not None:
        found = f"ID {numbers[wrong]}" if numbers[wrong] >= 0 else "no ID"
        hint = "; is a blank line missing before it?" if numbers[wrong] == 1 else ""
        problem = f"expected ID {expected[wrong]}, found {found}{hint}"
        raise Error(f"{rows.place(lines[wrong])}: {problem}")


def doubt_sentence_numbers(rows: Rows, lines: Ids, bounds: Ids) -> None:
    """Warn where a blank row, or one row with a stray number, cuts a numbered sentence."""
    firsts = lines[bounds[:-1]]
    cells, *document = (rows.cells(field, firsts) for field in rows.layout.sentence)
    _, numbers = join(cells, b"\t", *document).distinct()
    is_resumed = np.diff(numbers, prepend=-1) == 0
    is_resumed[2:] |= (numbers[2:] == numbers[:-2]) & (np.diff(bounds)[1:-1] == 1)
    resumed = first_set(is_resumed & (cells.sizes > 0))
    if resumed is not None:
        problem = f"sentence {quote(cells.at(resumed))} goes on after a break, so it counts as two"
        warn(rows.place(firsts[resumed]), problem)


def doubt_breaks(batch: Batch) -> None:
    if len(batch) > 500 or batch.words[:-1].equal(".").sum() > 2:
        warn(batch.place(0), f"one sentence of {len(batch):,} words; a blank line ends a sentence")
