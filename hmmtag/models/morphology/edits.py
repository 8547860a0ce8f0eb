"""The edit rules that turn an unknown word into its lemma, and their probabilities.

A suffix rule replaces the last letters of a word, as `ied` -> `y`. A prefix rule replaces the first
letters, and sets the casing. A rule's probability depends on the letters at that end of the word,
on the tag and on the analysis.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import (
    Array,
    Floats,
    Ids,
    filled,
    id_range,
)
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import load_keys, tuple_keys
from hmmtag.core.strings.characters import case_folded, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary, concatenated, join
from hmmtag.models.morphology._loops import interpolate
from hmmtag.models.morphology.spelling import LemmaSpelling

UNCHANGED, LOWER, CAPITALISED = CASINGS = range(3)


def in_each_casing(words: Spans, spelling: LemmaSpelling) -> Spans:
    """Return all the words in each of CASINGS, one casing after another."""
    first = words.prefix(1)
    rest = Spans(words.data, first.end, words.end)
    capitalised = join(first.translated(str.upper), spelling.lower(rest))
    return concatenated([words, spelling.lower(words), capitalised])


class TaggedForms(NamedTuple):
    """Word forms in NFC, each with its tag and its analysis."""

    words: Spans
    tag: Ids
    analysis: Ids

    def at(self, indices: Array) -> TaggedForms:
        return TaggedForms(self.words[indices], self.tag[indices], self.analysis[indices])


class AffixContexts:
    """The contexts that condition a rule: an affix of a form, its tag, shape and analysis.

    `number` gives strings their ids.
    """

    def __init__(self, forms: TaggedForms, is_prefix: bool, number: Callable[[Spans], Ids]) -> None:
        self._forms, self._is_prefix, self._number = forms, is_prefix, number
        self._words = forms.words if is_prefix else case_folded(forms.words)
        classify = _prefix_shape if is_prefix else _suffix_shape
        self._shape = number(shapes(forms.words).mapped(classify))
        self.lengths = self._words.lengths

    def keys(self, form: Array, n_letters: Array | int) -> tuple[Array, Array]:
        """Return the keys of some forms' affixes of so many letters, by tag and by analysis."""
        words, tag, analysis = self._words[form], self._forms.tag, self._forms.analysis
        rest, nothing = self.lengths[form] - n_letters, filled(len(form), 0)
        affixes = words.trimmed(nothing, rest) if self._is_prefix else words.trimmed(rest, nothing)
        context = [self._number(affixes), tag[form], self._shape[form]]
        return tuple_keys(0, context), tuple_keys(1, [*context, analysis[form]])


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

    def candidates(self, forms: TaggedForms, max_factor: float) -> RuleCandidates:
        """Return each form's rules, interpolated over its contexts (Witten and Bell 1991).

            P(rule | context) = discounted + backoff * P(rule | the next more general context)

        A rule is dropped if the best is more than `max_factor` times as likely.
        """
        contexts = AffixContexts(forms, self.is_prefix, self.values.find)
        is_affix = id_range(0, self.max_letters + 1)[:, None] <= contexts.lengths
        n_letters, form = is_affix.nonzero()
        by_tag, by_analysis = filled(2 * is_affix.size, -1).reshape(2, *is_affix.shape)
        keys = contexts.keys(form, n_letters)
        by_tag[is_affix], by_analysis[is_affix] = map(self.contexts.find, keys)
        return RuleCandidates(*interpolate(self, by_tag, by_analysis, max_factor))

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
