"""Decoders: from a lattice to one tag for each word."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Flags, Floats, Ids, ids, row_of, totals
from hmmtag.inference._trellis import Trellis
from hmmtag.inference.lattice import Candidates, Chain, Lattice


class Search:
    """Searches of one lattice. After any, `failed` holds by sentence the word where all paths
    died, or -1.

    output  the tag that each of the lattice's tags is written as, rising
    legal   the pairs of the lattice's tags that may follow each other, if some may not
    """

    def __init__(self, lattice: Lattice, output: Ids, legal: Flags | None = None) -> None:
        self.lattice, self.output, self.legal = lattice, output, legal
        self.trellis = Trellis(lattice)
        self.failed = self.trellis.failed

    def viterbi(self) -> Ids:
        """Return the likeliest path."""
        return self.output.take(self.trellis.viterbi())

    def greedy(self) -> Ids:
        """Take the likeliest tag at each step, left to right."""
        lattice = self.lattice._replace(beam=0)
        trellis = Trellis(lattice)
        self.failed = trellis.failed
        weights = lattice.candidates.weight if lattice.local is None else lattice.local
        return self.output.take(trellis.greedy(weights))

    def posterior(self) -> Ids:
        """Take each word's likeliest tag; among entities, the legal path with the best product."""
        if self.legal is None:
            return self.output.take(self._forward_backward[1])
        rows = np.arange(len(self.lattice.rows), dtype=np.int32)
        lattice = Lattice(
            Chain.first_order(self.legal.astype(float)), self.marginals, rows, self.lattice.bounds
        )
        return self.output.take(Trellis(lattice).viterbi())

    @cached_property
    def _forward_backward(self) -> tuple[Floats, Ids]:
        return self.trellis.marginals()

    @cached_property
    def marginals(self) -> Candidates:
        """Each word's candidate tags, each with P(the tag that it is written as | words)."""
        bounds, states, _ = self.lattice.each_word()
        tags, posterior = self.lattice.chain.tag.take(states), self._forward_backward[0]
        if (np.diff(self.output) == 0).any():
            is_new = np.diff(self.output[tags], prepend=-1) != 0
            is_new[bounds[:-1][bounds[:-1] < len(tags)]] = True
            group = np.cumsum(is_new) - 1
            posterior = totals(group, posterior, 0)[group]
        return Candidates(bounds, tags, np.minimum(posterior, 1))

    def confidence(self, tags: Ids) -> Floats:
        """Return P(tag | words) for each word's tag."""
        word, confidence = row_of(self.marginals.bounds), np.zeros(len(tags))
        chosen = self.output[self.marginals.state] == tags[word]
        confidence[word[chosen]] = self.marginals.weight[chosen]
        return confidence

    def n_best(self, n: int) -> tuple[Ids, Floats]:
        """Return the n likeliest paths and P(path | words), which is -1 where paths ran out."""
        paths, logs = self.trellis.n_best(n)
        with np.errstate(invalid="ignore"):
            probabilities = np.minimum(np.exp(logs - self.trellis.total()), 1)
        return ids(self.output[paths]), np.where(np.isfinite(logs), probabilities, -1)


DECODERS: dict[str, Callable[[Search], Ids]] = {
    "viterbi": Search.viterbi,
    "posterior": Search.posterior,
    "greedy": Search.greedy,
}
