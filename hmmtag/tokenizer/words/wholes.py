"""What every tokenizer leaves whole, whatever its corpus did."""

import re
from collections.abc import Iterator

import numpy as np

from hmmtag.core.arrays import Array, Bytes
from hmmtag.core.strings.characters import EMOJI
from hmmtag.tokenizer.sketch import (
    CASELESS,
    DIGITS,
    FLAG_LETTER,
    OTHER_SIGN,
    PICTOGRAPH,
    SEPARATOR,
    UNSPACED,
    WIDE_STOP,
)
from hmmtag.tokenizer.units import NO_CUT, TOKEN_CUT, Units

# These patterns search sketches.
_SPACED = rf"A-Za-z0-9_{CASELESS}"
# Chinese may go on right after an address, so in a URL it counts only as a part of its own.
_IN_URL = (
    rf"(?:[^][<>\"()“”…`\0{PICTOGRAPH}{FLAG_LETTER}{OTHER_SIGN}{UNSPACED}{WIDE_STOP}]"
    rf"|(?<=[/=#_{UNSPACED}]){UNSPACED})"
)
_BRACKETED = rf"\({_IN_URL}{{0,200}}\)|\[{_IN_URL}{{0,40}}\](?=[=/:\[])"
_ADDRESS = (
    rf"(?<![A-Za-z0-9{CASELESS}])(?:"
    rf"(?:[a-zA-Z]{{2,10}}://|www\.)(?:{_IN_URL}|{_BRACKETED})+(?<=[\w/=#%~+)-])"
    rf"|[{_SPACED}][{_SPACED}.+-]{{0,63}}@[{_SPACED}-]{{1,63}}(?:\.[{_SPACED}-]{{1,63}})+)"
)
_WHOLE = rf"{_ADDRESS}|(?<![\w&/])[#@][^\W\d]\w*"
_SPACED_NUMBER = rf"(?<!\d)\d{{1,9}}(?:{SEPARATOR}\d+)+(?:[.,]\d+)?"


def protect(units: Units, cuts: Bytes) -> None:
    """Make a token of each URL, e-mail address, hashtag, handle, spaced number, dash and emoji."""
    dashes = np.flatnonzero(units.are("—…"))
    cuts[dashes + 1] = TOKEN_CUT
    cuts[dashes] = np.where(units.are("—…", dashes - 1), NO_CUT, TOKEN_CUT)
    emoji = np.flatnonzero(units.classes == EMOJI)
    cuts[emoji] = cuts[emoji + 1] = TOKEN_CUT

    spaces = np.flatnonzero(units.are(SEPARATOR))
    spaces = spaces[units.are(DIGITS, spaces - 1) & units.are(DIGITS, spaces + 1)]
    numbers = _found(units, _SPACED_NUMBER, spaces)
    for start, end in [*numbers, *_found(units, _WHOLE, _suspects(units))]:
        cuts[start:end] = NO_CUT
        cuts[start] = cuts[end] = TOKEN_CUT
    cuts[spaces] = cuts[spaces + 1] = NO_CUT


def addresses(units: Units) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each URL and e-mail address."""
    return _found(units, _ADDRESS, _suspects(units))


def _suspects(units: Units) -> Array:
    """Return the signs that such a token must hold. The patterns are too slow for every chunk."""
    signs = np.flatnonzero(units.are("@#/."))
    is_scheme = units.are("/", signs) & units.are(":", signs - 1)
    is_www = units.are(".", signs) & units.are("w", signs - 1) & units.are("w", signs - 2)
    return signs[units.are("@#", signs) | is_scheme | is_www]


def _found(units: Units, pattern: str, suspects: Array) -> Iterator[tuple[int, int]]:
    for chunk in sorted(set(units.chunk[suspects].tolist())):
        start, end = units.bounds[chunk : chunk + 2].tolist()
        for match in re.compile(pattern).finditer(units.sketched, start, end):
            yield match.span()
