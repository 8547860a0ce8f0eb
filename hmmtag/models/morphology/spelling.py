"""The spelling of lemmas: how edit rules see a word, and which guesses can be words at all."""

from __future__ import annotations

import re
import unicodedata
from functools import cache, partial
from typing import NamedTuple

from hmmtag.core.arrays import is_any
from hmmtag.core.fields import Contents, Fields, under
from hmmtag.core.strings.characters import BEYOND_ASCII, case_folded
from hmmtag.core.strings.code_points import script_name
from hmmtag.core.strings.spans import Spans
from hmmtag.core.strings.variants import in_lower_case, without_optional_marks

# Edit rules see the second letter of a pair as this noncharacter. So `stopped` teaches them to
# undouble any consonant before `ed`, and not to remove the `ped` of `wiped`.
DOUBLED = "\ufdd0"
_PAIR = re.compile(r"(?<=\w)([^\W\d_])\1")
_MARKED_PAIR = re.compile(f"([^\0]?){DOUBLED}")
GROUP_SEPARATOR = re.compile(r"(?<=\d)[^\w\0](?=\d{3}(?!\d))")  # as in `12,000`

_script_name = cache(script_name)


class LemmaSpelling(NamedTuple):
    """What a corpus shows of its lemmas' spelling. The defaults are those of format version 2."""

    marks_doubles: bool = False
    is_dotless: bool = False  # the lower case of `I` is `ı`
    marks: str | None = None  # the only stress marks and vowel points that lemmas have; None: any
    min_letters: int = 0  # of a guess that is no known lemma; 0 if guesses are not checked at all
    dropped_separators: str | None = None  # of thousands, which the lemmas of numbers lack

    def plain(self, words: Spans) -> Spans:
        """Return the words without the marks and the separators that lemmas lack."""
        if (dropped := self.dropped_separators) and is_any(words.contain(dropped.encode())):

            def kept(separator: re.Match[str]) -> str:
                return "" if separator[0] in dropped else separator[0]

            words = words.translated(partial(GROUP_SEPARATOR.sub, kept))
        if self.marks is None or not is_any(words.contain(BEYOND_ASCII)):
            return words
        return words.translated(partial(without_optional_marks, kept=self.marks))

    def lower(self, words: Spans) -> Spans:
        return in_lower_case(words, self.is_dotless)

    def folded(self, words: Spans) -> Spans:
        """Return the form under which the dictionary lists all the variants of a word."""
        return case_folded(self.lower(self.plain(words)))

    def encode(self, words: Spans) -> Spans:
        """Return the words as edit rules see them."""
        if not self.marks_doubles:
            return words
        return words.translated(partial(_PAIR.sub, lambda pair: pair[1] + DOUBLED))

    def decode(self, words: Spans) -> Spans:
        if not self.marks_doubles:
            return words
        return words.mapped_if_containing(DOUBLED.encode()[:1], partial(_MARKED_PAIR.sub, r"\1\1"))

    def allows(self, word: str, lemma: str, is_known: bool) -> bool:
        """Whether a guess could be the lemma of a word."""
        if lemma == word or not self.min_letters:
            return True
        if lemma.isalpha() and len(lemma) < min(self.min_letters - is_known, len(word)):
            return False  # too short
        if _has_mixed_case(lemma) and not _has_mixed_case(word):
            return False
        if (word + lemma).isalpha() and (word + lemma).isascii():  # the usual case, and quick
            return True
        is_extended = len(lemma) > len(word) and lemma.lower().startswith(word.lower())
        return not (
            word.startswith(("#", "@"))
            or not _scripts(word)
            or not _scripts(lemma) <= _scripts(word)
            or (is_extended and unicodedata.category(word[-1])[0] not in "LM")
            or re.findall(r"\d+", lemma) != re.findall(r"\d+", word)
        )

    def save(self) -> Contents:
        settings = {name: value for name, value in self._asdict().items() if value is not None}
        return under("spelling", settings) if self.min_letters else {}

    @staticmethod
    def load(fields: Fields) -> LemmaSpelling:
        own = fields.under("spelling")
        return LemmaSpelling(
            marks_doubles=own.flag("marks_doubles"),
            is_dotless=own.flag("is_dotless"),
            marks=own.text("marks"),
            min_letters=own.integer("min_letters", 1, 100) if "min_letters" in own else 0,
            dropped_separators=own.text("dropped_separators"),
        )


def _scripts(word: str) -> set[str]:
    return set(map(_script_name, word)) - {""}


def _has_mixed_case(word: str) -> bool:
    """Whether a word has lowercase letters, and a capital that is not its first letter."""
    return word != word.upper() and word[1:] != word[1:].lower()
