"""The scripts that are written without spaces, and the signs that end a sentence there."""

import re
from functools import cache

from hmmtag.core.strings.code_points import Property, ranges
from hmmtag.core.strings.unicode_tables import UNSPACED, WIDE_STOPS

SCRIPTS = ("other", *UNSPACED)
SPACED = 0  # the number of all the other scripts


@cache
def _letters() -> list[tuple[range, int]]:
    return [(codes, SCRIPTS.index(name)) for name in UNSPACED for codes in ranges(UNSPACED[name])]


def script_of(character: str) -> int:
    """Return the place in SCRIPTS of a letter's script."""
    if character.isascii():
        return SPACED
    return next((script for codes, script in _letters() if ord(character) in codes), SPACED)


scripts_of = Property(script_of)


def longest_stretch(text: bytes) -> int:
    """Return the most bytes that have no wide stop, such as `。`, among them."""
    stops = (chr(code).encode() for codes in ranges(WIDE_STOPS) for code in codes)
    return max(map(len, re.split(b"|".join(stops), text)))
