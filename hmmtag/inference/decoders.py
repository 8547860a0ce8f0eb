"""Decoders: from a lattice to one tag for each word."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Floats, Ids, ids, row_of, totals
from hmmtag.core.columns import NO_PATH, Paths
from hmmtag.inference._forward_backward import (
    likeliest_labels,
    log_totals,
    posteriors,
    tag_probabilities,
)
from hmmtag.inference._greedy import greedy_paths
from hmmtag.inference._n_best import ranked_paths
from hmmtag.inference._viterbi import best_paths
from hmmtag.inference.lattice import Candidates, Chain, LabelSet, Lattice


class DecoderOutput(NamedTuple):
    """The result of a decoder on one lattice."""

    tags: Ids  # of each word
    failed: Ids  # of each sentence: the first word that no path reaches, or -1


def viterbi(lattice: Lattice, labels: LabelSet) -> DecoderOutput:
    """Take the likeliest path. _viterbi.pyx has the algorithm."""
    path, failed = best_paths(lattice)
    return DecoderOutput(labels.tags_of(path), failed)


def posterior(lattice: Lattice, labels: LabelSet) -> DecoderOutput:
    """Take each word's likeliest tag. _forward_backward.pyx has the algorithm.

    Those tags need not form a legal sequence. So where some pairs are illegal, take the legal
    path whose posteriors have the largest product.
    """
    if labels.legal is None:
        path, failed = likeliest_labels(lattice)
    else:
        candidates, failed = tag_posteriors(lattice, labels)
        chain = Chain.first_order(labels.legal.astype(float))
        rows = ids(np.arange(candidates.n_rows))
        path, _ = best_paths(Lattice(chain, candidates, rows, lattice.bounds))
    return DecoderOutput(labels.tags_of(path), failed)


def greedy(lattice: Lattice, labels: LabelSet) -> DecoderOutput:
    """Take the likeliest tag at each step, left to right. _greedy.pyx has the algorithm."""
    path, failed = greedy_paths(lattice)
    return DecoderOutput(labels.tags_of(path), failed)


class Decoder(NamedTuple):
    """A decoding algorithm, as `DECODERS` lists it for `--decoder`."""

    decode: Callable[[Lattice, LabelSet], DecoderOutput]
    is_stepwise: bool = False  # it compares the arcs that leave one cell, and not whole paths


DECODERS = {
    "viterbi": Decoder(viterbi),
    "posterior": Decoder(posterior),
    "greedy": Decoder(greedy, is_stepwise=True),
}


def n_best(lattice: Lattice, labels: LabelSet, n: int) -> tuple[Paths, Ids]:
    """Take the n likeliest paths. _n_best.pyx has the algorithm."""
    paths, logs, _ = ranked_paths(lattice, n)
    log_total, failed = log_totals(lattice)
    with np.errstate(invalid="ignore"):
        probabilities = np.minimum(np.exp(logs - log_total), 1)
    probabilities[~np.isfinite(logs)] = NO_PATH
    return Paths(ids(labels.tag[paths]), probabilities), failed


def tag_posteriors(lattice: Lattice, labels: LabelSet) -> tuple[Candidates, Ids]:
    """Return each word's labels, each with P(the tag that it is written as | words)."""
    bounds, states, _ = lattice.each_word()
    label = lattice.chain.label.take(states)
    gamma, failed = posteriors(lattice, bounds)
    if np.any(np.diff(labels.tag) == 0):
        # Some labels share a tag. They are adjacent in a row, so add up each run of them.
        new_word = np.diff(row_of(bounds), prepend=-1) != 0
        new_tag = np.diff(labels.tag[label], prepend=-1) != 0
        run = np.cumsum(new_word | new_tag) - 1
        gamma = totals(run, gamma)[run]
    return Candidates(bounds, label, np.minimum(gamma, 1)), failed


def confidence(lattice: Lattice, labels: LabelSet, tags: Ids) -> Floats:
    """Return P(tag | words) for each word's tag."""
    return np.minimum(tag_probabilities(lattice, labels.tag, ids(tags)), 1)
