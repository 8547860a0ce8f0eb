"""Prune a log-linear model until its file is small enough."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Flags, Floats, flags_at, ids, largest_first
from hmmtag.core.errors import Error
from hmmtag.core.strings import Vocabulary
from hmmtag.linear.classifier import Classifier
from hmmtag.models.loglinear.base import LogLinear
from hmmtag.models.loglinear.conjunctions import Conjunctions
from hmmtag.pipeline import Pipeline
from hmmtag.storage.files import npz_size

MEGABYTE = 1_000_000
STEPS = 256  # of the search, from none of the features to all


def within_size(pipeline: Pipeline, megabytes: float) -> Pipeline:
    """Keep as many of the strongest features as there is room for."""
    model, (stage,) = pipeline.model, pipeline.stages
    assert isinstance(model, LogLinear)
    ranked = largest_first(_strengths(model))

    def pruned(step: int) -> Pipeline:
        is_kept = flags_at(ranked[: len(ranked) * step // STEPS], len(ranked))
        return pipeline._replace(stages=(stage._replace(model=_with_only(model, is_kept)),))

    def size(step: int) -> float:
        return npz_size(pruned(step)) / MEGABYTE

    step = bisect_right(range(STEPS + 1), megabytes, key=size) - 1
    if step < 1:
        raise Error(f"--max-size: with hardly any feature, the model still takes {size(1):.3g} MB")
    return pruned(step)


def _strengths(model: LogLinear) -> Floats:
    """Return the spread of each feature's weights. Adding the same to all changes nothing."""
    weights = np.vstack([model.window.weights, model.conjunctions.weights])
    strengths: Floats = weights.std(axis=1, dtype=np.float32)
    return strengths


def _with_only(model: LogLinear, is_kept: Flags) -> LogLinear:
    window, conjunctions = model.window, model.conjunctions
    in_window, in_tuples = np.split(is_kept, [len(window.features)])
    in_tuples |= model.features.are_given(conjunctions.tuples[0])
    names = Vocabulary(window.features.spans[in_window])
    tuples, weights = ids(conjunctions.tuples[:, in_tuples]), conjunctions.weights[in_tuples]
    return replace(
        model,
        window=Classifier.of(names, window.weights[in_window], window.scale),
        conjunctions=Conjunctions(conjunctions.values, tuples, weights),
    )
