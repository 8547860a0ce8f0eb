"""Baum-Welch on plain tables, all of which it re-estimates."""

from functools import cached_property

import numpy as np

from hmmtag.core.arrays import log, normalized
from hmmtag.core.strings import Spans
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.tables import Tables
from hmmtag.training.hmm import estimate_transitions
from hmmtag.training.unsupervised.baum_welch import Parameters
from hmmtag.training.unsupervised.method import Recipe


class Textbook(Recipe):
    """Plain EM. With alpha it maximises the likelihood times a Dirichlet prior."""

    iterations = 100

    @property
    def has_end(self) -> bool:
        return self.initial is None or self.initial.has_end

    def start(self, seed: int) -> Parameters:
        if self.initial:
            return self.given
        rng, K = np.random.default_rng(seed), len(self.tags)
        if self.dictionary:  # which tells the tags apart, so the start can be nearly even
            emission = rng.uniform(1, 1.1, self.allowed.shape)
            return self._estimate(Parameters(rng.uniform(1, 1.1, (K + 1, K + 1)), emission), 0)
        frequency = np.append(self.text.frequency, 1)[:, None]
        emission = rng.exponential(size=self.allowed.shape) * frequency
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
            bigrams = model.counts.bigrams() + (0.1 if self.alpha else 0)
            transitions = estimate_transitions(bigrams, has_end=True)
            emission *= model.shares()[states]
        emission[is_new] /= is_new.sum()
        emission *= self.allowed
        return Parameters(transitions, emission if not self.dictionary else normalized(emission, 0))

    def _estimate(self, counts: Parameters, alpha: float) -> Parameters:
        emission = counts.emission + alpha
        if self.dictionary:
            emission *= self.allowed
        emission[-1] += emission.sum(axis=0) == 0  # a state that is never reached
        transitions = estimate_transitions(counts.transitions + alpha, self.has_end)
        return Parameters(transitions, normalized(emission, 0))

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
        visits = expected.emission.sum(axis=0) + 1
        moves = expected.transitions + transitions * np.append(visits, self.text.sentences)[:, None]
        return self._estimate(Parameters(moves, expected.emission + emission * visits), 0)

    def log_prior(self, parameters: Parameters) -> float:
        return 0

    def model(self, parameters: Parameters) -> Hmm:
        return self.tables(parameters)
