"""The base of the formats with a sentence on each line."""

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Ids, sizes_of
from hmmtag.core.batch import Batch, Block, long_sentence, long_word, overlong
from hmmtag.core.columns import TAG
from hmmtag.core.errors import Error
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import ReadRequest
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.core.strings.spans import Spans
from hmmtag.formats._scanner import split_words
from hmmtag.formats.base import Format
from hmmtag.formats.preview import Preview
from hmmtag.streams.blocks import check_bytes, last_blank_line, last_line_end


class LineFormat(Format):
    """A format with spaces between words, and a sentence on each line or in each paragraph."""

    reads = True
    is_by_line = True
    has_tags = False

    def layout(self, known: Layout, preview: Preview) -> Layout:
        if any(line.strip() for line in preview.lines):
            refuse_columns(preview.name, self.name, preview.request, self.has_tags)
        columns = {TAG: ColumnSource(TAG, ())} if preview.request.tagged else {}
        return known._replace(columns=columns, keeps_lines=not self.has_tags)

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        if layout.paragraphs:
            return last_blank_line(data, start, layout)
        return last_line_end(data, start)

    def check_size(self, data: bytearray, place: str) -> None:
        text, n_lines = np.frombuffer(bytes(data), np.uint8), count_line_ends(data) + 1
        start, end, _, _ = split_words(text, n_lines, self.is_raw)
        if overlong(Spans(text, start, end), self.is_raw):
            raise long_word(place)
        if len(start) > limits.SENTENCE_WORDS and not self.is_raw:
            raise long_sentence(place)
        check_bytes(data, limits.LINE_BYTES, place)

    def read(self, block: Block) -> Batch:
        return split_block(block, self.is_raw)


def refuse_columns(name: str, read_as: str, request: ReadRequest, has_tags: bool = False) -> None:
    """Refuse what a request asks of running words, which have no columns."""
    if request.tagged and not has_tags:
        raise Error.at(f"{name}:1", f"read as {read_as}, which has no tags; see --format")
    if needed := ", ".join(request.feature_columns) or request.predicted_column:
        remedy = "give columns, and see --format and --feature-columns"
        raise Error.at(f"{name}:1", f"read as {read_as}, which has no column {needed}; {remedy}")


def split_block(block: Block, is_raw: bool) -> Batch:
    """Split a block at spaces: those of ASCII, or in raw text any of Unicode."""
    start, end, line_bounds, line_starts = split_words(block.array, block.n_lines, is_raw)
    return Batch(
        block=block,
        line_starts=line_starts,
        words=Spans(block.array, start, end),
        bounds=_sentence_bounds(line_bounds, block.layout.paragraphs),
        position=start,
        is_raw=is_raw,
    )


def _sentence_bounds(line_bounds: Ids, paragraphs: bool) -> Ids:
    """Return the bounds of the lines that have words, or of the runs of such lines."""
    is_filled = sizes_of(line_bounds) > 0
    ends_sentence = is_filled
    if paragraphs:
        ends_sentence = is_filled & ~np.append(is_filled[1:], False)
    return np.concatenate([line_bounds[:1], line_bounds[1:][ends_sentence]])
