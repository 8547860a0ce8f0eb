"""Possible sentence boundaries without a space: `early.The`, `shrank.[2]`, `好。他`."""

import re
from collections.abc import Iterator

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, gather, ids, row_of, unique_inverse
from hmmtag.core.batch import Batch
from hmmtag.core.strings._properties import find_characters
from hmmtag.core.strings.code_points import flags_of
from hmmtag.core.strings.spans import Spans
from hmmtag.core.strings.unicode_tables import SENTENCE_TERMINALS
from hmmtag.tokenizer import break_classes as bc
from hmmtag.tokenizer._punkt import PunktLookup, stem_starts
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.normalization import CleanStrings
from hmmtag.tokenizer.punkt import PunktParameters
from hmmtag.tokenizer.words.protected import find_addresses

MAX_NOTE_STRINGS = 4  # of a footnote mark, as in `[not in source given]`

# What opens after a terminator. The last two follow a period, so the words there must decide.
SENTENCE, NOTE_MARK, MAYBE_SENTENCE, MAYBE_NOTE = range(4)

# These patterns search break classes.
_TERMINATOR = f"[.!?{bc.TERMINAL}{bc.WIDE_TERMINAL}]"
_CLOSERS = r"""[])”'"]*+"""
_BRACKETED = r"\[[^][\0]{1,20}(?:\](?!\()|(?=\0))"  # and no link
_NOTE = rf"{_BRACKETED}|{bc.FOOTNOTE}(?:[,—-]?{bc.FOOTNOTE})*"
_NUMBERS = r"\d{1,3}(?:[,—-]\d{1,3})*(?=\0)"  # text from a PDF has lost its superscripts
_CAPITALISED = r"(?:[A-Z][a-z]++|[A-Z](?=[\0']))(?![A-Z0-9_(@/])"  # and no name in a program
_WORD = rf"[“({bc.OTHER_SYMBOL}]?(?:(?P<capital>{_CAPITALISED})|{bc.CASELESS}|{bc.UNSPACED})"
_BOUNDARY = (
    rf"(?P<terminators>{_TERMINATOR}{_TERMINATOR}*+){_CLOSERS}"
    rf"(?P<notes>(?:{_NOTE})++)?(?=(?P<numbers>{_NUMBERS})|(?P<word>{_WORD})|)"
)


def split_at_missing_spaces(batch: Batch, punkt: PunktParameters) -> tuple[Batch, Array, Array]:
    """Make a string of each part, so that the sentence splitter treats the place as a space.

    Also return the strings with no space after them, and the strings that are footnote marks.
    """
    strings = batch.words
    searched = _with_inner_terminator(strings)
    if not len(searched):
        return batch, searched, searched
    types, numbers = strings[searched].distinct()
    cleaned = CleanStrings(types)
    at, is_note = _boundaries(cleaned.graphemes, punkt.lookup())
    if not len(at):
        return batch, at, at
    by_string, each = gather(np.searchsorted(at, cleaned.graphemes.bounds), numbers)
    at, is_note, old = at[each], is_note[each], searched[row_of(by_string)]

    start = np.insert(strings.start, old + 1, strings.start[old] + cleaned.starts(at))
    end = np.insert(strings.end, old, strings.start[old] + cleaned.ends(at))
    bounds = ids(batch.bounds + np.searchsorted(old, batch.bounds))
    batch = batch.replace(words=Spans(strings.data, start, end), bounds=bounds, position=start)
    no_space = old + np.arange(len(old))
    return batch, ids(no_space), _whole_notes(batch.words, no_space[is_note] + 1)


def _with_inner_terminator(strings: Spans) -> Array:
    """Return the strings that go on after a terminator, with more than a comma or a quote."""
    _, ends = find_characters(strings.data, flags_of(SENTENCE_TERMINALS))
    ends = ends[strings.data.take(ends, mode="clip") > ord(" ")]
    if not len(ends):
        return ends
    first, second = (strings.data.take(ends + k, mode="clip") for k in (0, 1))
    ends = ends[(first >= ord("0")) | (second > ord(" "))]
    string = np.maximum(np.searchsorted(strings.start, ends) - 1, 0)
    string = string[ends < strings.end[string]]
    return unique_inverse(string)[0]


