"""What all hidden Markov models share: a chain of states, and emissions by word type."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from hmmtag.core.arrays import NO_TAG, Flags, Floats, Ids, blocks, log
from hmmtag.core.batch import Batch
from hmmtag.core.cache import TypeCache
from hmmtag.core.characters import composed
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Spans
from hmmtag.formats.lists import Dictionary
from hmmtag.inference.lattice import EXACT, Candidates, Chain, Lattice, Pruning
from hmmtag.models.base import Model, Scorer, allowed_tags
from hmmtag.models.hmm.counts import Counts

# From (words, tags) probabilities up to a factor: the bounds, rows and tags of those to keep.
Choose = Callable[[Floats], tuple[Ids, Ids, Ids]]


class Hmm(Model):
    order: int
    counts: Counts | None = None
    has_end = True  # whether a sentence's end is an event with a probability

    @abstractmethod
    def emit(self, words: Spans, choose: Choose) -> Candidates:
        """Return P(word | state) of composed words. An unknown word is one event."""

    def guess(self, words: Spans, choose: Choose, initial: bool) -> Candidates:
        """Return the weights to tag with, which may tell unknown words apart."""
        return self.emit(words, choose)

    def spelling(self, words: Spans) -> Floats:
        """Return log P(spelling | unknown word)."""
        return np.zeros(len(words))

    def shares(self) -> Floats:
        """Return P(state | its tag)."""
        return np.ones(len(self.tags) + 1)

    @cached_property
    def tag_chain(self) -> Chain:
        """The Markov chain of the tags alone."""
        return self.chain

    @cached_property
    def legal(self) -> Flags | None:
        return SpanTags(self.tags).legal(self.about.scheme) if self.about.scheme else None

    @cached_property
    def decoding_chain(self) -> Chain:
        return self.chain if self.legal is None else self.chain.restricted(self.legal)

    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer:
        return HmmScorer(self, pruning, dictionary)

    def emissions(self, words: Spans) -> tuple[Floats, Ids]:
        """Return (words, tags) tables of P(word | state), and of the states."""
        shape = len(words), len(self.tags)
        table, states = np.zeros(shape), np.zeros(shape, np.int32)
        for part in blocks(*shape):
            found = self.emit(words[part], lambda weights: EXACT.choose(log(weights)))
            rows = np.repeat(np.arange(part.start, part.stop), np.diff(found.bounds))
            at = rows, self.chain.tag[found.state]
            table[at], states[at] = found.weight, found.state
        return table, states


class HmmScorer:
    """Lattices to tag with, or if `generative` those whose paths weigh P(words, tags)."""

    def __init__(
        self,
        model: Hmm,
        pruning: Pruning,
        dictionary: Dictionary | None = None,
        generative: bool = False,
    ) -> None:
        self.model, self.pruning, self.dictionary = model, pruning, dictionary
        self.generative = generative
        self.cache = TypeCache(self.candidates)

    def candidates(self, words: Spans, initial: bool, fixed: Ids | None = None) -> Candidates:
        model, parts = self.model, []
        for part in blocks(len(words), len(model.tags)):
            some = composed(words[part])
            listed = self.dictionary.mask(some) if self.dictionary else None
            allowed = allowed_tags(model.output, listed, None if fixed is None else fixed[part])
            choose = partial(self._choose, allowed)
            found = (
                model.emit(some, choose) if self.generative else model.guess(some, choose, initial)
            )
            parts.append(found)
        return Candidates.stacked(parts)

    def _choose(self, allowed: Flags | None, weights: Floats) -> tuple[Ids, Ids, Ids]:
        return self.pruning.choose(log(weights if allowed is None else weights * allowed))

    def __call__(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        self.cache.trim()
        firsts = batch.bounds[:-1]
        rows = self.cache.rows(batch.words)
        rows[firsts] = self.cache.rows(batch.words[firsts], marked=True)
        parts = [Candidates(*self.cache.arrays)]
        if fixed is not None:  # these depend on more than the word, so they bypass the cache
            is_first = np.zeros(len(batch), bool)
            is_first[firsts] = True
            for initial in (False, True):
                at = np.flatnonzero((fixed != NO_TAG) & (is_first == initial))
                rows[at] = sum(len(part.bounds) - 1 for part in parts) + np.arange(len(at))
                parts.append(self.candidates(batch.words[at], initial, fixed[at]))
        chain = self.model.chain if self.generative else self.model.decoding_chain
        return Lattice(chain, Candidates.stacked(parts), rows, batch.bounds, self.pruning.beam)
