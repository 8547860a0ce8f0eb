"""The base classes of hidden Markov models, their scorers, and sampling."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, cast

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import (
    NO_TAG,
    Flags,
    Floats,
    Ids,
    flags_at,
    ids,
    log,
    nonzero,
    normalized,
    row_of,
    row_slices,
    take,
)
from hmmtag.core.batch import Batch
from hmmtag.core.cache import TypeCache
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, quote
from hmmtag.core.fields import Fields, model_errors
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.lattice import Candidates, Chain, LabelSet, Lattice
from hmmtag.inference.pruning import EXACT, KeptLabels, Pruning
from hmmtag.models.base import GenerativeModel, Model, Scorer, WordProfile, allowed_labels
from hmmtag.models.hmm.counts import Counts, final_counts, initial_counts, transition_counts
from hmmtag.models.hmm.parameters import estimate_initial, estimate_transitions, with_boundary
from hmmtag.models.lexicon import Lexicon

if TYPE_CHECKING:
    from numpy.random import Generator

# Chooses the candidates, given (words, tags) P(tag | word) up to a factor.
Pruner = Callable[[Floats], KeptLabels]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hmm(GenerativeModel):
    """A hidden Markov model: a chain of states, and emissions by word type.

    P(words, tags) = the product over words of P(state | history) * P(word | state)
    """

    order: int
    count_table: Counts | Fields | None = None  # a large one stays unread until it is needed

    @property
    def counts(self) -> Counts | None:
        """The counts that the model was estimated from. `--update` adds to them."""
        return self._counts

    @cached_property
    def _counts(self) -> Counts | None:
        if not isinstance(self.count_table, Fields):
            return self.count_table
        with model_errors(self.count_table.name):
            return Counts.load(self.count_table)

    @abstractmethod
    def emit(self, words: Spans, prune: Pruner) -> Candidates:
        """Return P(word | state) of NFC words. All unknown words are one event."""

    def tagging_candidates(self, words: Spans, prune: Pruner, is_initial: bool) -> Candidates:
        """Return the weights to tag with, which unlike `emit` may distinguish unknown words."""
        return self.emit(words, prune)

    def default_candidates(self, words: Spans, is_initial: bool) -> Candidates:
        """Return `tagging_candidates` under the model's own pruning, with every tag allowed."""
        return self.tagging_candidates(words, partial(_prune, self.pruning, None), is_initial)

    @abstractmethod
    def first_order(self, alpha: float) -> tuple[Floats, Floats, Floats | None]:
        """Return initial, transition and final tables. Counts are smoothed by `alpha`."""

    def state_given_tag(self) -> Floats:
        """Return P(state | its tag)."""
        return np.ones(len(self.tags) + 1)

    @property
    def dictionary(self) -> Dictionary | None:
        """The tag dictionary of training, if the model still enforces it."""
        return None

    @property
    def history(self) -> int:
        return self.order

    @cached_property
    def labels(self) -> LabelSet:
        legal = SpanTags(self.tags).legal(self.metadata.scheme) if self.metadata.scheme else None
        return LabelSet(ids(np.arange(len(self.tags))), legal)

    @cached_property
    def legal_chain(self) -> Chain:
        """The chain without the transitions that the entity scheme forbids."""
        legal = self.labels.legal
        return self.chain if legal is None else self.chain.restricted(legal)

    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer:
        return TaggingScorer(self, pruning, dictionary)

    def joint_scorer(self, pruning: Pruning) -> Scorer:
        return JointScorer(self, pruning)

    def emissions(self, words: Spans) -> tuple[Floats, Ids]:
        """Return (words, tags) tables of P(word | state), and of those states."""
        shape = len(words), len(self.tags)
        table, states = np.zeros(shape), np.zeros(shape, np.int32)
        for rows in row_slices(*shape):
            found = self.emit(words[rows], partial(_prune, EXACT, None))
            at = rows.start + row_of(found.bounds), self.chain.label[found.state]
            table[at], states[at] = found.weight, found.state
        return table, states

    def tag_emissions(self, words: Spans) -> Floats:
        """Return (words, tags) P(word | tag) = P(word | state) * P(state | tag)."""
        emission, states = self.emissions(words)
        emission *= self.state_given_tag()[states]
        return emission

    def sample(self, rng: Generator, length: int) -> Iterator[list[tuple[str, int]]]:
        """Yield sentences of known words, since an unknown word has no spelling."""
        words, (emission, states) = self.words.tolist(), self.emissions(self.words.spans)
        fixed_length = None if self.has_end else length
        for sentence in _sample(self.legal_chain, self.tags, emission, states, fixed_length, rng):
            yield [(words[word], tag) for word, tag in sentence]

    def look_up(self, word: Spans) -> WordProfile:
        emission = self.tag_emissions(word)[0]
        profile = super().look_up(word)._replace(emission=emission)
        if profile.counts.any():
            return profile
        return profile._replace(weight=self.lexicon.tag_counts * emission)  # Bayes' rule

    @property
    def has_transitions(self) -> bool:
        return True


