"""Check that a table's rows fit together: their widths, their numbers and their headers."""

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, first_set
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, quote, warn
from hmmtag.formats.rows import Rows


def in_even_sentences(rows: Rows, is_full: Flags, is_break: Flags) -> Array:
    """Return the lines of the sentences whose rows are equally wide, and wide enough."""
    lines = np.flatnonzero(is_full)
    sentence, width = np.cumsum(is_break)[lines], rows.filled[lines]
    uneven = sentence[1:][(np.diff(width) != 0) & (np.diff(sentence) == 0)]
    return lines.compress(~np.isin(sentence, uneven) & (width >= (rows.layout.least_width or 0)))


def check_headers(rows: Rows) -> None:
    for line, cells in rows.headers.items():
        if tuple(cells) != rows.layout.headings:
            problem = "this header has its columns in another order; give each file by itself"
            raise Error(f"{rows.place(line)}: {problem}")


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


def doubt_breaks(batch: Batch) -> None:
    if len(batch) > 500 or batch.words[:-1].equal(".").sum() > 2:
        warn(batch.place(0), f"one sentence of {len(batch):,} words; a blank line ends a sentence")
