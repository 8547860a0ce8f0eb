"""The batch: a block of input, and where its words are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import NO_TAG, Array, Bytes, Ids, bounds_of, gather, ids
from hmmtag.core.characters import composed
from hmmtag.core.errors import Error
from hmmtag.core.layout import Layout
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.streams.source import count_line_ends

# What follows a word in the text: a space, another token at once, or more of the same token.
SPACE, TOKEN, WORD = 0, 1, 2


class Block(NamedTuple):
    """Whole sentences of one input, in UTF-8."""

    name: str
    line: int  # the number of its first line
    n_lines: int
    data: bytes
    layout: Layout

    @staticmethod
    def of(name: str, line: int, data: bytes, layout: Layout) -> Block:
        unended = data[-1:] not in (b"", b"\n", b"\r")
        return Block(name, line, count_line_ends(data) + unended, data, layout)

    @property
    def array(self) -> Bytes:
        return np.frombuffer(self.data, np.uint8)


class Tokens(NamedTuple):
    """Words cut from running text."""

    words: Spans
    bounds: Ids  # of the sentences
    surface: Spans  # the text of each word: for both words of French `du`, that is `du`
    glue: Bytes  # SPACE, TOKEN or WORD


# From the chunks between spaces, and the bounds of the lines that they stand in.
Tokenize = Callable[[Spans, Ids], Tokens]


@dataclass(repr=False, eq=False)
class Batch:
    block: Block
    line_starts: Ids
    words: Spans
    bounds: Ids  # of the sentences, none of which is empty
    position: Ids  # of each word in the block
    tags: Spans | None = None  # an empty string is no tag
    predicted: Spans | None = None
    features: Sequence[Spans] = ()
    surface: Spans | None = None
    glue: Bytes | None = None
    fields: dict[int, Spans] | None = None  # the raw cells that a writer may change

    @staticmethod
    def of(sentences: Sequence[Sequence[str]], name: str = "<input>") -> Batch:
        """Make a batch of lists of words, leaving out empty lists. List n counts as line n."""
        sizes = ids([len(words) for words in sentences])
        words = Spans.of(word for words in sentences for word in words)
        block = Block(name, 1, len(sizes), words.data.tobytes(), Layout("lists"))
        bounds = bounds_of(sizes)
        return Batch(block, bounds[:-1], words, ids(np.unique(bounds)), ids(np.arange(len(words))))

    def __len__(self) -> int:
        return len(self.words)

    @property
    def n_sentences(self) -> int:
        return len(self.bounds) - 1

    def lines(self, words: Array) -> Array:
        """Return the line of each of these words, counting from 0 in the block."""
        return np.searchsorted(self.line_starts, self.position[words], "right") - 1

    def place(self, word: int | np.integer) -> str:
        return f"{self.block.name}:{self.block.line + self.lines(ids([word]))[0]}"

    def tag_ids(self, tags: Vocabulary, unknown: int | None = None) -> Ids:
        """Number the batch's tags as `tags` does. Others are added, or else get `unknown`."""
        assert self.tags is not None
        distinct = Vocabulary(Spans.of([""]))
        numbers = distinct.add(self.tags)
        names = composed(distinct.spans[1:])
        found = tags.add(names) if unknown is None else tags.find(names)
        return ids(np.append(NO_TAG, np.where(found < 0, unknown or 0, found))).take(numbers)

    def subset(self, sentences: Array) -> tuple[Batch, Ids]:
        """Return what a model needs of these sentences, and the places of their words here."""
        bounds, words = gather(self.bounds, sentences)
        part = Batch(self.block, self.line_starts, self.words[words], bounds, self.position[words])
        part.features = [column[words] for column in self.features]
        return part, words

    def check_limits(self) -> None:
        if not len(self):
            return
        sizes = self.words.sizes
        if sizes.max() > limits.WORD_BYTES:
            place = self.place(sizes.argmax())
            raise Error(f"{place}: a word of more than {limits.WORD_BYTES >> 10} KiB")
        sizes = np.diff(self.bounds)
        if sizes.max() > limits.SENTENCE_WORDS:
            place = self.place(self.bounds[sizes.argmax()])
            raise Error(f"{place}: a sentence of more than {limits.SENTENCE_WORDS:,} words")
