"""The maximum entropy classifier (Berger and others 1996; Ratnaparkhi 1996)."""

from hmmtag.models.loglinear.base import LogLinear


class MaxEnt(LogLinear):
    """P(labels | words) = the product over t of exp(score(t, label t)) / Z(t)

    All of A is 0. No Z(t) depends on the labels, so the lattice can leave them out.
    """

    type = "maxent"

    @property
    def has_transitions(self) -> bool:
        return False
