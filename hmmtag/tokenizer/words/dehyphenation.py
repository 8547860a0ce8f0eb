"""Dehyphenation: joining the words that a line break divides, as `commit-` `tee` or `北` `京`."""

from collections.abc import Callable

import numpy as np

from hmmtag.core.arrays import Array, Flags, flags_at, ids, nonzero
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans, join
from hmmtag.tokenizer.break_classes import DIGITS, LETTERS, UNSPACED, UPPER
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.normalization import FILLER, CleanStrings
from hmmtag.tokenizer.words.spaced import merged_strings

SOFT_HYPHEN = "\xad"


def join_wrapped_words(batch: Batch, knows: Callable[[Spans], Flags]) -> Batch:
    """Make one string of the two halves. In a copy of the text, the gap becomes ignorable."""
    strings, at = batch.words, _line_ends(batch)
    if not len(at):
        return batch
    left, right = CleanStrings(strings[at]), CleanStrings(strings[at + 1]).graphemes
    last = left.graphemes.ends - 1
    has_hyphen = left.graphemes.are("-", last) & left.graphemes.are(LETTERS + DIGITS, last - 1)
    has_hyphen &= right.are(LETTERS + DIGITS, right.firsts)
    is_soft = strings[at].suffix(1).equal(SOFT_HYPHEN) & right.is_letter[right.firsts]
    is_unspaced = left.graphemes.are(UNSPACED, last) & right.are(UNSPACED, right.firsts)
    is_broken = has_hyphen | is_soft | is_unspaced
    if not is_broken.any():
        return batch

    gap_start, hyphenated = strings.end[at], nonzero(has_hyphen)
    dropped = hyphenated[~_are_compounds(left.graphemes, right, hyphenated, knows)]
    gap_start[dropped] = strings.start[at[dropped]] + left.starts(last[dropped])
    data = strings.data.copy()
    gaps = gap_start[is_broken].tolist(), strings.start[at[is_broken] + 1].tolist()
    for start, end in zip(*gaps, strict=True):
        data[start:end] = FILLER

    return merged_strings(batch, data, ~flags_at(at[is_broken] + 1, len(strings)))


def _line_ends(batch: Batch) -> Array:
    """Return the strings that end a line, but no paragraph, in a hyphen or outside ASCII."""
    strings = batch.words
    breaks = ids(nonzero((strings.data == ord("\n")) | (strings.data == ord("\r"))))
    at = np.searchsorted(strings.end, breaks, "right") - 1
    at = at[(np.diff(at, prepend=-1) > 0) & ~flags_at(batch.lasts, len(strings))[at]]
    last_byte = strings.data[strings.end[at] - 1]
    return at.compress((last_byte == ord("-")) | (last_byte >= 0x80))


def _are_compounds(
    left: Graphemes, right: Graphemes, strings: Array, knows: Callable[[Spans], Flags]
) -> Flags:
    """Flag the hyphens that would stand within a line too, as that of `well-known` would."""
    hyphen, first = left.ends[strings] - 1, right.firsts[strings]
    head = left.text(left.last_of(~left.is_alphanumeric, hyphen) + 1, hyphen)
    tail = right.text(first, right.next_of(~right.is_alphanumeric, first))
    has_digit = left.are(DIGITS, hyphen - 1) | right.are(DIGITS, first)
    changes_case = left.are(UPPER, hyphen - 1) != right.are(UPPER, first)
    are_words = knows(join(head, b"-", tail)) | (knows(head) & knows(tail))
    return np.asarray(~knows(join(head, tail)) & (has_digit | changes_case | are_words))
