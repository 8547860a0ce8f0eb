"""Drop features of a log-linear model, as far as its file must shrink."""

from bisect import bisect_right
from dataclasses import replace
from typing import cast

import numpy as np

from hmmtag.core.arrays import Flags, flags_at, ids, largest_first
from hmmtag.core.errors import Error
from hmmtag.linear.classifier import Classifier
from hmmtag.models.loglinear.base import LogLinear
from hmmtag.models.loglinear.conjunctions import Conjunctions
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.storage.files import npz_size

MEGABYTE = 1_000_000
STEPS = 256  # of the search, from none of the features to all


def within_size(pipeline: Pipeline, megabytes: float) -> Pipeline:
    """Keep as many of the strongest features as there is room for."""
    model = cast(LogLinear, pipeline.model)  # no other type takes a size
    # A feature is as strong as its weights lie apart: one added to all labels changes nothing.
    weights = np.vstack([model.window.weights, model.conjunctions.weights])
    ranked = largest_first(weights.std(axis=1, dtype=np.float32))

    def pruned(step: int) -> Pipeline:
        is_kept = flags_at(ranked[: len(ranked) * step // STEPS], len(ranked))
        return replace(
            pipeline,
            components=(SequenceTagger(with_only(model, is_kept)), *pipeline.components[1:]),
        )

    def size(step: int) -> float:
        return npz_size(pruned(step)) / MEGABYTE

    step = bisect_right(range(STEPS + 1), megabytes, key=size) - 1
    if step < 1:
        raise Error(f"--max-size: with hardly any feature, the model still takes {size(1):.3g} MB")
    return pruned(step)


def with_only(model: LogLinear, is_kept: Flags) -> LogLinear:
    """Keep the flagged features. Those of the window come first, and then the conjunctions."""
    window, conjunctions = model.window, model.conjunctions
    in_window, in_tuples = np.split(is_kept, [len(window.features)])
    in_tuples |= model.features.are_given(conjunctions.tuples[0])
    tuples, weights = ids(conjunctions.tuples[:, in_tuples]), conjunctions.weights[in_tuples]
    return replace(
        model,
        window=Classifier.of(window.features[in_window], window.weights[in_window], window.scale),
        conjunctions=Conjunctions.of(conjunctions.values, tuples, weights),
    )
