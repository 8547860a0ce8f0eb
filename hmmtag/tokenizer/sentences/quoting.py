"""Quoted mail, in which `>` opens each line of a wrapped paragraph."""

import re

import numpy as np

from hmmtag.core.arrays import count_before
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans

# A quoted line, if the next has the same markers. Both have some text.
_CONTINUED = re.compile(
    rb"(?<![^\r\n])[ \t]*+(>(?: ?>)*+)(?=[ \t]*+\S[^\r\n]*+(?:\r\n?|\n)[ \t]*+(\1)(?! ?>)[ \t]*+\S)"
)


def without_repeated_markers(batch: Batch) -> Batch:
    """Treat the markers that only continue a quotation as whitespace. Its first ones stay."""
    strings = batch.words
    if not (strings.first_bytes == ord(">")).any():
        return batch
    start = strings.start.copy()
    for line in _CONTINUED.finditer(strings.data.data):
        marked = slice(*np.searchsorted(strings.start, line.span(2)))
        start[marked] = line.end(2)
    is_kept = start < strings.end
    words = Spans(strings.data, start[is_kept], strings.end[is_kept])
    return batch.replace(
        words=words, bounds=count_before(is_kept)[batch.bounds], position=words.start
    )
