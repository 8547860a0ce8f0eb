"""Unicode properties of code points: lookup tables, and scripts."""

import codecs
import re
import unicodedata
from functools import cache

import numpy as np

from hmmtag.core.arrays import Array, Bytes
from hmmtag.core.strings._properties import CharacterProperty, blank_table
from hmmtag.core.strings.unicode_tables import UNSPACED, WIDE_TERMINALS

SCRIPTS = ("other", *UNSPACED)
_DECODED_BYTES = 1 << 14
SPACED = 0  # the index of "other": every script that is written with spaces


def code_points(text: str) -> Array:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)


def invalid_utf8(data: bytes) -> int | None:
    """Return where bytes stop being UTF-8. Decoding them whole would take four times their size."""
    view, at = memoryview(data), 0
    try:
        while at < len(data):
            end = at + _DECODED_BYTES
            at += codecs.utf_8_decode(view[at:end], "strict", end >= len(data))[1]
    except UnicodeDecodeError as error:
        return at + error.start
    return None


def ranges(table: str) -> list[range]:
    """Parse one of the tables in `unicode_tables`."""
    limits = (each.split("..") for each in table.split())
    return [range(int(codes[0], 16), int(codes[-1], 16) + 1) for codes in limits]


@cache
def flags_of(table: str) -> Bytes:
    """Return a 1 for each code point of a table, and a 0 for every other. Callers share it."""
    flags = blank_table()
    for codes in ranges(table):
        flags[codes.start : codes.stop] = 1
    return flags


@cache
def _script_ranges() -> list[tuple[range, int]]:
    return [(codes, SCRIPTS.index(name)) for name in UNSPACED for codes in ranges(UNSPACED[name])]


def script_of(character: str) -> int:
    """Return the index in SCRIPTS of a letter's script."""
    if character.isascii():
        return SPACED
    return next((script for codes, script in _script_ranges() if ord(character) in codes), SPACED)


scripts_of = CharacterProperty(script_of)


def script_name(character: str) -> str:
    """Name the script of a letter, with Japanese kana as Han. Any other character has none."""
    if not character or unicodedata.category(character) not in ("Lu", "Ll", "Lo", "Mc"):
        return ""
    usual = unicodedata.normalize("NFKC", character)[0]  # for full-width and mathematical letters
    name = unicodedata.name(usual, "").removeprefix("OLD ").partition(" ")[0].title()
    return "Han" if name in ("Cjk", "Hiragana", "Katakana") else name


def max_unterminated_bytes(text: bytes) -> int:
    """Return the length of the longest run of bytes without a wide terminal, such as `。`."""
    terminals = (chr(code).encode() for codes in ranges(WIDE_TERMINALS) for code in codes)
    return max(map(len, re.split(b"|".join(terminals), text)))
