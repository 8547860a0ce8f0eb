"""`text` and `tokens`: running words, with no tags."""

from collections.abc import Iterator
from dataclasses import replace

from hmmtag.core.batch import Batch, Block, Spacing
from hmmtag.core.layout import FILE, LINE, Layout
from hmmtag.formats.lines import LineFormat
from hmmtag.formats.markup import masked
from hmmtag.formats.prose import read_lines
from hmmtag.formats.sample import Sample, Sureness
from hmmtag.streams.blocks import Opened


class RunningText(LineFormat):
    holds_prose = True

    def layout(self, known: Layout, sample: Sample) -> Layout:
        reading = sample.reading
        return (
            super()
            .layout(known, sample)
            ._replace(
                paragraphs=reading.paragraphs and reading.documents != LINE,
                markup=reading.markup,
                documents=reading.documents,
                conllu_column=reading.column,  # the input has none, so a number means the output's
            )
        )

    def blocks(self, opened: Opened, layout: Layout, sample: Sample) -> Iterator[Block]:
        blocks = super().blocks(opened, layout, sample)
        return _with_offsets(blocks) if layout.documents == FILE else blocks

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        if layout.markup and layout.documents != LINE:
            data, start = masked(data), 0
        return super().last_break(data, start, layout)


class Text(RunningText):
    """Raw prose. It is what remains when no other format fits."""

    name = "text"
    is_raw = True

    def sureness(self, sample: Sample) -> Sureness:
        return Sureness.LAST_RESORT

    def read(self, block: Block) -> Batch:
        return read_lines(block, is_raw=True)


class Tokens(RunningText):
    """A sentence on a line, already cut into words. Only a file's name tells it from prose."""

    name = "tokens"
    endings = ("tok", "tokens")
    n_pieces = 2

    def read(self, block: Block) -> Batch:
        if not block.layout.documents and not block.layout.markup:
            return super().read(block)
        batch = read_lines(block, is_raw=False)
        return replace(batch, spacing=Spacing.apart(batch.words))


def _with_offsets(blocks: Iterator[Block]) -> Iterator[Block]:
    offset = 0
    for block in blocks:
        block = block._replace(offset=offset)
        yield block
        offset = block.end_offset()