def _boundaries(graphemes: Graphemes, punkt: PunktLookup) -> tuple[Array, Array]:
    """Return the graphemes that open a part, in order, and whether each is a footnote mark."""
    period, at, kind = ids(list(_candidates(graphemes.break_text))).reshape(-1, 3).T
    if not len(at):
        return at, at
    is_boundary = np.select(
        [kind == MAYBE_SENTENCE, kind == MAYBE_NOTE],
        [_lack_spaces(graphemes, period, at, punkt), _take_notes(graphemes, period, punkt)],
        True,
    )
    in_address = np.zeros(len(graphemes), bool)
    for start, end in find_addresses(graphemes):
        in_address[start + 1 : end] = True
    is_boundary &= ~in_address[at] & ~graphemes.is_end[at]
    return at[is_boundary], ((kind == NOTE_MARK) | (kind == MAYBE_NOTE))[is_boundary]


def _candidates(text: str) -> Iterator[tuple[int, int, int]]:
    """Yield the position of a terminator, a position after it, and what opens there."""
    for match in re.finditer(_BOUNDARY, text):
        start, terminators = match.start(), match["terminators"]
        is_wide = bc.WIDE_TERMINAL in terminators
        if text[start - 1] == "\0" and not is_wide:  # `.Net`, or an image in Markdown
            continue
        if match["notes"]:
            yield start, match.start("notes"), NOTE_MARK
        if is_wide or (match["word"] and (match["notes"] or "." not in terminators)):
            yield start, match.end(), SENTENCE
        elif terminators == "." and match["capital"]:
            yield start, match.end(), MAYBE_SENTENCE
        elif terminators == "." and match["numbers"]:
            yield start, match.end(), MAYBE_NOTE


def _lack_spaces(graphemes: Graphemes, period: Array, at: Array, punkt: PunktLookup) -> Flags:
    """Tell `home.Tom`, `Mr.Lee` and `Rome.The` from `Amazon.Com` and `java.util.List`."""
    start = stem_starts(graphemes, period)
    is_abbreviation = punkt.are_abbreviations(graphemes, start, period)
    is_plain_word = graphemes.are(bc.LOWER + bc.DIGITS, start) & (period - start > 1)
    is_dotted = graphemes.next_of(graphemes.are("."), start) < period

    word = graphemes.next_of(graphemes.is_alphanumeric, at)
    end = graphemes.next_of(~graphemes.is_alphanumeric, word)
    is_title = graphemes.are(".", end) & punkt.are_abbreviations(graphemes, word, end)
    opens_sentence = punkt.are_starters(graphemes, word) | is_title
    if_dotted = opens_sentence & (is_abbreviation | ~graphemes.are(bc.LOWER, start))  # `U.S.The`
    if_not = opens_sentence | is_plain_word | is_abbreviation
    return np.asarray(np.where(is_dotted, if_dotted, if_not))


def _take_notes(graphemes: Graphemes, period: Array, punkt: PunktLookup) -> Flags:
    """Tell `shrank.12` from `Fig.3` and `v1.2`."""
    start = stem_starts(graphemes, period)
    is_word = (period - start > 2) & graphemes.are(bc.LOWER, period - 1)
    return np.asarray(is_word & ~punkt.are_abbreviations(graphemes, start, period))


def _whole_notes(strings: Spans, notes: Array) -> Ids:
    """Add the later strings of the footnote marks that contain spaces."""
    more: list[int] = []
    for at in notes[~strings[notes].suffix(1).equal("]")].tolist():
        own, *following = strings[at : at + MAX_NOTE_STRINGS].tolist()
        if own.count("[") > own.count("]"):
            size = next((k for k, string in enumerate(following, 1) if string.endswith("]")), 0)
            more += range(at + 1, at + 1 + size)
    return ids([*notes, *more])
