"""What turns one end of a word into that of its lemma, and how likely each such edit is."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Flags, Floats, Ids, gather, row_of, tally
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import load_keys, tuple_keys
from hmmtag.core.strings.characters import case_folded, lowercased, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary, join

AS_IT_IS, LOWER, CAPITALISED = CASINGS = range(3)


def recased(words: Spans) -> Spans:
    """Return all the words in each of CASINGS, one casing after another."""
    first = words.prefix(1)
    rest = Spans(words.data, first.end, words.end)
    return words + lowercased(words) + join(first.translated(str.upper), lowercased(rest))


class Forms(NamedTuple):
    """Composed words, each with its tag and its analysis."""

    words: Spans
    tag: Ids
    analysis: Ids

    def at(self, places: Array) -> Forms:
        return Forms(self.words[places], self.tag[places], self.analysis[places])


class Level(NamedTuple):
    """The contexts of so many letters."""

    n_letters: int
    forms: Array  # that are long enough
    general: Array  # of each of those: the letters, the tag and the kind of word
    special: Array  # and the analysis too


def levels(
    forms: Forms, is_open: Flags, is_start: bool, longest: int, number: Callable[[Spans], Ids]
) -> Iterator[Level]:
    """Yield the contexts of the open forms, from no letters up. The caller closes forms as it goes.

    `number` gives strings their ids.
    """
    words = forms.words if is_start else case_folded(forms.words)
    kind = shapes(forms.words).mapped(_kind_and_case if is_start else _kind)
    known = forms.tag, number(kind)
    for n in range(longest + 1):
        form = np.flatnonzero(is_open)
        letters = Spans.repeated("", len(form))
        if n > 0:
            letters = words[form].prefix(n) if is_start else words[form].suffix(n)
            form, letters = form[letters.sizes > 0], letters[letters.sizes > 0]
        if not len(form):
            return
        parts = [number(letters), *(each[form] for each in known)]
        yield Level(n, form, tuple_keys(0, parts), tuple_keys(1, [*parts, forms.analysis[form]]))


def _kind(shape: str) -> str:
    """The end of a URL or a path is no inflection."""
    return "address" if "/" in shape or "@" in shape else "word"


def _kind_and_case(shape: str) -> str:
    """Sum up a word's shape."""
    if _kind(shape) == "address":
        return "address"
    if "d" in shape:
        return "digits"
    if "X" not in shape:
        return "lower"
    if "x" not in shape:
        return "upper"
    return "mixed" if "X" in shape[1:] else "capitalised"


class Guesses(NamedTuple):
    form: Array  # rising
    edit: Array
    probability: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Edits:
    """An edit cuts some letters and adds others. At a word's start, it also sets the casing."""

    is_start: bool
    casing: Ids  # of each edit
    cut: Ids
    added: Spans
    longest: int  # letters in a context
    values: Vocabulary  # that contexts are made of
    contexts: KeyTable
    bounds: Ids  # of each context's row in the next two
    edit: Ids
    share: Floats  # C(context, edit) / (C(context) + d)
    rest: Floats  # d / (C(context) + d)

    def guess(self, forms: Forms) -> Guesses:
        """Interpolate each form's contexts (Witten and Bell 1991).

        P(edit | context) = share + rest * P(edit | the next wider context)
        """
        weight = np.ones(len(forms.words))  # that the narrower contexts leave
        keys, shares = [], []
        for form, context in reversed(list(self._known_contexts(forms))):
            bounds, entries = gather(self.bounds, context)
            of_entry = form[row_of(bounds)]
            keys.append(of_entry * len(self.cut) + self.edit[entries])
            shares.append(weight[of_entry] * self.share[entries])
            weight[form] *= self.rest[context]
        pairs, probability = tally(np.concatenate(keys), np.concatenate(shares))
        form, edit = np.divmod(pairs, len(self.cut))
        return Guesses(form, edit, probability)

    def _known_contexts(self, forms: Forms) -> Iterator[tuple[Array, Ids]]:
        """Yield some forms and a context of each, from the widest contexts to the narrowest."""
        is_open = np.ones(len(forms.words), bool)
        for level in levels(forms, is_open, self.is_start, self.longest, self.values.find):
            general, special = self.contexts.find(level.general), self.contexts.find(level.special)
            is_open[level.forms] = general >= 0
            for found in general, special:
                yield level.forms[found >= 0], found[found >= 0]

    def save(self) -> Contents:
        return {
            "casing": self.casing,
            "cut": self.cut,
            "added": self.added,
            "longest": self.longest,
            "values": self.values.spans,
            "contexts": self.contexts.keys,
            "bounds": self.bounds,
            "edit": self.edit,
            "share": self.share.astype(np.float32),
            "rest": self.rest.astype(np.float32),
        }

    @staticmethod
    def load(fields: Fields, is_start: bool) -> Edits:
        added, contexts = fields.strings("added"), load_keys(fields, "contexts")
        require(len(added), "its lemmatizer has no edits")
        edit = fields.integers("edit", (None,), 0, len(added) - 1)
        return Edits(
            is_start=is_start,
            casing=fields.integers("casing", (len(added),), 0, max(CASINGS)),
            cut=fields.integers("cut", (len(added),), 0, 1 << 30),
            added=added,
            longest=fields.whole("longest", 0, 100),
            values=fields.vocabulary("values"),
            contexts=contexts,
            bounds=fields.bounds("bounds", len(contexts), len(edit), least=0),
            edit=edit,
            share=fields.floats("share", (len(edit),), 0, 1),
            rest=fields.floats("rest", (len(contexts),), 0, 1),
        )
