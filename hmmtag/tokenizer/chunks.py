"""All that a tokenizer can tell of a chunk by itself. It is worked out once for each type."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, bounds_of, flags_at, gather, ids, row_of
from hmmtag.core.batch import SPACE, TOKEN, WORD
from hmmtag.core.cache import TypeCache
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.debris import Cleaned
from hmmtag.tokenizer.sentences.breaks import may_end
from hmmtag.tokenizer.sentences.endings import NO_END, SIGN, endings_of, never_end
from hmmtag.tokenizer.sentences.lists import markers_of
from hmmtag.tokenizer.sketch import UNSPACED
from hmmtag.tokenizer.units import NO_CUT, TOKEN_CUT, WORD_CUT, Units
from hmmtag.tokenizer.words.signs import cut_numbers, cut_signs, cut_stops
from hmmtag.tokenizer.words.wholes import protect

# The variants of a chunk are sums of these.
FINAL = 1  # it ends its sentence
WHOLE = 2  # its doubtful contraction is one word


class Known(NamedTuple):
    """What the cache holds: a ragged row of words for each chunk, and then a value for each."""

    bounds: Ids
    places: Ids  # the word's start and end in `Chunks.words`, then in its written chunk
    space_after: Bytes

    holds_stop: Flags  # which is part of its word, so that it may be cut otherwise when FINAL
    is_notable: Flags  # any of the following is set
    ending: Bytes
    marker: Bytes  # of a list's item
    is_soiled: Flags  # with debris
    doubtful: Ids  # its token's number in the chooser, plus 1
    n_uncut: Ids  # its letters that the tokenizer cannot cut


class _Words(NamedTuple):
    word: Ids
    start: Array  # in units
    end: Array
    space_after: Array


class Chunks:
    """It caches, so each thread needs its own."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.tokenizer, self.words = tokenizer, Vocabulary()
        self._cache = TypeCache(self._describe)

    def trim(self) -> None:
        if self._cache.trim():
            self.words = Vocabulary()

    def rows(self, chunks: Spans, variant: int = 0) -> Ids:
        return self._cache.rows(chunks, variant)

    @property
    def known(self) -> Known:
        """It holds the rows that have been given out so far."""
        return Known(*self._cache.arrays)

    def _describe(self, written: Spans, variant: int) -> Sequence[Array]:
        # The tokenizer judges a normal form, and its cuts carry over to the clean one by units.
        cleaned = Cleaned(written)
        chunks = cleaned.normal_form()
        units = Units(chunks)
        changed = np.flatnonzero(units.sizes != cleaned.units.sizes)
        if len(changed):  # composing joined two letters
            chunks = chunks.replaced(changed, cleaned.chunks[changed])
            units = Units(chunks)

        cuts = self._cuts(chunks, units, bool(variant & FINAL))
        words = self._words(cleaned.units, cuts)
        words, doubtful = self._with_contractions(words, units, bool(variant & WHOLE))
        ending = np.zeros(len(chunks), np.uint8)
        if not variant:  # the others are asked for once the sentences are settled
            ending = self._endings(chunks, units)
        conventions = self.tokenizer.conventions
        traits: dict[str, Array] = {
            "ending": ending,
            "marker": markers_of(units) if conventions else np.zeros_like(ending),
            "is_soiled": cleaned.is_soiled,
            "doubtful": doubtful,
            "n_uncut": self._n_uncut(chunks, units),
        }
        strings = self.words.spans[words.word]
        extents = cleaned.starts(words.start), cleaned.ends(words.end)
        return Known(
            bounds=bounds_of(np.bincount(units.chunk[words.start], minlength=len(chunks))),
            places=ids(np.column_stack([strings.start, strings.end, *extents])),
            space_after=words.space_after.astype(np.uint8),
            holds_stop=_hold_stops(units, cuts) | (not conventions),
            is_notable=np.any(list(traits.values()), axis=0),
            **traits,
        )

    def _cuts(self, chunks: Spans, units: Units, is_final: bool) -> Bytes:
        """Each step overrules those before it."""
        tokenizer = self.tokenizer
        cuts = tokenizer.cuts(chunks, units, is_final)
        cuts[units.firsts] = cuts[units.ends] = TOKEN_CUT
        if tokenizer.characters:
            tokenizer.characters.cut(units, cuts)
        if tokenizer.conventions:
            cut_stops(units, cuts, tokenizer.usage, is_final)
            cut_signs(units, cuts, tokenizer.knows)
            cut_numbers(units, cuts)
        protect(units, cuts)
        return cuts

    def _endings(self, chunks: Spans, units: Units) -> Bytes:
        by_sign = np.where(may_end(chunks), SIGN, NO_END).astype(np.uint8)
        if not self.tokenizer.conventions:
            return by_sign
        by_sign[never_end(units)] = NO_END
        endings = endings_of(units, self.tokenizer.usage)
        return np.where(endings == NO_END, by_sign, endings)

    def _n_uncut(self, chunks: Spans, units: Units) -> Ids:
        if not units.are(UNSPACED).any():
            return np.zeros(len(chunks), np.int32)
        return units.count(self.tokenizer.uncut_letters(units))

    def _words(self, clean: Units, cuts: Bytes) -> _Words:
        edges = ids(np.flatnonzero(cuts))
        opening = np.flatnonzero(~clean.is_end[edges])
        start, end = edges[opening], edges[opening + 1]
        space_after = np.select([clean.is_end[end], cuts[end] == WORD_CUT], [SPACE, WORD], TOKEN)
        return _Words(self.words.add(clean.text(start, end)), start, end, space_after)

    def _with_contractions(self, words: _Words, units: Units, is_whole: bool) -> tuple[_Words, Ids]:
        """Expand them, and return each chunk's doubtful one too."""
        contractions, doubtful = self.tokenizer.contractions, np.zeros(len(units.firsts), np.int32)
        if not contractions or not contractions.tokens:
            return words, doubtful
        tokens = units.text(words.start, words.end)
        found = contractions.tokens.find(tokens)
        found[
            (words.space_after == WORD) | (np.roll(words.space_after, 1) == WORD)
        ] = -1  # part of a token
        if contractions.chooser:
            at = np.flatnonzero(found >= 0)
            numbers = contractions.chooser.tokens.find(tokens[at])
            at, numbers = at[numbers >= 0], numbers[numbers >= 0]
            doubtful[units.chunk[words.start[at]]] = numbers + 1
            if is_whole:
                found[at] = -1
        at = np.flatnonzero(found >= 0)
        return self._expanded(words, at, contractions.expansions[found[at]]), doubtful

    def _expanded(self, words: _Words, at: Array, expansions: Spans) -> _Words:
        """Give the contractions `at` some places their words, which all share the place."""
        rows = [each.split("\t") for each in expansions.tolist()]
        sizes = np.ones(len(words.word), np.int32)
        sizes[at] = [len(row) for row in rows]
        bounds = bounds_of(sizes)
        source = row_of(bounds)
        word, (_, new) = words.word[source], gather(bounds, at)
        word[new] = self.words.add(Spans.of(each for row in rows for each in row))
        space_after = np.full(len(source), WORD)
        space_after[bounds[1:] - 1] = words.space_after
        return _Words(word, words.start[source], words.end[source], space_after)


def _hold_stops(units: Units, cuts: Bytes) -> Flags:
    stops = np.flatnonzero(units.are("."))
    stops = stops[(cuts[stops] == NO_CUT) & ~units.is_alphanumeric[stops + 1]]
    return flags_at(units.chunk[stops], len(units.firsts))
