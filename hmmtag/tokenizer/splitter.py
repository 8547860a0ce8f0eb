"""Apply a tokenizer: from a batch of raw chunks to a batch of sentences and words."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Ids, bounds_of, gather, ids, row_of
from hmmtag.core.batch import SPACE, TOKEN, WORD, Batch, Spacing
from hmmtag.core.cache import TypeCache
from hmmtag.core.characters import composed, plain
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.contractions import Contractions
from hmmtag.tokenizer.units import TOKEN_CUT, WORD_CUT, Units
from hmmtag.tokenizer.wholes import protect


class _Row(NamedTuple):
    """What the cache holds: two scores for each chunk, and a ragged row of its words."""

    bounds: Ids
    closing: Array
    opening: Array
    word: Ids
    start: Ids  # of the word's surface, in bytes from the start of its chunk
    end: Ids
    glue: Bytes


class _Words(NamedTuple):
    word: Ids
    start: Array  # in units
    end: Array
    glue: Array


class Splitter:
    """It works once for each distinct chunk, so each thread needs its own."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.tokenizer = tokenizer
        self.cache, self.words = TypeCache(self._describe), Vocabulary()

    def split(self, batch: Batch) -> Batch:
        """Return a batch that is not raw as it is."""
        if not batch.is_raw or not len(batch):
            return batch
        if self.cache.trim():
            self.words = Vocabulary()
        chunks = batch.words
        rows = self.cache.rows(chunks)
        known = _Row(*self.cache.arrays)
        ends_sentence = known.closing.take(rows) + known.opening.take(np.roll(rows, -1)) > 0
        ends_sentence[batch.lasts] = True
        finals = np.flatnonzero(ends_sentence)
        rows[finals] = self.cache.rows(chunks[finals], marked=True)

        known = _Row(*self.cache.arrays)
        chunk_bounds, at = gather(known.bounds, rows)
        origin = np.repeat(chunks.start, np.diff(chunk_bounds))
        surface = Spans(chunks.data, origin + known.start.take(at), origin + known.end.take(at))
        batch = replace(
            batch,
            words=self.words.spans[known.word.take(at)],
            bounds=ids(np.append(0, chunk_bounds[finals + 1])),
            position=surface.start,
            spacing=Spacing(surface, known.glue.take(at)),
            is_raw=False,
        )
        batch.check_limits()
        return batch

    def _describe(self, chunks: Spans, is_final: bool) -> Sequence[Array]:
        # The tokenizer judges a normal form, and its cuts carry over to the written one by units.
        written, normal = Units(chunks), composed(chunks).translated(plain)
        units = Units(normal)
        changed = np.flatnonzero(units.sizes != written.sizes)
        if len(changed):  # composing joined two letters
            normal = normal.replaced(changed, chunks[changed])
            units = Units(normal)
        cuts = self.tokenizer.cuts(normal, units, is_final)
        protect(normal, units, cuts)
        words = self._words(written, units, cuts)

        closing, opening = np.zeros((2, len(chunks)), np.float32)
        if not is_final:  # a chunk is described as final only once that is settled
            closing[:], opening[:] = self.tokenizer.break_scores(normal)
        chunk = units.chunk[words.start]
        origin = written.byte[written.bounds[chunk]]
        return _Row(
            bounds=bounds_of(np.bincount(chunk, minlength=len(chunks))),
            closing=closing,
            opening=opening,
            word=words.word,
            start=written.byte[words.start] - origin,
            end=written.byte[words.end] - origin,
            glue=words.glue.astype(np.uint8),
        )

    def _words(self, written: Units, units: Units, cuts: Bytes) -> _Words:
        cuts[units.bounds[:-1]] = cuts[units.is_end] = TOKEN_CUT
        edges = ids(np.flatnonzero(cuts))
        opening = np.flatnonzero(~units.is_end[edges])
        start, end = edges[opening], edges[opening + 1]
        glue = np.select([units.is_end[end], cuts[end] == WORD_CUT], [SPACE, WORD], TOKEN)
        words = _Words(self.words.add(written.text(start, end)), start, end, glue)

        contractions = self.tokenizer.contractions
        if not contractions or not contractions.tokens:
            return words
        found = contractions.tokens.find(units.text(start, end))
        found[(cuts[start] == WORD_CUT) | (glue == WORD)] = -1  # only part of a token
        return self._expanded(words, found, contractions)

    def _expanded(self, words: _Words, found: Ids, contractions: Contractions) -> _Words:
        """Give each contraction that was `found` its words, which all share its place."""
        at = np.flatnonzero(found >= 0)
        expansions = [each.split("\t") for each in contractions.expansions[found[at]].tolist()]
        sizes = np.ones(len(found), np.int32)
        sizes[at] = [len(expansion) for expansion in expansions]
        bounds = bounds_of(sizes)
        source = row_of(bounds)
        word, (_, new) = words.word[source], gather(bounds, at)
        word[new] = self.words.add(Spans.of(each for row in expansions for each in row))
        glue = np.full(len(source), WORD)
        glue[bounds[1:] - 1] = words.glue
        return _Words(word, words.start[source], words.end[source], glue)
