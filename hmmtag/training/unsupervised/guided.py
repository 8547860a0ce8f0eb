"""The default recipes of `train-unsup`.

Left to itself, Baum-Welch drifts from the tags that people mean. So these start from word
clusters, restrain the emissions, and hand their tagging of the text to the estimator of `train`.
"""

from functools import cached_property

import numpy as np

from hmmtag.core.arrays import NO_TAG, Floats, ids, normalized, row_of
from hmmtag.core.characters import shapes
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Spans
from hmmtag.linear.adagrad import fit_classifier
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.loglinear.features import cluster_features
from hmmtag.training.hmm import estimate_transitions, fit_hmm
from hmmtag.training.unsupervised.baum_welch import Parameters, count_best_paths
from hmmtag.training.unsupervised.clustering import Clustering, pooled
from hmmtag.training.unsupervised.method import Recipe

ENSEMBLE = (24, 32, 48, 64, 96, 128) * 2  # classes in each clustering
RAW_WEIGHT = 0.3  # of a word that the model tagged, against a labelled one


class Guided(Recipe):
    @cached_property
    def clustering(self) -> Clustering:
        return Clustering(self.text)

    def model(self, parameters: Parameters) -> Hmm:
        return self._fit(self._count(parameters))

    def _count(self, parameters: Parameters) -> Counts:
        if self.about.scheme:  # not quite impossible, so a stray tag in the labels has a path
            legal = SpanTags(self.tags).legal(self.about.scheme)
            parameters = parameters._replace(transitions=parameters.transitions * (legal + 1e-30))
        return count_best_paths(parameters, self.tags, self.text)

    def _fit(self, *parts: Counts, order: int = 2) -> Hmm:
        return self._described(fit_hmm(Counts.sum(parts), order, self.alpha, self.dictionary))

    def _emission(self, shares: Floats) -> Floats:
        """Turn P(tag | word) into P(word | tag)."""
        counts = np.vstack([shares * self.text.frequency[:, None], np.full(len(self.tags), 0.1)])
        return normalized(counts, 0)

    def _transitions(self, counts: Floats | float) -> Floats:
        return estimate_transitions(np.full((len(self.tags) + 1,) * 2, 0.1) + counts, self.has_end)


class Induction(Guided):
    """States from words alone. Sharpening keeps each word to few states."""

    def start(self, seed: int) -> Parameters:
        clustering, K = self.clustering, len(self.tags)
        classes = np.append(clustering.states(K, seed), K)
        bounds, after, counts = clustering.after
        bigrams = np.zeros((K + 1, K + 1))
        np.add.at(bigrams, (np.repeat(classes, np.diff(bounds)), classes[after]), counts)
        shares = np.eye(K)[classes[:-1]]
        emission = self._smoothed(shares, shares[clustering.form])
        return Parameters(self._transitions(bigrams), emission)

    def update(self, old: Parameters, expected: Parameters) -> Parameters:
        shares = normalized(pooled(expected.emission[:-1], self.clustering.form) ** 1.3)
        own = normalized(expected.emission[:-1])
        return Parameters(self._transitions(expected.transitions), self._smoothed(shares, own))

    def _smoothed(self, shares: Floats, own: Floats) -> Floats:
        """P(word | state) = P(its folded form | state) * P(its case | state)"""
        clustering, text = self.clustering, self.text
        n = clustering.frequency[:, None]
        by_form = n * (n * shares + clustering.resemblance(shares)) / (n + 1)
        is_upper = shapes(text.words.spans).prefix(1).equal("X")
        first, inner = text.initial[:, None], (text.frequency - text.initial)[:, None]
        uses = np.stack([(own * inner)[is_upper == flag].sum(axis=0) for flag in (False, True)])
        case = normalized(uses + 0.1, 0)[ids(is_upper)]
        # Any word is capitalised when it comes first, so those uses say nothing.
        weight = (inner * case + first * 0.5) / (inner + first)
        return self._emission(normalized(by_form[clustering.form] * weight))


class FromDictionary(Guided):
    """A word leans to those of its tags that its clusters take. Only transitions are learned."""

    iterations = 10

    def start(self, seed: int) -> Parameters:
        form, allowed = self.clustering.form, self.allowed[:-1]
        clusters = self.clustering.ensemble(seed, ENSEMBLE, self.progress)[:, form]
        shares = normalized(allowed * 1.0)
        for _ in range(5):
            votes = sum(
                normalized(np.maximum(pooled(shares, each)[each] - shares, 0) + 0.01)
                for each in clusters
            )
            recased = np.maximum(pooled(shares, form)[form] - shares, 0)
            support = votes / len(clusters) + recased / (recased.sum(axis=1, keepdims=True) + 1)
            shares = normalized(support**1.5 * allowed)
        return Parameters(self._transitions(0), self._emission(shares))

    def update(self, old: Parameters, expected: Parameters) -> Parameters:
        return old._replace(transitions=self._transitions(expected.transitions))

    def model(self, parameters: Parameters) -> Hmm:
        """Each entry of the dictionary counts a little, so that no word or tag of it is lost."""
        assert self.dictionary
        words, tags, bounds, tag = self.dictionary
        word, alone = row_of(bounds), np.full_like(tag, NO_TAG)
        listed = Counts(words, tags, alone, word, tag, alone, 0.01 / np.diff(bounds)[word])
        return self._fit(self._count(parameters), listed)


class FromCounts(Guided):
    """Spread a labelled count table to the text's words, through their spelling and clusters."""

    iterations = 2

    @cached_property
    def counts(self) -> Counts:
        assert self.initial and self.initial.counts
        return self.initial.counts

    def start(self, seed: int) -> Parameters:
        lexicon, words = self.counts.lexicon(), self.text.words.spans
        clusters = self.clustering.ensemble(seed, ENSEMBLE, self.progress)

        def features(words: Spans) -> dict[str, Spans]:
            own = lexicon.describe(words)
            return own | cluster_features(own["lower"], self.clustering.forms, clusters)

        examples = features(lexicon.words.spans[lexicon.word]), lexicon.tag, len(self.tags)
        importance = lexicon.count / lexicon.frequency[lexicon.word]
        classifier = fit_classifier(
            *examples, importance, epochs=10, rate=0.1, l2=0.003, dropout=0.25, least=1
        )
        guess = normalized(classifier.probabilities(features(words)) ** 2 * self.allowed[:-1])
        shares = normalized(lexicon.rows(lexicon.find(words)) + 0.3 * guess)
        return Parameters(self._transitions(self.counts.bigrams()), self._emission(shares))

    def update(self, old: Parameters, expected: Parameters) -> Parameters:
        counts = self.counts.bigrams() + 0.03 * expected.transitions
        return old._replace(transitions=self._transitions(counts))

    def model(self, parameters: Parameters) -> Hmm:
        assert self.initial
        raw = self._count(parameters)
        return self._fit(self.counts, raw.scaled(RAW_WEIGHT), order=self.initial.order)
