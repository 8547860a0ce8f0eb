"""The default methods of `train-unsup`.

Left to itself, Baum-Welch drifts from the tags that people mean (Merialdo 1994). So these start
from word clusters, restrain the emissions, and hand their tagging of the text to the estimator of
`train`.
"""

from functools import cached_property

import numpy as np

from hmmtag.core.arrays import NO_TAG, Floats, Ids, ids, normalized, row_of
from hmmtag.core.characters import shapes
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Spans
from hmmtag.linear.classifier import Features
from hmmtag.linear.regression import logistic_regression
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.counts import Counts, final_counts, initial_counts, transition_counts
from hmmtag.models.hmm.parameters import (
    CountTables,
    Parameters,
    estimate_initial,
    estimate_transitions,
)
from hmmtag.models.word_features import SPELLING, Clusters, Describer
from hmmtag.training.hmm import fit_hmm
from hmmtag.training.unsupervised.clustering import Clustering, pooled
from hmmtag.training.unsupervised.method import Method
from hmmtag.training.unsupervised.passes import count_best_paths

ENSEMBLE = (24, 32, 48, 64, 96, 128) * 2  # classes in each clustering
ALPHA = 0.1  # added to the counts of transitions, and of the unknown word


class Guided(Method):
    @cached_property
    def clustering(self) -> Clustering:
        return Clustering(self.text)

    def model(self, parameters: Parameters) -> Hmm:
        return self._fit([self._tag_text(parameters)])

    def _tag_text(self, parameters: Parameters) -> Counts:
        if self.about.scheme:  # not quite impossible, so a stray tag in the labels has a path
            weight = SpanTags(self.tags).legal(self.about.scheme) + 1e-30
            parameters = parameters._replace(
                initial=parameters.initial * weight[-1, :-1],
                transition=parameters.transition * weight[:-1, :-1],
                final=parameters.final_weights * weight[:-1, -1],
            )
        return count_best_paths(parameters, self.tags, self.text)

    def _fit(self, parts: list[Counts], order: int = 2) -> Hmm:
        return fit_hmm(Counts.sum(parts), order, self.alpha, self.about, self.dictionary)

    def _emission(self, posterior: Floats) -> Floats:
        """Turn P(tag | word) into P(word | tag), by Bayes' rule."""
        counts = posterior * self.text.frequency[:, None]
        return normalized(np.vstack([counts, np.full(len(self.tags), ALPHA)]), axis=0)


def _parameters(initial: Floats, transition: Floats, final: Floats, emission: Floats) -> Parameters:
    """Estimate the chain from the first three, which are counts. The emissions are given."""
    chain = estimate_initial(initial, ALPHA), *estimate_transitions(transition, final, ALPHA)
    return Parameters(*chain, emission)


class Induction(Guided):
    """States from words alone."""

    SHARPNESS = 1.3  # a power of each word's counts, which keeps it to few states

    def initialise(self, seed: int) -> Parameters:
        clustering, K = self.clustering, len(self.tags)
        classes = clustering.states(K, seed)
        bigrams = clustering.class_bigrams(classes, K)
        by_form = np.eye(K)[classes]
        emission = self._smoothed(by_form, by_form[clustering.form])
        return _parameters(bigrams[K, :K], bigrams[:K, :K], bigrams[:K, K], emission)

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        counts = expected.emission[:-1]
        by_form = normalized(pooled(counts, self.clustering.form) ** self.SHARPNESS)
        emission = self._smoothed(by_form, normalized(counts))
        return _parameters(expected.initial, expected.transition, expected.final, emission)

    def _smoothed(self, by_form: Floats, by_word: Floats) -> Floats:
        """P(word | state) = P(its folded form | state) * P(its case | state)

        The arguments are P(state | form) and P(state | word).
        """
        clustering, text = self.clustering, self.text
        n = clustering.frequency[:, None]  # a form's spelling counts as one more use
        form_counts = n * (n * by_form + clustering.resemblance(by_form)) / (n + 1)

        is_upper = shapes(text.words.spans).prefix(1).equal("X")
        first, inner = text.initial[:, None], (text.frequency - text.initial)[:, None]
        uses = by_word * inner
        case_counts = np.stack([uses[~is_upper].sum(axis=0), uses[is_upper].sum(axis=0)])
        case = normalized(case_counts + ALPHA, axis=0)[ids(is_upper)]
        # Any word is capitalised when it comes first, so those uses say nothing.
        case = (inner * case + first * 0.5) / (inner + first)
        return self._emission(normalized(form_counts[clustering.form] * case))


