"""Where Baum-Welch starts, what it re-estimates, and what becomes of the result.

Left to itself it drifts from the tags that people mean. So every recipe but the textbook's starts
from word clusters, restrains the emissions, and hands its tagging of the text to `fit_hmm`.
"""

import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from hmmtag.arrays import NO_TAG, Flags, Floats, ids, log, normalized, row_of
from hmmtag.corpus.characters import shapes
from hmmtag.corpus.lists import Dictionary
from hmmtag.corpus.schemes import SpanTags
from hmmtag.corpus.strings import Spans
from hmmtag.models.base import About
from hmmtag.models.counts import Counts
from hmmtag.models.features import cluster_features
from hmmtag.models.hmm import Hmm
from hmmtag.models.tables import Tables
from hmmtag.training.classifier import fit_classifier
from hmmtag.training.clustering import Clustering, pooled
from hmmtag.training.expectation import Parameters, count_best_paths
from hmmtag.training.hmm import estimate_transitions, fit_hmm
from hmmtag.training.progress import Progress
from hmmtag.training.text import Text

AnyHmm = TypeVar("AnyHmm", bound=Hmm)

ENSEMBLE = (24, 32, 48, 64, 96, 128) * 2


@dataclass(eq=False, repr=False)
class Recipe(ABC):
    text: Text
    tags: list[str]
    alpha: float | None  # added to counts; None interpolates
    about: About
    progress: Progress
    dictionary: Dictionary | None = None
    initial: Hmm | None = None  # from --init, or from the labelled corpus alone

    iterations = 3
    has_end = True

    @abstractmethod
    def start(self, seed: int) -> Parameters: ...

    @abstractmethod
    def update(self, old: Parameters, expected: Parameters) -> Parameters:
        """The M-step."""

    def log_prior(self, parameters: Parameters) -> float:
        return 0

    def signature(self) -> str:
        """Tell this task from others, so that none resumes from another's checkpoint."""
        checksum = zlib.crc32(repr((self.tags, self.about)).encode(), zlib.crc32(self.allowed.data))
        return f"{type(self).__name__} {self.alpha} {self.text.checksum} {checksum}"

    def model(self, parameters: Parameters) -> Hmm:
        return self._fit(self._count(parameters))

    def _count(self, parameters: Parameters) -> Counts:
        if (
            self.about.scheme
        ):  # nearly impossible, so that a stray tag in the labels still has a path
            legal = SpanTags(self.tags).legal(self.about.scheme)
            parameters = parameters._replace(transitions=parameters.transitions * (legal + 1e-30))
        return count_best_paths(parameters, self.tags, self.text)

    def tables(self, parameters: Parameters) -> Tables:
        return self._described(Tables(self.tags, self.text.words, *parameters, self.has_end))

    def _described(self, model: AnyHmm) -> AnyHmm:
        model.about, model.segmenter = self.about, self.initial and self.initial.segmenter
        return model

    def _fit(self, *parts: Counts, order: int = 2) -> Hmm:
        return self._described(fit_hmm(Counts.sum(parts), order, self.alpha, self.dictionary))

    @cached_property
    def clustering(self) -> Clustering:
        return Clustering(self.text)

    @cached_property
    def allowed(self) -> Flags:
        """(words + 1, tags) what the dictionary permits; the last row is any unknown word."""
        allowed = np.ones((len(self.text.words) + 1, len(self.tags)), bool)
        if self.dictionary:
            allowed[:-1] = self.dictionary.mask(self.text.words.spans)
        return allowed

    def _emission(self, shares: Floats) -> Floats:
        """Turn P(tag | word) into P(word | tag)."""
        counts = np.vstack([shares * self.text.frequency[:, None], np.full(len(self.tags), 0.1)])
        return normalized(counts, 0)

    def _transitions(self, counts: Floats | float) -> Floats:
        return estimate_transitions(np.full((len(self.tags) + 1,) * 2, 0.1) + counts, self.has_end)


class Induction(Recipe):
    """States from words alone. Sharpening keeps each word to few states."""

    def start(self, seed: int) -> Parameters:
        clustering, K = self.clustering, len(self.tags)
        classes = np.append(clustering.states(K, seed), K)
        bounds, after, counts = clustering.after
        bigrams = np.zeros((K + 1, K + 1))
        np.add.at(bigrams, (np.repeat(classes, np.diff(bounds)), classes[after]), counts)
        shares = np.eye(K)[classes[:-1]]
        return Parameters(
            self._transitions(bigrams), self._smoothed(shares, shares[clustering.form])
        )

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
        inner = (text.frequency - text.initial)[:, None]
        case = normalized(
            np.stack([(own * inner)[is_upper == flag].sum(axis=0) for flag in (0, 1)]) + 0.1, 0
        )
        # Any word is capitalised when it comes first, so those uses say nothing.
        weight = (inner * case[ids(is_upper)] + text.initial[:, None] * 0.5) / text.frequency[
            :, None
        ]
        return self._emission(normalized(by_form[clustering.form] * weight))


