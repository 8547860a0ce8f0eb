"""`text` and `tokens`: running words, with no tags."""

from collections.abc import Iterator

from hmmtag.core.batch import Batch, Block, Spacing
from hmmtag.core.layout import Layout
from hmmtag.core.options import FILE, LINE
from hmmtag.formats.preview import Certainty, Preview
from hmmtag.formats.text.base import LineFormat
from hmmtag.formats.text.markup import masked
from hmmtag.formats.text.prose import read_lines
from hmmtag.streams.blocks import OpenedSource


class RunningText(LineFormat):
    """The base of the formats with words and no tags."""

    holds_prose = True

    def layout(self, known: Layout, preview: Preview) -> Layout:
        layout = super().layout(known, preview)
        # The input has no columns, so a column's number means one of the output.
        column = preview.request.column
        return layout._replace(documents=preview.options.documents, conllu_column=column)

    def blocks(self, opened: OpenedSource, layout: Layout, preview: Preview) -> Iterator[Block]:
        blocks = super().blocks(opened, layout, preview)
        return _with_offsets(blocks) if layout.documents == FILE else blocks

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        if layout.markup and layout.documents != LINE:
            data, start = masked(data), 0
        return super().last_break(data, start, layout)


class RawText(RunningText):
    """Raw prose, which is the default when no other format fits."""

    name = "text"
    is_raw = True

    def certainty(self, preview: Preview) -> Certainty:
        return Certainty.LAST_RESORT

    def read(self, block: Block) -> Batch:
        return read_lines(block, is_raw=True)


class TokenizedText(RunningText):
    """Pre-tokenized text, a sentence on each line. Only a file's name tells it from prose."""

    name = "tokens"
    extensions = ("tok", "tokens")
    n_pieces = 2

    def read(self, block: Block) -> Batch:
        if not block.layout.documents and not block.layout.markup:
            return super().read(block)
        batch = read_lines(block, is_raw=False)
        return batch.replace(spacing=Spacing.apart(batch.words))


def _with_offsets(blocks: Iterator[Block]) -> Iterator[Block]:
    offset = 0
    for block in blocks:
        block = block._replace(offset=offset)
        yield block
        offset = block.end_offset()
