"""The passes of Baum-Welch over a text, each a map over its shards and a sum."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Floats, Ids, ids, log
from hmmtag.core.errors import Error, quote
from hmmtag.core.strings import Vocabulary
from hmmtag.inference._dense import add_at, expected_counts, padded
from hmmtag.inference._trellis import Trellis
from hmmtag.inference.lattice import EXACT, Candidates, Chain, Lattice
from hmmtag.models.hmm.counts import Counts
from hmmtag.training.unsupervised.text import Shard, Text


class Parameters(NamedTuple):
    """In the shapes of `Tables`, over the words of the text. Expected counts take them too."""

    transitions: Floats
    emission: Floats


@dataclass
class Expected:
    """Expected counts, with a row of emissions for each of `words`."""

    words: Ids
    emission: Floats  # padded
    transitions: Floats
    log_likelihood: float = 0
    impossible: list[tuple[int, int, int]] = field(default_factory=list)  # file, line, word

    @staticmethod
    def zero(n_words: int, K: int) -> Expected:
        emission = np.zeros((n_words, padded(K, 4)))
        return Expected(ids(np.arange(n_words)), emission, np.zeros((K + 1, K + 1)))

    def add(self, part: Expected) -> None:
        add_at(self.emission, part.words, part.emission)
        self.transitions += part.transitions
        self.log_likelihood += part.log_likelihood
        self.impossible += part.impossible


def _emission(parameters: Parameters, shard: Shard) -> Floats:
    """Return the rows of a shard's entries. One with a fixed tag can emit no other."""
    emission, fixed = parameters.emission.take(shard.word, 0), np.flatnonzero(shard.tag != NO_TAG)
    emission[fixed] *= shard.tag[fixed, None] == np.arange(emission.shape[1])
    return emission


def _trellis(parameters: Parameters, shard: Shard) -> Trellis:
    emission = _emission(parameters, shard)
    bounds, rows, tags = EXACT.choose(log(emission))
    candidates = Candidates(bounds, tags, emission[rows, tags])
    return Trellis(
        Lattice(Chain.first_order(parameters.transitions), candidates, shard.entries, shard.bounds)
    )


def _expect(parameters: Parameters, shard: Shard) -> Expected:
    emission = _emission(parameters, shard)
    logs, transitions, counts = expected_counts(
        parameters.transitions, emission, shard.entries, shard.bounds
    )
    part = Expected(shard.word, counts, transitions, float(logs.sum()))
    if part.log_likelihood == -np.inf:
        trellis, sentence = _trellis(parameters, shard), logs.argmin()
        trellis.total()
        word = shard.word[shard.entries[trellis.failed[sentence]]]
        file, line = shard.places[:, sentence].tolist()
        part.impossible.append((file, line, int(word)))
    return part


def expect(parameters: Parameters, text: Text) -> tuple[Parameters, float]:
    """The E-step. Return the expected counts, and the log likelihood of the text."""
    n_words, K = parameters.emission.shape
    emission = np.zeros((n_words, padded(K, 4)))
    emission[:, :K] = parameters.emission
    work = partial(_expect, parameters._replace(emission=emission))
    shards = text.shards[::-1]  # the largest first, so that no core is left waiting at the end
    total = text.workers.sum(work, shards, partial(Expected.zero, n_words, K))
    if total.impossible:
        file, line, word = min(total.impossible)
        problem = "the model or the dictionary makes this sentence impossible"
        raise Error(f"{text.files[file]}:{line}: {problem} at {quote(text.words.spans.at(word))}")
    return Parameters(total.transitions, total.emission[:, :K]), total.log_likelihood


class Decoded:
    """Count tables whose words are ids in the text's vocabulary, which stays at home."""

    def __init__(self, *parts: Counts) -> None:
        self.parts = list(parts)

    def add(self, other: Decoded) -> None:
        self.parts = [Counts.merged(self.parts + other.parts)]


def _decode(parameters: Parameters, tags: list[str], shard: Shard) -> Decoded:
    best = _trellis(parameters, shard).viterbi()
    return Decoded(Counts.of(Vocabulary(), tags, shard.word[shard.entries], best, shard.bounds))


def count_best_paths(parameters: Parameters, tags: list[str], text: Text) -> Counts:
    """Tag the text and count it, so that the estimator of `train` can take it from there."""
    (counts,) = text.workers.sum(partial(_decode, parameters, tags), text.shards, Decoded).parts
    return counts._replace(words=text.words)