class FromDictionary(Guided):
    """A word leans to those of its tags that its clusters take. Only transitions are learned."""

    iterations = 10
    ROUNDS = 5  # of voting
    SHARPNESS = 1.5
    ENTRY_WEIGHT = 0.01  # of a listed word, against one in the text

    def initialise(self, seed: int) -> Parameters:
        form, allowed, K = self.clustering.form, self.allowed[:-1], len(self.tags)
        clusterings = self.clustering.ensemble(seed, ENSEMBLE, self.progress)[:, form]
        posterior = normalized(allowed.astype(float))
        for _ in range(self.ROUNDS):
            votes = [normalized(_of_others(posterior, classes) + 0.01) for classes in clusterings]
            recased = _of_others(posterior, form)
            support = sum(votes) / len(votes) + recased / (recased.sum(axis=1, keepdims=True) + 1)
            posterior = normalized(support**self.SHARPNESS * allowed)
        return _parameters(np.zeros(K), np.zeros((K, K)), np.zeros(K), self._emission(posterior))

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        return _parameters(expected.initial, expected.transition, expected.final, old.emission)

    def model(self, parameters: Parameters) -> Hmm:
        """Each entry of the dictionary counts a little, so that no word or tag of it is lost."""
        assert self.dictionary
        words, tags, bounds, tag = self.dictionary
        word, nothing = row_of(bounds), np.full_like(tag, NO_TAG)
        count = self.ENTRY_WEIGHT / np.diff(bounds)[word]
        listed = Counts(words, tags, before=nothing, word=word, tag=tag, after=nothing, count=count)
        return self._fit([self._tag_text(parameters), listed])


def _of_others(rows: Floats, groups: Ids) -> Floats:
    """Add up, for each row, the other rows of its group."""
    return np.maximum(pooled(rows, groups)[groups] - rows, 0)


class FromCounts(Guided):
    """Spread a labelled count table to the text's words, through their spelling and clusters."""

    iterations = 2
    GUESS_WEIGHT = 0.3  # of a word's guessed tags, against one labelled use
    RAW_WEIGHT = 0.3  # of a word that the model tagged, against a labelled one
    RAW_TRANSITION_WEIGHT = 0.03  # of an expected transition, likewise
    WEIGHTS_A_SECOND = 3e6  # one for each tag and each known pair of word and tag

    @property
    def counts(self) -> Counts:
        assert self.given and self.given.counts
        return self.given.counts

    def initialise(self, seed: int) -> Parameters:
        counts, lexicon, words = self.counts, self.counts.lexicon, self.text.words.spans
        classes = self.clustering.ensemble(seed, ENSEMBLE, self.progress)
        clusters = Clusters(self.clustering.forms, classes)
        describer = Describer(lexicon, clusters=clusters)

        def features(words: Spans) -> Features:
            return describer.describe(words, ("lower", *SPELLING, *clusters.templates))

        classifier = logistic_regression(
            features(lexicon.words.spans[lexicon.word]),
            lexicon.tag,
            len(self.tags),
            sample_weight=lexicon.count / lexicon.frequency[lexicon.word],
            epochs=10,
            rate=0.1,
            l2=0.003,
            dropout=0.25,
            least=1,
        )
        guess = normalized(classifier.probabilities(features(words)) ** 2 * self.allowed[:-1])
        posterior = normalized(lexicon.rows(lexicon.find(words)) + self.GUESS_WEIGHT * guess)
        chain = initial_counts(counts), transition_counts(counts), final_counts(counts)
        return _parameters(*chain, self._emission(posterior))

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        counts, weight = self.counts, self.RAW_TRANSITION_WEIGHT
        return _parameters(
            initial_counts(counts) + weight * expected.initial,
            transition_counts(counts) + weight * expected.transition,
            final_counts(counts) + weight * expected.final,
            old.emission,
        )

    def seconds(self, iterations: int) -> float:
        """However short the text is, two classifiers must learn from all the known words."""
        n_weights = len(self.counts.lexicon.word) * len(self.tags)
        return super().seconds(iterations) + n_weights / self.WEIGHTS_A_SECOND

    def model(self, parameters: Parameters) -> Hmm:
        assert self.given
        raw = self._tag_text(parameters).scaled(self.RAW_WEIGHT)
        return self._fit([self.counts, raw], self.given.order)
