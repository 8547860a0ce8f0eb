"""Whether a confidence means what it says: of the answers that are 80% sure, 80% are right."""

import numpy as np

from hmmtag.core.arrays import Flags, Floats, totals

BINS = 10


def calibration(confidence: Floats | None, is_right: Flags) -> dict[str, float | None]:
    """The expected calibration error (Naeini and others 2015), over bins of equal width:

    error = the sum over bins of |answers that are right - sum of confidences| / answers
    """
    if confidence is None or not len(confidence):
        return {"mean_confidence": None, "calibration_error": None}
    own_bin = np.minimum(confidence * BINS, BINS - 1).astype(int)
    error = np.abs(totals(own_bin, is_right - confidence)).sum() / len(confidence)
    return {"mean_confidence": float(confidence.mean()), "calibration_error": float(error)}
