"""Methods that re-estimate all of the tables, and whose result is those tables."""

from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Floats, normalized
from hmmtag.core.strings.spans import Spans
from hmmtag.inference._dense import sum_of_logs
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.parameters import CountTables, Parameters
from hmmtag.training.unsupervised.baum_welch import m_step
from hmmtag.training.unsupervised.method import Method

GIVEN_ALPHA = 0.1  # smooths the transitions of a given model that has counts and no tables


class OnTables(Method):
    @cached_property
    def given_parameters(self) -> Parameters:
        """The given model as first-order tables. New words share its unknown word's mass."""
        assert self.given
        words = self.text.words.spans + Spans.of([""])
        emission, is_new = self.given.tag_emissions(words), self.given.words.find(words) < 0
        emission[is_new] /= is_new.sum()
        if self.dictionary:
            emission = normalized(emission * self.allowed, axis=0)
        return Parameters(*self.given.first_order(GIVEN_ALPHA if self.alpha else 0), emission)

    def estimate(self, counts: CountTables, alpha: float) -> Parameters:
        has_end = self.given is None or self.given.has_end
        return m_step(counts, alpha, has_end, self.allowed if self.dictionary else None)


class PlainEM(OnTables):
    """The textbook. With alpha it maximises the likelihood times a Dirichlet prior."""

    name = "plain"
    iterations = 100

    def initialise(self, seed: int) -> Parameters:
        if self.given:
            return self.given_parameters
        rng, K = np.random.default_rng(seed), len(self.tags)
        if self.dictionary:  # which tells the tags apart, so the start can be nearly even
            emission = rng.uniform(1, 1.1, self.allowed.shape) * self.allowed
            moves = rng.uniform(1, 1.1, (K + 1, K + 1))
        else:
            frequency = np.append(self.text.frequency, 1)
            emission = rng.exponential(size=self.allowed.shape) * frequency[:, None]
            moves = rng.exponential(size=(K + 1, K + 1))
        return self.estimate(CountTables(moves[K, :K], moves[:K, :K], moves[:K, K], emission), 0)

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        return self.estimate(expected, self.alpha or 0)

    def log_prior(self, parameters: Parameters) -> float:
        """alpha * the sum of the logs of all the probabilities"""
        if not self.alpha:
            return 0
        initial, transition, _, emission = parameters
        emitted = emission[self.allowed] if self.dictionary else emission
        tables = initial, transition, parameters.final_weights, emitted
        return self.alpha * sum(map(sum_of_logs, tables))

    def model(self, parameters: Parameters) -> Hmm:
        return self.tables(parameters, self.alpha)


class FromTables(OnTables):
    """Adapt tables that have no counts: the old ones weigh as much as the whole text."""

    name = "tables"

    def initialise(self, seed: int) -> Parameters:
        return self.given_parameters

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        given = self.given_parameters
        visits: Floats = expected.emission.sum(axis=0) + 1  # of each tag
        counts = CountTables(
            initial=expected.initial + given.initial * self.text.sentences,
            transition=expected.transition + given.transition * visits[:, None],
            final=expected.final + given.final_weights * visits,
            emission=expected.emission + given.emission * visits,
        )
        return self.estimate(counts, 0)
