"""What a format can do. Each one overrides what applies to it, and joins `registry.FORMATS`."""

from collections.abc import Callable
from typing import NamedTuple

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.layout import Layout
from hmmtag.core.tagging import Tagging
from hmmtag.formats.fit import Misfit
from hmmtag.formats.sample import Sample, Sureness


class Writing(NamedTuple):
    """Options for writing."""

    format: str | None = None  # None: the input's own, or tsv for running words
    confidence: bool = False  # print it, where the format leaves the choice
    first_sentence: int = 1  # the number of the batch's first sentence


class Format:
    """This class itself stands for lists of words from Python, which no file holds."""

    name = "lists"
    reads = False  # it is a choice of --format
    rewrites = False  # it can put tags into its own input, and keep all the other bytes
    writes = False  # it is a choice of --output-format

    # Reading

    endings: tuple[str, ...] = ()  # of file names that mean this format, whatever they hold
    is_by_line = False  # one line is enough to know its layout
    words_hold_spaces = False

    def sureness(self, sample: Sample) -> Sureness:
        """Judge a sample that has a line with something on it."""
        return Sureness.NO

    def layout(self, known: Layout, sample: Sample) -> Layout:
        """Complete what is `known` of an input's layout, or refuse what its reading asks for."""
        return known

    def last_break(self, data: bytearray, start: int, layout: Layout) -> int:
        """Return where the last whole sentence ends, or 0. Before `start` none does."""
        raise NotImplementedError

    def check_size(self, data: bytearray, place: str) -> None:
        """Refuse an unfinished sentence that is already past the limits."""
        raise NotImplementedError

    def read(self, block: Block) -> Batch:
        raise NotImplementedError

    # Writing

    holds_confidence = True
    holds_n_best = False
    lists_entities = False  # with their confidence, whether or not it was asked for
    needs_entities = False
    numbers_sentences = False  # in `write`, which must then be called in order
    final_line_ends = 0  # that close a sentence of its own input

    breakers = ""  # the characters that a word cannot hold
    word_checks: tuple[Callable[[Batch], Misfit | None], ...] = ()  # for what else it cannot be

    def tag_breakers(self, layout: Layout, tagging: Tagging) -> str:
        """Return the characters that a tag cannot hold."""
        return self.breakers

    def write(self, batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
        """Write a batch of any other format, in UTF-8."""
        raise NotImplementedError

    def rewrite(self, batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
        """Return the block of a batch of this format, with the tags put in."""
        raise NotImplementedError