def as_hmm(model: Model) -> Hmm | None:
    """Return the model if it is an HMM, the only kind from which training can continue."""
    return model if isinstance(model, Hmm) else None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CountedHmm(Hmm):
    """An HMM that stores its count table, and smooths it on loading."""

    type = "hmm"

    @property
    def counts(self) -> Counts:
        return cast(Counts, self._counts)

    @property
    def tags(self) -> list[str]:
        return self.lexicon.tags

    @property
    def words(self) -> Vocabulary:
        return self.lexicon.words

    @property
    def lexicon(self) -> Lexicon:
        return self.counts.lexicon

    def first_order(self, alpha: float) -> tuple[Floats, Floats, Floats | None]:
        counts = self.counts
        initial = estimate_initial(initial_counts(counts), alpha)
        pairs, ends = transition_counts(counts), final_counts(counts)
        transition, final = estimate_transitions(pairs, ends, alpha)
        return initial, transition, final

    def transition_table(self) -> Floats:
        counts = self.counts
        initial, final = initial_counts(counts), final_counts(counts)
        table = with_boundary(initial, transition_counts(counts), final)
        if self.order == 0:  # every row is the same
            table = np.tile(table.sum(axis=0), (len(table), 1))
        return normalized(table)


def _prune(pruning: Pruning, allowed: Flags | None, weights: Floats) -> KeptLabels:
    if pruning.ratio:  # single precision is faster, and loses only what a retry would find
        weights = weights.astype(np.float32)
    return pruning.keep(log(weights if allowed is None else weights * allowed))


class TaggingScorer(Scorer):
    """The scorer for tagging. It caches a row for each word type, or two: initial and not."""

    def __init__(self, model: Hmm, pruning: Pruning, dictionary: Dictionary | None) -> None:
        self.model, self.pruning, self.dictionary = model, pruning, dictionary
        self.cache = TypeCache(self._candidates)

    def lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        self.cache.trim()
        rows = take(self.cache.rows(batch.types.strings), batch.types.of_word)
        firsts = batch.firsts  # only an unknown word's candidates depend on its position
        firsts = take(firsts, nonzero(self.model.words.find(batch.words[firsts]) < 0))
        if len(firsts):
            rows[firsts] = self.cache.rows(batch.words[firsts], variant=True)
        parts = [Candidates(*self.cache.arrays)]
        if fixed is not None:  # these depend on more than the word, so they bypass the cache
            is_first = flags_at(batch.firsts, len(batch))
            for is_initial in False, True:
                at = nonzero((fixed != NO_TAG) & (is_first == is_initial))
                rows[at] = sum(part.n_rows for part in parts) + np.arange(len(at))
                parts.append(self._candidates(batch.words[at], is_initial, fixed[at]))
        candidates = Candidates.stacked(parts)
        return Lattice(self.model.legal_chain, candidates, rows, batch.bounds, self.pruning.beam)

    def _candidates(self, words: Spans, is_initial: bool, fixed: Ids | None = None) -> Candidates:
        model, parts = self.model, []
        for rows in row_slices(len(words), len(model.tags)):
            fixed_here = None if fixed is None else fixed[rows]
            nfc = to_nfc(words[rows])
            allowed = allowed_labels(model.labels, nfc, self.dictionary, fixed_here)
            if allowed is None and self.pruning == model.pruning:
                parts.append(model.default_candidates(nfc, is_initial))
            else:
                prune = partial(_prune, self.pruning, allowed)
                parts.append(model.tagging_candidates(nfc, prune, is_initial))
        return Candidates.stacked(parts)


class JointScorer(Scorer):
    """The scorer for likelihoods, whose paths weigh P(words, tags)."""

    def __init__(self, model: Hmm, pruning: Pruning) -> None:
        self.model, self.pruning = model, pruning
        self.cache = TypeCache(self._candidates)

    def lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        assert fixed is None
        self.cache.trim()
        rows = self.cache.rows(batch.words)
        candidates = Candidates(*self.cache.arrays)
        return Lattice(self.model.chain, candidates, rows, batch.bounds, self.pruning.beam)

    def _candidates(self, words: Spans, _: bool) -> Candidates:
        prune, K = partial(_prune, self.pruning, None), len(self.model.tags)
        parts = [self.model.emit(to_nfc(words[rows]), prune) for rows in row_slices(len(words), K)]
        return Candidates.stacked(parts)


class _Categorical:
    """A categorical distribution, given by weights that need not sum to 1."""

    def __init__(self, weights: Floats) -> None:
        self.outcomes = nonzero(weights)
        self.cumulative = np.cumsum(weights[self.outcomes])

    def draw(self, rng: Generator) -> int:
        point = rng.random() * self.cumulative[-1]
        return int(self.outcomes[self.cumulative[:-1].searchsorted(point, "right")])


def _sample(
    chain: Chain, tags: list[str], emission: Floats, states: Ids, length: int | None, rng: Generator
) -> Iterator[list[tuple[int, int]]]:
    """Yield sentences of (word, tag), of `length` words or else until the chain ends them.

    emission  (words, tags) P(word | state), for the `states` in the same places
    """
    can_enter = np.zeros(len(chain.label), bool)
    can_enter[states[emission > 0]] = True
    can_enter[chain.boundary] = length is None

    @lru_cache(20_000)
    def next_state(context: int, last_tag: int) -> _Categorical:
        weights = chain.arcs(context, last_tag) * can_enter
        if not weights.any():
            state = "the start" if last_tag == chain.boundary else f"state {quote(tags[last_tag])}"
            raise Error(f"{state} has no outgoing transition, so sampling cannot continue")
        return _Categorical(weights)

    @lru_cache(20_000)
    def next_word(state: int) -> _Categorical:
        tag = chain.label[state]
        return _Categorical(np.where(states[:, tag] == state, emission[:, tag], 0))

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
