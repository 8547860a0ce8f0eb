"""The batch: a block of input, and where its words, sentences and documents are."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import (
    NO_TAG,
    Array,
    Bytes,
    Flags,
    Ids,
    bounds_of,
    distinct_ids,
    gather,
    id_range,
    ids,
    nonzero,
    sizes_of,
    take,
)
from hmmtag.core.columns import ENTITY, TAG, Prediction, feature_name
from hmmtag.core.errors import Error
from hmmtag.core.layout import Layout
from hmmtag.core.options import FILE
from hmmtag.core.raw_text import Annotations, Prose
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.code_points import max_unterminated_bytes
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.core.strings.spans import Spans, Vocabulary

# What follows a word in the text: a space, another token at once, or more of the same token.
SPACE, TOKEN, WORD = 0, 1, 2
_REST_OF_LINE = re.compile(rb"[^\r\n]*")


class Block(NamedTuple):
    """A run of whole sentences of one input, in UTF-8, not yet parsed."""

    name: str
    line: int  # the number of its first line
    n_lines: int
    data: bytes
    layout: Layout
    offset: int = 0  # earlier characters of the line, paragraph or document that it continues
    starts_mid_line: bool = False
    ends_mid_line: bool = False
    error: Error | None = None  # if one is known before the block is parsed
    in_document: bool = False  # that an earlier block started. Set only for `whole_documents`
    follows_records: bool = False  # that an earlier block of its input has
    standoff: Block | None = None  # a separate file that annotates this one

    @staticmethod
    def of(name: str, line: int, data: bytes, layout: Layout) -> Block:
        n_lines = count_line_ends(data)
        if data and not data.endswith((b"\n", b"\r")):
            n_lines += 1
        return Block(name, line, n_lines, data, layout)

    @staticmethod
    def joined(blocks: Sequence[Block]) -> Block:
        """Concatenate consecutive blocks."""
        data, n_lines = b"".join(each.data for each in blocks), sum(each.n_lines for each in blocks)
        return blocks[0]._replace(data=data, n_lines=n_lines)

    def split(self, at: int) -> tuple[Block, Block]:
        """Split the block at a byte where a line starts."""
        n_lines = count_line_ends(self.data[:at])
        first = self._replace(n_lines=n_lines, data=self.data[:at], ends_mid_line=False)
        second = Block.of(self.name, self.line + n_lines, self.data[at:], self.layout)
        offset = first.end_offset() if self.layout.documents == FILE else 0
        return first, second._replace(offset=offset, ends_mid_line=self.ends_mid_line)

    @property
    def array(self) -> Bytes:
        return np.frombuffer(self.data, np.uint8)

    @property
    def n_whole_lines(self) -> int:
        return count_line_ends(self.data) if self.ends_mid_line else self.n_lines

    def end_offset(self) -> int:
        """Return the offset of the next block, if the whole file is one document."""
        encoding = "utf-8-sig" if self.line == 1 and not self.offset else "utf-8"
        return self.offset + len(self.data.decode(encoding, errors="replace"))

    def line_at(self, start: int | np.integer) -> bytes:
        """Return the bytes from `start` to the end of their line."""
        found = _REST_OF_LINE.match(self.data, int(start))
        return found[0] if found else b""

    def place(self, line: int | np.integer) -> str:
        """Return FILE:LINE for a line of the block, counting from 0."""
        return f"{self.name}:{self.line + line}"


class DocumentStart(NamedTuple):
    """The id of a document, and where it starts in a block."""

    id: str
    position: int  # as for words


class Record(NamedTuple):
    """A JSON object or a table's row, which `jsonl` output repeats."""

    line: int  # where it starts, counting from 0 in the block
    json: str


class Spacing(NamedTuple):
    """The surface form of each word in running text, and what follows it (`SpaceAfter`)."""

    surface: Spans  # the text of each word: for both words of French `du`, that is `du`
    space_after: Bytes  # SPACE, TOKEN or WORD

    @staticmethod
    def apart(words: Spans) -> Spacing:
        """Return the spacing of words that each have a space after them."""
        return Spacing(words, np.full(len(words), SPACE, np.uint8))


class WordTypes(NamedTuple):
    """The word types of a batch. After normalization, two may have the same string."""

    strings: Spans
    of_word: Ids  # each word's index among them

    @staticmethod
    def among(strings: Spans, indices: Ids) -> WordTypes:
        """Return the types of the words `strings[indices]`, without hashing any."""
        used, of_word = distinct_ids(indices, len(strings))
        return WordTypes(strings[used], of_word)


