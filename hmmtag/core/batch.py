"""The batch: a block of input, and where its words, sentences and documents are."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import NO_TAG, Array, Bytes, Flags, Ids, bounds_of, gather, ids
from hmmtag.core.errors import Error
from hmmtag.core.layout import FILE, TAG, Layout, feature_name
from hmmtag.core.raw_text import Marks, Prose
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.core.strings.scripts import longest_stretch
from hmmtag.core.strings.spans import Spans, Vocabulary

# What follows a word in the text: a space, another token at once, or more of the same token.
SPACE, TOKEN, WORD = 0, 1, 2
_REST_OF_LINE = re.compile(rb"[^\r\n]*")


class Block(NamedTuple):
    """Whole sentences of one input, in UTF-8."""

    name: str
    line: int  # the number of its first line
    n_lines: int
    data: bytes
    layout: Layout
    offset: int = 0  # the characters before it, of the line, paragraph or document that it goes on
    resumes: bool = False  # a line that the block before broke off
    breaks_off: bool = False
    fault: str | None = None  # that is known before it is read
    in_document: bool = False  # that an earlier block opened. Only `in_whole_documents` tells

    @staticmethod
    def of(name: str, line: int, data: bytes, layout: Layout) -> Block:
        n_lines = count_line_ends(data)
        if data and not data.endswith((b"\n", b"\r")):
            n_lines += 1
        return Block(name, line, n_lines, data, layout)

    @staticmethod
    def joined(blocks: Sequence[Block]) -> Block:
        """Put neighbours together."""
        data, n_lines = b"".join(each.data for each in blocks), sum(each.n_lines for each in blocks)
        return blocks[0]._replace(data=data, n_lines=n_lines)

    def split(self, at: int) -> tuple[Block, Block]:
        """Cut it where a line starts."""
        n_lines = count_line_ends(self.data[:at])
        first = self._replace(n_lines=n_lines, data=self.data[:at], breaks_off=False)
        second = Block.of(self.name, self.line + n_lines, self.data[at:], self.layout)
        offset = first.end_offset() if self.layout.documents == FILE else 0
        return first, second._replace(offset=offset, breaks_off=self.breaks_off)

    @property
    def array(self) -> Bytes:
        return np.frombuffer(self.data, np.uint8)

    @property
    def n_whole_lines(self) -> int:
        return count_line_ends(self.data) if self.breaks_off else self.n_lines

    def end_offset(self) -> int:
        """Return the offset of the next block, if the whole file is one document."""
        encoding = "utf-8-sig" if self.line == 1 and not self.offset else "utf-8"
        return self.offset + len(self.data.decode(encoding, errors="replace"))

    def line_at(self, start: int | np.integer) -> bytes:
        """Return the bytes from `start` to the end of their line."""
        found = _REST_OF_LINE.match(self.data, int(start))
        return found[0] if found else b""

    def place(self, line: int | np.integer) -> str:
        """Name one of its lines, counting from 0."""
        return f"{self.name}:{self.line + line}"


class Document(NamedTuple):
    id: str
    position: int  # of its start, as for words


class Record(NamedTuple):
    """A JSON object or a table's row, which `jsonl` output repeats."""

    line: int  # where it starts, counting from 0 in the block
    json: str


class Spacing(NamedTuple):
    """How the words stand in running text."""

    surface: Spans  # the text of each word: for both words of French `du`, that is `du`
    space_after: Bytes  # SPACE, TOKEN or WORD

    @staticmethod
    def apart(words: Spans) -> Spacing:
        """Return the spacing of words that each have a space after them."""
        return Spacing(words, np.full(len(words), SPACE, np.uint8))


