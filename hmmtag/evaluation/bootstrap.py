"""How much a score depends on the choice of test sentences (Efron 1979; Koehn 2004)."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Floats

RESAMPLES = 2000


class Ratio(NamedTuple):
    """A score as each sentence's part of its numerator and of its denominator."""

    numerator: Array
    denominator: Array

    def value(self) -> float:
        """With nothing to find and nothing found, nothing is wrong."""
        whole = self.denominator.sum()
        return float(self.numerator.sum() / whole) if whole else 1.0


def resampled(ratios: list[Ratio], seed: int) -> Floats:
    """Draw sentences with replacement. Return (ratios, resamples) values, on the same draws."""
    # Sentences with equal counts are interchangeable, so draw only how many of each kind come.
    rows: Array = np.concatenate(ratios)
    kinds, counts = np.unique(rows, axis=1, return_counts=True)
    drawn = np.random.default_rng(seed).multinomial(counts.sum(), counts / counts.sum(), RESAMPLES)
    sums = (kinds @ drawn.T).astype(float)
    numerators, denominators = sums[::2], sums[1::2]
    return np.where(denominators > 0, numerators / np.maximum(denominators, 1), 1)


def interval(values: Floats) -> dict[str, float]:
    """Return the middle 95%."""
    low, high = np.quantile(values, [0.025, 0.975]).tolist()
    return {"low": low, "high": high}


def p_value(differences: Floats) -> float:
    """Return twice the share of the differences on the rarer side of 0, ties included."""
    rarer = min((differences <= 0).sum(), (differences >= 0).sum())
    return float(min(1, 2 * (rarer + 1) / (len(differences) + 1)))
