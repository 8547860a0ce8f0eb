"""The edit rules that turn an unknown word into its lemma, and their probabilities.

A suffix rule replaces the last letters of a word, as `ied` -> `y`. A prefix rule replaces the first
letters, and sets the casing. A rule's probability depends on the letters at that end of the word,
on the tag and on the analysis.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Flags, Floats, Ids, gather, nonzero, row_of, sum_by_key
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import load_keys, tuple_keys
from hmmtag.core.strings.characters import case_folded, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.models.morphology.spelling import LemmaSpelling

UNCHANGED, LOWER, CAPITALISED = CASINGS = range(3)


def in_each_casing(words: Spans, spelling: LemmaSpelling) -> Spans:
    """Return all the words in each of CASINGS, one casing after another."""
    first = words.prefix(1)
    rest = Spans(words.data, first.end, words.end)
    capitalised = join(first.translated(str.upper), spelling.lower(rest))
    return words + spelling.lower(words) + capitalised


class TaggedForms(NamedTuple):
    """Word forms in NFC, each with its tag and its analysis."""

    words: Spans
    tag: Ids
    analysis: Ids

    def at(self, indices: Array) -> TaggedForms:
        return TaggedForms(self.words[indices], self.tag[indices], self.analysis[indices])


class AffixContexts(NamedTuple):
    """The contexts that condition a rule, for the prefixes or suffixes of one length."""

    n_letters: int
    forms: Array  # the indices of the forms that are long enough
    by_tag: Array  # the key of each one's affix, tag and word shape
    by_analysis: Array  # the key of those and its analysis


def affix_contexts(
    forms: TaggedForms,
    is_active: Flags,
    is_prefix: bool,
    max_letters: int,
    number: Callable[[Spans], Ids],
) -> Iterator[AffixContexts]:
    """Yield the contexts of the active forms, for affixes of 0 letters, then 1, and so on.

    The caller clears `is_active` for the forms that need no longer affix. `number` gives strings
    their ids.
    """
    words = forms.words if is_prefix else case_folded(forms.words)
    shape = number(shapes(forms.words).mapped(_prefix_shape if is_prefix else _suffix_shape))
    for n in range(max_letters + 1):
        form = nonzero(is_active)
        affixes = Spans.repeated("", len(form))
        if n > 0:
            affixes = words[form].prefix(n) if is_prefix else words[form].suffix(n)
            form, affixes = form[affixes.sizes > 0], affixes[affixes.sizes > 0]
        if not len(form):
            return
        context = [number(affixes), forms.tag[form], shape[form]]
        by_analysis = tuple_keys(1, [*context, forms.analysis[form]])
        yield AffixContexts(n, form, tuple_keys(0, context), by_analysis)


def _suffix_shape(shape: str) -> str:
    """Tell words from URLs, paths and email addresses, whose ends are not inflections."""
    return "address" if "/" in shape or "@" in shape else "word"


def _prefix_shape(shape: str) -> str:
    """Reduce a word's shape to a class that predicts the casing of its lemma."""
    if _suffix_shape(shape) == "address":
        return "address"
    if "d" in shape:
        return "digits"
    if "X" not in shape:
        return "lower"
    if "x" not in shape:
        return "upper"
    return "mixed" if "X" in shape[1:] else "capitalised"


class RuleCandidates(NamedTuple):
    """The rules that may apply to some forms, as (form, rule, probability) entries."""

    form: Array  # ascending
    rule: Array
    probability: Floats


@dataclass(frozen=True, eq=False, repr=False)
class EditRules:
    """The prefix rules or the suffix rules of a lemmatizer, with their probabilities by context."""

    is_prefix: bool
    casing: Ids  # that each rule sets
    n_removed: Ids  # the letters that it removes
    added: Spans  # and the string that it puts there
    max_letters: int  # of a context
    values: Vocabulary  # the affixes and shapes of the contexts
    contexts: KeyTable
    bounds: Ids  # of each context's row in `rule` and `discounted`
    rule: Ids
    discounted: Floats  # C(context, rule) / (C(context) + d)
    backoff: Floats  # of each context, d / (C(context) + d)

    def candidates(self, forms: TaggedForms) -> RuleCandidates:
        """Return each form's rules, interpolated over its contexts (Witten and Bell 1991).

        P(rule | context) = discounted + backoff * P(rule | the next more general context)
        """
        weight = np.ones(len(forms.words))  # the product of the more specific contexts' backoffs
        keys, terms = [], []
        for form, context in reversed(list(self._known_contexts(forms))):
            bounds, entries = gather(self.bounds, context)
            of_entry = form[row_of(bounds)]
            keys.append(of_entry * len(self.added) + self.rule[entries])
            terms.append(weight[of_entry] * self.discounted[entries])
            weight[form] *= self.backoff[context]
        pairs, probability = sum_by_key(np.concatenate(keys), np.concatenate(terms))
        form, rule = np.divmod(pairs, len(self.added))
        return RuleCandidates(form, rule, probability)

    def _known_contexts(self, forms: TaggedForms) -> Iterator[tuple[Array, Ids]]:
        """Yield some forms and a context of each, from the most general to the most specific."""
        is_active, number = np.ones(len(forms.words), bool), self.values.find
        for affix in affix_contexts(forms, is_active, self.is_prefix, self.max_letters, number):
            by_tag = self.contexts.find(affix.by_tag)
            is_active[affix.forms] = by_tag >= 0
            for context in by_tag, self.contexts.find(affix.by_analysis):
                yield affix.forms[context >= 0], context[context >= 0]

    def save(self) -> Contents:
        return {
            "casing": self.casing,
            "cut": self.n_removed,
            "added": self.added,
            "longest": self.max_letters,
            "values": self.values.spans,
            "contexts": self.contexts.keys,
            "bounds": self.bounds,
            "edit": self.rule,
            "share": self.discounted.astype(np.float32),
            "rest": self.backoff.astype(np.float32),
        }

    @staticmethod
    def load(fields: Fields, is_prefix: bool) -> EditRules:
        added, contexts = fields.strings("added"), load_keys(fields, "contexts")
        require(len(added), "the lemmatizer has no edit rules")
        rule = fields.integers("edit", (None,), 0, len(added) - 1)
        return EditRules(
            is_prefix=is_prefix,
            casing=fields.integers("casing", (len(added),), 0, max(CASINGS)),
            n_removed=fields.integers("cut", (len(added),), 0, 1 << 30),
            added=added,
            max_letters=fields.integer("longest", 0, 100),
            values=fields.vocabulary("values"),
            contexts=contexts,
            bounds=fields.bounds("bounds", len(contexts), len(rule), 0),
            rule=rule,
            discounted=fields.floats("share", (len(rule),), 0, 1),
            backoff=fields.floats("rest", (len(contexts),), 0, 1),
        )
