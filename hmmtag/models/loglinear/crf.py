"""The linear-chain conditional random field (Lafferty and others 2001)."""

from hmmtag.models.loglinear.base import LogLinear


class Crf(LogLinear):
    """P(labels | words) = exp(sum over t of score(t, label t) + A[label t - 1, label t]) / Z

    The sum has a last term, A[last label, end]. Z is the summed weight of all paths, which the
    forward algorithm finds where it is needed.
    """

    type = "crf"

    @property
    def weighs_end(self) -> bool:
        return True
