"""Part a chunk where a sentence may end with no space: `early.The`, `shrank.[2]`, `好。他`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, gather, ids, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.strings._spans import find_characters
from hmmtag.core.strings.code_points import flags_of
from hmmtag.core.strings.spans import Spans
from hmmtag.core.strings.unicode_tables import SENTENCE_TERMINALS
from hmmtag.tokenizer.debris import Cleaned
from hmmtag.tokenizer.sketch import (
    CASELESS,
    DIGITS,
    LOWER,
    NOTE,
    OTHER_SIGN,
    STOP,
    UNSPACED,
    WIDE_STOP,
)
from hmmtag.tokenizer.units import Units
from hmmtag.tokenizer.usage import NO_ABBREVIATION, Usage, stem_starts
from hmmtag.tokenizer.words.wholes import addresses

LONGEST_NOTE = 4  # chunks, as in `[not in source given]`

# What opens at a joint. The last two follow a full stop, and only the words there can tell.
SENTENCE, NOTE_MARK, PERHAPS_SENTENCE, PERHAPS_NOTE = range(4)

# These patterns search sketches.
_STOP = f"[.!?{STOP}{WIDE_STOP}]"
_CLOSERS = r"""[])”'"]*+"""
_NOTE = rf"\[[^][\0]{{1,20}}(?:\](?!\()|(?=\0))|{NOTE}(?:[,—-]?{NOTE})*"  # and no link
_NUMBERS = r"\d{1,3}(?:[,—-]\d{1,3})*(?=\0)"  # text from a PDF has lost its superscripts
_CAPITALISED = r"(?:[A-Z][a-z]++|[A-Z](?=[\0']))(?![A-Z0-9_(@/])"  # and no name in a program
_WORD = rf"[“({OTHER_SIGN}]?(?:(?P<capital>{_CAPITALISED})|{CASELESS}|{UNSPACED})"
_JOINT = (
    rf"(?P<stop>{_STOP}{_STOP}*+){_CLOSERS}"
    rf"(?P<notes>(?:{_NOTE})++)?(?=(?P<numbers>{_NUMBERS})|(?P<word>{_WORD})|)"
)


class Joints(NamedTuple):
    glued: Ids  # the chunks that the next one follows with no space
    notes: Ids  # those that are note marks


NO_JOINTS = Joints(ids([]), ids([]))


def parted(batch: Batch, usage: Usage) -> tuple[Batch, Joints]:
    """Make a chunk of each part. Whether a sentence ends there is then judged as at a space."""
    chunks = batch.words
    suspects = _suspects(chunks)
    if not len(suspects):
        return batch, NO_JOINTS
    types, numbers = chunks[suspects].distinct()
    cleaned = Cleaned(types)
    at, is_note = _joints(cleaned.units, usage)
    by_suspect, each = gather(np.searchsorted(at, cleaned.units.bounds), numbers)
    at, is_note, old = at[each], is_note[each], suspects[row_of(by_suspect)]

    start = np.insert(chunks.start, old + 1, chunks.start[old] + cleaned.starts(at))
    end = np.insert(chunks.end, old, chunks.start[old] + cleaned.ends(at))
    bounds = ids(batch.bounds + np.searchsorted(old, batch.bounds))
    batch = replace(batch, words=Spans(chunks.data, start, end), bounds=bounds, position=start)
    glued = old + np.arange(len(old))
    return batch, Joints(ids(glued), _whole_notes(batch.words, glued[is_note] + 1))


def _suspects(chunks: Spans) -> Array:
    """Return the chunks that go on after a stop, with more than a comma or a quote."""
    _, ends = find_characters(chunks.data, flags_of(SENTENCE_TERMINALS))
    ends = ends[chunks.data.take(ends, mode="clip") > ord(" ")]
    first, second = (chunks.data.take(ends + k, mode="clip") for k in (0, 1))
    ends = ends[(first >= ord("0")) | (second > ord(" "))]
    chunk = np.maximum(np.searchsorted(chunks.start, ends) - 1, 0)
    chunk = chunk[ends < chunks.end[chunk]]
    return chunk.compress(np.diff(chunk, prepend=-1) > 0)


def _joints(units: Units, usage: Usage) -> tuple[Array, Array]:
    """Return the units that open a part, in order, and whether each part is a note."""
    stop, at, kind = ids(list(_candidates(units.sketched))).reshape(-1, 3).T
    is_joint = np.select(
        [kind == PERHAPS_SENTENCE, kind == PERHAPS_NOTE],
        [_lack_spaces(units, stop, at, usage), _take_notes(units, stop, usage)],
        True,
    )
    in_address = np.zeros(len(units), bool)
    for start, end in addresses(units):
        in_address[start + 1 : end] = True
    is_joint &= ~in_address[at] & ~units.is_end[at]
    return at[is_joint], ((kind == NOTE_MARK) | (kind == PERHAPS_NOTE))[is_joint]


def _candidates(sketch: str) -> Iterator[tuple[int, int, int]]:
    """Yield a stop, a place after it, and what opens there."""
    for match in re.finditer(_JOINT, sketch):
        stop, signs = match.start(), match["stop"]
        is_wide = WIDE_STOP in signs
        if sketch[stop - 1] == "\0" and not is_wide:  # `.Net`, or an image in Markdown
            continue
        if match["notes"]:
            yield stop, match.start("notes"), NOTE_MARK
        if is_wide or (match["word"] and (match["notes"] or "." not in signs)):
            yield stop, match.end(), SENTENCE
        elif signs == "." and match["capital"]:
            yield stop, match.end(), PERHAPS_SENTENCE
        elif signs == "." and match["numbers"]:
            yield stop, match.end(), PERHAPS_NOTE


def _lack_spaces(units: Units, stop: Array, at: Array, usage: Usage) -> Flags:
    """Tell `home.Tom`, `Mr.Lee` and `Rome.The` from `Amazon.Com` and `java.util.List`."""
    start = stem_starts(units, stop)
    is_abbreviation = usage.abbreviations_before(units, stop, start) != NO_ABBREVIATION
    is_plain_word = units.are(LOWER + DIGITS, start) & (stop - start > 1)
    is_dotted = units.next_of(units.are("."), start) < stop

    word = units.next_of(units.is_alphanumeric, at)
    end = units.next_of(~units.is_alphanumeric, word)
    is_title = units.are(".", end) & (
        usage.abbreviations_before(units, end, word) != NO_ABBREVIATION
    )
    opens_sentence = usage.are_starters(units, word) | is_title
    if_dotted = opens_sentence & (is_abbreviation | ~units.are(LOWER, start))  # `U.S.The`
    if_not = opens_sentence | is_plain_word | is_abbreviation
    return np.asarray(np.where(is_dotted, if_dotted, if_not))


def _take_notes(units: Units, stop: Array, usage: Usage) -> Flags:
    """Tell `shrank.12` from `Fig.3` and `v1.2`."""
    start = stem_starts(units, stop)
    is_word = (stop - start > 2) & units.are(LOWER, stop - 1)
    return np.asarray(is_word & (usage.abbreviations_before(units, stop, start) == NO_ABBREVIATION))


def _whole_notes(chunks: Spans, notes: Array) -> Ids:
    """Add the later chunks of the notes that hold spaces."""
    more: list[int] = []
    for at in notes[~chunks[notes].suffix(1).equal("]")].tolist():
        own, *following = chunks[at : at + LONGEST_NOTE].tolist()
        if own.count("[") > own.count("]"):
            size = next((k for k, chunk in enumerate(following, 1) if chunk.endswith("]")), 0)
            more += range(at + 1, at + 1 + size)
    return ids([*notes, *more])
