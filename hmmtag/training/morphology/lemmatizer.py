"""The training of the lemmatizer: counts of a treebank's lemmas, and of their edit rules."""

from collections import Counter
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids, bounds_of, ids, nonzero, sum_by_key, totals
from hmmtag.core.keys import distinct_tuples, most_frequent_value
from hmmtag.core.strings.characters import common_prefix_length
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.core.strings.variants import has_dotless_i, usual_marks
from hmmtag.models.morphology.edits import (
    CASINGS,
    AffixContexts,
    EditRules,
    TaggedForms,
    in_each_casing,
)
from hmmtag.models.morphology.lemma_lexicon import LemmaLexicon
from hmmtag.models.morphology.lemmatizer import ANY_ANALYSIS, Lemmatizer
from hmmtag.models.morphology.spelling import GROUP_SEPARATOR, LemmaSpelling

MARGIN = 2  # letters by which a stem inside a word must be longer than one at its start
MAX_WORD_LETTERS = 64  # the search for a longer word's stem is slow and useless
MAX_RULES = 6  # of one context
LENGTH_QUANTILE = 0.02  # of the lengths of rare lemmas; a shorter guess is too short
MAX_TOO_SHORT = 2  # letters
MIN_LEAD = 3  # of the numbers that lose a separator, over those that keep it

# A model stores these, or what follows from them.
MAX_CONTEXT_LETTERS = 12
SMOOTHING = 5.0  # Witten-Bell's d is this times the number of distinct rules in a context
KNOWN_WEIGHT = 100.0
WORD_WEIGHT = 10.0


class _EditRule(NamedTuple):
    """A prefix rule or a suffix rule, as `EditRules` stores them."""

    casing: int
    n_removed: int
    added: str


def fit_lemmatizer(
    forms: TaggedForms, lemmas: Spans, weight: Ids, lexicon: LemmaLexicon | None = None
) -> Lemmatizer:
    """Train on tokens, each with its lemma and weight. Rules are counted over word types."""
    strings = Vocabulary()
    word, lemma = strings.add(forms.words), strings.add(lemmas)
    spelling = _spelling_of(strings.spans, np.bincount(lemma))
    example, distinct = distinct_tuples([word, forms.tag, forms.analysis, lemma])
    forms, lemma, count = forms.at(example), lemma[example], totals(distinct, weight)
    separators = _dropped_separators(forms.words.tolist(), lemmas[example].tolist())
    spelling = spelling._replace(dropped_separators=separators or None)
    entries, entry_lemma = _entries(forms, lemma, count, strings, spelling)

    forms = forms._replace(words=spelling.encode(spelling.plain(forms.words)))
    n, cased = len(lemma), in_each_casing(forms.words, spelling).tolist()
    targets = spelling.encode(spelling.plain(lemmas[example])).tolist()
    pairs = [_derive_rules(cased[k::n], each) for k, each in enumerate(targets)]
    return Lemmatizer(
        strings=strings,
        entries=entries,
        lemma=entry_lemma,
        prefix_rules=_estimate_rules(forms, [prefix for prefix, _ in pairs], is_prefix=True),
        suffix_rules=_estimate_rules(forms, [suffix for _, suffix in pairs], is_prefix=False),
        known_weight=KNOWN_WEIGHT,
        word_weight=WORD_WEIGHT,
        spelling=spelling,
        lexicon=lexicon,
    )


def _spelling_of(strings: Spans, n_tokens: Array) -> LemmaSpelling:
    """Describe a corpus's distinct words and lemmas, given the tokens that have each as lemma."""
    # A lemma that is seen once is the nearest thing to one that is not seen at all.
    rare = strings[np.flatnonzero(n_tokens == 1)].tolist()
    lengths = sorted(len(lemma) for lemma in rare if lemma.isalpha()) or [1]
    return LemmaSpelling(
        marks_doubles=True,
        is_dotless=has_dotless_i(strings),
        marks=usual_marks(strings[np.flatnonzero(n_tokens)]),
        min_letters=min(lengths[int(LENGTH_QUANTILE * len(lengths))], MAX_TOO_SHORT + 1),
    )


def _dropped_separators(words: list[str], lemmas: list[str]) -> str:
    """Return the separators of thousands that most numbers lose in their lemmas."""
    lead: Counter[str] = Counter()
    for word, lemma in zip(words, lemmas, strict=True):
        for separator in set(GROUP_SEPARATOR.findall(word)):
            lead[separator] += 1 if lemma == word.replace(separator, "") else -1
    return "".join(sorted(separator for separator in lead if lead[separator] >= MIN_LEAD))


