"""Scores for states without names. Each takes the (states, gold tags) table of counts."""

import numpy as np

from hmmtag.core.arrays import Array, log


def many_to_one(table: Array) -> float:
    """The accuracy when each state stands for its commonest tag."""
    return float(table.max(axis=1).sum() / table.sum())


def one_to_one(table: Array) -> float:
    """The best accuracy when no two states stand for the same tag, by the Hungarian method."""
    gain = table if len(table) <= table.shape[1] else table.T
    n = gain.shape[1]
    row_price, price, owner = np.zeros(len(gain)), np.zeros(n + 1), np.full(n + 1, -1)
    for row in range(len(gain)):
        # Grow a tree of shortest paths from a spare column n, until it reaches a free column.
        column, owner[n] = n, row
        slack, previous, reached = np.full(n + 1, np.inf), np.full(n + 1, n), np.zeros(n + 1, bool)
        while owner[column] >= 0:
            reached[column] = True
            cost = np.append(-gain[owner[column]] - row_price[owner[column]] - price[:n], np.inf)
            closer = ~reached & (cost < slack)
            slack[closer], previous[closer] = cost[closer], column
            column = int(np.where(reached, np.inf, slack).argmin())
            step = slack[column]
            row_price[owner[reached]] += step
            price[reached] -= step
            slack[~reached] -= step
        while column != n:
            owner[column], column = owner[previous[column]], previous[column]
    taken = np.flatnonzero(owner[:n] >= 0)
    return float(gain[owner[taken], taken].sum() / table.sum())


def v_measure(table: Array) -> float:
    """The harmonic mean of homogeneity and completeness: 2 I(state; tag) / (H(state) + H(tag))."""

    def entropy(counts: Array) -> float:
        shares = counts[counts > 0] / table.sum()
        return float(-shares @ log(shares))

    apart = entropy(table.sum(axis=0)) + entropy(table.sum(axis=1))
    return max(0.0, 2 * (apart - entropy(table)) / apart) if apart else 1.0
