"""Break classes: the character classes that the tokenizer's rules match, like those of UAX 29.

Each class is named by one character, so a plain pattern serves every script: `„Öl…“` has the
classes `(Al…“`. An ASCII character is its own class.
"""

import unicodedata
from functools import cache

from hmmtag.core.arrays import Array, Bytes, Flags
from hmmtag.core.strings import unicode_tables as tables
from hmmtag.core.strings._properties import CharacterProperty
from hmmtag.core.strings.code_points import SPACED, flags_of, script_of
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer._loops import look_up

CASELESS, UNSPACED = "क", "字"  # letters. The others are `A` and `a`, and digits are `0`
TERMINAL, WIDE_TERMINAL = "।", "。"  # beside `.`, `!` and `?`
FOOTNOTE, BULLET = "†", "•"
PICTOGRAPH, REGIONAL_INDICATOR = "☺", "⚑"
MARK, JOINER = "\u0301", "\u200d"
SEPARATOR = "\xa0"  # in a number: a no-break space, or an Arabic one of decimals or thousands
OTHER_SYMBOL = "¶"

# Sets, to stand in a pattern between brackets, or for `Graphemes.are`
UPPER, LOWER, DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz", "0123456789"
LETTERS = UPPER + LOWER + CASELESS + UNSPACED
ALPHANUMERIC = LETTERS + DIGITS
TERMINATORS = ".!?…" + TERMINAL + WIDE_TERMINAL
EMPHASIS = "*_~`"  # of Markdown
CLOSERS = "])}\"'”“" + EMPHASIS  # German closes a quotation with what opens an English one

_BY_CHARACTER = {
    **dict.fromkeys("•‣⁃∙◦▪▫■□●○►▶➢➤❖", BULLET),
    **dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹†‡", FOOTNOTE),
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
    tables.WIDE_TERMINALS: WIDE_TERMINAL,
    tables.PICTOGRAPHS: PICTOGRAPH,
    tables.REGIONAL_INDICATORS: REGIONAL_INDICATOR,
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


def break_class_of(character: str) -> str:
    code = ord(character)
    if character.isascii() or character in _BY_CHARACTER:
        return _BY_CHARACTER.get(character, character)
    for table, name in _BY_TABLE.items():
        if flags_of(table)[code]:
            return name
    if flags_of(tables.SENTENCE_TERMINALS)[code]:
        return "." if unicodedata.normalize("NFKC", character) == "." else TERMINAL
    if script_of(character) != SPACED:
        return UNSPACED
    return _BY_CATEGORY.get(unicodedata.category(character), OTHER_SYMBOL)


# An array holds each class as one byte: its index in this alphabet.
_CLASSES = {*_BY_CHARACTER.values(), *_BY_TABLE.values(), *_BY_CATEGORY.values()}
_CLASSES |= {TERMINAL, UNSPACED, OTHER_SYMBOL}
ALPHABET = "".join(sorted(_CLASSES | set(map(chr, range(128)))))

break_classes_of = CharacterProperty(lambda character: ALPHABET.index(break_class_of(character)))


def are_among(classes: Bytes, wanted: str, at: Array | None = None) -> Flags:
    """Flag the break classes, all or those `at` some positions, that are among the `wanted`."""
    return look_up(_table_of(wanted), classes, at)


def last_classes(words: Spans, skipped: str = "") -> Bytes:
    """Return the class of each word's last grapheme that is not `skipped`, or else that of NUL."""
    return break_classes_of.of_last(words, _table_of(skipped + MARK + JOINER))


@cache
def _table_of(characters: str) -> bytes:
    table = bytearray(256)
    for character in characters:
        table[ALPHABET.index(character)] = 1
    return bytes(table)
