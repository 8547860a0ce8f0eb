"""A recipe: where Baum-Welch starts, what it re-estimates, and what becomes of the result."""

import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from hmmtag.core.arrays import Flags
from hmmtag.formats.lists import Dictionary
from hmmtag.models.base import About
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.tables import Tables
from hmmtag.training.progress import Progress
from hmmtag.training.unsupervised.baum_welch import Parameters
from hmmtag.training.unsupervised.text import Text

AnyHmm = TypeVar("AnyHmm", bound=Hmm)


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

    @property
    def has_end(self) -> bool:
        return True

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

    @abstractmethod
    def model(self, parameters: Parameters) -> Hmm: ...

    def tables(self, parameters: Parameters) -> Tables:
        return self._described(Tables(self.tags, self.text.words, *parameters, self.has_end))

    def _described(self, model: AnyHmm) -> AnyHmm:
        model.about, model.segmenter = self.about, self.initial.segmenter if self.initial else None
        return model

    @cached_property
    def allowed(self) -> Flags:
        """(words + 1, tags) what the dictionary permits; the last row is any unknown word."""
        allowed = np.ones((len(self.text.words) + 1, len(self.tags)), bool)
        if self.dictionary:
            allowed[:-1] = self.dictionary.mask(self.text.words.spans)
        return allowed
