"""What all hidden Markov models share: a chain of states, and emissions by word type."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np

from hmmtag.core.arrays import (
    NO_TAG,
    Flags,
    Floats,
    Ids,
    flags_at,
    ids,
    log,
    normalized,
    pieces,
    row_of,
)
from hmmtag.core.batch import Batch
from hmmtag.core.cache import TypeCache
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.fields import Fields, blaming_model
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.lattice import Candidates, Chain, Labels, Lattice
from hmmtag.inference.pruning import EXACT, Kept, Pruning
from hmmtag.models.base import GenerativeModel, Model, Profile, Scorer, allowed_labels
from hmmtag.models.hmm.counts import Counts, final_counts, initial_counts, transition_counts
from hmmtag.models.hmm.parameters import estimate_initial, estimate_transitions, with_boundary
from hmmtag.models.lexicon import Lexicon

if TYPE_CHECKING:
    from numpy.random import Generator

# Chooses the candidates, given (words, tags) P(tag | word) up to a factor.
Keep = Callable[[Floats], Kept]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hmm(GenerativeModel):
    """P(words, tags) = the product over words of P(state | history) * P(word | state)"""

    order: int
    count_table: Counts | Fields | None = None  # a large one stays unread until it is needed

    @property
    def counts(self) -> Counts | None:
        """Those that it was estimated from. `--update` adds to them."""
        return self._counts

    @cached_property
    def _counts(self) -> Counts | None:
        if not isinstance(self.count_table, Fields):
            return self.count_table
        with blaming_model(self.count_table.name):
            return Counts.load(self.count_table)

    @abstractmethod
    def emit(self, words: Spans, keep: Keep) -> Candidates:
        """Return P(word | state) of composed words. An unknown word is one event."""

    def guess(self, words: Spans, keep: Keep, is_initial: bool) -> Candidates:
        """Return the weights to tag with, which may tell unknown words apart."""
        return self.emit(words, keep)

    def usual_guess(self, words: Spans, is_initial: bool) -> Candidates:
        """The same under its own pruning, with every tag allowed."""
        return self.guess(words, partial(_keep, self.pruning, None), is_initial)

    @abstractmethod
    def first_order(self, alpha: float) -> tuple[Floats, Floats, Floats | None]:
        """Return its initial, transition and final tables, or the nearest that it has."""

    def state_shares(self) -> Floats:
        """Return P(state | its tag)."""
        return np.ones(len(self.tags) + 1)

    @property
    def dictionary(self) -> Dictionary | None:
        """The one that it was trained from, if it keeps its words to their tags."""
        return None

    @property
    def history(self) -> int:
        return self.order

    @cached_property
    def labels(self) -> Labels:
        legal = SpanTags(self.tags).legal(self.metadata.scheme) if self.metadata.scheme else None
        return Labels(ids(np.arange(len(self.tags))), legal)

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
        for piece in pieces(*shape):
            found = self.emit(words[piece], partial(_keep, EXACT, None))
            at = piece.start + row_of(found.bounds), self.chain.label[found.state]
            table[at], states[at] = found.weight, found.state
        return table, states

    def tag_emissions(self, words: Spans) -> Floats:
        """Return (words, tags) P(word | tag) = P(word | state) * P(state | tag)."""
        emission, states = self.emissions(words)
        emission *= self.state_shares()[states]
        return emission

    def sample(self, rng: Generator, length: int) -> Iterator[list[tuple[str, int]]]:
        """Words come from the known ones, since an unknown word has no spelling."""
        from hmmtag.models.hmm.sampling import sample

        words, (emission, states) = self.words.tolist(), self.emissions(self.words.spans)
        fixed_length = None if self.has_end else length
        for sentence in sample(self.legal_chain, emission, states, fixed_length, rng):
            yield [(words[word], tag) for word, tag in sentence]

    def look_up(self, word: Spans) -> Profile:
        emission = self.tag_emissions(word)[0]
        profile = super().look_up(word)._replace(emission=emission)
        if profile.counts.any():
            return profile
        return profile._replace(weight=self.lexicon.tag_counts * emission)  # Bayes' rule

    @property
    def has_transitions(self) -> bool:
        return True


def as_hmm(model: Model) -> Hmm | None:
    """Training can go on only from an HMM."""
    return model if isinstance(model, Hmm) else None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CountedHmm(Hmm):
    """An HMM that is its count table, and a way to smooth it."""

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
        table = with_boundary(
            initial_counts(counts), transition_counts(counts), final_counts(counts)
        )
        if self.order == 0:  # every row is the same
            table = np.tile(table.sum(axis=0), (len(table), 1))
        return normalized(table)


def _keep(pruning: Pruning, allowed: Flags | None, weights: Floats) -> Kept:
    if pruning.ratio:  # single precision is quicker, and loses only what a retry would find
        weights = weights.astype(np.float32)
    return pruning.keep(log(weights if allowed is None else weights * allowed))


class TaggingScorer(Scorer):
    """Each word type has a row of candidates, and another for the start of a sentence."""

    def __init__(self, model: Hmm, pruning: Pruning, dictionary: Dictionary | None) -> None:
        self.model, self.pruning, self.dictionary = model, pruning, dictionary
        self.cache = TypeCache(self._candidates)

    def lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        self.cache.trim()
        rows = self.cache.rows(batch.words)
        rows[batch.firsts] = self.cache.rows(batch.words[batch.firsts], variant=True)
        parts = [Candidates(*self.cache.arrays)]
        if fixed is not None:  # these depend on more than the word, so they bypass the cache
            is_first = flags_at(batch.firsts, len(batch))
            for is_initial in False, True:
                at = np.flatnonzero((fixed != NO_TAG) & (is_first == is_initial))
                rows[at] = sum(part.n_rows for part in parts) + np.arange(len(at))
                parts.append(self._candidates(batch.words[at], is_initial, fixed[at]))
        candidates = Candidates.stacked(parts)
        return Lattice(self.model.legal_chain, candidates, rows, batch.bounds, self.pruning.beam)

    def _candidates(self, words: Spans, is_initial: bool, fixed: Ids | None = None) -> Candidates:
        model, parts = self.model, []
        for piece in pieces(len(words), len(model.tags)):
            fixed_here = None if fixed is None else fixed[piece]
            allowed = allowed_labels(model.labels, words[piece], self.dictionary, fixed_here)
            spelt, keep = to_nfc(words[piece]), partial(_keep, self.pruning, allowed)
            if allowed is None and self.pruning == model.pruning:
                parts.append(model.usual_guess(spelt, is_initial))
            else:
                parts.append(model.guess(spelt, keep, is_initial))
        return Candidates.stacked(parts)


class JointScorer(Scorer):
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
        keep, K = partial(_keep, self.pruning, None), len(self.model.tags)
        parts = [self.model.emit(to_nfc(words[piece]), keep) for piece in pieces(len(words), K)]
        return Candidates.stacked(parts)
