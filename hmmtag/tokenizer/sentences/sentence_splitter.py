"""The sentence splitter: whether a sentence ends at a space, by the strings on either side.

The first string's ending and the second's opening index a table of decisions. That settles the
clear cases, and the tokenizer scores the rest. _edges.pyx defines the endings and the openings.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, flags_at, nonzero, roll
from hmmtag.core.batch import Batch
from hmmtag.core.cache import Memoized
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer import break_classes as bc
from hmmtag.tokenizer._punkt import ABBREVIATION, AMBIGUOUS, TITLE
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.normalization import normal_form
from hmmtag.tokenizer.sentences import _edges
from hmmtag.tokenizer.sentences._edges import (
    CLOSED_PERIOD,
    CLOSED_QUESTION,
    CONTINUATION,
    DASH,
    ELLIPSIS,
    LEADER,
    LOWERCASE,
    NO_END,
    OTHER,
    PUNCTUATION,
    SHORT_WORD,
    TERMINATOR,
    TRAILER,
    UNAMBIGUOUS,
)
from hmmtag.tokenizer.sentences.boundary_classifier import may_end
from hmmtag.tokenizer.tokenizer import Tokenizer

NO, ASK, YES = range(3)  # ASK leaves the decision to the tokenizer's scores
# fmt: off
_DECISIONS = {
    #                 OTHER LOWER NUMBER CITE NAME STARTER CONT TRAILER
    NO_END:          [NO,   NO,   NO,    NO,  NO,  NO,     NO,  NO],
    TITLE:           [NO,   NO,   NO,    NO,  NO,  NO,     NO,  NO],   # Prof.
    ABBREVIATION:    [NO,   NO,   NO,    NO,  NO,  YES,    NO,  NO],   # U.S.
    AMBIGUOUS:       [ASK,  NO,   NO,    NO,  ASK, YES,    NO,  NO],   # etc.
    PUNCTUATION:     [ASK,  ASK,  ASK,   ASK, ASK, ASK,    ASK, ASK],  # :-)
    TERMINATOR:      [ASK,  ASK,  ASK,   ASK, ASK, YES,    NO,  NO],   # closed.
    SHORT_WORD:      [ASK,  ASK,  ASK,   NO,  ASK, YES,    NO,  NO],   # art.
    ELLIPSIS:        [ASK,  NO,   ASK,   ASK, ASK, YES,    NO,  NO],   # well...
    CLOSED_PERIOD:   [ASK,  NO,   ASK,   ASK, YES, YES,    NO,  NO],   # closed."
    CLOSED_QUESTION: [ASK,  NO,   NO,    NO,  NO,  YES,    NO,  NO],   # Why?" Ada asked
    UNAMBIGUOUS:     [YES,  YES,  YES,   YES, YES, YES,    NO,  NO],   # 。
}
# fmt: on
DECISIONS = np.array([_DECISIONS[ending] for ending in range(len(_DECISIONS))])

MAX_TRAILERS = 6
_FOOTNOTES = rf"(?:\[\d[\d,—-]*\]|{bc.FOOTNOTE})+"


def _memoized(compute: Callable[[Spans], Array]) -> Memoized:
    return Memoized(lambda strings: compute(normal_form(strings)))


class SentenceSplitter:
    """A tokenizer's sentence splitter, with its caches. Each thread needs its own."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self._openings = _memoized(partial(_openings_of, tokenizer=tokenizer))
        self._closing_scores = _memoized(tokenizer.closing_scores)
        self._opening_scores = _memoized(tokenizer.opening_scores)

    def split(self, batch: Batch, at: Array, endings: Array, notes: Array) -> tuple[Flags, Array]:
        """Decide whether sentences end after the strings `at`, which have these `endings`.

        Return flags of each sentence's last string, and the strings whose period ends a sentence
        though more punctuation follows. `notes` lists the strings that are footnote marks.
        """
        strings, is_last = batch.words, flags_at(batch.lasts, len(batch))
        at, endings = at[~is_last[at]], endings[~is_last[at]]
        if not len(at):
            return is_last, at
        is_terminator = (endings == TERMINATOR) | (endings == SHORT_WORD)
        # The last period of `. . .` ends an ellipsis.
        follows_one = (at == roll(at, 1) + 1) & roll(is_terminator, 1)
        endings[follows_one & strings[at].equal(".")] = ELLIPSIS

        last, openings = self._past_trailers(strings, at, endings != PUNCTUATION, notes, is_last)
        endings[(last > at) & (is_terminator | (endings == ELLIPSIS))] = CLOSED_PERIOD
        is_trailer = roll(np.maximum.accumulate(last), 1) >= at
        is_trailer[0] = False

        following = last + 1
        led = nonzero((openings >= LEADER) & ~is_last[last])
        goes_on = ~is_last[following[led]]
        following[led[goes_on]] += 1
        follows_dash = openings[led] == DASH
        openings[led] = self._openings(strings[following[led]])
        openings[openings >= LEADER] = OTHER
        openings[led[follows_dash & (openings[led] == LOWERCASE)]] = CONTINUATION

        decisions = np.where(is_last[last], YES, DECISIONS[endings, openings])
        asked = nonzero(decisions == ASK)
        scores = self._closing_scores(strings[at[asked]])
        scores += self._opening_scores(strings[following[asked]])
        is_boundary = decisions == YES
        is_boundary[asked] = scores > 0
        is_boundary &= ~is_trailer
        is_last[last[is_boundary]] = True
        is_terminated = (is_boundary & (last > at)) | (is_terminator & (openings == CONTINUATION))
        return is_last, at[is_terminated]

    def _past_trailers(
        self, strings: Spans, at: Array, may_trail: Flags, notes: Array, is_last: Flags
    ) -> tuple[Array, Array]:
        """Return the last trailer of each string, or else itself, and the opening that follows."""
        last, openings = at.copy(), self._openings(strings[at + 1])
        moving, is_note = nonzero(may_trail), flags_at(notes, len(strings))
        for _ in range(MAX_TRAILERS):
            moving = moving[(openings[moving] == TRAILER) | is_note[last[moving] + 1]]
            last[moving] += 1
            moving = moving[~is_last[last[moving]]]
            if not len(moving):
                break
            openings[moving] = self._openings(strings[last[moving] + 1])
        return last, openings


def endings_of(strings: Spans, graphemes: Graphemes, tokenizer: Tokenizer) -> Bytes:
    """Classify each string by how it ends."""
    if not tokenizer.conventions:
        return np.where(may_end(strings), PUNCTUATION, NO_END).astype(np.uint8)
    return _edges.endings_of(graphemes, may_end(strings), tokenizer.punkt.lookup())


def _openings_of(strings: Spans, tokenizer: Tokenizer) -> Bytes:
    """Classify each string by how it opens."""
    if not tokenizer.conventions:
        return np.full(len(strings), OTHER, np.uint8)
    graphemes = Graphemes(strings)
    openings = _edges.openings_of(graphemes, tokenizer.punkt.lookup())
    for string in nonzero(graphemes.are("[" + bc.FOOTNOTE, graphemes.firsts)).tolist():
        start, end = graphemes.bounds[string : string + 2].tolist()
        if re.fullmatch(_FOOTNOTES, graphemes.break_text[start : end - 1]):
            openings[string] = TRAILER
    return openings
