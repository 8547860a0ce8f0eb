"""The sentence splitter: whether a sentence ends at a space, by the strings on either side.

The first string's ending and the second's opening index a table of decisions. That settles the
clear cases, and the tokenizer scores the rest.
"""

import re
from collections.abc import Callable

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, flags_at, nonzero, roll
from hmmtag.core.batch import Batch
from hmmtag.core.cache import TypeCache
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer import break_classes as bc
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.normalization import normal_form
from hmmtag.tokenizer.punkt import ABBREVIATION, AMBIGUOUS, NO_ABBREVIATION, TITLE, PunktParameters
from hmmtag.tokenizer.sentences.boundary_classifier import may_end
from hmmtag.tokenizer.sentences.lists import NO_MARKER, markers_of
from hmmtag.tokenizer.tokenizer import Tokenizer

# Endings. The three kinds of abbreviation are endings too.
NO_END = NO_ABBREVIATION
PUNCTUATION, TERMINATOR, SHORT_WORD, ELLIPSIS = range(AMBIGUOUS + 1, AMBIGUOUS + 5)
CLOSED_PERIOD, CLOSED_QUESTION, UNAMBIGUOUS = range(ELLIPSIS + 1, ELLIPSIS + 4)
# Openings. A citation is a number with punctuation after it, as in `art. 9,`. A continuation is
# terminators or commas alone. A trailer belongs to the string before it: a closing bracket, a
# footnote mark or an emoji. A leader, like a dash or an opening quote, counts as the next string.
# A dash before a lowercase word closes an aside, so it is a continuation.
OTHER, LOWERCASE, NUMBER, CITATION, NAME, STARTER, CONTINUATION, TRAILER = range(8)
LEADER, DASH = TRAILER + 1, TRAILER + 2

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

MAX_SHORT_WORD = 4  # letters
MAX_TRAILERS = 6
MIN_STARTERS = 20  # with fewer, a capitalised word that is none of them need be no name

_DASHES = "—-"
_LEADERS = "([“" + _DASHES
_FOOTNOTES = rf"(?:\[\d[\d,—-]*\]|{bc.FOOTNOTE})+"


class _Memoized:
    """A function of normalized strings, computed once for each distinct string."""

    def __init__(self, compute: Callable[[Spans], Array]) -> None:
        self._cache = TypeCache(
            lambda strings, _: (np.arange(len(strings) + 1), compute(normal_form(strings)))
        )

    def __call__(self, strings: Spans) -> Array:
        self._cache.trim()
        rows = self._cache.rows(strings)
        return self._cache.arrays[1].take(rows)


