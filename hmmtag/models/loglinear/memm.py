"""The maximum entropy Markov model (McCallum and others 2000)."""

import numpy as np

from hmmtag.core.arrays import Floats, Ids, flags_at, pieces
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.inference.lattice import Lattice
from hmmtag.inference.pruning import Pruning
from hmmtag.models.base import Scorer
from hmmtag.models.loglinear.base import LogLinear, LogLinearScorer, Scored


class Memm(LogLinear):
    """P(labels | words) = the product over t of exp(score(t, j) + A[i, j]) / Z(t, i)

    j is the label of word t, and i that of the word before.
    """

    type = "memm"

    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer:
        return MemmScorer(self, pruning, dictionary)


class MemmScorer(LogLinearScorer):
    def lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        """Z(t, i) does not depend on j, so candidate i of the word before pays it."""
        is_last, runs = flags_at(batch.lasts, len(batch)), []
        for run in self.scored(batch, fixed):
            z = np.where(is_last[run.words][run.kept.word], 1, self._next_normalisers(run))
            runs.append((run.kept, run.weight / z))
        return self.lattice_of(batch, runs)

    def stepwise_lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        """The steps from one cell share their Z, and must not be judged by the next one."""
        return super().lattice(batch, fixed)

    def _next_normalisers(self, run: Scored) -> Floats:
        """Z(t + 1, i) = sum over j of exp(score(t + 1, j) + A[i, j]), for each candidate i"""
        arcs = np.exp(self.model.transitions[:-1, :-1])
        weights = self.model.window.exp(run.sums)
        word, label = run.kept.word, run.kept.label
        z = np.empty(len(word))
        for piece in pieces(len(word), len(arcs)):
            following = weights.take(word[piece] + 1, axis=0, mode="clip")
            z[piece] = np.einsum("ij,ij->i", arcs[label[piece]], following)
        return z
