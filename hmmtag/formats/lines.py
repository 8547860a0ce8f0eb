"""What the formats with a sentence on a line share."""

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Ids, ids
from hmmtag.core.batch import Batch, Block, long_sentence, long_word, overlong
from hmmtag.core.errors import Error
from hmmtag.core.layout import TAG, Column, Layout, Reading
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.core.strings.spans import Spans
from hmmtag.formats._scanner import split_words
from hmmtag.formats.base import Format
from hmmtag.formats.sample import Sample
from hmmtag.streams.blocks import check_bytes, last_blank_line, last_line_end


class LineFormat(Format):
    """Spaces part the words, and a line ends a sentence; with `--paragraphs`, a blank line."""

    reads = True
    is_by_line = True
    has_tags = False
    is_raw = False  # any Unicode space parts it, and a tokenizer has the last word

    def layout(self, known: Layout, sample: Sample) -> Layout:
        if any(line.strip() for line in sample.lines):
            refuse_columns(sample.name, self.name, sample.reading, self.has_tags)
        columns = {TAG: Column(TAG, ())} if sample.reading.tagged else {}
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


def refuse_columns(name: str, read_as: str, reading: Reading, has_tags: bool = False) -> None:
    """Refuse what a reading asks of running words, which have no columns."""
    if reading.tagged and not has_tags:
        raise Error(f"{name}:1: read as {read_as}, which has no tags; see --format")
    if needed := ", ".join(reading.feature_columns) or reading.predicted_column:
        remedy = "give columns, and see --format and --feature-columns"
        raise Error(f"{name}:1: read as {read_as}, which has no column {needed}; {remedy}")


def split_block(block: Block, is_raw: bool) -> Batch:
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
    is_filled = np.diff(line_bounds) > 0
    ends_sentence = is_filled
    if paragraphs:
        ends_sentence = is_filled & ~np.append(is_filled[1:], False)
    return ids(line_bounds[np.append(True, ends_sentence)])
