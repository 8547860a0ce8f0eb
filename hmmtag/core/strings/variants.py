"""Spelling variants of one word: in capitals, with look-alike punctuation, with optional marks.

Each function of a string works character by character, so it suits `Spans.translated`.
"""

import re
import unicodedata
from collections import Counter

from hmmtag.core.strings.characters import BEYOND_ASCII, lowercased, without_lookalikes
from hmmtag.core.strings.spans import Spans

# Stress marks, and the vowel points of Hebrew and Arabic. NFC leaves them as separate characters.
_OPTIONAL_MARKS = re.compile(
    "[\u0300-\u034e\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\u064b-\u0652\u0670]"
)
_ACCENTS = re.compile("[\u0300-\u0304]")  # acute, grave and the like, which capitals often lack

# Shares of a vocabulary's words
MIN_MARKED = 0.02  # that have an optional mark, for it to be part of the spelling
MIN_DOTLESS = 0.01  # that have a dotless i, for it to be a letter of the alphabet


def without_optional_marks(text: str, kept: str = "") -> str:
    return _OPTIONAL_MARKS.sub(lambda mark: mark[0] if mark[0] in kept else "", text)


def usual_marks(words: Spans) -> str:
    """Return the optional marks that are part of the spelling of these distinct words."""
    counts = Counter(_OPTIONAL_MARKS.findall(_beyond_ascii(words)))
    return "".join(sorted(mark for mark, n in counts.items() if n > MIN_MARKED * len(words)))


def _beyond_ascii(words: Spans) -> str:
    return words[words.containing(BEYOND_ASCII)].text()


def plain_form(text: str) -> str:
    """Return the form that a word shares with its variants in punctuation and optional marks."""
    return without_lookalikes(without_optional_marks(text))


def has_dotless_i(words: Spans) -> bool:
    """Whether these distinct words pair `I` with `ı` and `İ` with `i`, as Turkic alphabets do."""
    return _beyond_ascii(words).count("ı") > MIN_DOTLESS * len(words)


def in_lower_case(words: Spans, is_dotless: bool) -> Spans:
    """Lower the case of some words, whose alphabet may have a dotless i."""
    if not is_dotless:
        return lowercased(words)
    return words.translated(lambda text: text.replace("I", "ı").replace("İ", "i").lower())


def dotless_upper(text: str) -> str:
    return text.replace("i", "İ").upper()


def unaccented_upper(text: str) -> str:
    """Return capitals as Greek writes them, and often French: without their accents."""
    return unicodedata.normalize(
        "NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", text.upper()))
    )
