"""A method of `train-unsup`: how it initialises Baum-Welch, its M-step, and its final model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from hmmtag.core.arrays import Flags
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.parameters import CountTables, Parameters
from hmmtag.models.hmm.tables import Tables
from hmmtag.models.metadata import Metadata
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.training.progress import Progress
from hmmtag.training.unsupervised.text import Text

ARCS_A_SECOND = 1e9  # as measured with hundreds of tags


@dataclass(frozen=True, eq=False, repr=False)
class Method(ABC):
    name: ClassVar[str]  # saved in checkpoints
    iterations: ClassVar[int] = 3  # unless the user says

    text: Text
    tags: list[str]
    alpha: float | None  # added to counts; None interpolates
    metadata: Metadata
    progress: Progress
    dictionary: Dictionary | None = None
    given: Hmm | None = None  # from --init, or from the labelled corpus alone
    labelled: Sequence[Batch] = ()  # which the text holds too
    tokenizer: Tokenizer | None = None  # of the labels or the model it starts from

    @abstractmethod
    def initialise(self, seed: int) -> Parameters: ...

    @abstractmethod
    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        """The M-step."""

    def log_prior(self, parameters: Parameters) -> float:
        """What the objective adds to the log likelihood."""
        return 0

    def model(self, parameters: Parameters) -> Hmm:
        return self.tables(parameters)

    def calibrated(self, model: Hmm, seed: int) -> Hmm:
        """Correct the confidence of the final model, if there is anything to measure it by."""
        return model

    def seconds(self, iterations: int) -> float:
        """Estimate the time on one core. Each pass over the text follows K^2 arcs for each word."""
        return (iterations + 1) * self.text.tokens * len(self.tags) ** 2 / ARCS_A_SECOND

    def tables(self, parameters: Parameters, alpha: float | None = None) -> Tables:
        return Tables(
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
