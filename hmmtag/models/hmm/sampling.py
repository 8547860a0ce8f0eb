"""Generate tagged sentences: walk the chain, and let each state emit a word."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Floats, Ids
from hmmtag.core.errors import Error
from hmmtag.inference.lattice import Chain

if TYPE_CHECKING:
    from numpy.random import Generator


class Distribution:
    def __init__(self, weights: Floats) -> None:
        self.outcomes = np.flatnonzero(weights)
        if not len(self.outcomes):
            raise Error("the model reaches a state that has no way on")
        self.cumulative = np.cumsum(weights[self.outcomes])

    def draw(self, rng: Generator) -> int:
        point = rng.random() * self.cumulative[-1]
        return int(self.outcomes[self.cumulative[:-1].searchsorted(point, "right")])


def sample(
    chain: Chain, emission: Floats, states: Ids, length: int | None, rng: Generator
) -> Iterator[list[tuple[int, int]]]:
    """Yield sentences of (word, tag), of `length` words or else until the chain ends them.

    emission  (words, tags) P(word | state), for the `states` in the same places
    """
    can_enter = np.zeros(len(chain.label), bool)
    can_enter[states[emission > 0]] = True
    can_enter[chain.boundary] = length is None

    @lru_cache(20_000)
    def next_state(context: int, last_tag: int) -> Distribution:
        return Distribution(chain.arcs(context, last_tag) * can_enter)

    @lru_cache(20_000)
    def next_word(state: int) -> Distribution:
        tag = chain.label[state]
        return Distribution(np.where(states[:, tag] == state, emission[:, tag], 0))

    while True:
        sentence: list[tuple[int, int]] = []
        context, tag = chain.start, chain.boundary
        while len(sentence) != length:
            state = next_state(context, tag).draw(rng)
            if state == chain.boundary:
                break
            if len(sentence) == limits.SENTENCE_WORDS:
                raise Error(f"a sentence did not end in {limits.SENTENCE_WORDS:,} words")
            context, tag = int(chain.link[state, tag]), int(chain.label[state])
            sentence.append((next_word(state).draw(rng), tag))
        yield sentence
