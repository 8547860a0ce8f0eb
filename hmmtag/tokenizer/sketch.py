"""A sketch of a text has one character for each of the text's, which stands for its kind.

So a plain pattern serves every script: `„Öl…“` has the sketch `(Al…“`. ASCII stands for itself.
"""

import unicodedata
from functools import cache

import numpy as np

from hmmtag.core.arrays import Bytes, Flags
from hmmtag.core.strings import unicode_tables as tables
from hmmtag.core.strings.code_points import SPACED, CharacterProperty, flags_of, script_of

CASELESS, UNSPACED = "क", "字"  # letters. The others are `A` and `a`, and digits are `0`
STOP, WIDE_STOP = "।", "。"  # beside `.`, `!` and `?`
NOTE, BULLET = "†", "•"
PICTOGRAPH, FLAG_LETTER = "☺", "⚑"
MARK, JOINER = "\u0301", "\u200d"
SEPARATOR = "\xa0"  # in a number: a no-break space, or an Arabic one of decimals or thousands
OTHER_SIGN = "¶"

# Sets, to stand in a pattern between brackets, or for `Units.are`
UPPER, LOWER, DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz", "0123456789"
LETTERS = UPPER + LOWER + CASELESS + UNSPACED
ALPHANUMERIC = LETTERS + DIGITS
EMPHASIS = "*_~`"  # of Markdown
CLOSERS = "])}\"'”“" + EMPHASIS  # German closes a quotation with what opens an English one

_BY_HAND = {
    **dict.fromkeys("•‣⁃∙◦▪▫■□●○►▶➢➤❖", BULLET),
    **dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹†‡", NOTE),
    **dict.fromkeys("‐‑", "-"),
    **dict.fromkeys("–—", "—"),
    **dict.fromkeys("\xa0\u202f\u066b\u066c", SEPARATOR),
    "’": "'",
    "…": "…",
    "°": "°",
    JOINER: JOINER,
}
_BY_TABLE = {
    tables.EXTENDERS: MARK,
    tables.WIDE_TERMINALS: WIDE_STOP,
    tables.PICTOGRAPHS: PICTOGRAPH,
    tables.REGIONAL_INDICATORS: FLAG_LETTER,
}
_BY_CATEGORY = {
    **dict.fromkeys(["Mn", "Mc", "Me"], MARK),
    **dict.fromkeys(["Lu", "Lt"], "A"),
    **dict.fromkeys(["Lm", "Lo"], CASELESS),
    **dict.fromkeys(["Nd", "Nl", "No"], "0"),
    "Ll": "a",
    "Ps": "(",
    "Pe": ")",
    "Pi": "“",
    "Pf": "”",
    "Sm": "=",
}


def sketch_of(character: str) -> str:
    code = ord(character)
    if character.isascii() or character in _BY_HAND:
        return _BY_HAND.get(character, character)
    for table, sketch in _BY_TABLE.items():
        if flags_of(table)[code]:
            return sketch
    if flags_of(tables.SENTENCE_TERMINALS)[code]:
        return "." if unicodedata.normalize("NFKC", character) == "." else STOP
    if script_of(character) != SPACED:
        return UNSPACED
    return _BY_CATEGORY.get(unicodedata.category(character), OTHER_SIGN)


# An array holds each character of a sketch as one byte: its place in this alphabet.
_SKETCHES = {*_BY_HAND.values(), *_BY_TABLE.values(), *_BY_CATEGORY.values()}
_SKETCHES |= {STOP, UNSPACED, OTHER_SIGN}
ALPHABET = "".join(sorted(_SKETCHES | set(map(chr, range(128)))))

sketches_of = CharacterProperty(lambda character: ALPHABET.index(sketch_of(character)))


def are_among(sketch: Bytes, characters: str) -> Flags:
    """Flag the places of a sketch that have one of these characters."""
    if len(characters) == 1:  # the commonest case, and the quickest
        return np.asarray(sketch == ALPHABET.index(characters))
    return np.frombuffer(bytearray(sketch).translate(_table_of(characters)), bool)


@cache
def _table_of(characters: str) -> bytes:
    table = bytearray(256)
    for character in characters:
        table[ALPHABET.index(character)] = 1
    return bytes(table)
