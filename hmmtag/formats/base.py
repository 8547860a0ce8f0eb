"""What a format can do. Each one overrides what applies to it, and joins `registry.FORMATS`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.layout import Layout
from hmmtag.core.tagging import Tagging
from hmmtag.formats.fit import Misfit
from hmmtag.formats.sample import Sample, Sureness
from hmmtag.streams.blocks import Opened, cut


class WriteOptions(NamedTuple):
    """Options for writing."""

    format: str | None = None  # None: the one that suits each input
    confidence: bool = False  # print it, where the format leaves the choice


@dataclass(repr=False, eq=False)
class Carry:
    """What the output so far leaves for the next block."""

    sentences: int = 0
    sentences_of_file: int = 0
    is_open: bool = False  # a document is, until the next one or the end of the file
    held: IO[bytes] | None = None  # what can only be written then


class Format:
    """This class itself stands for lists of words from Python, which no file holds."""

    name = "lists"
    reads = False  # it is a choice of --format
    rewrites = False  # it can put tags into its own input, and keep all the other bytes
    writes = False  # it is a choice of --output-format

    # Reading

    endings: tuple[str, ...] = ()  # of file names that mean this format, whatever they hold
    n_pieces = 1  # of a file in a block. Long rows need more, or each block's overhead would tell
    is_by_line = False  # one line is enough to know its layout
    words_hold_spaces = False
    holds_prose = False  # so --markup applies, and its output can name documents
    document_marks: tuple[bytes, ...] = ()  # how a line starts that opens a document
    usual_output = "tsv"  # unless it rewrites

    def sureness(self, sample: Sample) -> Sureness:
        """Judge a sample that has a line with something on it."""
        return Sureness.NO

    def lines_to_claim(self, sample: Sample) -> int | None:
        """Return how many lines of a pipe show that it is this format's, or 0 if it is not.

        None means that more must come.
        """
        return 0

    def layout(self, known: Layout, sample: Sample) -> Layout:
        """Complete what is `known` of an input's layout, or refuse what its reading asks for."""
        return known

    def blocks(self, opened: Opened, layout: Layout, sample: Sample) -> Iterator[Block]:
        return cut(opened, layout, self)

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        """Return where the last whole sentence ends, or 0. Before `start` none does."""
        raise NotImplementedError

    def check_size(self, data: bytearray, place: str) -> None:
        """Refuse an unfinished sentence that is already past the limits."""
        raise NotImplementedError

    def read(self, block: Block) -> Batch:
        raise NotImplementedError

    def stand_in(self, layout: Layout) -> bytes | None:
        """Return a line to put in place of a record that cannot be read, if any will do."""
        return None

    # WriteOptions

    output_endings: tuple[str, ...] = ()  # of the names of `-o` that choose it
    holds_confidence = True
    holds_n_best = False
    lists_entities = False  # with their confidence, whether or not it was asked for
    needs_entities = False
    needs_spacing = False  # from CoNLL-U too
    final_line_ends = 0  # that close a sentence of its own input

    holds_line_breaks = False  # inside a word
    breakers = ""  # the characters that a word cannot hold
    word_checks: tuple[Callable[[Batch], Misfit | None], ...] = ()  # for what else it cannot be

    @property
    def output_ending(self) -> str:
        return self.output_endings[0] if self.output_endings else self.name

    def shown(self, columns: list[str], are_chosen: bool) -> list[str]:
        """Return those of a pipeline's columns that it writes. `are_chosen`: by the user."""
        return columns

    def tag_breakers(self, layout: Layout, tagging: Tagging) -> str:
        """Return the characters that a tag cannot hold."""
        return self.breakers

    def shape(self, layout: Layout | None) -> str:
        """Describe what is written for input of this same format, or with None for any other.

        Only outputs of one shape read back from one file.
        """
        return self.name

    def needs_carry(self, batch: Batch) -> bool:
        """Whether what `write` gives depends on the blocks before, so that it must wait."""
        return False

    def write(self, batch: Batch, tagging: Tagging, writing: WriteOptions, carry: Carry) -> Bytes:
        """Write a batch of any other format, in UTF-8."""
        raise NotImplementedError

    def close_document(self, carry: Carry) -> Iterator[bytes]:
        """End the document that `write` left open."""
        raise NotImplementedError

    def rewrite(self, batch: Batch, tagging: Tagging, writing: WriteOptions) -> Bytes:
        """Return the block of a batch of this format, with the tags put in."""
        raise NotImplementedError