class SentenceSplitter:
    """A tokenizer's sentence splitter, with its caches. Each thread needs its own."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        def openings(strings: Spans) -> Array:
            if tokenizer.conventions:
                return _openings_of(Graphemes(strings), tokenizer.punkt)
            return np.full(len(strings), OTHER, np.uint8)

        self._openings = _Memoized(openings)
        self._closing_scores = _Memoized(tokenizer.closing_scores)
        self._opening_scores = _Memoized(tokenizer.opening_scores)

    def split(self, batch: Batch, at: Array, endings: Array, notes: Ids) -> tuple[Flags, Array]:
        """Decide whether sentences end after the strings `at`, which have these `endings`.

        Return flags of each sentence's last string, and the strings whose period ends a sentence
        though more punctuation follows. `notes` lists the strings that are footnote marks.
        """
        strings, is_last = batch.words, flags_at(batch.lasts, len(batch))
        at, endings = at[~is_last[at]], endings[~is_last[at]]
        is_terminator = (endings == TERMINATOR) | (endings == SHORT_WORD)
        # The last period of `. . .` ends an ellipsis.
        follows_one = (np.diff(at, prepend=-2) == 1) & roll(is_terminator, 1)
        endings[follows_one & strings[at].equal(".")] = ELLIPSIS

        last, openings = self._past_trailers(strings, at, endings != PUNCTUATION, notes, is_last)
        endings[(last > at) & (is_terminator | (endings == ELLIPSIS))] = CLOSED_PERIOD
        is_trailer = np.append(-1, np.maximum.accumulate(last))[:-1] >= at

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
        self, strings: Spans, at: Array, may_trail: Flags, notes: Ids, is_last: Flags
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
    default = np.where(may_end(strings), PUNCTUATION, NO_END)
    if not tokenizer.conventions:
        return default.astype(np.uint8)
    last = graphemes.last_except(bc.EMPHASIS)
    ends_in_emphasis = (last < graphemes.ends - 1) & graphemes.is_alphanumeric[last]
    default[ends_in_emphasis | _consist_of(graphemes, _LEADERS)] = NO_END  # `_very_` and `«`

    last = graphemes.last_except(bc.CLOSERS)
    is_closed, is_period = last < graphemes.ends - 1, graphemes.are(".", last)
    is_ellipsis = graphemes.are("…", last) | (is_period & graphemes.are(".", last - 1))
    is_question = graphemes.are("!?", last)
    is_short = (graphemes.sizes <= MAX_SHORT_WORD + 2) & ~graphemes.are(bc.DIGITS + "\0", last - 1)
    conditions = {
        UNAMBIGUOUS: graphemes.are(bc.TERMINAL + bc.WIDE_TERMINAL, last),
        CLOSED_QUESTION: is_closed & (is_question | is_ellipsis),
        ELLIPSIS: is_ellipsis,
        CLOSED_PERIOD: is_closed & is_period,
        SHORT_WORD: is_period & is_short,
        TERMINATOR: is_period | is_question,
    }
    endings = np.select(list(conditions.values()), list(conditions), default).astype(np.uint8)

    dotted = nonzero(is_period & ~is_ellipsis)
    kinds = tokenizer.punkt.abbreviations_before(graphemes, last[dotted])
    kinds[(kinds == TITLE) & is_closed[dotted]] = ABBREVIATION  # no name follows `(Prof.)`
    endings[dotted] = np.where(kinds == NO_ABBREVIATION, endings[dotted], kinds)
    return endings


def _consist_of(graphemes: Graphemes, wanted: str) -> Flags:
    return graphemes.is_end.take(graphemes.next_of(~graphemes.are(wanted), graphemes.firsts))


def _openings_of(graphemes: Graphemes, punkt: PunktParameters) -> Bytes:
    """Classify each string by how it opens."""
    first = graphemes.next_of(graphemes.is_alphanumeric, graphemes.firsts)
    is_number, last = graphemes.are(bc.DIGITS, first), graphemes.ends - 1
    conditions = {
        STARTER: punkt.are_starters(graphemes, first),
        NAME: graphemes.are(bc.UPPER, first) & (len(punkt.starters) >= MIN_STARTERS),
        LOWERCASE: graphemes.are(bc.LOWER, first),
        CITATION: is_number & graphemes.are(",;).", last) & (markers_of(graphemes) == NO_MARKER),
        NUMBER: is_number,
    }
    openings = np.select(list(conditions.values()), list(conditions), OTHER).astype(np.uint8)

    has_no_word = graphemes.is_end[first]
    openings[has_no_word & graphemes.are(bc.TERMINATORS + ",;", graphemes.firsts)] = CONTINUATION
    openings[_consist_of(graphemes, ")]”" + bc.PICTOGRAPH + bc.REGIONAL_INDICATOR)] = TRAILER
    openings[_consist_of(graphemes, _LEADERS)] = LEADER
    openings[_consist_of(graphemes, _DASHES)] = DASH
    for string in nonzero(graphemes.are("[" + bc.FOOTNOTE, graphemes.firsts)).tolist():
        start, end = graphemes.bounds[string : string + 2].tolist()
        if re.fullmatch(_FOOTNOTES, graphemes.break_text[start : end - 1]):
            openings[string] = TRAILER
    return openings
