"""The lemmas that a user's lexicon lists, for the words that the corpus lacks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import NO_TAG, Flags, Ids, filled, ids, nonzero, take
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import tuple_keys
from hmmtag.core.strings.spans import Spans, Vocabulary

ENDING = 3  # letters. Saved models depend on it


@dataclass(frozen=True, eq=False, repr=False)
class LemmaLexicon:
    """Inflected forms with their lemmas, and valid lemmas. A row with NO_TAG fits any tag."""

    strings: Vocabulary
    forms: Ids  # (3, forms): the word, its tag and its lemma
    lemmas: Ids  # (2, lemmas): the lemma and its tag

    @staticmethod
    def of(rows: Iterable[tuple[str, str, int]]) -> LemmaLexicon:
        """Index rows of (word, lemma, tag). A form that is listed twice keeps its first lemma."""
        words, lemmas, tags = zip(*rows, strict=True)
        strings, tag = Vocabulary(), ids(tags)
        word, lemma = strings.add(Spans.of(words)), strings.add(Spans.of(lemmas))
        inflected = nonzero(word != lemma)
        _, first = np.unique(tuple_keys(tag[inflected], [word[inflected]]), return_index=True)
        forms = np.stack([word, tag, lemma])[:, inflected[first]]
        return LemmaLexicon(strings, ids(forms), ids(np.unique(np.stack([lemma, tag]), axis=1)))

    def look_up(self, words: Spans, tag: Ids) -> Spans:
        """Return the lemma of each inflected form, or an empty string."""
        form = self._find(self._form_keys, words, tag)
        lemma = take(self.forms[2], form) if self.forms.size else filled(len(form), 0)
        return self.strings.spans[lemma].emptied(form < 0)

    def lists(self, lemmas: Spans, tag: Ids) -> Flags:
        """Flag the valid lemmas."""
        return np.asarray(self._find(self._lemma_keys, lemmas, tag) >= 0)

    def blocks(self, words: Spans, lemmas: Spans, tag: Ids) -> Flags:
        """Flag the lemmas that have a listed form with the same ending as an unlisted word.

        That form blocks any other: `hoping` is no form of `hop`, which has `hopping`.
        """
        endings, keys = self._endings
        parts = [self.strings.find(lemmas), endings.find(words.suffix(ENDING))]
        with_tag, without = (keys.find(tuple_keys(each, parts)) for each in (tag, NO_TAG))
        return np.asarray((with_tag >= 0) | (without >= 0))

    def _find(self, table: KeyTable, strings: Spans, tag: Ids) -> Ids:
        string = self.strings.find(strings)
        with_tag, without = (table.find(tuple_keys(each, [string])) for each in (tag, NO_TAG))
        return ids(np.where(with_tag >= 0, with_tag, without))

    @cached_property
    def _form_keys(self) -> KeyTable:
        return KeyTable(tuple_keys(self.forms[1], [self.forms[0]]))

    @cached_property
    def _lemma_keys(self) -> KeyTable:
        return KeyTable(tuple_keys(self.lemmas[1], [self.lemmas[0]]))

    @cached_property
    def _endings(self) -> tuple[Vocabulary, KeyTable]:
        """The endings of the forms, and a key for each form's tag, lemma and ending."""
        (word, tag, lemma), endings = self.forms, Vocabulary()
        ending = endings.add(self.strings.spans[word].suffix(ENDING))
        return endings, KeyTable(tuple_keys(tag, [lemma, ending]))

    def save(self) -> Contents:
        return {"strings": self.strings.spans, "forms": self.forms, "lemmas": self.lemmas}

    @staticmethod
    def load(fields: Fields) -> LemmaLexicon:
        strings = fields.vocabulary("strings")
        highest = max(len(strings), limits.TAGS)
        forms = fields.integers("forms", (3, None), NO_TAG, highest)
        lemmas = fields.integers("lemmas", (2, None), NO_TAG, highest)
        are_strings = (forms[[0, 2]] >= 0) & (forms[[0, 2]] < len(strings))
        require(len(strings) and are_strings.all(), "its lexicon lacks the strings of a form")
        lexicon = LemmaLexicon(strings, forms, lemmas)
        require(len(lexicon._form_keys) == forms.shape[1], "its lexicon lists a form twice")
        return lexicon
