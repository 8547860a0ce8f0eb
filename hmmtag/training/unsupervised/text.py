"""Raw text as shards of integer ids, four bytes a word."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Ids, bounds_of, counted, ids, numbered
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.core.options import ReadRequest
from hmmtag.core.strings.characters import intern
from hmmtag.core.strings.spans import Vocabulary, join
from hmmtag.formats.reader import Input, read_blocks
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline.reader import BatchReader
from hmmtag.tokenizer.base import Tokenizer

# A shard is an eighth of the text before it, within these sizes: cut by the text alone, since the
# order of sums decides their rounding.
SMALLEST_SHARD, LARGEST_SHARD = 1 << 16, 1 << 22


class Shard(NamedTuple):
    """Sentences over a small vocabulary of their own, whose entries may fix a tag."""

    word: Ids  # of each entry, in the text's vocabulary
    tag: Ids  # of each entry, or -1
    entries: Ids  # the running text
    bounds: Ids
    file: Array  # of each sentence, by its number
    line: Array


class _Sentences(NamedTuple):
    """Those that are not yet in a shard."""

    word: Array
    tag: Array
    size: Array
    file: Array
    line: Array

    @staticmethod
    def joined(parts: list[_Sentences]) -> _Sentences:
        return _Sentences(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def part(self, sentences: slice, words: slice) -> _Sentences:
        by_sentence = self.size[sentences], self.file[sentences], self.line[sentences]
        return _Sentences(self.word[words], self.tag[words], *by_sentence)

    def shard(self) -> Shard:
        width = int(self.tag.max()) + 2
        keys, entries = numbered(self.word.astype(np.int64) * width + self.tag + 1)
        return Shard(
            word=ids(keys // width),
            tag=ids(keys % width - 1),
            entries=ids(entries),
            bounds=bounds_of(self.size),
            file=self.file.copy(),
            line=self.line.copy(),
        )


class Text:
    def __init__(self, workers: Workers) -> None:
        self.workers, self.words = workers, Vocabulary()
        self.files: list[str] = []
        self.shards: list[Any] = []  # as the workers call them
        self.frequency = np.zeros(0)  # of each word
        self.initial = np.zeros(0)  # how often it opens a sentence
        self.tokens = self.sentences = self._checksum = 0
        self._waiting: list[_Sentences] = []

    def read(self, inputs: Sequence[Input], reading: ReadRequest, tokenizer: Tokenizer) -> None:
        self.add(map(BatchReader(tokenizer), read_blocks(inputs, reading)))
        if not self.tokens:
            raise Error(f"{self.files[0]}: no sentences")

    def add(self, batches: Iterable[Batch], tags: Vocabulary | None = None) -> None:
        """Add sentences. Given `tags`, their own tags stay fixed."""
        for batch in batches:
            if not self.files or self.files[-1] != batch.block.name:
                self.files.append(batch.block.name)
            if not len(batch):
                continue
            word = intern(batch.words, self.words)
            line = batch.block.line + batch.lines(batch.firsts)
            tag = batch.tag_ids(tags) if tags else np.full_like(word, NO_TAG)
            file = np.full_like(line, len(self.files) - 1)
            self._waiting.append(_Sentences(word, tag, np.diff(batch.bounds), file, line))
            while self._n_waiting() >= self._shard_size():
                self._cut()
        if self._n_waiting():
            self._cut()

    @property
    def checksum(self) -> int:
        return zlib.crc32(join(self.words.spans, b" ").data.tobytes(), self._checksum)

    def _n_waiting(self) -> int:
        return sum(len(part.word) for part in self._waiting)

    def _shard_size(self) -> int:
        return min(max(SMALLEST_SHARD, self.tokens // 8), LARGEST_SHARD)

    def _cut(self) -> None:
        """Make a shard of the first waiting sentences, and hand it to the workers."""
        waiting = _Sentences.joined(self._waiting)
        bounds = bounds_of(waiting.size)
        n = min(int(np.searchsorted(bounds, self._shard_size())), len(waiting.size))
        taken = waiting.part(slice(n), slice(bounds[n]))
        self._waiting = [waiting.part(slice(n, None), slice(bounds[n], None))]
        shard = taken.shard()
        self.shards.append(self.workers.keep(shard))

        self.frequency = counted(self.frequency, taken.word, len(self.words))
        self.initial = counted(self.initial, taken.word[bounds[:n]], len(self.words))
        self.tokens, self.sentences = self.tokens + len(taken.word), self.sentences + n
        for array in shard.word, shard.tag, shard.entries, shard.bounds:
            self._checksum = zlib.crc32(array.data, self._checksum)
