"""The interface of a pipeline's components, and the options that they run with."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

from hmmtag.core import limits
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import UsageError
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.options import check_choice, check_integer
from hmmtag.inference.decoders import DECODERS
from hmmtag.models.base import Model


@dataclass(frozen=True)
class DecodeOptions:
    """The user's options for predicting columns."""

    decoder: str = "viterbi"
    exact: bool = False
    keep_tags: bool = False
    n_best: int | None = None
    repeated_names: bool | None = None  # label consistency. None: as the model was trained

    def __post_init__(self) -> None:
        check_choice("--decoder", self.decoder, DECODERS)
        check_integer("--n-best", self.n_best, 1, limits.N_BEST)
        if self.n_best and self.decoder != "viterbi":
            raise UsageError("--n-best ranks whole sequences, so it needs --decoder viterbi")


class Component(ABC):
    """One step of a pipeline, which predicts some columns of a batch from its words and columns.

    A component is immutable, and threads may share it. To be saved in a model file, it needs a
    `key`, `save` and `load`, and an entry in `storage.files.COMPONENTS`.
    """

    key = ""  # the prefix of its contents in a model file

    @property
    def requires(self) -> tuple[str, ...]:
        """The columns that it reads, which earlier components provide."""
        return ()

    @property
    @abstractmethod
    def provides(self) -> tuple[str, ...]:
        """The columns that it writes. One that it also requires, it revises."""

    @abstractmethod
    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        """Return the provided columns, with confidences for those in `confidence_of` if it can."""

    def applies_to(self, batch: Batch) -> bool:
        """Whether it has work to do. Only a component that revises a column may have none."""
        return True

    @property
    def requires_confidence(self) -> tuple[str, ...]:
        """The required columns whose confidence it needs."""
        return ()

    @property
    def needs_whole_documents(self) -> bool:
        return False

    @property
    def conllu_columns(self) -> tuple[str, ...]:
        """Where CoNLL-U keeps the provided columns."""
        return self.provides

    @property
    def tags(self) -> list[str]:
        """The tags of its main column, by which a column of an input can be recognised."""
        return []

    def configured(
        self, options: DecodeOptions, dictionary: Dictionary | None, is_first: bool
    ) -> Component:
        """Return a copy that follows the options. Some apply only to a pipeline's first column."""
        return self

    def details(self) -> dict[str, Contents]:
        """Return what `inspect` shows for each provided column."""
        return {column: {"type": self.key, "values": len(self.tags)} for column in self.provides}

    def save(self) -> Contents:
        """Return its contents for a model file, without the prefix."""
        return {}

    @classmethod
    def load(cls, fields: Fields, model: Model, earlier: list[Component]) -> Self:
        """Restore a component that followed a model's tagger and these `earlier` components."""
        raise NotImplementedError
