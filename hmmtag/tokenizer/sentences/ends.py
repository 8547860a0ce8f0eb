"""Decide where the sentences of a batch end, from the chunks on either side of each space."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, flags_at
from hmmtag.core.batch import Batch
from hmmtag.core.cache import TypeCache
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.debris import normal_form
from hmmtag.tokenizer.sentences.endings import (
    ASK,
    CLOSED_STOP,
    ELLIPSIS,
    LEADER,
    OTHER,
    SHORT,
    SIGN,
    STOP,
    STOPS,
    TRAILER,
    VERDICTS,
    YES,
    openings_of,
)
from hmmtag.tokenizer.units import Units

MAX_TRAILERS = 6


class Ends(NamedTuple):
    is_last: Flags  # of each chunk
    stopped: Array  # the chunks whose stop ends a sentence, though more signs follow


class _ByType:
    """A value for each chunk, worked out once for each type."""

    def __init__(self, describe: Callable[[Spans], Array]) -> None:
        self._cache = TypeCache(
            lambda chunks, _: (np.arange(len(chunks) + 1), describe(normal_form(chunks)))
        )

    def __call__(self, chunks: Spans) -> Array:
        self._cache.trim()
        rows = self._cache.rows(chunks)
        return self._cache.arrays[1].take(rows)


class Judge:
    """The table of endings.py settles the clear cases, and the tokenizer scores the rest."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        def openings(chunks: Spans) -> Array:
            if tokenizer.conventions:
                return openings_of(Units(chunks), tokenizer.usage)
            return np.full(len(chunks), OTHER, np.uint8)

        self._openings = _ByType(openings)
        self._closing_scores = _ByType(tokenizer.closing_scores)
        self._opening_scores = _ByType(tokenizer.opening_scores)

    def ends(self, batch: Batch, at: Array, endings: Array, notes: Ids) -> Ends:
        """Judge the chunks `at` some places, which have these `endings`."""
        chunks, is_last = batch.words, flags_at(batch.lasts, len(batch))
        at, endings = at[~is_last[at]], endings[~is_last[at]]
        is_stop = (endings == STOP) | (endings == SHORT)
        # The last dot of `. . .` ends an ellipsis.
        follows_stop = (np.diff(at, prepend=-2) == 1) & np.roll(is_stop, 1)
        endings[follows_stop & chunks[at].equal(".")] = ELLIPSIS

        last, openings = self._past_trailers(chunks, at, endings != SIGN, notes, is_last)
        endings[(last > at) & (is_stop | (endings == ELLIPSIS))] = CLOSED_STOP
        is_trailer = np.append(-1, np.maximum.accumulate(last))[:-1] >= at

        following = last + 1
        led = np.flatnonzero((openings == LEADER) & ~is_last[last])
        goes_on = ~is_last[following[led]]
        following[led[goes_on]] += 1
        openings[led] = self._openings(chunks[following[led]])
        openings[openings == LEADER] = OTHER

        verdicts = np.where(is_last[last], YES, VERDICTS[endings, openings])
        asked = np.flatnonzero(verdicts == ASK)
        scores = self._closing_scores(chunks[at[asked]])
        scores += self._opening_scores(chunks[following[asked]])
        is_break = verdicts == YES
        is_break[asked] = scores > 0
        is_break &= ~is_trailer
        is_last[last[is_break]] = True
        return Ends(is_last, at[(is_break & (last > at)) | (is_stop & (openings == STOPS))])

    def _past_trailers(
        self, chunks: Spans, at: Array, may_trail: Flags, notes: Ids, is_last: Flags
    ) -> tuple[Array, Array]:
        """Return the last trailer of each chunk, or else itself, and the opening that follows."""
        last, openings = at.copy(), self._openings(chunks[at + 1])
        moving, is_note = np.flatnonzero(may_trail), flags_at(notes, len(chunks))
        for _ in range(MAX_TRAILERS):
            moving = moving[(openings[moving] == TRAILER) | is_note[last[moving] + 1]]
            last[moving] += 1
            moving = moving[~is_last[last[moving]]]
            if not len(moving):
                break
            openings[moving] = self._openings(chunks[last[moving] + 1])
        return last, openings
