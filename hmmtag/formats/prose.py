"""From raw text to a batch of chunks, and from its words back to offsets in that text."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, bounds_of, count_before, ids, take
from hmmtag.core.batch import Batch, Block, Document
from hmmtag.core.layout import FILE, LINE
from hmmtag.core.raw_text import Prose
from hmmtag.core.strings.spans import starts_character
from hmmtag.formats.lines import split_block
from hmmtag.formats.markup import doubt_markup, without_markup

# Neither NUL nor half of a surrogate pair is text. A line break in its place keeps the offsets.
_NO_TEXT = dict.fromkeys([0, *range(0xD800, 0xE000)], "\n")
_BETWEEN_TEXTS = b"\n\n"


class Text(NamedTuple):
    """A document that is a string in a record."""

    id: str
    text: str
    line: int  # where the record starts, counting from 0 in the block


class Offsets(NamedTuple):
    """Of each word of raw text, in characters of its line, paragraph or document."""

    start: Array
    end: Array


def read_lines(block: Block, is_raw: bool) -> Batch:
    """Read a block that is itself the text."""
    batch, layout = split_block(block, is_raw), block.layout
    origins, documents = batch.line_starts, []
    texts = [(0, len(block.data))]
    if layout.documents == FILE:
        origins = batch.line_starts[:1] if block.line == 1 else ids([0])  # after a byte-order mark
        documents = [Document(block.name, 0)]
    elif layout.documents == LINE:
        starts = batch.line_starts.tolist()
        documents = [Document(block.place(line), start) for line, start in enumerate(starts)]
        texts = list(pairwise([*starts, len(block.data)]))
    elif layout.paragraphs:
        origins = batch.line_starts[batch.lines(batch.firsts)]
    return _with_prose(replace(batch, documents=documents), origins, texts)


def read_texts(block: Block, texts: Sequence[Text]) -> Batch:
    """Lay the texts of a block's records end to end, so that they are tagged together."""
    encoded = [_encoded(each.text) + _BETWEEN_TEXTS for each in texts]
    starts = bounds_of([len(each) for each in encoded])
    joined = Block.of(block.name, block.line, b"".join(encoded), block.layout)
    # A line that opens no record gets the start of the next one, so no word is on it.
    next_text = np.searchsorted([each.line for each in texts], np.arange(block.n_lines))
    batch = replace(
        split_block(joined, is_raw=True),
        block=block._replace(data=joined.data),
        line_starts=starts[next_text],
        documents=list(map(Document, (each.id for each in texts), starts.tolist())),
    )
    return _with_prose(batch, starts[:-1], list(pairwise(starts.tolist())))


def _encoded(text: str) -> bytes:
    try:
        return text.encode().replace(b"\0", b"\n")
    except UnicodeEncodeError:
        return text.translate(_NO_TEXT).encode()


def _with_prose(written: Batch, origins: Ids, texts: list[tuple[int, int]]) -> Batch:
    """Complete a batch of the text as it is written, or replace it by one without the markup."""
    block = written.block
    if not block.layout.markup:
        if written.is_raw:
            doubt_markup(written)
        firsts = written.firsts[1:] if block.resumes else written.firsts
        return replace(written, prose=Prose(block.data, origins, written.position[firsts]))

    data, edits = without_markup(written, texts)
    bare = split_block(Block.of(block.name, block.line, data, block.layout), written.is_raw)
    starts = edits.positions(ids([document.position for document in written.documents]))
    return replace(
        bare,
        block=block._replace(data=data),
        line_starts=edits.positions(written.line_starts),
        documents=list(map(Document, (each.id for each in written.documents), starts.tolist())),
        prose=Prose(block.data, origins, bare.position[bare.firsts], edits),
    )


def word_offsets(batch: Batch) -> Offsets | None:
    if not batch.prose or not batch.spacing:
        return None
    prose, surface = batch.prose, batch.spacing.surface
    start, end = prose.edits.written_starts(surface.start), prose.edits.written_ends(surface.end)
    origin = np.searchsorted(prose.origins, start[batch.firsts], "right") - 1
    characters = count_before(starts_character(np.frombuffer(prose.written, np.uint8)))
    before = characters[prose.origins[origin]] - np.where(origin == 0, batch.block.offset, 0)
    before_word = np.repeat(before, np.diff(batch.bounds))
    return Offsets(take(characters, start) - before_word, take(characters, end) - before_word)


def positions_of(batch: Batch, documents: Ids, offsets: Ids) -> Ids:
    """Go the other way, from offsets in some of a batch's documents."""
    assert batch.prose
    written = np.frombuffer(batch.prose.written, np.uint8)
    character_starts = np.flatnonzero(starts_character(written))
    origins = np.searchsorted(character_starts, batch.prose.origins)
    return batch.prose.edits.positions(character_starts[origins[documents] + offsets])
