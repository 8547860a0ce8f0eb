"""The base class of the methods of `train-unsup`, and the two methods that yield plain tables.

default_methods.py has the others.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from hmmtag.core.arrays import Flags, Floats, normalized
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import warn
from hmmtag.core.strings.spans import Spans
from hmmtag.inference._dense import sum_of_logs
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.parameters import CountTables, Parameters
from hmmtag.models.hmm.tables import TableHmm
from hmmtag.models.metadata import Metadata
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.training.progress import Progress
from hmmtag.training.unsupervised.baum_welch import m_step
from hmmtag.training.unsupervised.text import ShardedText
from hmmtag.vectors.base import WordVectors

SLOW_TAGS = 64  # with more, training starts with a warning
INITIAL_MODEL_ALPHA = 0.1  # smooths the transitions of an initial model that has only counts


@dataclass(frozen=True, eq=False, repr=False)
class EmMethod(ABC):
    """A method of `train-unsup`: its data, its initialisation, its M-step and its final model."""

    name: ClassVar[str]  # saved in checkpoints
    iterations: ClassVar[int] = 3  # the default of --iterations

    text: ShardedText
    tags: list[str]
    alpha: float | None  # added to counts; None interpolates
    metadata: Metadata
    progress: Progress
    dictionary: Dictionary | None = None
    given: Hmm | None = None  # the initial model: from --init, or from the labels alone
    labelled: Sequence[Batch] = ()  # which the text holds too
    tokenizer: Tokenizer | None = None  # of the labelled corpus or of the initial model
    vectors: WordVectors | None = None

    @abstractmethod
    def initialise(self, seed: int) -> Parameters:
        """Return the parameters that the first E-step uses."""

    @abstractmethod
    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        """The M-step."""

    def log_prior(self, parameters: Parameters) -> float:
        """Return the term that the objective adds to the log likelihood."""
        return 0

    def model(self, parameters: Parameters) -> Hmm:
        """Return the model to evaluate or to save."""
        return self.tables(parameters)

    def calibrated(self, model: Hmm, seed: int) -> Hmm:
        """Calibrate the confidence of the final model, if there are labels to do it with."""
        return model

    def warn_if_slow(self) -> None:
        if len(self.tags) > SLOW_TAGS:
            problem = f"with {len(self.tags)} tags training may be slow"
            reason = "the time for each word grows with their square"
            warn(self.text.files[0], f"{problem}, since {reason}; use fewer tags, or less text")

    def tables(self, parameters: Parameters, alpha: float | None = None) -> TableHmm:
        return TableHmm(
            states=self.tags,
            symbols=self.text.words,
            parameters=parameters,
            alpha=alpha,
            metadata=self.metadata,
        )

    @cached_property
    def allowed(self) -> Flags:
        """(words + 1, tags) what the dictionary permits; the last row is any unknown word."""
        allowed = np.ones((len(self.text.words) + 1, len(self.tags)), bool)
        if self.dictionary:
            allowed[:-1] = self.dictionary.mask(self.text.words.spans)
        return allowed


class TableMethod(EmMethod):
    """The base of the methods that re-estimate all four tables, and return them as the model."""

    @cached_property
    def initial_parameters(self) -> Parameters:
        """The initial model as first-order tables. New words share its unknown word's mass."""
        assert self.given
        words = self.text.words.spans + Spans.of([""])
        emission, is_new = self.given.tag_emissions(words), self.given.words.find(words) < 0
        emission[is_new] /= is_new.sum()
        if self.dictionary:
            emission = normalized(emission * self.allowed, axis=0)
        alpha = INITIAL_MODEL_ALPHA if self.alpha else 0
        return Parameters(*self.given.first_order(alpha), emission)

    def estimate(self, counts: CountTables, alpha: float) -> Parameters:
        has_end = self.given is None or self.given.has_end
        return m_step(counts, alpha, has_end, self.allowed if self.dictionary else None)


class PlainEM(TableMethod):
    """Textbook Baum-Welch (`--plain`). With alpha it is MAP estimation under a Dirichlet prior."""

    name = "plain"
    iterations = 100

    def initialise(self, seed: int) -> Parameters:
        if self.given:
            return self.initial_parameters
        rng, K = np.random.default_rng(seed), len(self.tags)
        if self.dictionary:  # which breaks the symmetry, so the start can be nearly uniform
            emission = rng.uniform(1, 1.1, self.allowed.shape) * self.allowed
            transitions = rng.uniform(1, 1.1, (K + 1, K + 1))
        else:
            frequency = np.hstack([self.text.frequency, 1])
            emission = rng.exponential(size=self.allowed.shape) * frequency[:, None]
            transitions = rng.exponential(size=(K + 1, K + 1))
        counts = CountTables(transitions[K, :K], transitions[:K, :K], transitions[:K, K], emission)
        return self.estimate(counts, 0)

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


class TableAdaptation(TableMethod):
    """Adaptation of a model without counts (`--init`), which weighs as much as the whole text."""

    name = "tables"

    def initialise(self, seed: int) -> Parameters:
        return self.initial_parameters

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        given = self.initial_parameters
        visits: Floats = expected.emission.sum(axis=0) + 1  # of each tag
        counts = CountTables(
            initial=expected.initial + given.initial * self.text.sentences,
            transition=expected.transition + given.transition * visits[:, None],
            final=expected.final + given.final_weights * visits,
            emission=expected.emission + given.emission * visits,
        )
        return self.estimate(counts, 0)
