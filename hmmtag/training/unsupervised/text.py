"""A raw training text, stored as shards of integer ids, four bytes a word."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Ids, add_counts, bounds_of, ids, unique_inverse
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.core.options import ReadRequest
from hmmtag.core.strings.characters import intern
from hmmtag.core.strings.spans import Vocabulary, join
from hmmtag.formats.reader import Input, read_blocks
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.reader import BatchReader
from hmmtag.tokenizer.tokenizer import Tokenizer

# A shard is an eighth of the text before it, within these sizes. They must not depend on the
# number of jobs, since the order of a sum decides its rounding.
MIN_SHARD_WORDS, MAX_SHARD_WORDS = 1 << 16, 1 << 22


class Shard(NamedTuple):
    """A unit of parallel work: sentences over their own vocabulary of (word, fixed tag) entries."""

    word: Ids  # of each entry, in the text's vocabulary
    tag: Ids  # of each entry, or -1
    entries: Ids  # the running text
    bounds: Ids
    file: Array  # of each sentence, by its number
    line: Array


class _PendingSentences(NamedTuple):
    """Sentences that are not yet in a shard."""

    word: Array
    tag: Array
    size: Array
    file: Array
    line: Array

    @staticmethod
    def joined(parts: list[_PendingSentences]) -> _PendingSentences:
        return _PendingSentences(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def part(self, sentences: slice, words: slice) -> _PendingSentences:
        by_sentence = self.size[sentences], self.file[sentences], self.line[sentences]
        return _PendingSentences(self.word[words], self.tag[words], *by_sentence)

    def shard(self) -> Shard:
        width = int(self.tag.max()) + 2
        keys, entries = unique_inverse(self.word.astype(np.int64) * width + self.tag + 1)
        return Shard(
            word=ids(keys // width),
            tag=ids(keys % width - 1),
            entries=ids(entries),
            bounds=bounds_of(self.size),
            file=self.file.copy(),
            line=self.line.copy(),
        )


class ShardedText:
    """A text whose shards are held by the workers, with its vocabulary and word frequencies."""

    def __init__(self, workers: Workers) -> None:
        self.workers, self.words = workers, Vocabulary()
        self.files: list[str] = []
        self.shards: list[Any] = []  # the workers' handles
        self.frequency = np.zeros(0)  # of each word
        self.initial = np.zeros(0)  # how often it starts a sentence
        self.tokens = self.sentences = self._checksum = 0
        self._pending: list[_PendingSentences] = []

    def read(self, inputs: Sequence[Input], request: ReadRequest, tokenizer: Tokenizer) -> None:
        self.add(map(BatchReader(tokenizer), read_blocks(inputs, request)))
        if not self.tokens:
            raise Error.at(self.files[0], "no sentences")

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
            self._pending.append(_PendingSentences(word, tag, np.diff(batch.bounds), file, line))
            while self._n_pending() >= self._shard_size():
                self._emit_shard()
        if self._n_pending():
            self._emit_shard()

    @property
    def checksum(self) -> int:
        """A CRC-32 of the shards and words. Checkpoints save it, so it must not change."""
        return zlib.crc32(join(self.words.spans, b" ").data.tobytes(), self._checksum)

    def _n_pending(self) -> int:
        return sum(len(part.word) for part in self._pending)

    def _shard_size(self) -> int:
        return min(max(MIN_SHARD_WORDS, self.tokens // 8), MAX_SHARD_WORDS)

    def _emit_shard(self) -> None:
        """Make a shard of the first pending sentences, and hand it to the workers."""
        pending = _PendingSentences.joined(self._pending)
        bounds = bounds_of(pending.size)
        n = min(int(np.searchsorted(bounds, self._shard_size())), len(pending.size))
        taken = pending.part(slice(n), slice(bounds[n]))
        self._pending = [pending.part(slice(n, None), slice(bounds[n], None))]
        shard = taken.shard()
        self.shards.append(self.workers.scatter(shard))

        self.frequency = add_counts(self.frequency, taken.word, len(self.words))
        self.initial = add_counts(self.initial, taken.word[bounds[:n]], len(self.words))
        self.tokens, self.sentences = self.tokens + len(taken.word), self.sentences + n
        for array in shard.word, shard.tag, shard.entries, shard.bounds:
            self._checksum = zlib.crc32(array.data, self._checksum)
