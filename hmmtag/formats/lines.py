"""Formats with a sentence on a line: `text`, `tokens` and `slash`."""

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Ids, ids
from hmmtag.core.batch import Batch, Block, Tokenize
from hmmtag.core.errors import Error, quote
from hmmtag.core.strings import Spans
from hmmtag.formats._scanner import split_words


def parse_lines(block: Block, tokenize: Tokenize | None) -> Batch:
    layout = block.layout
    start, end, bounds, starts = split_words(block.array, block.n_lines, layout.format == "text")
    words = Spans(block.array, start, end)
    batch = Batch(block, starts, words, _breaks(bounds, layout.paragraphs), start)
    if layout.format == "slash":
        _split_tags(batch)
    elif layout.format == "text" and len(words):
        assert tokenize
        if words.sizes.max() > limits.WORD_BYTES:
            batch.check_limits()
        batch.words, batch.bounds, batch.surface, batch.glue = tokenize(words, batch.bounds)
        batch.position = batch.surface.start
    return batch


def _breaks(line_bounds: Ids, paragraphs: bool) -> Ids:
    """Return the bounds of the lines that have words, or of the runs of such lines."""
    filled = np.diff(line_bounds) > 0
    if paragraphs:
        filled[:-1] &= ~filled[1:]
    return ids(line_bounds[np.append(True, filled)])


def _split_tags(batch: Batch) -> None:
    data, start, end = batch.words.data, batch.words.start, batch.words.end
    slashes = np.append(-1, np.flatnonzero(data == ord("/")))
    slash = slashes[np.searchsorted(slashes, end) - 1]
    bad = np.flatnonzero((slash <= start) | (slash == end - 1))
    if len(bad):
        found = quote(batch.words.at(bad[0]))
        raise Error(f"{batch.place(bad[0])}: expected word/TAG, found {found}; see --format")
    batch.words, tags = Spans(data, start, slash), Spans(data, slash + 1, end)
    batch.fields = {0: tags}
    if batch.block.layout.tagged:
        batch.tags = tags.emptied(tags.equal("_"))
