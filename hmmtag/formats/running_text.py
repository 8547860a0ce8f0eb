"""The raw text that a corpus was made from, put together from its `# text` lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import flags_at
from hmmtag.core.batch import SPACE, Batch, Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import RECORD, Layout
from hmmtag.formats.prose import Text, read_texts

_OPENING = re.compile(rb"(?<![^\r\n])#[ \t]*new(?:par|doc)")


def running_text(batches: Sequence[Batch]) -> Batch:
    """Return the paragraphs of one file, which start at `# newpar` and `# newdoc`, still uncut."""
    paragraphs: dict[int, list[str]] = {}  # by the line on which each starts
    document_lines = set()
    for batch in filter(len, batches):
        lines = batch.block.line - 1 + batch.lines(batch.firsts)
        document_lines |= {lines[k] for k in batch.document_bounds() if k < len(lines)}
        for line, opens, text in zip(lines.tolist(), _opens(batch), _texts(batch), strict=True):
            if opens or not paragraphs:
                sentences = paragraphs[line] = []
            sentences.append(text)
    layout = Layout("lists", paragraphs=True, documents=RECORD)
    block = Block(batches[0].block.name, 1, max(paragraphs, default=0) + 1, b"", layout)
    chunks = read_texts(block, [Text("", "".join(own), line) for line, own in paragraphs.items()])
    chunks.check_limits()
    starts = zip(chunks.documents, paragraphs, strict=True)
    return replace(chunks, documents=[each for each, line in starts if line in document_lines])


def _opens(batch: Batch) -> list[bool]:
    """Flag the sentences that open a paragraph."""
    marks = [found.start() for found in _OPENING.finditer(batch.block.data)]
    sentences = np.searchsorted(batch.position[batch.firsts], marks)
    return list(flags_at(sentences, batch.n_sentences + 1)[:-1])


def _texts(batch: Batch) -> Iterator[str]:
    """Yield each sentence's text, and the space after it if there is one."""
    lines = batch.texts.tolist() if batch.texts else [""] * batch.n_sentences
    for line, first, last in zip(lines, batch.firsts, batch.lasts, strict=True):
        text = line.partition("=")[2].strip()
        if not text:
            problem = "this sentence has no `# text` line for --from-text to start from"
            raise Error(f"{batch.place(first)}: {problem}")
        yield text if batch.spacing and batch.spacing.space_after[last] != SPACE else text + " "
