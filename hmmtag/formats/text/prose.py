"""A batch of raw text before tokenization, and the character offsets of its words."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Flags,
    Ids,
    bounds_of,
    count_before,
    flags_at,
    ids,
    nonzero,
    row_of,
    take,
)
from hmmtag.core.batch import SPACE, Batch, Block, DocumentStart
from hmmtag.core.errors import Error
from hmmtag.core.layout import Layout
from hmmtag.core.options import FILE, LINE, RECORD, ReadOptions
from hmmtag.core.raw_text import Prose
from hmmtag.core.strings.spans import starts_character
from hmmtag.formats.text.base import split_block
from hmmtag.formats.text.markup import warn_of_markup, without_markup

# Neither NUL nor half of a surrogate pair is text. A line break in its place keeps the offsets.
_NO_TEXT = dict.fromkeys([0, *range(0xD800, 0xE000)], "\n")
_BETWEEN_TEXTS = b"\n\n"


class RawDocument(NamedTuple):
    """A document that is a string in a record."""

    id: str
    text: str
    line: int  # where the record starts, counting from 0 in the block


class Offsets(NamedTuple):
    """The character offsets of each word of raw text, in its line, paragraph or document."""

    start: Array
    end: Array


def read_lines(block: Block, is_raw: bool) -> Batch:
    """Read a block that is itself the text."""
    batch, layout = split_block(block, is_raw), block.layout
    origins, documents = batch.line_starts, []
    texts = [(0, len(block.data))]
    if layout.documents == FILE:
        origins = batch.line_starts[:1] if block.line == 1 else ids([0])  # after a byte-order mark
        documents = [DocumentStart(block.name, 0)]
    elif layout.documents == LINE:
        starts = batch.line_starts.tolist()
        documents = [DocumentStart(block.place(line), start) for line, start in enumerate(starts)]
        texts = list(pairwise([*starts, len(block.data)]))
    elif layout.paragraphs:
        origins = batch.line_starts[batch.lines(batch.firsts)]
    return _with_prose(batch.replace(documents=documents), origins, texts)


def read_texts(block: Block, texts: Sequence[RawDocument]) -> Batch:
    """Lay the texts of a block's records end to end, so that they are tagged together."""
    encoded = [_encoded(each.text) + _BETWEEN_TEXTS for each in texts]
    starts = bounds_of([len(each) for each in encoded])
    joined = Block.of(block.name, block.line, b"".join(encoded), block.layout)
    # A line that opens no record gets the start of the next one, so no word is on it.
    next_text = ids([each.line for each in texts]).searchsorted(np.arange(block.n_lines))
    batch = split_block(joined, is_raw=True).replace(
        block=block._replace(data=joined.data),
        line_starts=starts[next_text],
        documents=list(map(DocumentStart, (each.id for each in texts), starts.tolist())),
    )
    return _with_prose(batch, starts[:-1], list(pairwise(starts.tolist())))


def _encoded(text: str) -> bytes:
    try:
        return text.encode().replace(b"\0", b"\n")
    except UnicodeEncodeError:
        return text.translate(_NO_TEXT).encode()


def _with_prose(original: Batch, origins: Ids, texts: list[tuple[int, int]]) -> Batch:
    """Complete a batch of the original text, or replace it by one without the markup."""
    block = original.block
    if not block.layout.markup:
        if original.is_raw:
            warn_of_markup(original)
        firsts = original.firsts[1:] if block.starts_mid_line else original.firsts
        return original.replace(prose=Prose(block.data, origins, take(original.position, firsts)))

    data, edits = without_markup(original, texts)
    bare = split_block(Block.of(block.name, block.line, data, block.layout), original.is_raw)
    names = [document.id for document in original.documents]
    starts = edits.positions(ids([document.position for document in original.documents]))
    return bare.replace(
        block=block._replace(data=data),
        line_starts=edits.positions(original.line_starts),
        documents=list(map(DocumentStart, names, starts.tolist())),
        prose=Prose(block.data, origins, bare.position[bare.firsts], edits),
    )


def word_offsets(batch: Batch) -> Offsets | None:
    if not batch.prose or not batch.spacing:
        return None
    prose, surface = batch.prose, batch.spacing.surface
    start, end = prose.edits.original_starts(surface.start), prose.edits.original_ends(surface.end)
    origin = prose.origins.searchsorted(take(start, batch.firsts), "right") - 1
    characters = count_before(starts_character(np.frombuffer(prose.original, np.uint8)))
    before = take(characters, prose.origins[origin]) - (origin == 0) * batch.block.offset
    before_word = take(before, row_of(batch.bounds))
    return Offsets(take(characters, start) - before_word, take(characters, end) - before_word)


def positions_of(batch: Batch, documents: Ids, offsets: Ids) -> Ids:
    """Map character offsets in some of a batch's documents to positions."""
    assert batch.prose
    original = np.frombuffer(batch.prose.original, np.uint8)
    character_starts = np.hstack([nonzero(starts_character(original)), len(original)])
    origins = np.searchsorted(character_starts, batch.prose.origins)
    return batch.prose.edits.positions(character_starts[origins[documents] + offsets])


# The raw text that a corpus was made from, rebuilt from its `# text` lines


_OPENING = re.compile(rb"(?<![^\r\n])#[ \t]*new(?:par|doc)")


def running_text(batches: Sequence[Batch]) -> Batch:
    """Return the paragraphs of one file, which start at `# newpar` and `# newdoc`, as raw text."""
    paragraphs: dict[int, list[str]] = {}  # by the line on which each starts
    document_lines = set()
    for batch in filter(len, batches):
        lines = batch.block.line - 1 + batch.lines(batch.firsts)
        document_lines |= {lines[k] for k in batch.document_bounds() if k < len(lines)}
        for line, opens, text in zip(
            lines.tolist(), opens_paragraph(batch), _texts(batch), strict=True
        ):
            if opens or not paragraphs:
                sentences = paragraphs[line] = []
            sentences.append(text)
    layout = Layout(options=ReadOptions(paragraphs=True), documents=RECORD)
    block = Block(batches[0].block.name, 1, max(paragraphs, default=0) + 1, b"", layout)
    texts = [RawDocument("", "".join(own), line) for line, own in paragraphs.items()]
    raw = read_texts(block, texts)
    raw.check_limits()
    starts = zip(raw.documents, paragraphs, strict=True)
    return raw.replace(documents=[each for each, line in starts if line in document_lines])


def opens_paragraph(batch: Batch) -> Flags:
    """Flag the sentences that open a paragraph."""
    marks = [found.start() for found in _OPENING.finditer(batch.block.data)]
    sentences = np.searchsorted(batch.position[batch.firsts], marks)
    return flags_at(sentences, batch.n_sentences + 1)[:-1]


def _texts(batch: Batch) -> Iterator[str]:
    """Yield each sentence's text, and the space after it if there is one."""
    lines = batch.texts.tolist() if batch.texts else [""] * batch.n_sentences
    for line, first, last in zip(lines, batch.firsts, batch.lasts, strict=True):
        text = line.partition("=")[2].strip()
        if not text:
            problem = "this sentence has no `# text` line for --from-text to start from"
            raise Error.at(batch.place(first), problem)
        yield text if batch.spacing and batch.spacing.space_after[last] != SPACE else text + " "
