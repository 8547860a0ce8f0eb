"""Lemmas, from a word and its tags: looked up if it is known, and else made by two edits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids, bounds_of, gather, heaviest, ids, row_of
from hmmtag.core.cache import PairCache
from hmmtag.core.columns import LEMMA, Prediction, TagSet
from hmmtag.core.fields import Contents, Fields, require, under
from hmmtag.core.keys import distinct_tuples, tuple_keys
from hmmtag.core.strings.characters import case_folded, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.models.morphology.edits import Edits, Forms, Guesses, recased

ANY = -1  # as an analysis


@dataclass(frozen=True, eq=False, repr=False)
class Lemmatizer:
    """An entry is (is folded, word, tag, analysis or ANY), and has its commonest lemma."""

    strings: Vocabulary  # the words and the lemmas
    entries: Ids  # (4, entries)
    lemma: Ids
    starts: Edits
    ends: Edits
    known_weight: float  # of a guess that is a lemma of that tag already, against one that is not

    @cached_property
    def _keys(self) -> KeyTable:
        return KeyTable(tuple_keys(self.entries[0], list(self.entries[1:])))

    @cached_property
    def _known_lemmas(self) -> KeyTable:
        return KeyTable(tuple_keys(self.entries[2], [self.lemma]))

    def new_cache(self) -> PairCache:
        return PairCache(self._describe_pairs)

    def lemmatize(self, words: Spans, tag: Ids, analysis: Ids, cache: PairCache) -> Prediction:
        """Return the lemmas as a column whose tag set is those that occur."""
        both = analysis.astype(np.int64) * limits.TAGS + tag
        rows, (bounds, data) = cache.rows(words, both)
        example, form = distinct_tuples([rows])
        names, lemma = Spans.packed(data, bounds)[rows[example]].distinct()
        return Prediction(TagSet(names.tolist(), LEMMA), lemma.take(form))

    def _describe_pairs(self, words: Spans, numbers: Array) -> list[Array]:
        """Return the lemmas, as ragged rows of bytes."""
        analysis, tag = np.divmod(numbers, limits.TAGS)
        forms = Forms(to_nfc(words), ids(tag), ids(analysis))
        known = self._look_up(forms)
        lemmas, unknown = join(self.strings.spans[known]), np.flatnonzero(known < 0)
        if len(unknown):
            lemmas = join(lemmas.replaced(unknown, self._guess(forms.at(unknown))))
        return [bounds_of(lemmas.sizes), lemmas.data]

    def _look_up(self, forms: Forms) -> Ids:
        """Take the closest entry, or -1."""
        entry = np.full(len(forms.words), -1, np.int32)
        for is_folded, words in enumerate([forms.words, case_folded(forms.words)]):
            word = self.strings.find(words)
            for analysis in forms.analysis, np.full_like(word, ANY):
                found = self._keys.find(tuple_keys(is_folded, [word, forms.tag, analysis]))
                entry = np.where(entry < 0, found, entry)
        return ids(np.where(entry < 0, -1, self.lemma[entry]))

    def _guess(self, forms: Forms) -> Spans:
        """Try each likely edit of the start with each of the end. Failing all, keep the word."""
        n = len(forms.words)
        starts, ends = (self._likely(each.guess(forms), n) for each in (self.starts, self.ends))
        pairs, of_end = gather(bounds_of(np.bincount(ends.form, minlength=n)), starts.form)
        of_start = row_of(pairs)
        form, start, end = starts.form[of_start], starts.edit[of_start], ends.edit[of_end]

        cased = recased(forms.words)[self.starts.casing[start] * n + form]
        stems = cased.trimmed(self.starts.cut[start], self.ends.cut[end])
        lemmas = to_nfc(join(self.starts.added[start], stems, self.ends.added[end]))
        keys = tuple_keys(forms.tag[form], [self.strings.find(lemmas)])
        weight = starts.probability[of_start] * ends.probability[of_end]
        weight[self._known_lemmas.find(keys) >= 0] *= self.known_weight
        has_loose_space = lemmas.prefix(1).equal(" ") | lemmas.suffix(1).equal(" ")
        weight[(stems.sizes == 0) | has_loose_space] = 0

        best = heaviest(ids(form), weight, ids(np.arange(len(form))), n)
        return forms.words.replaced(np.flatnonzero(best >= 0), lemmas[best[best >= 0]])

    def _likely(self, guesses: Guesses, n_forms: int) -> Guesses:
        """Drop the edits that even a known lemma would not lift above the likeliest."""
        best = np.zeros(n_forms)
        np.maximum.at(best, guesses.form, guesses.probability)
        is_kept = guesses.probability * self.known_weight >= best[guesses.form]
        return Guesses(*(each[is_kept] for each in guesses))

    def save(self) -> Contents:
        return {
            "strings": self.strings.spans,
            "entries": self.entries,
            "lemma": self.lemma,
            "known_weight": self.known_weight,
            **under("starts", self.starts.save()),
            **under("ends", self.ends.save()),
        }

    @staticmethod
    def load(fields: Fields) -> Lemmatizer:
        strings = fields.vocabulary("strings")
        lemma = fields.integers("lemma", (None,), 0, len(strings) - 1)
        lemmatizer = Lemmatizer(
            strings=strings,
            entries=fields.integers("entries", (4, len(lemma)), ANY, 1 << 30),
            lemma=lemma,
            starts=Edits.load(fields.under("starts"), is_start=True),
            ends=Edits.load(fields.under("ends"), is_start=False),
            known_weight=fields.number("known_weight", 1, 1e9),
        )
        require(0 < len(lemmatizer._keys) == len(lemma), "its lemmas are none, or come twice")
        return lemmatizer
