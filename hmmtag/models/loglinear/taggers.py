"""The MaxEnt, MEMM and CRF taggers, which differ in how they normalise the scores of base.py."""

import numpy as np

from hmmtag.core.arrays import Floats, Ids, flags_at, row_slices
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.inference.lattice import Lattice
from hmmtag.inference.pruning import Pruning
from hmmtag.models.base import Scorer
from hmmtag.models.loglinear.base import LogLinear, LogLinearScorer, ScoredWords


class MaxEnt(LogLinear):
    """The maximum entropy classifier (Berger and others 1996; Ratnaparkhi 1996).

        P(labels | words) = the product over t of exp(score(t, label t)) / Z(t)

    All of A is 0. No Z(t) depends on the labels, so the lattice can leave them out.
    """

    type = "maxent"

    @property
    def has_transitions(self) -> bool:
        return False


class Crf(LogLinear):
    """The linear-chain conditional random field (Lafferty and others 2001).

        P(labels | words) = exp(sum over t of score(t, label t) + A[label t - 1, label t]) / Z

    The sum has a last term, A[last label, end]. Z is the summed weight of all paths, which the
    forward algorithm finds where it is needed.
    """

    type = "crf"
    has_end_weights = True
    is_locally_normalised = False


class Memm(LogLinear):
    """The maximum entropy Markov model (McCallum and others 2000).

        P(labels | words) = the product over t of exp(score(t, j) + A[i, j]) / Z(t, i)

    j is the label of word t, and i that of the word before.
    """

    type = "memm"

    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer:
        return MemmScorer(self, pruning, dictionary)


class MemmScorer(LogLinearScorer):
    """The scorer of an MEMM, which divides by the local normalisers Z(t, i)."""

    def lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        """Make the lattice. Z(t, i) is the same for all j, so it divides candidate i at t - 1."""
        is_last, runs = flags_at(batch.lasts, len(batch)), []
        for run in self.score(batch, fixed):
            z = np.where(is_last[run.words][run.kept.word], 1, self._next_normalisers(run))
            runs.append((run.kept, run.weight / z))
        return self.build_lattice(batch, runs)

    def stepwise_lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        """Leave Z out: the arcs from one cell share theirs, and the next word's must not count."""
        return super().lattice(batch, fixed)

    def _next_normalisers(self, run: ScoredWords) -> Floats:
        """Z(t + 1, i) = sum over j of exp(score(t + 1, j) + A[i, j]), for each candidate i"""
        arcs = np.exp(self.model.transitions[:-1, :-1])
        weights = self.model.window.exp(run.sums)
        word, label = run.kept.word, run.kept.label
        z = np.empty(len(word))
        for piece in row_slices(len(word), len(arcs)):
            following = weights.take(word[piece] + 1, axis=0, mode="clip")
            z[piece] = np.einsum("ij,ij->i", arcs[label[piece]], following)
        return z
