"""Platt scaling (Platt 1999): from a posterior to the chance that the tag is right."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Flags, Floats
from hmmtag.core.fields import Contents, Fields

EPSILON = 1e-4  # pruning leaves many posteriors at exactly 1, and those need a finite logit
NEWTON_STEPS = 20
MIN_SLOPE = 0.01  # so that the least sure words stay the least sure


class Calibration(NamedTuple):
    """P(right) = sigmoid(slope * logit(posterior) + intercept)"""

    slope: float
    intercept: float

    def __call__(self, posterior: Floats) -> Floats:
        return _sigmoid(self.slope * _logit(posterior) + self.intercept)

    @staticmethod
    def fit(posterior: Floats, is_right: Flags) -> Calibration:
        """Maximise the likelihood by Newton's method. A unit Gaussian prior favours no change."""
        x = np.column_stack([_logit(posterior), np.ones(len(posterior))])
        weights, unchanged = np.zeros(2), np.array([1, 0])
        for _ in range(NEWTON_STEPS):
            p = _sigmoid(x @ weights)
            gradient = x.T @ (p - is_right) + weights - unchanged
            hessian = (x.T * p * (1 - p)) @ x + np.eye(2)
            weights -= np.linalg.solve(hessian, gradient)
        slope, intercept = weights.round(4).tolist()
        return Calibration(max(slope, MIN_SLOPE), intercept)

    def save(self) -> Contents:
        return {"calibration.slope": self.slope, "calibration.intercept": self.intercept}

    @staticmethod
    def load(fields: Fields) -> Calibration:
        slope = fields.number("calibration.slope", 0, 1e6)
        return Calibration(slope, fields.number("calibration.intercept", -1e6, 1e6))


def _logit(p: Floats) -> Floats:
    return np.asarray(np.log((p + EPSILON) / (1 - p + EPSILON)))


def _sigmoid(x: Floats) -> Floats:
    return np.asarray((1 + np.tanh(x / 2)) / 2)
