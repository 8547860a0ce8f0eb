"""Unicode normalization, case folding, character classes and word shapes."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np

from hmmtag.core.arrays import Bytes, Flags, Ids, flags_at, ids
from hmmtag.core.strings._properties import CharacterProperty
from hmmtag.core.strings.code_points import code_points
from hmmtag.core.strings.spans import END, END_BYTE, Spans, Vocabulary

# Character classes. Any other ASCII character is a class of its own.
UPPER, LOWER, CASELESS, DIGIT, MARK, PUNCTUATION, SYMBOL, EMOJI = b"Xxldmpse"
WORD_END = END_BYTE[0]  # the class of END

LONG_RUN = 64  # of combining marks, which no language has
BEYOND_ASCII = bytes(range(0x80, 0x100))
_MAY_COMPOSE = bytes(range(0xCC, 0x100))  # the lead bytes of the characters from U+0300 on
_ASCII_LOWER = bytes(range(256)).lower()
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_QUOTES = {"’": "'", "‘": "'", "ʼ": "'", "“": '"', "”": '"', "„": '"'}
_LOOKALIKES = {"‐": "-", "‑": "-", "׳": "'", "״": '"'}  # the last two are Hebrew
_ACCENT_AS_APOSTROPHE = re.compile(r"(?<=[^\W\d_])[´`](?=[^\W\d_])")
_OTHER_PUNCTUATION = {"«": '"', "»": '"', "–": "-", "—": "--", "…": "..."}


def to_nfc(words: Spans) -> Spans:
    """Return the words in NFC, the form in which models hold them."""
    at = words.containing(_MAY_COMPOSE)
    if not len(at):
        return words
    may_be_slow = words[at].sizes.max() > 2 * LONG_RUN
    change = nfc if may_be_slow else lambda text: unicodedata.normalize("NFC", text)
    return words.replaced(at, words[at].translated(change))


def nfc(text: str) -> str:
    """Return NFC. Long runs of marks are sorted first, since Python takes quadratic time."""
    segments, done = [], 0
    for run in re.finditer(b"%c{%d,}" % (MARK, LONG_RUN), classes_of(text).tobytes()):
        segments += [text[done : run.start()], _in_canonical_order(text[run.start() : run.end()])]
        done = run.end()
    return unicodedata.normalize("NFC", "".join([*segments, text[done:]]))


def _in_canonical_order(marks: str) -> str:
    """Sort by combining class. No mark moves past one of class 0."""
    marks = "".join(unicodedata.normalize("NFD", mark) for mark in marks)
    classes = np.array([unicodedata.combining(mark) for mark in marks])
    return "".join(marks[k] for k in np.lexsort([classes, np.cumsum(classes == 0)]).tolist())


def intern(words: Spans, vocabulary: Vocabulary) -> Ids:
    """Add the words to `vocabulary` in NFC, and return their ids. Each type is normalized once."""
    distinct, numbers = words.distinct()
    return vocabulary.add(to_nfc(distinct)).take(numbers)


def straight_quotes(text: str) -> str:
    """Replace each curly quote by one ASCII character."""
    return _replace_all(text, _QUOTES)


def without_lookalikes(text: str) -> str:
    """Replace each look-alike of a quote or a hyphen by one ASCII character."""
    text = _replace_all(text, _QUOTES | _LOOKALIKES)
    return _ACCENT_AS_APOSTROPHE.sub("'", text) if "´" in text or "`" in text else text


def ascii_punctuation(text: str) -> str:
    """Replace quotes, dashes and ellipses by their ASCII equivalents."""
    return _replace_all(without_lookalikes(text), _OTHER_PUNCTUATION)


def _replace_all(text: str, replacements: dict[str, str]) -> str:
    for old, new in replacements.items():  # far faster than `str.translate` beyond ASCII
        text = text.replace(old, new)
    return text


def _lower(text: str) -> str:
    """Return lowercase text, in which Turkish İ becomes i with no combining dot."""
    return text.replace("İ", "i").lower()


def lowercased(words: Spans) -> Spans:
    return _lowered(words, _lower)


def case_folded(words: Spans) -> Spans:
    """Return the words in lower case with straight quotes."""
    return _lowered(words, lambda text: straight_quotes(_lower(text)))


def _lowered(words: Spans, beyond_ascii: Callable[[str], str]) -> Spans:
    """Lowercase ASCII words by a byte table, which is far faster, and others by `beyond_ascii`."""
    lower, at = words.with_bytes(_ASCII_LOWER), words.containing(BEYOND_ASCII)
    return lower.replaced(at, words[at].translated(beyond_ascii)) if len(at) else lower


def common_prefix_length(first: str, second: str) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((k for k, (a, b) in pairs if a != b), min(len(first), len(second)))


def without_digits(words: Spans) -> Spans:
    """Return the words with 0 for each ASCII digit."""
    return words.with_bytes(_ZEROS)


def classes_of(text: str) -> Bytes:
    """Return the class of each character."""
    return classes_of_codes(code_points(text))


def first_classes(words: Spans) -> Bytes:
    """Return the class of each word's first character. That of an empty one is WORD_END."""
    return classes_of_codes.of_first(words)


def _class_of(character: str) -> int:
    """Return a character's class. Saved features depend on it, so it must never change."""
    if character == END:
        return WORD_END
    category, code = unicodedata.category(character), ord(character)
    # Joiners, skin tones, flag tags and the jamo that end a syllable also extend a grapheme.
    if category[0] == "M" or code in (0x200C, 0x200D) or 0x1160 <= code <= 0x11FF:
        return MARK
    if 0x1F3FB <= code <= 0x1F3FF or 0xE0020 <= code <= 0xE007F:
        return MARK
    if category[0] == "L":
        return {"Lu": UPPER, "Lt": UPPER, "Ll": LOWER}.get(category, CASELESS)
    if category[0] == "N":
        return DIGIT
    if 0x20 <= code < 0x7F:
        return code
    if 0x1F000 <= code <= 0x1FAFF or 0x2600 <= code <= 0x27BF or 0x2B00 <= code <= 0x2BFF:
        return EMOJI
    return PUNCTUATION if category[0] == "P" else SYMBOL


classes_of_codes = CharacterProperty(_class_of)
_shape_classes = CharacterProperty(lambda character: _class_of(straight_quotes(character)))
_IS_LETTER = flags_at(ids([UPPER, LOWER, CASELESS]), 256)


def is_letter(classes: Bytes) -> Flags:
    return _IS_LETTER.take(classes)


def shapes(words: Spans) -> Spans:
    """Return each word's classes with runs collapsed: `McCoy-2` has the shape `XxXx-d`."""
    return _shape_classes.runs(words, ignored=MARK)
