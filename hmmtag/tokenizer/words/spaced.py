"""Strings that belong together though spaces divide them: `12 500`, and `z. B.`."""

import re

import numpy as np

from hmmtag.core.arrays import Array, Flags, count_before, flags_at, nonzero, roll
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans

SPACED_NUMBER = r"\d{1,3}(?: \d{3})+"
_IN_TEXT = re.compile(rf"(?<![\w.,:/]){SPACED_NUMBER}(?![\d/:])".encode())


def join_spaced_numbers(batch: Batch) -> Batch:
    """Make one string of the digit groups of each number."""
    strings = batch.words
    is_digit = (strings.first_bytes >= ord("0")) & (strings.first_bytes <= ord("9"))
    at = nonzero(is_digit & ~flags_at(batch.firsts, len(batch)))
    at = at[strings.start[at] == strings.end[at - 1] + 1]
    runs = np.split(at, nonzero(np.diff(at) > 1) + 1) if len(at) else []

    is_kept, text = np.ones(len(strings), bool), strings.data.data
    for run in runs:
        for number in _IN_TEXT.finditer(text, strings.start[run[0] - 1], strings.end[run[-1]]):
            start = strings.start[run]
            is_kept[run[(number.start() < start) & (start < number.end())]] = False
    return merged_strings(batch, strings.data, is_kept)


def merged_strings(batch: Batch, data: Array, is_kept: Flags) -> Batch:
    """Extend each flagged string over those that follow it unflagged."""
    start, end = batch.words.start[is_kept], batch.words.end[roll(is_kept, -1)]
    bounds = count_before(is_kept)[batch.bounds]
    return batch.replace(words=Spans(data, start, end), bounds=bounds, position=start)


def in_runs(at: Array) -> Array:
    """Return those of these ascending positions that are next to another."""
    is_next = at == roll(at, 1) + 1
    return at.compress(is_next | roll(is_next, -1))