@dataclass(frozen=True, repr=False, eq=False)
class Batch:
    """Sentences, a column at a time.

    block      the input; but for documents in records and for markup, its data is their bare text
    documents  those that open in the block. A file that is one document is in all of its blocks
    columns    a string for each word, by name: TAG, PREDICTED, a feature, or a column of CoNLL-U.
               An empty tag is none
    marks      the columns that are still spans of raw text, by the same names
    cells      the fields of the block that its format may rewrite, by number
    headers    the lines that name a table's columns
    texts      a corpus's `# text` line for each sentence, or an empty string
    is_altered the words of raw text that are written otherwise: with a soft hyphen, or on two lines
    is_raw     the words are still chunks between spaces, and the sentences lines or paragraphs
    """

    block: Block
    line_starts: Ids
    words: Spans
    bounds: Ids  # of the sentences, none of which is empty
    position: Ids  # of each word in the block
    documents: Sequence[Document] = ()
    records: Sequence[Record] = ()
    columns: Mapping[str, Spans] = field(default_factory=dict)
    marks: Mapping[str, Marks] = field(default_factory=dict)
    cells: Mapping[int, Spans] = field(default_factory=dict)
    headers: Sequence[int] = ()
    spacing: Spacing | None = None
    texts: Spans | None = None
    prose: Prose | None = None
    is_altered: Flags | None = None
    is_raw: bool = False

    @staticmethod
    def of(sentences: Sequence[Sequence[str]], name: str = "<input>", **columns: Spans) -> Batch:
        """Make a batch of lists of words, leaving out empty lists. List n counts as line n."""
        words = Spans.of(word for words in sentences for word in words)
        bounds = bounds_of([len(words) for words in sentences])
        return Batch(
            block=Block(name, 1, len(sentences), words.data.tobytes(), Layout("lists")),
            line_starts=bounds[:-1],
            words=words,
            bounds=ids(np.unique(bounds)),
            position=ids(np.arange(len(words))),
            columns=columns,
        )

    def __len__(self) -> int:
        return len(self.words)

    @property
    def n_sentences(self) -> int:
        return len(self.bounds) - 1

    @property
    def firsts(self) -> Ids:
        """The first word of each sentence."""
        return self.bounds[:-1]

    @property
    def lasts(self) -> Ids:
        return self.bounds[1:] - 1

    @property
    def features(self) -> list[Spans]:
        names = map(feature_name, range(len(self.columns)))
        return [self.columns[name] for name in names if name in self.columns]

    def lines(self, words: Array) -> Array:
        """Return the line of each of these words, counting from 0 in the block."""
        return np.searchsorted(self.line_starts, self.position[words], "right") - 1

    def place(self, word: int | np.integer) -> str:
        return self.place_at(self.position[word])

    def place_at(self, position: int | np.integer) -> str:
        return self.block.place(np.searchsorted(self.line_starts, position, "right") - 1)

    def document_bounds(self) -> list[int]:
        """Return the bounds of the documents, in sentences. A document may have none."""
        starts = [document.position for document in self.documents]
        return [*np.searchsorted(self.position[self.firsts], starts).tolist(), self.n_sentences]

    @property
    def has_documents(self) -> bool:
        return bool(self.documents) or self.block.in_document

    def document_of_words(self) -> Ids:
        """Number the documents. A word that is in none gets -1."""
        starts = [document.position for document in self.documents]
        n_opened = np.searchsorted(starts, self.position, "right")
        return ids(n_opened if self.block.in_document else n_opened - 1)

    def tag_ids(self, tags: Vocabulary, unknown: int | None = None, column: str = TAG) -> Ids:
        """Number the batch's tags as `tags` does. Others are added, or else get `unknown`."""
        if column not in self.columns:
            return np.full(len(self), NO_TAG, np.int32)
        distinct = Vocabulary(Spans.of([""]))
        numbers = distinct.add(self.columns[column])
        names = to_nfc(distinct.spans[1:])
        if unknown is None:
            found = tags.add(names)
        else:
            found = tags.find(names)
            found[found < 0] = unknown
        return ids(np.append(NO_TAG, found)).take(numbers)

    def subset(self, sentences: Array) -> tuple[Batch, Ids]:
        """Return what a model needs of these sentences, and the places of their words here."""
        bounds, words = gather(self.bounds, sentences)
        part = Batch(
            block=self.block,
            line_starts=self.line_starts,
            words=self.words[words],
            bounds=bounds,
            position=self.position[words],
            columns={name: values[words] for name, values in self.columns.items()},
        )
        return part, words

    def slices(self, size: int) -> Iterator[Batch]:
        """Yield it in parts of about so many words, unless it has at most twice as many."""
        if len(self) <= 2 * size:
            yield self
            return
        cuts = np.searchsorted(self.bounds, np.arange(0, len(self), size))
        for low, high in pairwise(np.unique([*cuts, self.n_sentences])):
            yield self.subset(np.arange(low, high))[0]

    def check_limits(self) -> None:
        if not len(self):
            return
        if too_long := overlong(self.words, self.is_raw):
            raise long_word(self.place(too_long[0]))
        sizes = np.diff(self.bounds)
        if sizes.max() > limits.SENTENCE_WORDS and not self.is_raw:
            raise long_sentence(self.place(self.bounds[sizes.argmax()]))


def overlong(words: Spans, is_raw: bool) -> list[int]:
    """Return the words past the limit. Raw text may be Chinese, and then its stops part it too."""
    long = np.flatnonzero(words.sizes > limits.WORD_BYTES).tolist()
    if not is_raw:
        return long
    texts = (words.data[words.start[k] : words.end[k]].tobytes() for k in long)
    stretches = map(longest_stretch, texts)
    return [k for k, size in zip(long, stretches, strict=True) if size > limits.WORD_BYTES]


def long_word(place: str) -> Error:
    return Error(f"{place}: a word of more than {limits.WORD_BYTES >> 10} KiB")


def long_sentence(place: str) -> Error:
    return Error(f"{place}: a sentence of more than {limits.SENTENCE_WORDS:,} words")
