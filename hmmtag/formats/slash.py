"""`slash`: a sentence on a line, as `word/TAG`."""

import re
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Bytes, first_set
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, quote
from hmmtag.core.layout import TAG, Layout
from hmmtag.core.strings import Spans, join
from hmmtag.core.tagging import Tagging
from hmmtag.formats import fit
from hmmtag.formats.base import Writing
from hmmtag.formats.cells import splice, tag_names
from hmmtag.formats.lines import LineFormat
from hmmtag.formats.sample import Sample, Sureness
from hmmtag.formats.spreadsheet import cells


class Slash(LineFormat):
    name = "slash"
    rewrites = writes = True
    has_tags = True
    holds_confidence = False
    final_line_ends = 1
    breakers = "\t\r\n "
    word_checks = (fit.word_with_byte_order_mark,)

    def sureness(self, sample: Sample) -> Sureness:
        words = [word for line in sample.rows[:50] for word in cells(line, " ")]
        after_slash = [word.rpartition("/")[2] for word in words if "/" in word[1:-1]]
        if sample.is_table or len(after_slash) < 0.8 * len(words):
            return Sureness.NO
        n_tags = sum(map(_may_be_tag, after_slash))
        if sample.reading.tagged or (n_tags >= 0.8 * len(words) and len(words) > 1):
            return Sureness.SURE
        return Sureness.NO

    def read(self, block: Block) -> Batch:
        batch = super().read(block)
        data, start, end = batch.words.data, batch.words.start, batch.words.end
        slashes = np.append(-1, np.flatnonzero(data == ord("/")))
        last_slash = slashes[np.searchsorted(slashes, end) - 1]
        bad = first_set((last_slash <= start) | (last_slash == end - 1))
        if bad is not None:
            found = quote(batch.words.at(bad))
            raise Error(f"{batch.place(bad)}: expected word/TAG, found {found}; see --format")
        tags = Spans(data, last_slash + 1, end)
        columns = {TAG: tags.emptied(tags.equal("_"))} if TAG in block.layout.columns else {}
        return replace(
            batch, words=Spans(data, start, last_slash), columns=columns, cells={0: tags}
        )

    def tag_breakers(self, layout: Layout, tagging: Tagging) -> str:
        return self.breakers + "/"

    def rewrite(self, batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
        return splice(batch, [(batch.cells[0], tag_names(tagging))])

    def write(self, batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
        """Write a line for each sentence, or for each line of an input whose lines matter."""
        layout = batch.block.layout
        line_ends = np.zeros(len(batch), np.int32)  # after each word
        line_ends[batch.lasts], leading = 1, 0
        if layout.keeps_lines and not layout.paragraphs:
            lines = np.append(batch.lines(batch.lasts), batch.block.n_lines)
            line_ends[batch.lasts], leading = np.diff(lines), lines[0]
        # After a word comes the space of this buffer, or so many of its line ends.
        buffer = np.frombuffer(b" " + b"\n" * line_ends.max(initial=0), np.uint8)
        after = Spans(buffer, np.minimum(line_ends, 1), line_ends + 1)
        text = join(batch.words, b"/", tag_names(tagging), after).data
        return np.concatenate([np.full(leading, ord("\n"), np.uint8), text])


def _may_be_tag(text: str) -> bool:
    """Whether it is no end of a date or of a URL."""
    return not text.isdigit() and not re.search(r"\w[.?=]\w", text)