class FromDictionary(Recipe):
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


class FromCounts(Recipe):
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
            *examples,
            importance,
            epochs=10,
            rate=0.1,
            l2=0.003,
            dropout=0.25,
            least=1,
        )
        guess = normalized(classifier.probabilities(features(words)) ** 2 * self.allowed[:-1])
        shares = normalized(lexicon.rows(lexicon.find(words)) + 0.3 * guess)
        return Parameters(self._transitions(self.counts.bigrams()), self._emission(shares))

    def update(self, old: Parameters, expected: Parameters) -> Parameters:
        return old._replace(
            transitions=self._transitions(self.counts.bigrams() + 0.03 * expected.transitions)
        )

    def model(self, parameters: Parameters) -> Hmm:
        assert self.initial
        raw = self._count(parameters)
        return self._fit(self.counts, raw.scaled(0.3), order=self.initial.order)


class Textbook(Recipe):
    """Plain EM. With alpha it maximises the likelihood times a Dirichlet prior."""

    iterations = 100

    @cached_property
    def has_end(self) -> bool:  # type: ignore[override]
        return self.initial is None or self.initial.has_end

    def start(self, seed: int) -> Parameters:
        if self.initial:
            return self.given
        rng, K = np.random.default_rng(seed), len(self.tags)
        if self.dictionary:  # which tells the tags apart, so the start can be nearly even
            emission = rng.uniform(1, 1.1, self.allowed.shape)
            return self._estimate(Parameters(rng.uniform(1, 1.1, (K + 1, K + 1)), emission), 0)
        emission = (
            rng.exponential(size=self.allowed.shape) * np.append(self.text.frequency, 1)[:, None]
        )
        return self._estimate(Parameters(rng.exponential(size=(K + 1, K + 1)), emission), 0)

    @cached_property
    def given(self) -> Parameters:
        """The initial model as first-order tables. New words share its unknown word's mass."""
        model, words = self.initial, self.text.words.spans + Spans.of([""])
        assert model
        is_new = model.words.find(words) < 0
        emission, states = model.emissions(words)
        if isinstance(model, Tables):
            transitions = model.transitions
        else:
            assert model.counts
            transitions = estimate_transitions(
                model.counts.bigrams() + (0.1 if self.alpha else 0), True
            )
            emission *= model.shares()[states]
        emission[is_new] /= is_new.sum()
        emission *= self.allowed
        return Parameters(transitions, emission if not self.dictionary else normalized(emission, 0))

    def _estimate(self, counts: Parameters, alpha: float) -> Parameters:
        emission = counts.emission + alpha
        if self.dictionary:
            emission *= self.allowed
        emission[-1] += emission.sum(axis=0) == 0  # a state that is never reached
        return Parameters(
            estimate_transitions(counts.transitions + alpha, self.has_end), normalized(emission, 0)
        )

    def update(self, old: Parameters, expected: Parameters) -> Parameters:
        return self._estimate(expected, self.alpha or 0)

    def log_prior(self, parameters: Parameters) -> float:
        if not self.alpha:
            return 0
        transitions, emission = parameters
        emitted = emission[self.allowed] if self.dictionary else emission
        return self.alpha * float(
            log(transitions[:, :-1]).sum() + log(transitions[:-1, -1]).sum() + log(emitted).sum()
        )

    def model(self, parameters: Parameters) -> Hmm:
        model = self.tables(parameters)
        model.alpha = self.alpha
        return model


class FromTables(Textbook):
    """Adapt tables that have no counts: the old ones weigh as much as the whole text."""

    iterations = 3

    def update(self, old: Parameters, expected: Parameters) -> Parameters:
        transitions, emission = self.given
        moves = expected.transitions + transitions * (
            expected.transitions.sum(axis=1, keepdims=True) + 1
        )
        return self._estimate(
            Parameters(moves, expected.emission + emission * (expected.emission.sum(axis=0) + 1)), 0
        )

    def log_prior(self, parameters: Parameters) -> float:
        return 0

    def model(self, parameters: Parameters) -> Hmm:
        return self.tables(parameters)
