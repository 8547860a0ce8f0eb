"""The lattice: candidates for each word, and one chain of transitions that all words share.

Weights are probabilities, or for log-linear models exponentials of scores. Never logarithms.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats, Ids, gather, ids, row_of
from hmmtag.inference._dense import select

DENSE_CELLS = 1 << 20


class Backoff(NamedTuple):
    """A matrix in which row r is `own[r] + keep[r] * row[parent[r]]`, with `own` sparse.

    Parents come before their children. The first rows are worked out in `dense`: all of them
    for a small tag set, and only the coarsest for a large one.
    """

    dense: Floats
    parent: Ids
    keep: Floats
    bounds: Ids  # of each row's entries in `columns` and `own`
    columns: Ids
    own: Floats

    @staticmethod
    def of(dense: Floats) -> Backoff:
        none = ids([0])
        return Backoff(np.ascontiguousarray(dense), none, np.zeros(1), none, none, np.zeros(1))

    def row(self, index: int) -> Floats:
        if index < len(self.dense):
            return np.array(self.dense[index])
        row = self.keep[index] * self.row(self.parent[index])
        entries = slice(self.bounds[index], self.bounds[index + 1])
        row[self.columns[entries]] += self.own[entries]
        return np.asarray(row)


class Chain(NamedTuple):
    """Transitions of any order, as an automaton.

    A state is a tag, or a finer division of one; state K is the sentence's edge. A context is
    all of a path's history that the model tells apart, and is a row of `step`. From context c
    with last tag b, the arc to state s weighs `step[c, tag[s]] * entry[s, b]`, and leads to
    the context `link[s, b]`.
    """

    tag: Ids  # (S,)
    step: Backoff  # (contexts, K + 1)
    entry: Floats  # (S, K + 1)
    link: Ids  # (S, K + 1)

    @staticmethod
    def first_order(transitions: Floats) -> Chain:
        """Make the chain of a (K + 1, K + 1) matrix indexed [tag before, tag]."""
        tag = ids(np.arange(len(transitions)))
        entry, link = (np.broadcast_to(value, transitions.shape) for value in (1.0, tag[:, None]))
        return Chain(tag, Backoff.of(transitions), entry, link)

    @property
    def edge(self) -> int:
        return int(self.link.shape[1]) - 1

    @property
    def start(self) -> int:
        """The context of a sentence's first word."""
        return int(self.link[self.edge, self.edge])

    def arcs(self, context: int, last_tag: int) -> Floats:
        """Return the weight of the arc to each state."""
        return self.step.row(context)[self.tag] * self.entry[:, last_tag]

    def restricted(self, legal: Flags) -> Chain:
        """Drop the arcs that are not `legal[tag before, tag]`."""
        return self._replace(entry=self.entry * legal.T[self.tag])


class Candidates(NamedTuple):
    """Ragged rows of states, each row in order of tags, with their weights."""

    bounds: Ids
    state: Ids
    weight: Floats

    @staticmethod
    def stacked(parts: list[Candidates]) -> Candidates:
        """Return the rows of all parts, one part after another."""
        if len(parts) == 1:
            return parts[0]
        before = np.cumsum([0] + [len(part.state) for part in parts[:-1]], dtype=np.int32)
        ends = [part.bounds[1:] + offset for part, offset in zip(parts, before, strict=True)]
        return Candidates(
            np.concatenate([ids([0]), *ends]),
            np.concatenate([part.state for part in parts]),
            np.concatenate([part.weight for part in parts]),
        )

    def rows(self, index: Array) -> Candidates:
        bounds, flat = gather(self.bounds, index)
        return Candidates(bounds, self.state.take(flat), self.weight.take(flat))


class Pruning(NamedTuple):
    most: int  # candidates of a word
    ratio: float  # of a candidate's probability to the best one's
    beam: float  # of a partial path's weight to the best one's

    def loosened(self) -> Pruning:
        return Pruning(self.most, self.ratio / 100, self.beam**2)

    def choose(self, scores: Array) -> tuple[Ids, Ids, Ids]:
        """Prune (words, tags) log scores. Return the bounds, rows and tags of what is left."""
        margin = -math.log(self.ratio) if self.ratio else math.inf
        bounds, tags = select(np.ascontiguousarray(scores, np.float32), margin, self.most)
        return bounds, row_of(bounds), tags


EXACT = Pruning(1 << 30, 0, 0)
WIDE = Pruning(32, 0, 0)


class Lattice(NamedTuple):
    chain: Chain
    candidates: Candidates
    rows: Ids  # each word's row of candidates
    bounds: Ids  # of the sentences, none of which is empty
    beam: float = 0
    local: Floats | None = None  # a MEMM's weights before they take in the next normaliser

    def each_word(self) -> Candidates:
        """Return the candidates with a row for each word, the layout of marginals."""
        return self.candidates.rows(self.rows)
