"""The lemmatizer, which looks up the lemma of a known word and guesses that of an unknown one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids, bounds_of, gather, heaviest_in_group, ids, row_of
from hmmtag.core.cache import PairCache
from hmmtag.core.columns import LEMMA, Prediction, TagSet
from hmmtag.core.fields import Contents, Fields, require, under
from hmmtag.core.keys import distinct_tuples, tuple_keys
from hmmtag.core.strings.characters import case_folded, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.models.morphology.edits import EditRules, RuleCandidates, TaggedForms, in_each_casing

ANY_ANALYSIS = -1


@dataclass(frozen=True, eq=False, repr=False)
class Lemmatizer:
    """A dictionary of the known words' lemmas, and edit rules to guess those of other words.

    An entry of the dictionary is (whether it is case-folded, word, tag, analysis or ANY_ANALYSIS).
    """

    strings: Vocabulary  # the words and the lemmas
    entries: Ids  # (4, entries)
    lemma: Ids  # the most frequent one of each entry
    prefix_rules: EditRules
    suffix_rules: EditRules
    known_weight: float  # the factor in favour of a guess that is already a lemma of that tag

    @cached_property
    def _keys(self) -> KeyTable:
        return KeyTable(tuple_keys(self.entries[0], list(self.entries[1:])))

    @cached_property
    def _known_lemmas(self) -> KeyTable:
        return KeyTable(tuple_keys(self.entries[2], [self.lemma]))

    def new_cache(self) -> PairCache:
        """Return a cache for `lemmatize`. Each thread needs its own."""
        return PairCache(self._lemmatize_types)

    def lemmatize(self, words: Spans, tag: Ids, analysis: Ids, cache: PairCache) -> Prediction:
        """Return the lemmas as a column whose tag set is the lemmas that occur."""
        packed = analysis.astype(np.int64) * limits.TAGS + tag
        rows, (bounds, data) = cache.rows(words, packed)
        example, form = distinct_tuples([rows])
        names, lemma = Spans.from_bounds(data, bounds)[rows[example]].distinct()
        return Prediction(TagSet(names.tolist(), LEMMA), lemma.take(form))

    def _lemmatize_types(self, words: Spans, packed: Array) -> list[Array]:
        """Return lemmas as ragged rows of bytes. `packed` holds each word's analysis and tag."""
        analysis, tag = np.divmod(packed, limits.TAGS)
        forms = TaggedForms(to_nfc(words), ids(tag), ids(analysis))
        known = self._look_up(forms)
        lemmas, unknown = join(self.strings.spans[known]), np.flatnonzero(known < 0)
        if len(unknown):
            lemmas = join(lemmas.replaced(unknown, self._guess(forms.at(unknown))))
        return [bounds_of(lemmas.sizes), lemmas.data]

    def _look_up(self, forms: TaggedForms) -> Ids:
        """Return the lemma of each form's most specific entry, or -1."""
        entry = np.full(len(forms.words), -1, np.int32)
        for is_folded, words in enumerate([forms.words, case_folded(forms.words)]):
            word = self.strings.find(words)
            for analysis in forms.analysis, np.full_like(word, ANY_ANALYSIS):
                found = self._keys.find(tuple_keys(is_folded, [word, forms.tag, analysis]))
                entry = np.where(entry < 0, found, entry)
        return ids(np.where(entry < 0, -1, self.lemma[entry]))

    def _guess(self, forms: TaggedForms) -> Spans:
        """Guess the lemmas of unknown words, by the best pair of a prefix rule and a suffix rule.

        A word to which no pair applies is its own lemma.
        """
        n, prefix_rules, suffix_rules = len(forms.words), self.prefix_rules, self.suffix_rules
        prefixes = self._prune(prefix_rules.candidates(forms), n)
        suffixes = self._prune(suffix_rules.candidates(forms), n)
        pairs, of_suffix = gather(bounds_of(np.bincount(suffixes.form, minlength=n)), prefixes.form)
        of_prefix = row_of(pairs)
        form = prefixes.form[of_prefix]
        prefix, suffix = prefixes.rule[of_prefix], suffixes.rule[of_suffix]

        cased = in_each_casing(forms.words)[prefix_rules.casing[prefix] * n + form]
        stems = cased.trimmed(prefix_rules.n_removed[prefix], suffix_rules.n_removed[suffix])
        lemmas = to_nfc(join(prefix_rules.added[prefix], stems, suffix_rules.added[suffix]))

        weight = prefixes.probability[of_prefix] * suffixes.probability[of_suffix]
        keys = tuple_keys(forms.tag[form], [self.strings.find(lemmas)])
        weight[self._known_lemmas.find(keys) >= 0] *= self.known_weight
        has_outer_space = lemmas.prefix(1).equal(" ") | lemmas.suffix(1).equal(" ")
        weight[(stems.sizes == 0) | has_outer_space] = 0

        best = heaviest_in_group(ids(form), weight, ids(np.arange(len(form))), n)
        return forms.words.replaced(np.flatnonzero(best >= 0), lemmas[best[best >= 0]])

    def _prune(self, candidates: RuleCandidates, n_forms: int) -> RuleCandidates:
        """Drop the rules that could not beat a form's likeliest even by making a known lemma."""
        best = np.zeros(n_forms)
        np.maximum.at(best, candidates.form, candidates.probability)
        is_kept = candidates.probability * self.known_weight >= best[candidates.form]
        return RuleCandidates(*(each[is_kept] for each in candidates))

    def save(self) -> Contents:
        return {
            "strings": self.strings.spans,
            "entries": self.entries,
            "lemma": self.lemma,
            "known_weight": self.known_weight,
            **under("starts", self.prefix_rules.save()),
            **under("ends", self.suffix_rules.save()),
        }

    @staticmethod
    def load(fields: Fields) -> Lemmatizer:
        strings = fields.vocabulary("strings")
        lemma = fields.integers("lemma", (None,), 0, len(strings) - 1)
        lemmatizer = Lemmatizer(
            strings=strings,
            entries=fields.integers("entries", (4, len(lemma)), ANY_ANALYSIS, 1 << 30),
            lemma=lemma,
            prefix_rules=EditRules.load(fields.under("starts"), is_prefix=True),
            suffix_rules=EditRules.load(fields.under("ends"), is_prefix=False),
            known_weight=fields.number("known_weight", 1, 1e9),
        )
        problem = "the lemmatizer has no entries, or lists one twice"
        require(0 < len(lemmatizer._keys) == len(lemma), problem)
        return lemmatizer
