"""Outcomes that share their weights, so that a thousand cost little more than a few dozen."""

from typing import NamedTuple

from hmmtag.core.arrays import Floats, Ids


class Factored(NamedTuple):
    """An outcome competes only within its group, and scores the sum of its factors' scores.

    Each group numbers its factors from 0, so all groups fit one narrow table of weights.
    """

    group: Ids  # of each outcome, rising
    group_bounds: Ids  # in outcomes
    bounds: Ids  # of each outcome's row in `factor`
    factor: Ids
    log_prior: Floats  # of each outcome
