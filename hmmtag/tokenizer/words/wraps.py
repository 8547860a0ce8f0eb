"""Join the words that a wrapped line has broken: `commit-` and `tee`, or `北` and `京`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Array, Flags, count_before, flags_at, ids
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans, join
from hmmtag.tokenizer.debris import FILLER, Cleaned
from hmmtag.tokenizer.sketch import DIGITS, LETTERS, UNSPACED, UPPER
from hmmtag.tokenizer.units import Units

SOFT_HYPHEN = "\xad"


def rejoined(batch: Batch, knows: Callable[[Spans], Flags]) -> Batch:
    """Make one chunk of the two. In a copy of the text, what is between them becomes debris."""
    chunks, at = batch.words, _line_ends(batch)
    if not len(at):
        return batch
    left, right = Cleaned(chunks[at]), Cleaned(chunks[at + 1]).units
    last = left.units.ends - 1
    has_hyphen = left.units.are("-", last) & left.units.are(LETTERS + DIGITS, last - 1)
    has_hyphen &= right.are(LETTERS + DIGITS, right.firsts)
    is_soft = chunks[at].suffix(1).equal(SOFT_HYPHEN) & right.is_letter[right.firsts]
    is_unspaced = left.units.are(UNSPACED, last) & right.are(UNSPACED, right.firsts)
    is_broken = has_hyphen | is_soft | is_unspaced
    if not is_broken.any():
        return batch

    gap_start, hyphened = chunks.end[at], np.flatnonzero(has_hyphen)
    needless = hyphened[~_are_compounds(left.units, right, hyphened, knows)]
    gap_start[needless] = chunks.start[at[needless]] + left.starts(last[needless])
    data = chunks.data.copy()
    gaps = gap_start[is_broken].tolist(), chunks.start[at[is_broken] + 1].tolist()
    for start, end in zip(*gaps, strict=True):
        data[start:end] = FILLER

    is_kept = ~flags_at(at[is_broken] + 1, len(chunks))
    start, end = chunks.start[is_kept], chunks.end[np.roll(is_kept, -1)]
    bounds = count_before(is_kept)[batch.bounds]
    return replace(batch, words=Spans(data, start, end), bounds=bounds, position=start)


def _line_ends(batch: Batch) -> Array:
    """Return the chunks that end a line, but no paragraph, in a hyphen or outside ASCII."""
    chunks = batch.words
    breaks = ids(np.flatnonzero((chunks.data == ord("\n")) | (chunks.data == ord("\r"))))
    at = np.searchsorted(chunks.end, breaks, "right") - 1
    at = at[(np.diff(at, prepend=-1) > 0) & ~flags_at(batch.lasts, len(chunks))[at]]
    last_byte = chunks.data[chunks.end[at] - 1]
    return at.compress((last_byte == ord("-")) | (last_byte >= 0x80))


def _are_compounds(
    left: Units, right: Units, chunks: Array, knows: Callable[[Spans], Flags]
) -> Flags:
    """Tell whether each hyphen would stand within a line too, as that of `well-known` would."""
    hyphen, first = left.ends[chunks] - 1, right.firsts[chunks]
    head = left.text(left.last_of(~left.is_alphanumeric, hyphen) + 1, hyphen)
    tail = right.text(first, right.next_of(~right.is_alphanumeric, first))
    has_digit = left.are(DIGITS, hyphen - 1) | right.are(DIGITS, first)
    changes_case = left.are(UPPER, hyphen - 1) != right.are(UPPER, first)
    are_words = knows(join(head, b"-", tail)) | (knows(head) & knows(tail))
    return np.asarray(~knows(join(head, tail)) & (has_digit | changes_case | are_words))
