"""From counts to probabilities. The arguments are numbers, or arrays that broadcast."""

import numpy as np

from hmmtag.core.arrays import Array, Floats

Numbers = Array | float


def laplace(count: Numbers, total: Numbers, outcomes: Numbers, alpha: Numbers) -> Floats:
    """Add alpha to the count of every outcome (Laplace 1814; Lidstone 1920).

        P(x | context) = (count + alpha) / (total + alpha * outcomes)

    With alpha 0 it is the maximum likelihood estimate.
    """
    if not np.all(alpha):  # of a context that was never seen, all outcomes are equally likely
        alpha = np.where(np.equal(total, 0), 1, alpha)
    return np.asarray((count + alpha) / (total + alpha * outcomes))


def laplace_rows(counts: Floats, alpha: float) -> Floats:
    """Estimate each row of a table, whose columns are all the outcomes."""
    return laplace(counts, counts.sum(axis=-1, keepdims=True), counts.shape[-1], alpha)


def witten_bell(
    count: Numbers, total: Numbers, distinct: Numbers, lower: Numbers, strength: float
) -> Floats:
    """Trust a shorter context by how many distinct outcomes this one had (Witten and Bell 1991).

        P(x | context) = (count + weight * lower) / (total + weight)
        weight         = strength * distinct

    `lower` is P(x | the shorter context). Their own estimate has strength 1.
    """
    weight = np.where(np.equal(total, 0), 1, strength * distinct)  # never seen: `lower` is all
    return np.asarray((count + weight * lower) / (total + weight))
