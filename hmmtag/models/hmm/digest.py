"""What a large HMM keeps beside its counts, so that it starts without adding them up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, bounds_of, take
from hmmtag.core.fields import Contents, Fields, narrowed, require
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.inference.lattice import Candidates
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.states import States
from hmmtag.models.lexicon import Lexicon


class Digest(NamedTuple):
    by_state: Counts  # with each word's state in place of the word: all that the chain needs
    candidates: Candidates  # of each known word, as the model prunes them. A rare word has none

    def save(self) -> Contents:
        counts, (bounds, state, weight) = self.by_state, self.candidates
        return {
            "trigram": np.stack([counts.before, counts.word, counts.after]),
            "count": narrowed(counts.count),
            "sizes": np.diff(bounds),
            "state": state,
            "weight": weight.astype(np.float32),
        }

    @staticmethod
    def load(fields: Fields, lexicon: Lexicon, states: States) -> Digest:
        K, last_state = len(lexicon.tags), len(states.tag) - 1
        before, state, after = fields.integers("trigram", (3, None), NO_TAG, last_state)
        tag, count = take(states.tag, state), fields.floats("count", (len(state),), 1e-12)
        has_states = len(state) and state.min() >= 0
        fits = has_states and tag.max() < K and max(before.max(), after.max()) <= K
        require(fits, "its digest has a tag or a state that the model lacks")
        by_state = Counts(Vocabulary(), lexicon.tags, before, state, tag, after, count)

        sizes = fields.integers("sizes", (len(lexicon.words),), 0, K)
        state = fields.integers("state", (int(sizes.sum()),), 0, last_state)
        require((take(states.tag, state) < K).all(), "the boundary emits a word")
        weight = fields.floats("weight", (len(state),))
        return Digest(by_state, Candidates(bounds_of(sizes), state, weight))
