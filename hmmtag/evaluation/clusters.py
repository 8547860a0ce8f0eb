"""Clustering metrics for induced tags, from a (states, gold tags) contingency table."""

import numpy as np

from hmmtag.core.arrays import Array, log


def many_to_one(table: Array) -> float:
    """The accuracy when each state stands for its commonest tag."""
    return float(table.max(axis=1).sum() / table.sum())


def one_to_one(table: Array) -> float:
    """The best accuracy when no two states stand for the same tag."""
    gain = table if len(table) <= table.shape[1] else table.T
    owner = _best_assignment(gain)
    taken = np.flatnonzero(owner >= 0)
    return float(gain[owner[taken], taken].sum() / table.sum())


def _best_assignment(gain: Array) -> Array:
    """Give each row a column of its own, for the most gain: the Hungarian method (Kuhn 1955).

    Returns the row that owns each column, or -1. Prices keep every cost from being negative.
    """
    n = gain.shape[1]
    row_price, price, owner = np.zeros(len(gain)), np.zeros(n + 1), np.full(n + 1, -1)
    for row in range(len(gain)):
        # Grow a tree of shortest paths from a spare column n, until it reaches a free column.
        column, owner[n] = n, row
        slack, previous, reached = np.full(n + 1, np.inf), np.full(n + 1, n), np.zeros(n + 1, bool)
        while owner[column] >= 0:
            reached[column] = True
            cost = np.hstack([-gain[owner[column]] - row_price[owner[column]] - price[:n], np.inf])
            closer = ~reached & (cost < slack)
            slack[closer], previous[closer] = cost[closer], column
            column = int(np.where(reached, np.inf, slack).argmin())
            step = slack[column]
            row_price[owner[reached]] += step
            price[reached] -= step
            slack[~reached] -= step
        while column != n:  # each row on the path moves on by one column
            owner[column] = owner[previous[column]]
            column = int(previous[column])
    return owner[:n]


def v_measure(table: Array) -> float:
    """The harmonic mean of homogeneity and completeness (Rosenberg and Hirschberg 2007).

    V = 2 I(state; tag) / (H(state) + H(tag))
    """

    def entropy(counts: Array) -> float:
        probabilities = counts[counts > 0] / table.sum()
        return float(-probabilities @ log(probabilities))

    apart = entropy(table.sum(axis=0)) + entropy(table.sum(axis=1))
    return max(0.0, 2 * (apart - entropy(table)) / apart) if apart else 1.0