@dataclass(frozen=True, repr=False, eq=False)
class Batch:
    """Some sentences, as arrays with an entry for each word: the unit of work of a pipeline.

    block        the input; but for documents in records and for markup, its data is their bare text
    documents    those that start in the block. A file that is one document is in all of its blocks
    columns      the columns read from the input: TAG, PREDICTED, features, or those of CoNLL-U.
                 An empty tag is a missing one
    predictions  the columns written by components. Evaluation compares these with `columns`
    annotations  the input's columns that are still spans of raw text
    cells        the fields of the block that its format may rewrite, by number
    headers      the lines that name a table's columns
    texts        a corpus's `# text` line for each sentence, or an empty string
    is_altered   the words whose surface form differs: it has a soft hyphen, or spans two lines
    is_raw       the text is not yet tokenized: `words` are whitespace-delimited strings, and
                 `bounds` delimit lines or paragraphs
    """

    block: Block
    line_starts: Ids
    words: Spans
    bounds: Ids  # of the sentences, none of which is empty
    position: Ids  # of each word in the block
    documents: Sequence[DocumentStart] = ()
    records: Sequence[Record] = ()
    columns: Mapping[str, Spans] = field(default_factory=dict)
    predictions: Mapping[str, Prediction] = field(default_factory=dict)
    annotations: Mapping[str, Annotations] = field(default_factory=dict)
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
        words = Spans.of(chain.from_iterable(sentences))
        sizes = list(map(len, sentences))
        return Batch(
            block=Block(name, 1, len(sentences), words.data.tobytes(), Layout()),
            line_starts=bounds_of(sizes)[:-1],
            words=words,
            bounds=bounds_of([size for size in sizes if size]),
            position=id_range(0, len(words)),
            columns=columns,
        )

    def replace(self, **changes: Any) -> Batch:
        """Return a copy with some fields changed, ten times as fast as `dataclasses.replace`."""
        copy = object.__new__(Batch)
        vars(copy).update(vars(self), **changes)
        if "words" in changes:
            vars(copy).pop("types", None)
        return copy

    @cached_property
    def types(self) -> WordTypes:
        """The word types. They are cached, since several steps need them."""
        return WordTypes(*self.words.distinct())

    def with_types(self, types: WordTypes) -> Batch:
        """Return a copy with other words in the same places."""
        copy = self.replace(words=types.strings[types.of_word])
        vars(copy)["types"] = types
        return copy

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

    @property
    def first_prediction(self) -> Prediction:
        """The main column of a tagged batch, which alone can have confidences and n best paths."""
        return next(iter(self.predictions.values()))

    @property
    def entities(self) -> Prediction | None:
        return self.predictions.get(ENTITY)

    def values(self, column: str) -> Spans:
        """Return each word's value in a column: as predicted, or else as read from the input."""
        if column in self.predictions:
            return self.predictions[column].values()
        return self.columns[column]

    def with_predictions(self, *predictions: Prediction) -> Batch:
        """Add predicted columns, or replace those of the same names."""
        added = {each.name: each for each in predictions}
        return self.replace(predictions={**self.predictions, **added})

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
        return [*take(self.position, self.firsts).searchsorted(starts).tolist(), self.n_sentences]

    @property
    def has_documents(self) -> bool:
        return bool(self.documents) or self.block.in_document

    def document_of_words(self) -> Ids:
        """Number the documents. A word that is in none gets -1."""
        starts = [document.position for document in self.documents]
        n_opened = ids(starts).searchsorted(self.position, "right")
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
        return ids(np.hstack([NO_TAG, found])).take(numbers)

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
        if "types" in vars(self):
            strings, of_word = self.types
            vars(part)["types"] = WordTypes.among(strings, take(of_word, words))
        return part, words

    def slices(self, size: int) -> Iterator[Batch]:
        """Yield the batch in parts of about so many words, unless it has at most twice as many."""
        if len(self) <= 2 * size:
            yield self
            return
        for part, _ in self.sentence_runs(size):
            yield part

    def sentence_runs(self, size: int) -> Iterator[tuple[Batch, Ids]]:
        """Yield the `subset` of each run of sentences that has about so many words."""
        starts = np.searchsorted(self.bounds, np.arange(0, len(self), size))
        for low, high in pairwise(np.unique([*starts, self.n_sentences])):
            yield self.subset(np.arange(low, high))

    def check_limits(self) -> None:
        if not len(self):
            return
        if too_long := overlong(self.words, self.is_raw):
            raise long_word(self.place(too_long[0]))
        if len(self) > limits.SENTENCE_WORDS and not self.is_raw:
            sizes = sizes_of(self.bounds)
            if sizes.max() > limits.SENTENCE_WORDS:
                raise long_sentence(self.place(self.bounds[sizes.argmax()]))


def overlong(words: Spans, is_raw: bool) -> list[int]:
    """Return the words past the size limit. In raw Chinese, punctuation ends a word too."""
    long: list[int] = nonzero(words.sizes > limits.WORD_BYTES).tolist()
    if not long or not is_raw:
        return long
    texts = (words.data[words.start[k] : words.end[k]].tobytes() for k in long)
    stretches = map(max_unterminated_bytes, texts)
    return [k for k, size in zip(long, stretches, strict=True) if size > limits.WORD_BYTES]


def long_word(place: str) -> Error:
    return Error.at(place, f"a word of more than {limits.WORD_BYTES >> 10} KiB")


def long_sentence(place: str) -> Error:
    return Error.at(place, f"a sentence of more than {limits.SENTENCE_WORDS:,} words")
