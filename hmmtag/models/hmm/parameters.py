"""The four tables of a first-order HMM, and their estimates from counts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Flags, Floats
from hmmtag.models.hmm.smoothing import laplace, laplace_rows


class Parameters(NamedTuple):
    initial: Floats  # (K,) P(tag | start)
    transition: Floats  # (K, K) P(tag | tag before), at [tag before, tag]
    final: Floats | None  # (K,) P(end | tag). None: the end is no event, and costs nothing
    emission: Floats  # (V + 1, K) P(word | tag); the last row is any unknown word

    @property
    def final_weights(self) -> Floats:
        return np.ones(len(self.initial)) if self.final is None else self.final

    def matrix(self) -> Floats:
        return with_boundary(self.initial, self.transition, self.final_weights)


class CountTables(NamedTuple):
    """Counts in the same shapes, seen or expected."""

    initial: Floats
    transition: Floats
    final: Floats
    emission: Floats


def with_boundary(initial: Floats, transition: Floats, final: Floats) -> Floats:
    """Make one (K + 1, K + 1) matrix, in which the boundary is tag K. No sentence is empty."""
    return np.block([[transition, final[:, None]], [initial, np.zeros(1)]])


def estimate_initial(counts: Floats, alpha: float) -> Floats:
    """P(j | start) = (C(start, j) + alpha) / (C(start) + alpha * K)"""
    return laplace_rows(counts, alpha)


def estimate_transitions(
    transition: Floats, final: Floats | None, alpha: float
) -> tuple[Floats, Floats | None]:
    """P(j | i) = (C(i, j) + alpha) / (C(i) + alpha * outcomes)

    The outcomes are the K tags, and the end if there are `final` counts. Returns both tables.
    """
    if final is None:
        return laplace_rows(transition, alpha), None
    both = laplace_rows(np.column_stack([transition, final]), alpha)
    return both[:, :-1], both[:, -1]


def estimate_emissions(counts: Floats, alpha: float, allowed: Flags | None = None) -> Floats:
    """P(w | j) = (C(w, j) + alpha) / (C(j) + alpha * outcomes)

    The outcomes are the V words and the unknown one, or only those `allowed` for the tag.
    """
    total = counts.sum(axis=0)
    if allowed is None:
        emission = laplace(counts, total, len(counts), alpha)
    else:
        emission = laplace(counts, total, allowed.sum(axis=0), alpha) * allowed
    if not alpha:  # a tag that is never reached emits only unknown words, and so stays unused
        emission[:, total == 0] = 0
        emission[-1, total == 0] = 1
    return emission
