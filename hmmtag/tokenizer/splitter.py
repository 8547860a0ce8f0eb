"""Cut running text into sentences and words, by a learned segmenter or by rule."""

from collections.abc import Sequence

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Ids, bounds_of, gather, ids
from hmmtag.core.batch import SPACE, TOKEN, WORD, Tokens
from hmmtag.core.cache import TypeCache
from hmmtag.core.characters import composed, plain
from hmmtag.core.strings import END_BYTE, Spans, Vocabulary
from hmmtag.tokenizer.learned import (
    TOKEN_CUT,
    WORD_CUT,
    Segmenter,
    Units,
    exception_keys,
    guess_cuts,
    read_analyses,
)
from hmmtag.tokenizer.rules import Rules, protect


class Tokenizer:
    """Works once for each distinct chunk, so each thread needs its own."""

    def __init__(self, segmenter: Segmenter | None, known: Vocabulary) -> None:
        self.segmenter, self.rules = segmenter, Rules(known)
        self.cache, self.words = TypeCache(self._describe), Vocabulary()

    def __call__(self, chunks: Spans, bounds: Ids) -> Tokens:
        if self.cache.trim():
            self.words = Vocabulary()
        rows = self.cache.rows(chunks)
        closing, opening = self.cache.arrays[1:3]
        is_last = closing.take(rows) + opening.take(np.roll(rows, -1)) > 0
        is_last[bounds[1:] - 1] = True
        last = np.flatnonzero(is_last)
        rows[last] = self.cache.rows(chunks[last], marked=True)

        first, _, _, word, low, high, glue = self.cache.arrays
        pieces, flat = gather(first, rows)
        origin = np.repeat(chunks.start, np.diff(pieces))
        surface = Spans(chunks.data, origin + low.take(flat), origin + high.take(flat))
        sentences = ids(np.append(0, pieces[last + 1]))
        return Tokens(self.words.spans[word.take(flat)], sentences, surface, glue.take(flat))

    def _describe(self, chunks: Spans, final: bool) -> Sequence[Array]:
        """Return the bounds of each chunk's words, its two break scores, and the words' columns."""
        written, normal = Units(chunks), composed(chunks).translated(plain)
        units = Units(normal)
        odd = np.flatnonzero(np.diff(units.bounds) != np.diff(written.bounds))
        if len(odd):  # composing joined two letters, so cuts would not carry over
            normal = normal.replaced(odd, chunks[odd])
            units = Units(normal)
        cuts = self._cuts(normal, units, final)
        protect(normal, units, cuts)
        is_end = units.classes == END_BYTE[0]
        cuts[units.bounds[:-1]] = cuts[is_end] = TOKEN_CUT

        edges = np.flatnonzero(cuts)
        opens = np.flatnonzero(~is_end[edges])
        start, end = edges[opens], edges[opens + 1]
        glue = np.where(is_end[end], SPACE, np.where(cuts[end] == WORD_CUT, WORD, TOKEN))
        word = self.words.add(Spans(written.data, written.byte[start], written.byte[end]))
        if self.segmenter and self.segmenter.contractions:
            found = self.segmenter.contractions.find(
                Spans(units.data, units.byte[start], units.byte[end])
            )
            found[(cuts[start] == WORD_CUT) | (glue == WORD)] = -1
            piece, word, glue = self._expand(found, word, glue)
            start, end = start[piece], end[piece]
        chunk = units.chunk[start]
        origin = written.byte[written.bounds[chunk]]
        bounds = bounds_of(np.bincount(chunk, minlength=len(chunks)))
        scores = (self.segmenter or self.rules).break_scores(normal[:0] if final else normal)
        closing, opening = (np.resize(score, len(chunks)).astype(np.float32) for score in scores)
        low, high = written.byte[start] - origin, written.byte[end] - origin
        return bounds, closing, opening, word, low, high, glue.astype(np.uint8)

    def _cuts(self, chunks: Spans, units: Units, is_final: bool) -> Bytes:
        if not self.segmenter:
            return self.rules.cuts(chunks, units, is_final)
        final = np.full(len(chunks), is_final)
        cuts = guess_cuts(self.segmenter.cuts, units, final)
        found = self.segmenter.exceptions.find(exception_keys(chunks, final))
        known = np.flatnonzero(found >= 0)
        if len(known):
            bounds, seen = read_analyses(self.segmenter.analyses[found[known]])
            fitting = np.flatnonzero(np.diff(bounds) == np.diff(units.bounds)[known])
            cuts[gather(units.bounds, known[fitting])[1]] = seen[gather(bounds, fitting)[1]]
        return cuts

    def _expand(self, found: Ids, word: Ids, glue: Array) -> tuple[Array, Ids, Array]:
        """Give contractions their words. Return each word's piece, id and glue."""
        assert self.segmenter
        at = np.flatnonzero(found >= 0)
        expansions = [words.split("\t") for words in self.segmenter.expansions[found[at]].tolist()]
        sizes = np.ones(len(word), np.int32)
        sizes[at] = [len(words) for words in expansions]
        piece, bounds = np.repeat(np.arange(len(word)), sizes), bounds_of(sizes)
        word, glue = word[piece], np.where(np.diff(piece, append=-1) == 0, WORD, glue[piece])
        word[gather(bounds, at)[1]] = self.words.add(Spans.of(w for ws in expansions for w in ws))
        return piece, word, glue
