"""Count a treebank's lemmas, and the edits that lead from its words to them."""

from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids, bounds_of, heaviest, ids, tally, totals
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.strings.characters import case_folded
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.models.morphology.edits import CASINGS, Edits, Forms, levels, recased
from hmmtag.models.morphology.lemmatizer import ANY, Lemmatizer

MARGIN = 2  # letters by which a stem inside a word must be longer than one at its start
LONGEST_WORD = 64  # letters; the search for a longer one's stem would be slow, and teach nothing
MAX_EDITS = 6  # of one context

# A model stores these, or what follows from them.
LONGEST = 12
STRENGTH = 5.0
KNOWN_WEIGHT = 100.0


class Edit(NamedTuple):
    casing: int
    cut: int
    added: str


def fit_lemmatizer(forms: Forms, lemmas: Spans, weight: Ids) -> Lemmatizer:
    """Learn from the running words that have lemmas. Edits count once for each distinct word."""
    strings = Vocabulary()
    word, lemma = strings.add(forms.words), strings.add(lemmas)
    example, distinct = distinct_tuples([word, forms.tag, forms.analysis, lemma])
    forms, lemma, count = forms.at(example), lemma[example], totals(distinct, weight)
    entries, entry_lemma = _entries(forms, lemma, count, strings)

    n, cased = len(lemma), recased(forms.words).tolist()
    pairs = [_edits(cased[k::n], each) for k, each in enumerate(lemmas[example].tolist())]
    starts = _count_edits(forms, [start for start, _ in pairs], is_start=True)
    ends = _count_edits(forms, [end for _, end in pairs], is_start=False)
    return Lemmatizer(strings, entries, entry_lemma, starts, ends, KNOWN_WEIGHT)


def _entries(forms: Forms, lemma: Ids, count: Array, strings: Vocabulary) -> tuple[Ids, Ids]:
    """Return the entries and their lemmas. An analysis gets one only if its lemma differs."""
    entries, lemmas = [], []
    for is_folded, words in enumerate([forms.words, case_folded(forms.words)]):
        word, flag = strings.add(words), np.full(len(lemma), is_folded)
        general = [flag, word, forms.tag, np.full(len(lemma), ANY)]
        special = [flag, word, forms.tag, forms.analysis]
        usual, own = (_commonest(key, lemma, count) for key in (general, special))
        entries += [np.stack(general), np.stack(special)[:, own != usual]]
        lemmas += [usual, own[own != usual]]
    table = np.hstack(entries)
    once, _ = distinct_tuples(list(table))
    return ids(table[:, once]), ids(np.concatenate(lemmas)[once])


def _commonest(key: list[Array], lemma: Ids, count: Array) -> Ids:
    """Return at each place the commonest lemma of all the places with its key."""
    _, group = distinct_tuples(key)
    example, pair = distinct_tuples([group, lemma])
    return heaviest(group[example], totals(pair, count), lemma[example], len(group))[group]


def _edits(casings: list[str], lemma: str) -> tuple[Edit, Edit]:
    """Return the edits at the start and at the end that keep the most of a word."""
    stems = [_stem(word, lemma) for word in casings]
    casing = max(CASINGS, key=lambda k: stems[k][2])
    in_word, in_lemma, size = stems[casing]
    n_after = len(casings[casing]) - in_word - size
    return Edit(casing, in_word, lemma[:in_lemma]), Edit(0, n_after, lemma[in_lemma + size :])


def _stem(word: str, lemma: str) -> tuple[int, int, int]:
    """Return where the longest common part starts in each, and its length."""
    shorter, longer = sorted([len(word), len(lemma)])
    shared = next((k for k in range(shorter) if word[k] != lemma[k]), shorter)
    if shared + MARGIN <= shorter and longer <= LONGEST_WORD:
        inner = SequenceMatcher(None, word, lemma, autojunk=False).find_longest_match()
        if inner.size >= shared + MARGIN:
            return inner
    return 0, 0, shared


def _count_edits(forms: Forms, own: list[Edit], is_start: bool) -> Edits:
    """Count each form's edit in each of its contexts."""
    edits = sorted(set(own))
    number = {each: k for k, each in enumerate(edits)}
    edit, cut = ids([number[each] for each in own]), ids([each.cut for each in edits])
    values, contexts = Vocabulary(), KeyTable()
    keys: list[Array] = []
    n_letters: list[int] = []  # of each context
    is_open = np.ones(len(own), bool)  # until a context has no edit but the form's
    for level in levels(forms, is_open, is_start, LONGEST, values.add):
        form = level.forms
        general, special = contexts.add(level.general), contexts.add(level.special)
        keys += [each.astype(np.int64) * len(edits) + edit[form] for each in (general, special)]
        n_letters += [level.n_letters] * (len(contexts) - len(n_letters))
        example, _ = distinct_tuples([general, edit[form]])
        has_rivals = np.bincount(general[example])[general] > 1
        is_open[form] = has_rivals | (cut[edit[form]] > level.n_letters)

    pairs, count = tally(np.concatenate(keys))
    context, edit = np.divmod(pairs, len(edits))
    d = STRENGTH * np.bincount(context)
    total = totals(context, count) + d
    # An edit may cut only letters that its context shows, so it fits every word that has them.
    kept = _commonest_few(np.flatnonzero(cut[edit] <= ids(n_letters)[context]), context, count)
    return Edits(
        is_start=is_start,
        casing=ids([each.casing for each in edits]),
        cut=cut,
        added=Spans.of(each.added for each in edits),
        longest=LONGEST,
        values=values,
        contexts=contexts,
        bounds=bounds_of(np.bincount(context[kept], minlength=len(contexts))),
        edit=ids(edit[kept]),
        share=_as_saved(count[kept] / total[context[kept]]),
        rest=_as_saved(d / total),
    )


def _commonest_few(entries: Array, context: Array, count: Array) -> Array:
    """Keep the commonest of these entries in each context."""
    ranked = entries[np.lexsort([-count[entries], context[entries]])]
    first = np.searchsorted(context[ranked], context[ranked])
    return ranked[np.arange(len(ranked)) - first < MAX_EDITS]


def _as_saved(probabilities: Array) -> Array:
    """Round as a file does, so that saving changes no answer."""
    return probabilities.astype(np.float32).astype(float)
