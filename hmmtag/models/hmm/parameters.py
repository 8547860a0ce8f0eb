"""The parameters of a first-order HMM, and their estimation by Laplace or Witten-Bell smoothing.

The arguments of the smoothing functions are numbers, or arrays that broadcast.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats

Numbers = Array | float


def laplace(count: Numbers, total: Numbers, outcomes: Numbers, alpha: Numbers) -> Floats:
    """Add alpha to the count of every outcome (Laplace 1814; Lidstone 1920).

        P(x | context) = (count + alpha) / (total + alpha * outcomes)

    With alpha 0 it is the maximum likelihood estimate.
    """
    if not np.all(alpha):  # an unseen context gets the uniform distribution
        alpha = np.where(np.equal(total, 0), 1, alpha)
    return np.asarray((count + alpha) / (total + alpha * outcomes))


def laplace_rows(counts: Floats, alpha: float) -> Floats:
    """Estimate each row of a table, whose columns are all the outcomes."""
    return laplace(counts, counts.sum(axis=-1, keepdims=True), counts.shape[-1], alpha)


def witten_bell(
    count: Numbers, total: Numbers, distinct: Numbers, lower: Numbers, strength: float
) -> Floats:
    """Interpolate with a shorter context, by the number of outcomes seen (Witten and Bell 1991).

        P(x | context) = (count + weight * lower) / (total + weight)
        weight         = strength * distinct

    `lower` is P(x | the shorter context). Their own estimate has strength 1.
    """
    weight = np.where(np.equal(total, 0), 1, strength * distinct)  # an unseen context gets `lower`
    return np.asarray((count + weight * lower) / (total + weight))


class Parameters(NamedTuple):
    """The four probability tables of a first-order HMM, with K tags and V words."""

    initial: Floats  # (K,) P(tag | start)
    transition: Floats  # (K, K) P(tag | previous tag), at [previous tag, tag]
    final: Floats | None  # (K,) P(end | tag). None: the model has no end state
    emission: Floats  # (V + 1, K) P(word | tag); the last row is any unknown word

    @property
    def final_weights(self) -> Floats:
        return np.ones(len(self.initial)) if self.final is None else self.final

    def matrix(self) -> Floats:
        """Return the initial, transition and final tables as one matrix."""
        return with_boundary(self.initial, self.transition, self.final_weights)


class CountTables(NamedTuple):
    """Observed or expected counts, in the shapes of `Parameters`."""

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
