"""The interface of a format. A format overrides what applies, and joins `registry.FORMATS`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import Prediction
from hmmtag.core.layout import LISTS, Layout
from hmmtag.core.options import WriteOptions
from hmmtag.formats.preview import Certainty, Preview
from hmmtag.formats.round_trip import Unwritable
from hmmtag.streams.blocks import OpenedSource, split_into_blocks


class StreamWriter(ABC):
    """The writer of a format whose output is one whole, whatever the number of inputs."""

    @abstractmethod
    def write(self, batch: Batch, options: WriteOptions, state: "WriterState") -> Bytes:
        """Write a batch, after the opening of the output if it is the first."""

    def close(self) -> Iterator[bytes]:
        """Yield the end of the output."""
        yield from ()


@dataclass(repr=False, eq=False)
class WriterState:
    """What the output so far leaves for the next block: sentence counts, and an open document."""

    sentences: int = 0
    sentences_of_file: int = 0
    is_open: bool = False  # a document is open until the next one, or the end of the file
    held: IO[bytes] | None = None  # output that must wait for the end of the document
    document: str = ""  # the id of the last one that has started
    sentences_of_document: int = 0


Draft = Callable[[WriterState], Bytes]  # completes serialized output; must be picklable


class Format:
    """A way to read or write words and tags. The base class stands for lists from Python."""

    name = LISTS
    reads = False  # it is a choice of --format
    rewrites = False  # it can put tags into its own input, and keep all the other bytes
    writes = False  # it is a choice of --output-format

    # Detection

    extensions: tuple[str, ...] = ()  # of files that have this format, unless `rules_out`
    is_by_line = False  # one line is enough to know its layout

    def certainty(self, preview: Preview) -> Certainty:
        """Judge whether an input has this format. The preview has a line that is not blank."""
        return Certainty.NO

    def rules_out(self, preview: Preview) -> bool:
        """Whether the lines contradict a file name that means this format."""
        return False

    def lines_to_detect(self, preview: Preview) -> int | None:
        """Return how many lines of a pipe show that it has this format, or 0 if they do not.

        None means that more lines are needed.
        """
        return 0

    def layout(self, known: Layout, preview: Preview) -> Layout:
        """Complete what is `known` of an input's layout, or refuse what the request asks for."""
        return known

    # Reading

    n_pieces = 1  # of a file in a block. Long rows need more, to keep each block's overhead small
    is_raw = False  # its words must be found by a tokenizer
    words_hold_spaces = False
    holds_prose = False  # so --markup applies, and its output can name documents
    document_marks: tuple[bytes, ...] = ()  # how a line starts that opens a document

    def blocks(self, opened: OpenedSource, layout: Layout, preview: Preview) -> Iterator[Block]:
        return split_into_blocks(opened, layout, self)

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        """Return where the last whole sentence ends, or 0. Before `start` none does."""
        raise NotImplementedError

    def middle_break(self, data: bytes, layout: Layout) -> int:
        """Return the last break in the first half, or else in three quarters, and so on; or 0."""
        if not self.last_break(bytearray(data[:-1]), 0, layout):
            return 0
        left_out = len(data) // 2
        while not (at := self.last_break(bytearray(data[:-left_out]), 0, layout)):
            left_out //= 2
        return at

    def check_size(self, data: bytearray, place: str) -> None:
        """Refuse an unfinished sentence that is already past the limits."""
        raise NotImplementedError

    def read(self, block: Block) -> Batch:
        raise NotImplementedError

    def structure(self, lines: list[str], layout: Layout) -> list[bool]:
        """Flag the lines of a bad record that must stay, since they open or close a document."""
        return [False] * len(lines)

    def placeholder(self, layout: Layout) -> bytes | None:
        """Return a line to put in place of a record that cannot be read, if any will do."""
        return None

    # Writing

    usual_output = "tsv"  # for input of this format, unless it rewrites
    output_extensions: tuple[str, ...] = ()  # of the names of `-o` that choose it
    other_extensions: tuple[str, ...] = ()  # that do not choose it, but suit it
    holds_confidence = True
    holds_n_best = False
    lists_entities = False  # with their confidence, whether or not it was asked for
    needs_entities = False
    needs_spacing = False  # from CoNLL-U too
    final_line_ends = 0  # that close a sentence of its own input

    holds_line_breaks = False  # inside a word
    joins_words = False  # it has one row for a multiword token
    reserved = ""  # the characters that a word cannot hold
    word_checks: tuple[Callable[[Batch], Unwritable | None], ...] = ()  # other round-trip checks

    @property
    def output_extension(self) -> str:
        return self.output_extensions[0] if self.output_extensions else self.name

    def columns_to_write(self, columns: list[str], are_selected: bool, layout: Layout) -> list[str]:
        """Return those of a pipeline's columns that it writes. `are_selected`: by the user."""
        return columns

    def reserved_in_tags(self, layout: Layout, prediction: Prediction) -> str:
        """Return the characters that a tag of this column cannot hold."""
        return self.reserved

    def shape(self, layout: Layout | None) -> str:
        """Describe what is written for input of this same format, or with None for any other.

        Only outputs of one shape read back from one file.
        """
        return self.name

    def stream_writer(self) -> type[StreamWriter] | None:
        """Return the class that replaces `write`, if the output has an opening or an end."""
        return None

    def needs_state(self, batch: Batch) -> bool:
        """Whether what `write` gives depends on the blocks before, so that it must wait."""
        return False

    def draft(self, batch: Batch, options: WriteOptions) -> Draft | None:
        """Write what depends on no earlier block, if that is nearly all, as a `Draft`."""
        return None

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        """Write the words and predictions of a batch of any other format, in UTF-8."""
        raise NotImplementedError

    def close_document(self, state: WriterState) -> Iterator[bytes]:
        """End the document that `write` left open."""
        raise NotImplementedError

    def rewrite(self, batch: Batch, options: WriteOptions) -> Bytes:
        """Return the block of a batch of this format, with the predictions put in."""
        raise NotImplementedError
