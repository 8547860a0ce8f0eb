"""Raw text as shards of integer ids, four bytes a word."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Ids, bounds_of, ids, numbered
from hmmtag.core.batch import Batch
from hmmtag.core.characters import intern
from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.core.strings import Vocabulary, join
from hmmtag.formats.reader import read_batches
from hmmtag.parallel.threads import Workers
from hmmtag.tokenizer.learned import Segmenter
from hmmtag.tokenizer.splitter import Tokenizer

# A shard is an eighth of the text before it, within these sizes: cut by the text alone, since the
# order of sums decides their rounding.
SMALLEST_SHARD, LARGEST_SHARD = 1 << 16, 1 << 22


class Shard(NamedTuple):
    """Sentences over a small vocabulary of their own, whose entries may fix a tag."""

    word: Ids  # of each entry, in the text's vocabulary
    tag: Ids  # of each entry, or -1
    entries: Ids  # the running text
    bounds: Ids
    places: Array  # (2, sentences) the file's number and the line


class Text:
    def __init__(self, workers: Workers) -> None:
        self.workers, self.words = workers, Vocabulary()
        self.files: list[str] = []
        self.shards: list[Any] = []
        self.frequency, self.initial = np.zeros(0), np.zeros(0)  # by word
        self.tokens = self.sentences = self._checksum = 0
        self._waiting: list[tuple[Array, Array]] = []  # (word, tag) and (size, file, line) columns

    def read(
        self, paths: Sequence[str], reading: Reading, segmenter: Segmenter | None, known: Vocabulary
    ) -> None:
        self.add(read_batches(paths, reading, Tokenizer(segmenter, known)))
        if not self.tokens:
            raise Error(f"{self.files[0]}: no sentences")

    def add(self, batches: Iterable[Batch], tags: Vocabulary | None = None) -> None:
        """Add sentences. Given `tags`, their own tags stay fixed."""
        for batch in batches:
            if self.files[-1:] != [batch.block.name]:
                self.files.append(batch.block.name)
            if not len(batch):
                continue
            word = intern(batch.words, self.words)
            tag = batch.tag_ids(tags) if tags else np.full_like(word, NO_TAG)
            lines = batch.block.line + batch.lines(batch.bounds[:-1])
            sentences = np.diff(batch.bounds), np.full_like(lines, len(self.files) - 1), lines
            self._waiting.append((np.stack([word, tag]), np.stack(sentences)))
            while sum(words.shape[1] for words, _ in self._waiting) >= self._shard_size():
                self._cut()
        if any(words.size for words, _ in self._waiting):
            self._cut()

    def _shard_size(self) -> int:
        return min(max(SMALLEST_SHARD, self.tokens // 8), LARGEST_SHARD)

    def _cut(self) -> None:
        words, sentences = (np.hstack(parts) for parts in zip(*self._waiting, strict=True))
        bounds = bounds_of(sentences[0])
        n = min(int(np.searchsorted(bounds, self._shard_size())), len(bounds) - 1)
        self._waiting = [(words[:, bounds[n] :], sentences[:, n:])]
        (word, tag), bounds = words[:, : bounds[n]], bounds[: n + 1]
        width = int(tag.max()) + 2
        keys, entries = numbered(word.astype(np.int64) * width + tag + 1)
        shard = Shard(
            ids(keys // width),
            ids(keys % width - 1),
            ids(entries),
            bounds,
            sentences[1:, :n].copy(),
        )
        self.shards.append(self.workers.keep(shard))

        def counted(old: Array, more: Array) -> Array:
            counts = np.bincount(more, minlength=len(self.words)).astype(float)
            counts[: len(old)] += old
            return counts

        self.frequency = counted(self.frequency, word)
        self.initial = counted(self.initial, word[bounds[:-1]])
        self.tokens, self.sentences = self.tokens + len(word), self.sentences + n
        for array in shard[:4]:
            self._checksum = zlib.crc32(array.data, self._checksum)

    @property
    def checksum(self) -> int:
        return zlib.crc32(join(self.words.spans, b" ").data.tobytes(), self._checksum)
