"""Supervised training of HMMs: estimation from the count table."""

from dataclasses import replace

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import (
    argsort_descending,
    count_before,
    ids,
    row_slices,
    totals,
    unique_inverse,
)
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.inference.lattice import Candidates
from hmmtag.inference.pruning import EXACT, Pruning
from hmmtag.linear.classifier import VECTOR
from hmmtag.linear.regression import logistic_regression
from hmmtag.models.features import SPELLING_ATTRIBUTES, FeatureExtractor
from hmmtag.models.hmm.additive import AdditiveHmm
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.counts import Counts, final_counts, initial_counts, transition_counts
from hmmtag.models.hmm.interpolated import (
    MAX_STATE_CELLS,
    InterpolatedHmm,
    LexicalizedStates,
    PrecomputedTables,
    SmoothingConstants,
    state_masses,
)
from hmmtag.models.hmm.parameters import (
    Parameters,
    estimate_emissions,
    estimate_initial,
    estimate_transitions,
)
from hmmtag.models.hmm.tables import TableHmm
from hmmtag.models.hmm.unknown_words import Guesser
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.metadata import Metadata
from hmmtag.vectors.base import WordVectors

MIN_LEXICALIZED_COUNT = 20  # a word this frequent gets states of its own
MAX_LEXICALIZED_WORDS = 1000
MAX_RARE_COUNT = 10  # words seen up to this often train the guesser
MIN_RARE_WORDS = 50  # with fewer such words, all do
MIN_TOKENS_TO_PRECOMPUTE = 1_000_000  # a model of this much training saves `PrecomputedTables`
MAX_EXACT_ARCS = 10_000  # for each word; past this an additive model gets a beam

# A model stores these, so a change to them leaves saved models as they are.
PRUNING = Pruning(max_candidates=8, ratio=1 / 500, beam=1 / 100)
GUESSER_TEMPLATES = (*SPELLING_ATTRIBUTES, "case", "case+recased", "case+suffix")
GUESS_WEIGHT = 0.5


def fit_hmm(
    counts: Counts,
    order: int,
    alpha: float | None,
    metadata: Metadata,
    dictionary: Dictionary | None = None,
    vectors: WordVectors | None = None,
) -> Hmm:
    """Estimate an HMM with additive smoothing by `alpha`, or by interpolation if it is None."""
    if alpha is None:
        return _interpolated(counts, order, metadata, dictionary, vectors)
    if order == 1:
        return _tables(counts, alpha, metadata)
    is_large = alpha > 0 and len(counts.tags) ** (order + 1) > MAX_EXACT_ARCS
    pruning = EXACT._replace(beam=1e-6) if is_large else EXACT
    return AdditiveHmm(
        count_table=counts, order=order, alpha=alpha, pruning=pruning, metadata=metadata
    )


def _tables(counts: Counts, alpha: float, metadata: Metadata) -> TableHmm:
    """Estimate the textbook's model: count, add alpha, and divide."""
    check_table_size(len(counts.words), len(counts.tags))
    every_word = np.hstack([np.arange(len(counts.words)), -1])  # and the unknown one
    initial = estimate_initial(initial_counts(counts), alpha)
    transition, final = estimate_transitions(transition_counts(counts), final_counts(counts), alpha)
    emission = estimate_emissions(counts.lexicon.rows(every_word), alpha)
    return TableHmm(
        states=counts.tags,
        symbols=counts.words,
        parameters=Parameters(initial, transition, final, emission),
        alpha=alpha,
        count_table=counts,
        metadata=metadata,
    )


def check_table_size(n_words: int, n_tags: int) -> None:
    if n_words * n_tags > limits.TABLE_CELLS:
        size = f"{n_words:,} words by {n_tags:,} tags"
        raise Error(f"tables of {size} are too large; use fewer tags, or the default smoothing")


def _interpolated(
    counts: Counts,
    order: int,
    metadata: Metadata,
    dictionary: Dictionary | None,
    vectors: WordVectors | None,
) -> InterpolatedHmm:
    frequent = _frequent_words(counts.lexicon) if order > 0 else Vocabulary()
    states, constants = LexicalizedStates.of(counts.lexicon, frequent), SmoothingConstants()
    guesser = _fit_guesser(counts, dictionary, vectors)
    model = InterpolatedHmm(
        count_table=counts,
        order=order,
        states=states,
        guesser=guesser,
        mass=state_masses(states, guesser, constants.unknown_alpha),
        constants=constants,
        pruning=PRUNING,
        metadata=metadata,
    )
    if counts.count.sum() < MIN_TOKENS_TO_PRECOMPUTE:
        return model
    return replace(model, precomputed=_precompute(model))


def _precompute(model: InterpolatedHmm) -> PrecomputedTables:
    """Precompute the tables, without the words seen once: half of all types, and seldom met."""
    lexicon, counts = model.lexicon, model.counts
    is_kept = lexicon.frequency > 1
    words = lexicon.words.spans[is_kept]
    parts = [
        model.default_candidates(words[rows], False)
        for rows in row_slices(len(words), len(model.tags))
    ]
    bounds, state, weight = Candidates.stacked(parts)
    weight = weight.astype(np.float32).astype(float)  # as a file holds it
    candidates = Candidates(bounds[count_before(is_kept)], state, weight)
    return PrecomputedTables(counts.grouped_by(model.states.of_rows(counts)), candidates)


def _frequent_words(lexicon: Lexicon) -> Vocabulary:
    """Return the most frequent case-folded words, as many as the limit on states allows."""
    forms, form, K = lexicon.casings.forms, lexicon.casings.form, len(lexicon.tags)
    frequency = totals(form, lexicon.frequency, len(forms))
    ranked = argsort_descending(frequency)[:MAX_LEXICALIZED_WORDS]
    max_states = K + 1 + np.cumsum(np.bincount(form[lexicon.word])[ranked])
    is_kept = (frequency[ranked] >= MIN_LEXICALIZED_COUNT) & (max_states * K <= MAX_STATE_CELLS)
    return Vocabulary(forms.spans[ranked[is_kept]])


def _fit_guesser(
    counts: Counts, dictionary: Dictionary | None, vectors: WordVectors | None
) -> Guesser:
    """Train on each distinct (word, tag, sentence-initial) of the rare words, once."""
    is_rare = counts.lexicon.frequency <= MAX_RARE_COUNT
    if is_rare.sum() < MIN_RARE_WORDS:
        is_rare[:] = True
    rows, shape = is_rare[counts.word], (len(counts.words), len(counts.tags), 2)
    keys = np.ravel_multi_index((counts.word, counts.tag, counts.before == counts.boundary), shape)
    distinct, example = unique_inverse(keys[rows])
    word, tag, is_initial = np.unravel_index(distinct, shape)
    sample_weight = np.minimum(totals(example, counts.count[rows], len(distinct)), 1)

    extractor, words = FeatureExtractor(counts.lexicon), counts.words.spans[word]
    features = extractor.extract(words, GUESSER_TEMPLATES, is_initial) | {VECTOR: words}
    classifier = logistic_regression(
        features,
        ids(tag),
        len(counts.tags),
        sample_weight,
        epochs=7,
        rate=0.12,
        l2=0.002,
        vectors=vectors,
    )
    return Guesser(extractor, GUESSER_TEMPLATES, classifier, GUESS_WEIGHT, dictionary)
