"""Estimate an HMM from the count table."""

import numpy as np

from hmmtag.core.arrays import Floats, ids, normalized, numbered, totals
from hmmtag.core.errors import Error
from hmmtag.core.strings import Vocabulary
from hmmtag.formats.lists import Dictionary
from hmmtag.linear.adagrad import fit_classifier
from hmmtag.linear.classifier import Linear
from hmmtag.models.hmm.additive import Additive
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.interpolated import STATE_CELLS, Interpolated, guesser_features
from hmmtag.models.hmm.tables import MOST_CELLS, Tables
from hmmtag.models.lexicon import Lexicon

FREQUENT = 20  # occurrences that earn a word states of its own
MOST_FREQUENT = 1000
RARE = 10  # words seen up to this often teach the guesser


def fit_hmm(
    counts: Counts, order: int, alpha: float | None, dictionary: Dictionary | None = None
) -> Hmm:
    """Add `alpha` to the counts, or interpolate if it is None."""
    if alpha is None:
        lexicon = counts.lexicon()
        frequent = _frequent_words(lexicon) if order else Vocabulary()
        return Interpolated(counts, order, frequent, _fit_guesser(counts, lexicon), dictionary)
    if order != 1:
        return Additive(counts, order, alpha)
    check_table_size(len(counts.words), len(counts.tags))
    emitted = counts.lexicon().rows(np.append(np.arange(len(counts.words)), -1))
    transitions = estimate_transitions(counts.bigrams() + alpha, has_end=True)
    model = Tables(
        counts.tags, counts.words, transitions, normalized(emitted + alpha, 0), True, alpha
    )
    model.counts = counts
    return model


def check_table_size(n_words: int, n_tags: int) -> None:
    if n_words * n_tags > MOST_CELLS:
        size = f"{n_words:,} words by {n_tags:,} tags"
        raise Error(f"tables of {size} are too large; use fewer tags, or the default smoothing")


def estimate_transitions(counts: Floats, has_end: bool) -> Floats:
    """Normalise (K + 1, K + 1) counts. No sentence is empty; without an end, ending is free."""
    table = np.ones_like(counts)
    outcomes = len(counts) if has_end else -1
    table[:-1, :outcomes] = normalized(counts[:-1, :outcomes])
    table[-1] = np.append(normalized(counts[-1, :-1]), 0)
    return table


def _frequent_words(lexicon: Lexicon) -> Vocabulary:
    forms, form, _, _ = lexicon.casings
    frequency, n_tags = totals(form, lexicon.frequency, len(forms)), len(lexicon.tags)
    order = np.argsort(-frequency, kind="stable")[:MOST_FREQUENT]
    states = n_tags + 1 + np.cumsum(np.bincount(form[lexicon.word])[order])
    return Vocabulary(
        forms.spans[order[(frequency[order] >= FREQUENT) & (states * n_tags <= STATE_CELLS)]]
    )


def _fit_guesser(counts: Counts, lexicon: Lexicon) -> Linear:
    """Train on the distinct (word, tag, sentence-initial) of rare words, or else of all words."""
    n_tags, is_rare = len(counts.tags), lexicon.frequency <= RARE
    rows = is_rare[counts.word] if is_rare.sum() >= 50 else slice(None)
    shape = len(counts.words), n_tags, 2
    keys = np.ravel_multi_index((counts.word, counts.tag, counts.before == n_tags), shape)[rows]
    distinct, example = numbered(keys)
    word, tag, initial = np.unravel_index(distinct, shape)
    features = guesser_features(lexicon, counts.words.spans[word], initial)
    importance = np.minimum(totals(example, counts.number[rows], len(distinct)), 1)
    return fit_classifier(features, ids(tag), n_tags, importance, epochs=7, rate=0.12, l2=0.002)
