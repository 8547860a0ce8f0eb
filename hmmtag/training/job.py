"""What a trainer is given: the user's options, and the corpus."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import UsageError
from hmmtag.core.layout import Reading
from hmmtag.formats.reader import Input
from hmmtag.models.base import Model
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.training.corpus import Corpus
from hmmtag.training.progress import Progress

SMOOTHINGS = ("interpolated", "laplace", "none")

DevScore = Callable[[Model], float]


class Training(NamedTuple):
    """Options for training. What is None takes its default, or under `update` that model's."""

    type: str | None = None
    order: int | None = None
    smoothing: str | None = None
    alpha: float | None = None
    seed: int = 0
    update: Pipeline | None = None
    tokenizer: Tokenizer | None = None  # borrowed from another model
    feature_columns: tuple[str, ...] = ()
    gazetteers: Sequence[str] = ()
    unlabelled: Sequence[Input] = ()
    reading: Reading = Reading()  # of those two
    credit: str | None = None
    licence: str | None = None
    columns: tuple[str, ...] = ()  # of a treebank, if several are learned
    weights: Mapping[str, int] = {}  # how many times a file counts, if not once
    case_copies: float = 0  # the share of the sentences that come again in each case
    max_size: float | None = None  # in megabytes
    repeated_names: bool = False

    def sentence_weights(self, batches: Sequence[Batch]) -> Ids:
        weights = [self.weights.get(batch.block.name, 1) for batch in batches]
        return ids(np.repeat(weights, [batch.n_sentences for batch in batches]))

    def given_tokenizer(self) -> Tokenizer | None:
        """Return the one that is borrowed now, or that the model to update had borrowed."""
        old = self.update.learned_tokenizer if self.update else None
        return self.tokenizer or (old if old and not old.evidence else None)

    def hmm_order(self) -> int:
        old = self.update.model.settings() if self.update else {}
        order = self.order or old.get("order", 2)
        if order == 0 and self.type:  # --type hmm turns Naive Bayes into the default HMM
            return 2
        return int(order)

    def hmm_alpha(self) -> float | None:
        old = self.update.model.settings() if self.update else {}
        smoothing = self.smoothing or old.get("smoothing", "interpolated")
        return alpha_of(smoothing, self.alpha, old.get("alpha", 1.0))


def alpha_of(smoothing: str, given: float | None, default: float) -> float | None:
    """Return what a smoothing adds to each count, or None if it interpolates."""
    if given is not None and smoothing != "laplace":
        raise UsageError("--alpha goes with --smoothing laplace")
    if given is not None and not 1e-100 <= given <= 1e18:
        raise UsageError("--alpha must be a positive number")
    return {"interpolated": None, "none": 0.0, "laplace": given or default}[smoothing]


class Job(NamedTuple):
    training: Training
    corpus: Corpus  # with the counts of the model that it updates, and the new model's `about`
    batches: list[Batch]  # that are not empty; none if the trainer needs only counts
    tokenizer: Tokenizer  # for any raw text
    workers: Workers
    dev_score: DevScore | None
    progress: Progress
