"""How a chunk ends, how the next one opens, and which pairs settle whether a sentence ends."""

import re

import numpy as np

from hmmtag.core.arrays import Bytes, Flags
from hmmtag.tokenizer import sketch
from hmmtag.tokenizer.sentences.lists import NO_MARKER, markers_of
from hmmtag.tokenizer.sketch import CLOSERS, DIGITS, EMPHASIS, UPPER
from hmmtag.tokenizer.units import Units
from hmmtag.tokenizer.usage import ABBREVIATION, LOOSE, NO_ABBREVIATION, TITLE, Usage

# Endings. The kinds of abbreviation are three more.
NO_END = NO_ABBREVIATION
SIGN, STOP, SHORT, ELLIPSIS, CLOSED_STOP, CLOSED_CRY, SURE_STOP = range(LOOSE + 1, LOOSE + 8)
# Openings. A figure is a number with a sign after it, as in `art. 9,`. A trailer belongs to what
# precedes it: a closing bracket, a note mark or an emoji. A leader, such as a dash or an opening
# quotation mark, counts as the chunk after it.
OTHER, LOWER, NUMBER, FIGURE, NAME, STARTER, STOPS, TRAILER, LEADER = range(9)

NO, ASK, YES = range(3)  # ASK leaves it to the tokenizer's own scores
# fmt: off
_VERDICTS = {
    #              OTHER LOWER NUMBER FIGURE NAME STARTER STOPS TRAILER
    NO_END:       [NO,   NO,   NO,    NO,    NO,  NO,     NO,   NO],
    TITLE:        [NO,   NO,   NO,    NO,    NO,  NO,     NO,   NO],   # Prof.
    ABBREVIATION: [NO,   NO,   NO,    NO,    NO,  YES,    NO,   NO],   # U.S.
    LOOSE:        [ASK,  NO,   NO,    NO,    ASK, YES,    NO,   NO],   # etc.
    SIGN:         [ASK,  ASK,  ASK,   ASK,   ASK, ASK,    ASK,  ASK],  # :-)
    STOP:         [ASK,  ASK,  ASK,   ASK,   ASK, YES,    NO,   NO],   # closed.
    SHORT:        [ASK,  ASK,  ASK,   NO,    ASK, YES,    NO,   NO],   # art.
    ELLIPSIS:     [ASK,  NO,   ASK,   ASK,   ASK, YES,    NO,   NO],   # well...
    CLOSED_STOP:  [ASK,  NO,   ASK,   ASK,   YES, YES,    NO,   NO],   # closed."
    CLOSED_CRY:   [ASK,  NO,   NO,    NO,    NO,  YES,    NO,   NO],   # Why?" Ada asked
    SURE_STOP:    [YES,  YES,  YES,   YES,   YES, YES,    NO,   NO],   # 。
}
# fmt: on
VERDICTS = np.array([_VERDICTS[ending] for ending in range(len(_VERDICTS))])

SHORT_WORD = 4  # letters
MIN_STARTERS = 20  # with fewer, a capitalised word that is none of them need be no name

_LEADERS = "([“—"
_ANY_STOP = ".!?…" + sketch.STOP + sketch.WIDE_STOP
_NOTES = rf"(?:\[\d[\d,—-]*\]|{sketch.NOTE})+"


def endings_of(units: Units, usage: Usage) -> Bytes:
    last = units.last_of(~units.are(CLOSERS), units.ends)
    is_closed, is_dot = last < units.ends - 1, units.are(".", last)
    is_ellipsis = units.are("…", last) | (is_dot & units.are(".", last - 1))
    is_cry = units.are("!?", last)
    by_sign = {
        SURE_STOP: units.are(sketch.STOP + sketch.WIDE_STOP, last),
        CLOSED_CRY: is_closed & (is_cry | is_ellipsis),
        ELLIPSIS: is_ellipsis,
        CLOSED_STOP: is_closed & is_dot,
        SHORT: is_dot & (units.sizes <= SHORT_WORD + 2) & ~units.are(DIGITS + "\0", last - 1),
        STOP: is_dot | is_cry,
    }
    endings = np.select(list(by_sign.values()), list(by_sign), NO_END).astype(np.uint8)

    dotted = np.flatnonzero(is_dot & ~is_ellipsis)
    kinds = usage.abbreviations_before(units, last[dotted])
    kinds[(kinds == TITLE) & is_closed[dotted]] = ABBREVIATION  # no name follows `(Prof.)`
    endings[dotted] = np.where(kinds == NO_ABBREVIATION, endings[dotted], kinds)
    return endings


def never_end(units: Units) -> Flags:
    """Flag the chunks like `_very_` and `«`, whose last sign is no stop of any kind."""
    last = units.last_of(~units.are(EMPHASIS), units.ends)
    ends_in_emphasis = (last < units.ends - 1) & units.is_alphanumeric[last]
    return np.asarray(ends_in_emphasis | _consist_of(units, _LEADERS))


def _consist_of(units: Units, sketches: str) -> Flags:
    return units.is_end.take(units.next_of(~units.are(sketches), units.firsts))


def openings_of(units: Units, usage: Usage) -> Bytes:
    first = units.next_of(units.is_alphanumeric, units.firsts)
    is_number, last = units.are(DIGITS, first), units.ends - 1
    by_word = {
        STARTER: usage.are_starters(units, first),
        NAME: units.are(UPPER, first) & (len(usage.starters) >= MIN_STARTERS),
        LOWER: units.are(sketch.LOWER, first),
        FIGURE: is_number & units.are(",;).", last) & (markers_of(units) == NO_MARKER),
        NUMBER: is_number,
    }
    openings = np.select(list(by_word.values()), list(by_word), OTHER).astype(np.uint8)

    has_no_word = units.is_end[first]
    openings[has_no_word & units.are(_ANY_STOP + ",;", units.firsts)] = STOPS
    openings[_consist_of(units, ")]”" + sketch.PICTOGRAPH + sketch.FLAG_LETTER)] = TRAILER
    openings[_consist_of(units, _LEADERS)] = LEADER
    for chunk in np.flatnonzero(units.are("[" + sketch.NOTE, units.firsts)).tolist():
        start, end = units.bounds[chunk : chunk + 2].tolist()
        if re.fullmatch(_NOTES, units.sketched[start : end - 1]):
            openings[chunk] = TRAILER
    return openings
