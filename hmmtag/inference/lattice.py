"""The lattice: candidates for each word, and one chain of transitions that all words share.

Weights are probabilities, or for log-linear models exponentials of scores. Never logarithms.
A lattice runs over K labels. Those are the model's tags, or a finer division of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats, Ids, gather, ids, joined_bounds, take


class Backoff(NamedTuple):
    """A back-off matrix: row r is `values[r] + weight[r] * row[parent[r]]`, with `values` sparse.

    Parents come before their children. The first rows are precomputed in `dense`: all of them
    for a small tag set, and only those of the shortest contexts for a large one.
    """

    dense: Floats
    parent: Ids
    weight: Floats  # the back-off weight of each row
    bounds: Ids  # of each row's entries in `columns` and `values`
    columns: Ids
    values: Floats

    @staticmethod
    def of(dense: Floats) -> Backoff:
        """Wrap a dense matrix, in which no row backs off."""
        return Backoff(
            dense=np.ascontiguousarray(dense),
            parent=ids([]),
            weight=np.zeros(0),
            bounds=ids([0]),
            columns=ids([]),
            values=np.zeros(0),
        )

    def row(self, index: int) -> Floats:
        if index < len(self.dense):
            return np.array(self.dense[index])
        row: Floats = self.weight[index] * self.row(self.parent[index])
        entries = slice(self.bounds[index], self.bounds[index + 1])
        row[self.columns[entries]] += self.values[entries]
        return row


class Chain(NamedTuple):
    """A Markov chain of any order, as a weighted automaton.

    A state is a label, or a finer division of one. Label and state K are the boundary, which
    stands before a sentence's first word and after its last. A context is all of a path's history
    that the model distinguishes. From context c, whose last label is b, the arc to state s

        weighs    transition[c, label[s]] * entry[s, b]
        leads to  the context link[s, b]
    """

    label: Ids  # (states,)
    transition: Backoff  # (contexts, K + 1)
    entry: Floats  # (states, K + 1)
    link: Ids  # (states, K + 1)

    @staticmethod
    def first_order(transitions: Floats) -> Chain:
        """Make the chain of a (K + 1, K + 1) matrix. Its states and contexts are the labels."""
        label = ids(np.arange(len(transitions)))
        return Chain(
            label=label,
            transition=Backoff.of(transitions),
            entry=np.broadcast_to(1.0, transitions.shape),
            link=np.broadcast_to(label[:, None], transitions.shape),
        )

    @property
    def boundary(self) -> int:
        return int(self.link.shape[1]) - 1

    @property
    def start(self) -> int:
        """The context of a sentence's first word."""
        return int(self.link[self.boundary, self.boundary])

    @property
    def n_contexts(self) -> int:
        return max(len(self.transition.dense), len(self.transition.parent))

    @property
    def is_dense(self) -> bool:
        """Whether every row of transitions is precomputed."""
        return len(self.transition.dense) == self.n_contexts

    def arcs(self, context: int, last_label: int) -> Floats:
        """Return the weight of the arc to each state."""
        return self.transition.row(context)[self.label] * self.entry[:, last_label]

    def restricted(self, legal: Flags) -> Chain:
        """Drop the arcs that are not `legal[label before, label]`."""
        return self._replace(entry=self.entry * legal.T[self.label])


class Candidates(NamedTuple):
    """The states that words may take, and their weights: ragged rows, each sorted by label."""

    bounds: Ids
    state: Ids
    weight: Floats  # in an HMM, P(word | state)

    @staticmethod
    def stacked(parts: list[Candidates]) -> Candidates:
        """Return the rows of all parts, one part after another."""
        if len(parts) == 1:
            return parts[0]
        return Candidates(
            bounds=joined_bounds(part.bounds for part in parts),
            state=np.concatenate([part.state for part in parts]),
            weight=np.concatenate([part.weight for part in parts]),
        )

    @property
    def n_rows(self) -> int:
        return len(self.bounds) - 1

    def rows(self, index: Array) -> Candidates:
        bounds, flat = gather(self.bounds, index)
        return Candidates(bounds, take(self.state, flat), take(self.weight, flat))


class Lattice(NamedTuple):
    """The search space of a batch of sentences: the input of every decoder."""

    chain: Chain
    candidates: Candidates
    rows: Ids  # each word's row of candidates; the words of one type may share it
    bounds: Ids  # of the sentences, none of which is empty
    beam: float = 0.0  # a partial path must weigh more than this fraction of the best one

    def each_word(self) -> Candidates:
        """Return the candidates with a row for each word."""
        return self.candidates.rows(self.rows)


class LabelSet(NamedTuple):
    """The labels of a lattice: the tag of each, and the transitions that are legal."""

    tag: Ids  # that each label is written as, in ascending order
    legal: Flags | None = None  # (K + 1, K + 1) the pairs that may follow each other, if not all

    def tags_of(self, path: Ids) -> Ids:
        return take(self.tag, path)
