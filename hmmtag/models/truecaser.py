"""Truecasing: the usual spelling of a word that a text has in capitals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, flags_at, heaviest_in_group, ids, nonzero, totals
from hmmtag.core.strings.characters import BEYOND_ASCII, LOWER, UPPER, first_classes
from hmmtag.core.strings.spans import Spans, Vocabulary, concatenated
from hmmtag.core.strings.variants import (
    dotless_upper,
    has_dotless_i,
    in_lower_case,
    plain_form,
    unaccented_upper,
    without_optional_marks,
)
from hmmtag.models.lexicon import Lexicon

# Saved models depend on these.
INEXACT_WEIGHT = 0.1  # of a word whose capitals differ in an accent: `ESTA` is `esta`, not `está`
MIN_STEM = 5  # letters
MAX_ENDING = 10  # letters after a known stem
MAX_SUFFIX = 5  # letters
SMOOTHING = 3.0  # the pseudocount of the next shorter suffix, in the vote on an initial capital

_ASCII_UPPER = bytes(range(256)).upper()


class _CapitalsIndex:
    """A map from capitals to the heaviest of some strings that they are the upper case of."""

    def __init__(self, strings: Spans, weight: Array, is_dotless: bool) -> None:
        # Only these strings need Unicode case mapping. A table of bytes handles the rest.
        varying = strings.containing(BEYOND_ASCII + (b"`i" if is_dotless else b"`"))
        plain, self._capitals = strings[varying].translated(plain_form), Vocabulary()
        exact = plain.translated(dotless_upper if is_dotless else str.upper)
        exact = strings.with_bytes(_ASCII_UPPER).replaced(varying, exact)
        key = self._capitals.add(exact + plain.translated(unaccented_upper))
        weight = np.append(weight, INEXACT_WEIGHT * weight[varying])
        string = ids(np.append(np.arange(len(strings)), varying))
        self.heaviest = heaviest_in_group(key, weight, string, len(self._capitals) + 1)

    def find(self, capitals: Spans) -> Ids:
        return self.heaviest[self._capitals.find(capitals.translated(plain_form))]


class _Suffixes(NamedTuple):
    """The suffixes of the known words in lower case, and how many words have each."""

    spellings: Spans
    by_capitals: _CapitalsIndex
    n_words: Floats
    n_capitalised: Floats


class Truecaser:
    """A map from words in capitals to the spellings that a lexicon suggests."""

    def __init__(self, lexicon: Lexicon) -> None:
        self._words = lexicon.words.spans
        self._is_dotless = has_dotless_i(self._words)
        self._index = _CapitalsIndex(self._words, lexicon.frequency, self._is_dotless)

    def find(self, words: Spans) -> Ids:
        """Return the most frequent known word that each is the upper case of, or -1."""
        return self._index.find(words)

    def guess(self, words: Spans) -> Spans:
        """Spell unknown words like their longest known stem and suffix, and else in lower case.

        A word with no known stem gets an initial capital if most words with its suffix have one.
        """
        stem, n_after = np.full(len(words), -1), np.zeros(len(words), int)
        for n in range(MAX_ENDING, 0, -1):
            found = self.find(words.prefix(-n))
            at = nonzero((found >= 0) & (words.prefix(MIN_STEM + n).sizes > 0))
            stem[at], n_after[at] = found[at], n

        spellings, by_capitals, n_words, n_capitalised = self._suffixes
        suffix, share = np.full(len(words), -1), np.zeros(len(words))
        for n in range(1, MAX_SUFFIX + 1):
            found = by_capitals.find(words.suffix(n))
            at = nonzero(found >= 0)
            suffix[at] = own = found[at]
            share[at] = (n_capitalised[own] + SMOOTHING * share[at]) / (n_words[own] + SMOOTHING)

        guesses = []
        for k, lower in enumerate(self._lower(words).tolist()):
            if suffix[k] >= 0:
                ending = spellings.at(suffix[k])
                lower = lower[: -len(ending)] + ending
            if stem[k] >= 0:
                guesses.append(self._words.at(stem[k]) + lower[-n_after[k] :])
            else:
                guesses.append(words.at(k)[0] + lower[1:] if share[k] > 0.5 else lower)
        return Spans.of(guesses).translated(without_optional_marks)

    def _lower(self, words: Spans) -> Spans:
        return in_lower_case(words, self._is_dotless)

    @cached_property
    def _suffixes(self) -> _Suffixes:
        words = self._words[flags_at(self._index.heaviest[:-1], len(self._words))]  # in usual case
        words = words[np.isin(first_classes(words), [UPPER, LOWER])]
        lower = self._lower(words).mapped_if_containing(BEYOND_ASCII, without_optional_marks)
        is_capitalised = first_classes(words) == UPPER
        endings = concatenated([lower.suffix(n + 1) for n in range(MAX_SUFFIX)])
        suffixes, suffix = endings.distinct()
        n_words = totals(suffix, endings.sizes > 0)
        n_capitalised = totals(suffix, np.tile(is_capitalised, MAX_SUFFIX))
        index = _CapitalsIndex(suffixes, n_words, self._is_dotless)
        return _Suffixes(suffixes, index, n_words, n_capitalised)
