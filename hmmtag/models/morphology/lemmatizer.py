"""The lemmatizer, which looks up the lemma of a known word and guesses that of an unknown one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import (
    Array,
    Flags,
    Floats,
    Ids,
    bounds_of,
    filled,
    gather,
    heaviest_in_group,
    ids,
    nonzero,
    row_of,
    take,
    totals,
)
from hmmtag.core.batch import WordTypes
from hmmtag.core.cache import PairCache
from hmmtag.core.columns import LEMMA, Prediction, TagSet
from hmmtag.core.fields import Contents, Fields, require, under
from hmmtag.core.keys import tuple_keys
from hmmtag.core.strings.characters import LOWER, first_classes, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.models.morphology.edits import EditRules, TaggedForms, in_each_casing
from hmmtag.models.morphology.lemma_lexicon import LemmaLexicon
from hmmtag.models.morphology.spelling import LemmaSpelling

ANY_ANALYSIS = -1
CITATION_FORM_PROBABILITY = 0.99  # an irregular form, which no rule fits, may get 0.9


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
    word_weight: float  # and of one that is some other word
    spelling: LemmaSpelling
    lexicon: LemmaLexicon | None = None

    @cached_property
    def _keys(self) -> KeyTable:
        return KeyTable(tuple_keys(self.entries[0], list(self.entries[1:])))

    @cached_property
    def _known_lemmas(self) -> KeyTable:
        return KeyTable(tuple_keys(self.entries[2], [self.lemma]))

    def new_cache(self) -> PairCache:
        """Return a cache for `lemmatize`. Each thread needs its own."""
        return PairCache(self._lemmatize_types)

    def lemmatize(self, types: WordTypes, tag: Ids, analysis: Ids, cache: PairCache) -> Prediction:
        """Return the lemmas as a column whose tag set is the lemmas that occur."""
        rows, (bounds, data) = cache.rows(types, ids(analysis * limits.TAGS + tag))
        by_row = WordTypes.among(Spans.from_bounds(data, bounds), rows)
        names, lemma = by_row.strings.distinct()
        return Prediction(TagSet(names.tolist(), LEMMA), take(lemma, by_row.of_word))

    def _lemmatize_types(self, words: Spans, packed: Array) -> list[Array]:
        """Return lemmas as ragged rows of bytes. `packed` holds each word's analysis and tag."""
        analysis, tag = np.divmod(packed, limits.TAGS)
        forms = TaggedForms(to_nfc(words), ids(tag), ids(analysis))
        known = self._look_up(forms)
        lemmas, unknown = self.strings.spans[known], nonzero(known < 0)
        if len(unknown):
            lemmas = lemmas.replaced(unknown, self._of_unknown(forms.at(unknown)))
        return [bounds_of(lemmas.sizes), join(lemmas).data]

    def _look_up(self, forms: TaggedForms) -> Ids:
        """Return the lemma of each form's most specific entry, or -1."""
        words, any_analysis = forms.words, filled(len(forms.words), ANY_ANALYSIS)
        exact, folded = self.strings.find(words), self.strings.find(self.spelling.folded(words))
        entries: list[tuple[int, list[Array]]] = [
            (is_folded, [word, forms.tag, analysis])
            for is_folded, word in enumerate([exact, folded])
            for analysis in (forms.analysis, any_analysis)
        ]
        found = self._keys.find_tuples(entries, len(words))
        entry = found[(found >= 0).argmax(axis=0), np.arange(len(words))]
        return np.where(entry < 0, -1, take(self.lemma, entry))

    def _of_unknown(self, forms: TaggedForms) -> Spans:
        """Return the lemmas of the words that the corpus lacks, from the lexicon or by guessing."""
        forms = forms._replace(words=self.spelling.plain(forms.words))
        candidates = self._candidates(forms)
        lemmas = self._guess(forms, *candidates)
        if self.lexicon:
            # The guess tells whether a capital belongs to the word or to the start of a sentence.
            lowered = nonzero(first_classes(lemmas) == LOWER)
            recased = forms.words.replaced(lowered, self.spelling.lower(forms.words[lowered]))
            for words in recased, forms.words:
                listed = self.lexicon.look_up(words, forms.tag)
                if len(at := nonzero(listed.sizes)):
                    at = at[~self._are_citation_forms(forms, *candidates)[at]]
                    lemmas = lemmas.replaced(at, listed[at])
        return lemmas

    def _are_citation_forms(
        self, forms: TaggedForms, form: Ids, lemmas: Spans, probability: Floats
    ) -> Flags:
        """Flag the known lemmas that the rules are confident of leaving as they are.

        A lexicon may list such a word as a form too: a singular `cola` is no plural of `colon`.
        """
        is_unchanged = self.spelling.lower(lemmas).equal(self.spelling.lower(forms.words)[form])
        unchanged = totals(form, probability * is_unchanged, len(forms.words))
        return (unchanged > CITATION_FORM_PROBABILITY) & self._are_known(forms.words, forms.tag)

    def _guess(self, forms: TaggedForms, form: Ids, lemmas: Spans, probability: Floats) -> Spans:
        """Return each word's likeliest candidate that can be a word, or else the word itself."""
        is_known = self._are_known(lemmas, forms.tag[form])
        factor = np.where(self.strings.find(lemmas) >= 0, self.word_weight, 1.0)
        factor[is_known] = self.known_weight
        if self.lexicon:
            is_blocked = self.lexicon.blocks(forms.words[form], lemmas, forms.tag[form])
            factor[is_blocked] = self.word_weight
        weight = probability * factor

        every, is_checked = ids(np.arange(len(form))), np.zeros(len(form), bool)
        while True:  # only the winners are checked, since nearly all of them pass
            best = heaviest_in_group(form, weight, every, len(forms.words))
            winners = best[best >= 0]
            new = winners[~is_checked[winners]]
            if not len(new):
                return forms.words.replaced(nonzero(best >= 0), lemmas[winners])
            cases = forms.words[form[new]].tolist(), lemmas[new].tolist(), is_known[new].tolist()
            weight[new] *= list(map(self.spelling.allows, *cases))
            is_checked[new] = True

    def _candidates(self, forms: TaggedForms) -> tuple[Ids, Spans, Floats]:
        """Return the form, lemma and probability for each pair of a prefix and a suffix rule."""
        n, prefix_rules, suffix_rules = len(forms.words), self.prefix_rules, self.suffix_rules
        forms = forms._replace(words=self.spelling.encode(forms.words))
        # A less likely rule could not beat the best even by making a known lemma.
        prefixes = prefix_rules.candidates(forms, self.known_weight)
        suffixes = suffix_rules.candidates(forms, self.known_weight)
        pairs, of_suffix = gather(bounds_of(np.bincount(suffixes.form, minlength=n)), prefixes.form)
        of_prefix = row_of(pairs)
        form = ids(prefixes.form[of_prefix])
        prefix, suffix = prefixes.rule[of_prefix], suffixes.rule[of_suffix]

        cased = in_each_casing(forms.words, self.spelling)[prefix_rules.casing[prefix] * n + form]
        stems = cased.trimmed(prefix_rules.n_removed[prefix], suffix_rules.n_removed[suffix])
        edited = join(prefix_rules.added[prefix], stems, suffix_rules.added[suffix])
        lemmas = to_nfc(self.spelling.decode(edited))

        probability = prefixes.probability[of_prefix] * suffixes.probability[of_suffix]
        has_outer_space = lemmas.prefix(1).equal(" ") | lemmas.suffix(1).equal(" ")
        probability[(stems.sizes == 0) | (lemmas.sizes == 0) | has_outer_space] = 0
        return form, lemmas, probability

    def _are_known(self, lemmas: Spans, tag: Ids) -> Flags:
        """Flag the lemmas that the corpus or the lexicon has with these tags."""
        is_known = self._known_lemmas.find(tuple_keys(tag, [self.strings.find(lemmas)])) >= 0
        if self.lexicon:  # which may have even names in lower case
            is_known |= self.lexicon.lists(lemmas, tag)
            is_known |= self.lexicon.lists(self.spelling.lower(lemmas), tag)
        return np.asarray(is_known)

    def save(self) -> Contents:
        return {
            "strings": self.strings.spans,
            "entries": self.entries,
            "lemma": self.lemma,
            "known_weight": self.known_weight,
            "word_weight": self.word_weight,
            **self.spelling.save(),
            **(under("lexicon", self.lexicon.save()) if self.lexicon else {}),
            **under("starts", self.prefix_rules.save()),
            **under("ends", self.suffix_rules.save()),
        }

    @staticmethod
    def load(fields: Fields) -> Lemmatizer:
        strings, lexicon = fields.vocabulary("strings"), fields.under("lexicon")
        lemma = fields.integers("lemma", (None,), 0, len(strings) - 1)
        lemmatizer = Lemmatizer(
            strings=strings,
            entries=fields.integers("entries", (4, len(lemma)), ANY_ANALYSIS, 1 << 30),
            lemma=lemma,
            prefix_rules=EditRules.load(fields.under("starts"), is_prefix=True),
            suffix_rules=EditRules.load(fields.under("ends"), is_prefix=False),
            known_weight=fields.number("known_weight", 1, 1e9),
            word_weight=fields.number("word_weight", 1, 1e9),
            spelling=LemmaSpelling.load(fields),
            lexicon=LemmaLexicon.load(lexicon) if lexicon.contents else None,
        )
        problem = "the lemmatizer has no entries, or lists one twice"
        require(0 < len(lemmatizer._keys) == len(lemma), problem)
        return lemmatizer
