"""What Unicode says about words: composition, case and the classes of their characters."""

import re
import unicodedata

import numpy as np

from hmmtag.core.arrays import Bytes, Flags, Ids
from hmmtag.core.strings.code_points import Property, code_points
from hmmtag.core.strings.spans import END, END_BYTE, Spans, Vocabulary, join

# Classes. Any other character of ASCII is a class of its own.
UPPER, LOWER, CASELESS, DIGIT, MARK, PUNCTUATION, SYMBOL, EMOJI = b"Xxldmpse"
WORD_END = END_BYTE[0]  # the class of END

LONG_RUN = 64  # of combining marks, which no language has
BEYOND_ASCII = bytes(range(0x80, 0x100))
_MAY_COMPOSE = bytes(range(0xCC, 0x100))  # open the characters from U+0300 on
_QUOTES = {"’": "'", "‘": "'", "ʼ": "'", "“": '"', "”": '"', "„": '"'}
_TYPED = {"«": '"', "»": '"', "–": "-", "—": "--", "…": "..."}


def to_nfc(words: Spans) -> Spans:
    """Return the words in NFC, the form in which models hold them."""
    at = words.holding(_MAY_COMPOSE)
    if not len(at):
        return words
    may_be_slow = words[at].sizes.max() > 2 * LONG_RUN
    change = nfc if may_be_slow else lambda text: unicodedata.normalize("NFC", text)
    return join(words).replaced(at, words[at].translated(change))


def nfc(text: str) -> str:
    """Python orders a run of marks in quadratic time. So sort the long runs beforehand."""
    pieces, done = [], 0
    for run in re.finditer(b"%c{%d,}" % (MARK, LONG_RUN), classes_of(text).tobytes()):
        pieces += [text[done : run.start()], _in_canonical_order(text[run.start() : run.end()])]
        done = run.end()
    return unicodedata.normalize("NFC", "".join([*pieces, text[done:]]))


def _in_canonical_order(marks: str) -> str:
    """Sort by combining class. No mark moves past one of class 0."""
    marks = "".join(unicodedata.normalize("NFD", mark) for mark in marks)
    classes = np.array([unicodedata.combining(mark) for mark in marks])
    return "".join(marks[k] for k in np.lexsort([classes, np.cumsum(classes == 0)]).tolist())


def intern(words: Spans, vocabulary: Vocabulary) -> Ids:
    """Add the composed words to `vocabulary`, composing each distinct one once."""
    distinct, numbers = words.distinct()
    return vocabulary.add(to_nfc(distinct)).take(numbers)


def plain(text: str, changes: dict[str, str] = _QUOTES) -> str:
    """Straighten curly quotes, one character for one."""
    for fancy, simple in changes.items():
        text = text.replace(fancy, simple)
    return text


def typed(text: str) -> str:
    """Write quotes, dashes and ellipses as a typewriter would."""
    return plain(text, _QUOTES | _TYPED)


def _lower(text: str) -> str:
    """Turkish İ becomes a bare i."""
    return text.replace("İ", "i").lower()


def lowercased(words: Spans) -> Spans:
    return words.translated(_lower)


def case_folded(words: Spans) -> Spans:
    """Return the words in lower case with plain quotes."""
    ended = join(words, END_BYTE)
    lower = Spans(np.frombuffer(ended.data.tobytes().lower(), np.uint8), ended.start, ended.end - 1)
    at = words.holding(BEYOND_ASCII)  # bytes are lowered far sooner than text, but only ASCII
    return lower.replaced(at, words[at].translated(lambda text: plain(_lower(text))))


def without_digits(words: Spans) -> Spans:
    """Return the words with 0 for each digit of ASCII."""
    data = join(words, END_BYTE).data
    return Spans.ended(np.where((data >= ord("1")) & (data <= ord("9")), ord("0"), data))


def classes_of(text: str) -> Bytes:
    """Return the class of each character."""
    return np.asarray(classes_of_codes(code_points(text)), np.uint8)


def first_classes(words: Spans) -> Bytes:
    """Return the class of each word's first character. That of an empty one is WORD_END."""
    classes = classes_of(words.prefix(1).text())
    return classes.compress(np.roll(classes, 1) == WORD_END)


def _class_of(character: str) -> int:
    """Saved models hold features made of these classes, so no character may change its class."""
    if character == END:
        return WORD_END
    category, code = unicodedata.category(character), ord(character)
    # Joiners, skin tones, flag tags and the jamo that end a syllable also lean on what precedes.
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


classes_of_codes = Property(_class_of)


def is_letter(classes: Bytes) -> Flags:
    return np.equal(classes, UPPER) | np.equal(classes, LOWER) | np.equal(classes, CASELESS)


def shapes(words: Spans) -> Spans:
    """Return each word's classes with runs cut to one: `McCoy-2` has the shape `XxXx-d`."""
    classes = classes_of(plain(words.text()))
    classes = classes[classes != MARK]
    repeats = np.zeros(len(classes), bool)
    repeats[1:] = classes[1:] == classes[:-1]
    return Spans.ended(classes[~repeats | (classes == WORD_END)])
