"""What Unicode says about words: composition, case and the classes of their characters."""

import unicodedata
from functools import partial

import numpy as np

from hmmtag.core.arrays import Bytes, Flags, Ids
from hmmtag.core.strings import END, END_BYTE, Spans, Vocabulary

# Classes. Any other character of ASCII is a class of its own.
UPPER, LOWER, CASELESS, DIGIT, MARK, PUNCTUATION, SYMBOL, EMOJI = b"Xxldmpse"
WORD_END = END_BYTE[0]  # the class of END

_UNMET = 255
_QUOTES = {"’": "'", "‘": "'", "ʼ": "'", "“": '"', "”": '"', "„": '"'}
_TYPED = {"«": '"', "»": '"', "–": "-", "—": "--", "…": "..."}
_classes = np.full(0x110000, _UNMET, np.uint8)  # filled as characters are met


def composed(words: Spans) -> Spans:
    """Return the words in NFC, the form in which models hold them."""
    return words.translated(partial(unicodedata.normalize, "NFC"))


def intern(words: Spans, vocabulary: Vocabulary) -> Ids:
    """Add the composed words to `vocabulary`, composing each distinct one once."""
    distinct, numbers = words.distinct()
    return vocabulary.add(composed(distinct)).take(numbers)


def plain(text: str, changes: dict[str, str] = _QUOTES) -> str:
    """Straighten curly quotes, one character for one."""
    for fancy, simple in changes.items():
        text = text.replace(fancy, simple)
    return text


def typed(text: str) -> str:
    """Write quotes, dashes and ellipses as a typewriter would."""
    return plain(text, _QUOTES | _TYPED)


def folded(words: Spans) -> Spans:
    """Return the words in lower case with plain quotes. Turkish İ folds to a bare i."""
    return words.translated(lambda text: plain(text.replace("İ", "i").lower()))


def classes_of(text: str) -> Bytes:
    """Return the class of each character."""
    codes = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)
    classes = _classes.take(codes)
    if classes.max(initial=0) < _UNMET:
        return classes
    for code in set(codes[classes == _UNMET].tolist()):
        _classes[code] = _class_of(chr(code))
    return _classes.take(codes)


def _class_of(character: str) -> int:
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


def is_letter(classes: Bytes) -> Flags:
    return np.equal(classes, UPPER) | np.equal(classes, LOWER) | np.equal(classes, CASELESS)


def shapes(words: Spans) -> Spans:
    """Return each word's classes with runs cut to one: `McCoy-2` has the shape `XxXx-d`."""
    classes = classes_of(plain(words.text()))
    classes = classes[classes != MARK]
    repeats = np.zeros(len(classes), bool)
    repeats[1:] = classes[1:] == classes[:-1]
    return Spans.ended(classes[~repeats | (classes == WORD_END)])
