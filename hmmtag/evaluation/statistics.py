"""The reliability of scores and confidences: the bootstrap, and calibration error."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats, totals

# The bootstrap (Efron 1979; Koehn 2004): how much a score depends on the choice of test sentences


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


# Calibration: of the answers with a confidence of 80%, 80% should be correct


BINS = 10


def calibration(confidence: Floats | None, is_correct: Flags) -> dict[str, float | None]:
    """The expected calibration error (Naeini and others 2015), over bins of equal width:

    error = the sum over bins of |correct answers - sum of confidences| / answers
    """
    if confidence is None or not len(confidence):
        return {"mean_confidence": None, "calibration_error": None}
    own_bin = np.minimum(confidence * BINS, BINS - 1).astype(int)
    error = np.abs(totals(own_bin, is_correct - confidence)).sum() / len(confidence)
    return {"mean_confidence": float(confidence.mean()), "calibration_error": float(error)}
