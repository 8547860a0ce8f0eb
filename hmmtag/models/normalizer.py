"""The normalised look-up: the form in which a model and its components see each word of a text.

A word that is a variant of a known word is seen as that word. The output keeps its own characters.
"""

from __future__ import annotations

import re
import string
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Bytes,
    Flags,
    Ids,
    bounds_of,
    count_in_rows,
    flags_at,
    gather,
    heaviest_in_group,
    ids,
    nonzero,
    take,
)
from hmmtag.core.batch import Batch, WordTypes
from hmmtag.core.cache import ThreadCache, TypeCache
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.strings.characters import (
    BEYOND_ASCII,
    LOWER,
    UPPER,
    shapes,
    to_nfc,
)
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.core.strings.variants import plain_form, usual_marks, without_optional_marks
from hmmtag.models.lexicon import Lexicon

if TYPE_CHECKING:
    from hmmtag.models.truecaser import Truecaser

_MAY_VARY = BEYOND_ASCII + b"'\"`"  # a word with none of these bytes has variants only in case
_ASCII_LOWER = string.ascii_lowercase.encode()
_IS_LOWER = flags_at(ids(list(_ASCII_LOWER)), 256)
_IS_CAPITAL = flags_at(ids(list(_ASCII_LOWER.upper())), 256)
_WORD = re.compile("X[X'-]*")  # a shape
MIN_LETTERS = 4  # of an unknown word in capitals, in a normal sentence. A shorter one is an acronym


class _Forms(NamedTuple):
    """The arrays of the cache: a ragged row of bytes for each word type, then a value for each."""

    bounds: Ids
    form: Bytes
    is_changed: Flags
    is_upper: Flags  # it has capitals, and no lowercase letter
    has_lower: Flags


class Normalizer:
    """A map from the words of a batch to the forms that a model looks up. Threads may share one.

    The words of a user's `dictionary` stay as they are, so that it still applies to them.
    """

    def __init__(
        self, lexicon: Lexicon, truecases: bool, dictionary: Dictionary | None = None
    ) -> None:
        self.lexicon, self.truecases = lexicon, truecases
        self._listed = dictionary.words if dictionary else Vocabulary()
        self._caches = ThreadCache()

    def __call__(self, batch: Batch) -> Batch:
        strings, of_word = batch.types
        first, has_lower = strings.first_bytes, strings.contain(_ASCII_LOWER)
        is_capital = _IS_CAPITAL.take(first)
        varying = nonzero((is_capital & ~has_lower) | strings.contain(_MAY_VARY))
        if not len(varying):
            return batch

        cache = self._caches.get("forms", partial(TypeCache, self._forms))
        cache.trim()
        rows = cache.rows(strings[varying])
        table = _Forms(*cache.arrays)
        has_lower &= is_capital | _IS_LOWER.take(first)
        has_lower[varying] = take(table.has_lower, rows)

        # A word in capitals has another form if its whole sentence is in capitals.
        upper = varying[take(table.is_upper, rows)]
        if len(upper):
            is_upper = take(flags_at(upper, len(strings)), of_word)
            upper = _in_capitals(batch.bounds, is_upper, take(has_lower, of_word))
        if len(upper):
            added = WordTypes.among(strings, of_word[upper])
            of_word = of_word.copy()
            of_word[upper] = len(strings) + added.of_word
            varying = np.hstack([varying, len(strings) + np.arange(len(added.strings))])
            rows = np.hstack([rows, cache.rows(added.strings, variant=True)])
            strings, table = strings + added.strings, _Forms(*cache.arrays)

        changed = nonzero(take(table.is_changed, rows))
        if not len(changed):
            return batch
        forms = Spans.from_bounds(table.form, table.bounds)[rows[changed]]
        return batch.with_types(WordTypes(strings.replaced(varying[changed], forms), of_word))

    def _forms(self, words: Spans, in_capitals: bool) -> _Forms:
        """Compute the cache's rows for new word types. `in_capitals` if their sentence is."""
        words = to_nfc(words)
        shape = shapes(words)
        has_lower = shape.contain(bytes([LOWER]))
        is_upper = shape.contain(bytes([UPPER])) & ~has_lower & self.truecases
        is_free = self._listed.find(words) < 0
        is_unknown = is_free & (self.lexicon.words.find(words) < 0)

        at = nonzero(is_unknown & words.contain(_MAY_VARY))
        forms = words.replaced(at, self._variants(words[at])) if len(at) else words

        is_long = words.lengths >= MIN_LETTERS
        at = nonzero(is_upper & (is_free if in_capitals else is_unknown & is_long))
        if len(at):
            forms = forms.replaced(at, self._truecased(forms[at], in_capitals))

        is_changed = ~words.equal(forms)
        forms = join(forms.emptied(~is_changed))
        return _Forms(bounds_of(forms.sizes), forms.data, is_changed, is_upper, has_lower)

    def _variants(self, words: Spans) -> Spans:
        """Return the known word with the same plain form as each, or else drop unusual marks."""
        plain = words.translated(plain_form)
        plain_forms, most_frequent = self._known_variants
        known = most_frequent[plain_forms.find(plain)]
        known = np.where(known < 0, self.lexicon.words.find(plain), known)
        unmarked = words.translated(partial(without_optional_marks, kept=self._usual_marks))
        return self._or_known(unmarked, known)

    def _truecased(self, words: Spans, in_capitals: bool) -> Spans:
        known = self._truecaser.find(words)
        if in_capitals:  # a code, a hashtag or an address has no other spelling to guess
            is_word = [bool(_WORD.fullmatch(each)) for each in shapes(words).tolist()]
            at = nonzero((known < 0) & is_word)
            words = words.replaced(at, self._truecaser.guess(words[at]))
        return self._or_known(words, known)

    def _or_known(self, words: Spans, known: Array) -> Spans:
        at = nonzero(known >= 0)
        return words.replaced(at, self.lexicon.words.spans[known[at]])

    @cached_property
    def _known_variants(self) -> tuple[Vocabulary, Ids]:
        """The plain forms of the known words, and the most frequent word of each, or -1."""
        lexicon, plain_forms = self.lexicon, Vocabulary()
        word = ids(lexicon.words.spans.containing(_MAY_VARY))
        form = plain_forms.add(lexicon.words.spans[word].translated(plain_form))
        return plain_forms, heaviest_in_group(form, lexicon.frequency[word], word, len(word) + 1)

    @cached_property
    def _usual_marks(self) -> str:
        return usual_marks(self.lexicon.words.spans)

    @cached_property
    def _truecaser(self) -> Truecaser:
        from hmmtag.models.truecaser import Truecaser

        return Truecaser(self.lexicon)


def _in_capitals(bounds: Ids, is_upper: Flags, has_lower: Flags) -> Array:
    """Return the words in capitals in whose sentence they far outnumber the others."""
    sentences = nonzero(count_in_rows(is_upper, bounds) > 2 * count_in_rows(has_lower, bounds))
    _, words = gather(bounds, sentences)
    return words[take(is_upper, words)]