def _entries(
    forms: TaggedForms, lemma: Ids, count: Array, strings: Vocabulary, spelling: LemmaSpelling
) -> tuple[Ids, Ids]:
    """Return the entries and their lemmas. An analysis gets one only if its lemma differs."""
    entries, lemmas = [], []
    for is_folded, words in enumerate([forms.words, spelling.folded(forms.words)]):
        word, flag = strings.add(words), np.full(len(lemma), is_folded)
        by_tag = [flag, word, forms.tag, np.full(len(lemma), ANY_ANALYSIS)]
        by_analysis = [flag, word, forms.tag, forms.analysis]
        tag_lemma = most_frequent_value(by_tag, lemma, count)
        analysis_lemma = most_frequent_value(by_analysis, lemma, count)
        differs = (analysis_lemma != tag_lemma) & (forms.analysis != ANY_ANALYSIS)
        entries += [np.stack(by_tag), np.stack(by_analysis)[:, differs]]
        lemmas += [tag_lemma, analysis_lemma[differs]]
    table = np.hstack(entries)
    once, _ = distinct_tuples(list(table))
    return ids(table[:, once]), ids(np.concatenate(lemmas)[once])


def _derive_rules(casings: list[str], lemma: str) -> tuple[_EditRule, _EditRule]:
    """Return the prefix rule and the suffix rule that keep the most of a word, in any casing."""
    stems = [_common_stem(word, lemma) for word in casings]
    casing = max(CASINGS, key=lambda k: stems[k][2])
    in_word, in_lemma, size = stems[casing]
    n_after = len(casings[casing]) - in_word - size
    prefix = _EditRule(casing, in_word, lemma[:in_lemma])
    return prefix, _EditRule(0, n_after, lemma[in_lemma + size :])


def _common_stem(word: str, lemma: str) -> tuple[int, int, int]:
    """Return where the longest common substring starts in each, and its length."""
    shorter, longer = sorted([len(word), len(lemma)])
    shared = common_prefix_length(word, lemma)
    if shared + MARGIN <= shorter and longer <= MAX_WORD_LETTERS:
        inner = SequenceMatcher(None, word, lemma, autojunk=False).find_longest_match()
        if inner.size >= shared + MARGIN:
            return inner
    return 0, 0, shared


def _estimate_rules(forms: TaggedForms, of_form: list[_EditRule], is_prefix: bool) -> EditRules:
    """Count each form's rule in each of its contexts, and smooth the counts by Witten-Bell."""
    rules = sorted(set(of_form))
    number = {each: k for k, each in enumerate(rules)}
    rule = ids([number[each] for each in of_form])
    n_removed = ids([each.n_removed for each in rules])
    values, contexts = Vocabulary(), KeyTable()
    keys: list[Array] = []
    n_letters: list[int] = []  # of each context
    is_active = np.ones(len(of_form), bool)  # until a context has no rule but the form's
    affixes = AffixContexts(forms, is_prefix, values.add)
    for n in range(MAX_CONTEXT_LETTERS + 1):
        form = nonzero(is_active & (affixes.lengths >= n))
        by_tag, by_analysis = map(contexts.add, affixes.keys(form, n))
        keys += [each.astype(np.int64) * len(rules) + rule[form] for each in (by_tag, by_analysis)]
        n_letters += [n] * (len(contexts) - len(n_letters))
        example, _ = distinct_tuples([by_tag, rule[form]])
        is_ambiguous = np.bincount(by_tag[example])[by_tag] > 1
        is_active[form] = is_ambiguous | (n_removed[rule[form]] > n)

    pairs, count = sum_by_key(np.concatenate(keys))
    context, rule = np.divmod(pairs, len(rules))
    d = SMOOTHING * np.bincount(context)
    total = totals(context, count) + d
    # A rule may remove only letters of its context, so it applies to every word that has them.
    applicable = np.flatnonzero(n_removed[rule] <= ids(n_letters)[context])
    kept = _most_frequent_rules(applicable, context, count)
    return EditRules(
        is_prefix=is_prefix,
        casing=ids([each.casing for each in rules]),
        n_removed=n_removed,
        added=Spans.of(each.added for each in rules),
        max_letters=MAX_CONTEXT_LETTERS,
        values=values,
        contexts=contexts,
        bounds=bounds_of(np.bincount(context[kept], minlength=len(contexts))),
        rule=ids(rule[kept]),
        discounted=_as_saved(count[kept] / total[context[kept]]),
        backoff=_as_saved(d / total),
    )


def _most_frequent_rules(entries: Array, context: Array, count: Array) -> Array:
    """Keep the MAX_RULES most frequent of these entries in each context."""
    ranked = entries[np.lexsort([-count[entries], context[entries]])]
    first = np.searchsorted(context[ranked], context[ranked])
    return ranked[np.arange(len(ranked)) - first < MAX_RULES]


def _as_saved(probabilities: Array) -> Array:
    """Round as a model file does, so that saving changes no answer."""
    return probabilities.astype(np.float32).astype(float)
