"""Counts of a raw text under an HMM: expected counts, or the counts of the Viterbi paths.

Each is a map over the text's shards, and a sum.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Floats, Ids, ids, log, padded
from hmmtag.core.errors import Error, quote
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.inference._dense import add_at, expected_counts
from hmmtag.inference._forward_backward import log_totals
from hmmtag.inference._viterbi import best_paths
from hmmtag.inference.lattice import Candidates, Chain, Lattice
from hmmtag.inference.pruning import EXACT
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.parameters import Parameters
from hmmtag.training.unsupervised.text import Shard, ShardedText


class ImpossibleSentence(NamedTuple):
    """A sentence that has no path, and the first word that no path reaches."""

    file: int
    line: int
    word: int


@dataclass
class ExpectedCounts:
    """Expected counts, with a padded row of emissions for each of `words`."""

    words: Ids
    initial: Floats
    transition: Floats
    final: Floats
    emission: Floats
    log_likelihood: float = 0
    impossible: list[ImpossibleSentence] = field(default_factory=list)

    @staticmethod
    def zero(n_words: int, K: int) -> ExpectedCounts:
        words, emission = ids(np.arange(n_words)), np.zeros((n_words, padded(K, 4)))
        return ExpectedCounts(words, np.zeros(K), np.zeros((K, K)), np.zeros(K), emission)

    def add(self, part: ExpectedCounts) -> None:
        self.initial += part.initial
        self.transition += part.transition
        self.final += part.final
        add_at(self.emission, part.words, part.emission)
        self.log_likelihood += part.log_likelihood
        self.impossible += part.impossible


def count_all_paths(parameters: Parameters, text: ShardedText) -> ExpectedCounts:
    """Run forward-backward on every sentence, and add up the expected counts."""
    n_words, K = parameters.emission.shape
    emission = np.zeros((n_words, padded(K, 4)))
    emission[:, :K] = parameters.emission
    work = partial(_count_all_paths, parameters._replace(emission=emission))
    shards = text.shards[::-1]  # the largest first, so that no core is idle at the end
    total = text.workers.sum(work, shards, partial(ExpectedCounts.zero, n_words, K))
    if total.impossible:
        file, line, word = min(total.impossible)
        problem = "the model or the dictionary makes this sentence impossible"
        place = f"{text.files[file]}:{line}"
        raise Error.at(place, f"{problem} at {quote(text.words.spans.at(word))}")
    return total


def _count_all_paths(parameters: Parameters, shard: Shard) -> ExpectedCounts:
    counts, logs = expected_counts(
        parameters.initial,
        parameters.transition,
        parameters.final_weights,
        _emission(parameters, shard),
        shard.entries,
        shard.bounds,
    )
    part = ExpectedCounts(shard.word, *counts, log_likelihood=float(logs.sum()))
    if part.log_likelihood == -np.inf:
        sentence, (_, failed) = logs.argmin(), log_totals(_lattice(parameters, shard))
        word = shard.word[shard.entries[failed[sentence]]]
        part.impossible.append(ImpossibleSentence(shard.file[sentence], shard.line[sentence], word))
    return part


class _BestPathCounts:
    """A running sum of count tables. It omits the vocabulary, so that workers need not send it."""

    def __init__(self, *parts: Counts) -> None:
        self.parts = list(parts)

    def add(self, other: _BestPathCounts) -> None:
        self.parts = [Counts.merged(self.parts + other.parts)]


def count_best_paths(
    parameters: Parameters, tags: list[str], text: ShardedText, keeps_labels: bool = True
) -> Counts:
    """Tag the text and count it, for the supervised estimator of `train`."""
    work = partial(_count_best_paths, parameters, tags, keeps_labels)
    total = text.workers.sum(work, text.shards, _BestPathCounts)
    return replace(total.parts[0], words=text.words)


def _count_best_paths(
    parameters: Parameters, tags: list[str], keeps_labels: bool, shard: Shard
) -> _BestPathCounts:
    if not keeps_labels:
        shard = shard._replace(tag=np.full_like(shard.tag, NO_TAG))
    best, _ = best_paths(_lattice(parameters, shard))
    word = shard.word[shard.entries]
    return _BestPathCounts(Counts.of(Vocabulary(), tags, word, best, shard.bounds))


def _emission(parameters: Parameters, shard: Shard) -> Floats:
    """Return the rows of a shard's entries. One with a fixed tag can have no other."""
    emission, fixed = parameters.emission.take(shard.word, 0), np.flatnonzero(shard.tag != NO_TAG)
    is_fixed_tag = shard.tag[fixed, None] == np.arange(emission.shape[1])
    emission[fixed] = np.where(is_fixed_tag, emission[fixed], 0)
    return emission


def _lattice(parameters: Parameters, shard: Shard) -> Lattice:
    emission = _emission(parameters, shard)
    kept = EXACT.keep(log(emission))
    candidates = Candidates(kept.bounds, kept.label, emission[kept.word, kept.label])
    return Lattice(Chain.first_order(parameters.matrix()), candidates, shard.entries, shard.bounds)
