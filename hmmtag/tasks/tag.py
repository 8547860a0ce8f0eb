"""Tag files, a block at a time, into one stream."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.core.tagging import Tagging
from hmmtag.decoding import Decoding
from hmmtag.formats.base import Writing
from hmmtag.formats.reader import read_blocks
from hmmtag.formats.registry import FORMATS
from hmmtag.formats.writer import missing_break, numbers_sentences, write
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline, Runner


def tag_files(
    pipeline: Pipeline,
    paths: Iterable[str],
    reading: Reading,
    decoding: Decoding,
    writing: Writing,
    workers: Workers,
) -> Iterator[bytes | memoryview]:
    """Return the output in pieces, each as soon as its input has arrived."""
    output = FORMATS[writing.format] if writing.format else None
    has_entities = pipeline.model.about.scheme is not None
    if output and output.needs_entities and not has_entities:
        raise Error(f"{pipeline.name}: its tags mark no entities; try -m en-ner")
    if writing.confidence or (output and output.lists_entities and has_entities):
        decoding = decoding._replace(confidence=True)
    reading = pipeline.reading(reading._replace(tagged=decoding.keep_tags, streaming=True))
    work = partial(_tag_block, Runner(pipeline, decoding), writing, reading.named_column)
    return _in_order(workers.map(work, read_blocks(paths, reading)), writing)


class _Tagged(NamedTuple):
    """A block's output, or if that needs the number of its first sentence what makes it."""

    output: Bytes | None
    unwritten: tuple[Batch, Tagging] | None
    n_sentences: int
    opens_file: bool
    missing_break: bytes  # without it, the next file would run on into this one


def _tag_block(runner: Runner, writing: Writing, column: str | None, block: Block) -> _Tagged:
    """Do the part that any thread or machine can. `column` is the user's place for the tags."""
    batch = runner.read(block)
    tagging = runner.tag(batch)[runner.pipeline.main_column]
    if column:
        tagging = tagging._replace(tag_set=tagging.tag_set._replace(column=column))
    must_wait = numbers_sentences(batch, writing)
    return _Tagged(
        output=None if must_wait else write(batch, tagging, writing),
        unwritten=(batch, tagging) if must_wait else None,
        n_sentences=batch.n_sentences,
        opens_file=block.line == 1,
        missing_break=missing_break(batch, writing),
    )


def _in_order(blocks: Iterable[_Tagged], writing: Writing) -> Iterator[bytes | memoryview]:
    """Do the part that depends on the blocks before."""
    sentence, owed_break = 1, b""
    for block in blocks:
        output = block.output
        if output is None:
            assert block.unwritten
            output = write(*block.unwritten, writing._replace(first_sentence=sentence))
        if block.opens_file and owed_break:
            yield owed_break
        yield output.data
        sentence, owed_break = sentence + block.n_sentences, block.missing_break
