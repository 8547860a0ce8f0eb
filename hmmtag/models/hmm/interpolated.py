"""The default HMM: Witten-Bell interpolation, lexicalized states and an unknown-word guesser."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    NO_TAG,
    Array,
    Floats,
    Ids,
    bounds_of,
    cells,
    id_range,
    ids,
    nonzero,
    row_of,
    row_slices,
    sizes_of,
    take,
    totals,
)
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.fields import Contents, Fields, compact_counts, require, under
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.lattice import Candidates, Chain
from hmmtag.models.base import WordProfile, load_pruning, save_pruning
from hmmtag.models.hmm.base import CountedHmm, Pruner
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.transitions import interpolated_chain, state_entries
from hmmtag.models.hmm.unknown_words import (
    Guesser,
    byte_bigrams,
    spelling_log_probabilities,
    unknown_counts,
)
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.metadata import Metadata
from hmmtag.vectors.base import WordVectors

MAX_STATE_CELLS = 1 << 23  # of the (states, tags) tables, when frequent words have states


class LexicalizedStates(NamedTuple):
    """The states of an HMM in which frequent words have their own, one for each of their tags.

    So what follows `to`/PART can differ from what follows any other PART. States 0 to K - 1 are
    the tags, K is the boundary, and the rest are pairs of (frequent word, tag).
    """

    frequent: Vocabulary  # case-folded
    row: Ids  # of `table` for each known word. The last row, -1, serves all that are not frequent
    table: Ids  # (frequent words + 1, K) the state of each word with each tag
    tag: Ids  # of each state

    @staticmethod
    def of(lexicon: Lexicon, frequent: Vocabulary) -> LexicalizedStates:
        K, casings = len(lexicon.tags), lexicon.casings
        row = frequent.find(casings.forms.spans)[casings.form]
        is_seen = np.zeros((len(frequent) + 1, K), bool)
        is_seen[row[lexicon.word], lexicon.tag] = True
        is_seen[-1] = False
        own_row, own_tag = np.nonzero(is_seen)
        table = np.tile(ids(np.arange(K)), (len(frequent) + 1, 1))
        table[own_row, own_tag] = K + 1 + np.arange(len(own_row))
        return LexicalizedStates(frequent, row, table, ids(np.append(np.arange(K + 1), own_tag)))

    def rows_of(self, words: Array) -> Array:
        """Return the row of each word id, which is -1 for an unknown word."""
        return np.where(words < 0, -1, take(self.row, words))

    def of_rows(self, counts: Counts) -> Ids:
        """Return the state of each row of a count table."""
        return ids(self.table[self.row[counts.word], counts.tag])

    def save(self) -> Contents:
        return {"states.row": self.row, "states.table": self.table, "states.tag": self.tag}

    @staticmethod
    def load(fields: Fields, lexicon: Lexicon, frequent: Vocabulary) -> LexicalizedStates:
        K, n_rows = len(lexicon.tags), len(frequent) + 1
        tag = fields.integers("states.tag", (None,), 0, K)
        table = fields.integers("states.table", (n_rows, K), 0, len(tag) - 1)
        starts_with_tags = tag[: K + 1].tolist() == list(range(K + 1)) and K not in tag[K + 1 :]
        is_valid = starts_with_tags and (tag[table] == np.arange(K)).all()
        require(is_valid, "its states do not match its tags")
        row = fields.integers("states.row", (len(lexicon.words),), -1, n_rows - 2)
        return LexicalizedStates(frequent, row, table, tag)


class PrecomputedTables(NamedTuple):
    """Tables that a large model saves beside its counts, so that it starts without summing them."""

    by_state: Counts  # with each word's state in place of the word: all that the chain needs
    candidates: Candidates  # of each known word, as the model prunes them. A rare word has none

    def save(self) -> Contents:
        counts, (bounds, state, weight) = self.by_state, self.candidates
        return {
            "trigram": np.stack([counts.before, counts.word, counts.after]),
            "count": compact_counts(counts.count),
            "sizes": np.diff(bounds),
            "state": state,
            "weight": weight.astype(np.float32),
        }

    @staticmethod
    def load(fields: Fields, lexicon: Lexicon, states: LexicalizedStates) -> PrecomputedTables:
        K, last_state = len(lexicon.tags), len(states.tag) - 1
        before, state, after = fields.integers("trigram", (3, None), NO_TAG, last_state)
        tag, count = take(states.tag, state), fields.floats("count", (len(state),), 1e-12)
        has_states = len(state) and state.min() >= 0
        is_valid = has_states and tag.max() < K and max(before.max(), after.max()) <= K
        require(is_valid, "its precomputed tables have a tag or a state that the model lacks")
        by_state = Counts(Vocabulary(), lexicon.tags, before, state, tag, after, count)

        sizes = fields.integers("sizes", (len(lexicon.words),), 0, K)
        state = fields.integers("state", (int(sizes.sum()),), 0, last_state)
        require((take(states.tag, state) < K).all(), "the boundary emits a word")
        weight = fields.floats("weight", (len(state),))
        return PrecomputedTables(by_state, Candidates(bounds_of(sizes), state, weight))


class SmoothingConstants(NamedTuple):
    """The hyperparameters of smoothing. The names of the fields are saved keys."""

    strength: float = 6.0  # of Witten-Bell: the shorter context's weight for each outcome seen
    unigram_alpha: float = 0.5  # added to the count of each tag
    unknown_alpha: float = 0.1  # added to each tag's count of unknown words
    spelling_alpha: float = 0.1  # added to the count of each byte

    def save(self) -> Contents:
        return {f"constants.{name}": value for name, value in self._asdict().items()}

    @staticmethod
    def load(fields: Fields) -> SmoothingConstants:
        keys = (f"constants.{name}" for name in SmoothingConstants._fields)
        return SmoothingConstants(*(fields.number(key, 1e-6, 1e6) for key in keys))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InterpolatedHmm(CountedHmm):
    """An HMM of order 0 to 2 whose transitions are interpolated with those of shorter contexts.

    An arc to a word's state s, whose tag is t, weighs

        P(t | tag before last, last state) * P(s | t, last tag) * P(word | s)

    By Bayes' rule, P(word | s) = C(word) * P(t | word) / mass(s), and the guesser has P(t | word).
    """

    guesses_words = True

    states: LexicalizedStates
    guesser: Guesser
    mass: Floats  # from `state_masses`. It is saved, since computing it guesses every word
    constants: SmoothingConstants
    precomputed: PrecomputedTables | None = None

    @property
    def lexicon(self) -> Lexicon:
        return self.guesser.extractor.lexicon

    @cached_property
    def chain(self) -> Chain:
        states, strength = self.states, self.constants.strength
        counts, state = self._counts_and_states()
        chain = self._chain_over(counts, state, states.tag)
        if len(states.tag) == len(self.tags) + 1:  # each tag has one state
            return chain
        entry = state_entries(counts, state, states.tag, self.state_given_tag(), strength)
        return chain._replace(entry=entry)

    @cached_property
    def tag_chain(self) -> Chain:
        counts, _ = self._counts_and_states()
        return self._chain_over(counts, counts.tag, self.states.tag[: len(self.tags) + 1])

    def _counts_and_states(self) -> tuple[Counts, Ids]:
        if self.precomputed:
            return self.precomputed.by_state, self.precomputed.by_state.word
        return self.counts, self.states.of_rows(self.counts)

    def _chain_over(self, counts: Counts, state: Ids, tag_of: Ids) -> Chain:
        strength, alpha = self.constants.strength, self.constants.unigram_alpha
        return interpolated_chain(counts, self.order, state, tag_of, strength, alpha)

    def state_given_tag(self) -> Floats:
        return self.mass / totals(self.states.tag, self.mass)[self.states.tag]

    def emit(self, words: Spans, prune: Pruner) -> Candidates:
        word = self.words.find(words)
        posterior, known = np.tile(self._unknown_counts, (len(words), 1)), nonzero(word >= 0)
        posterior[known] = self.guesser.tag_posteriors(words[known], word[known], is_initial=False)
        return self._candidates(word, posterior, prune)

    def tagging_candidates(self, words: Spans, prune: Pruner, is_initial: bool) -> Candidates:
        word = self.lexicon.find(words)
        return self._candidates(word, self.guesser.tag_posteriors(words, word, is_initial), prune)

    def default_candidates(self, words: Spans, is_initial: bool) -> Candidates:
        """Run the guesser only on the words that have no precomputed candidates."""
        if not self.precomputed:
            return super().default_candidates(words, is_initial)
        word = self.lexicon.find(words)
        stored = self.precomputed.candidates.rows(np.maximum(word, 0))
        missing = nonzero((word < 0) | (sizes_of(stored.bounds) == 0))
        if not len(missing):
            return stored
        rows = id_range(0, len(words))
        rows[missing] = id_range(len(words), len(words) + len(missing))
        guessed = super().default_candidates(words[missing], is_initial)
        return Candidates.stacked([stored, guessed]).rows(rows)

    def _candidates(self, word: Ids, posterior: Floats, prune: Pruner) -> Candidates:
        bounds, tag = prune(posterior)
        row = row_of(bounds)
        state = cells(self.states.table, take(self.states.rows_of(word), row), tag)
        frequency = take(np.where(word < 0, 1, take(self.lexicon.frequency, word)), row)
        weight = frequency * cells(posterior, row, tag) / take(self.mass, state)
        return Candidates(bounds, state, weight)

    @cached_property
    def _unknown_counts(self) -> Floats:
        return unknown_counts(self.lexicon, self.constants.unknown_alpha)

    @cached_property
    def _byte_bigrams(self) -> Floats:
        return byte_bigrams(self.words.spans, self.constants.spelling_alpha)

    def spelling(self, words: Spans) -> Floats:
        return spelling_log_probabilities(words, self._byte_bigrams)

    @property
    def dictionary(self) -> Dictionary | None:
        return self.guesser.dictionary

    @property
    def vectors(self) -> WordVectors | None:
        return self.guesser.vectors

    def look_up(self, word: Spans) -> WordProfile:
        posterior = self.guesser.tag_posteriors(word, self.lexicon.find(word), is_initial=False)
        return super().look_up(word)._replace(weight=posterior[0])

    def state_word(self, state: int) -> str | None:
        if state <= len(self.tags):
            return None
        row = (self.states.table[:, self.states.tag[state]] == state).argmax()
        return self.states.frequent.spans.at(row)

    def feature_scores(self, sentence: Batch, word: int) -> dict[str, Floats]:
        nfc = to_nfc(sentence.words[word : word + 1])
        is_known = self.lexicon.find(nfc)[0] >= 0
        return {} if is_known else self.guesser.contributions(nfc, is_initial=word == 0)

    def details(self) -> Contents:
        return self.guesser.details()

    def settings(self) -> Contents:
        return {"order": self.order, "smoothing": "interpolated"}

    def save(self) -> Contents:
        contents = save_pruning(self.pruning) | self.constants.save()
        contents |= self.counts.save() | self.guesser.save()
        contents |= {"frequent": self.states.frequent.spans, "mass": self.mass}
        if self.precomputed:
            contents |= self.lexicon.save_entries() | self.states.save()
            contents |= under("digest", self.precomputed.save())
        return contents

    @classmethod
    def matches(cls, fields: Fields) -> bool:
        return super().matches(fields) and fields.text("smoothing") == "interpolated"

    @classmethod
    def load(cls, fields: Fields, metadata: Metadata) -> InterpolatedHmm:
        precomputed = fields.under("digest")  # the saved name of the precomputed tables
        is_large = bool(precomputed.contents)
        if is_large:
            counts: Counts | Fields = fields.starting_with("counts.")
            lexicon = Lexicon.load(fields, fields.tags("counts.tags"), "counts.words")
        else:
            counts = Counts.load(fields)
            lexicon = counts.lexicon
        K, frequent = len(lexicon.tags), fields.vocabulary("frequent")
        require(len(lexicon.words), "it has no words")
        require(len(frequent) * K <= MAX_STATE_CELLS, "too many words have states of their own")
        if is_large:
            states = LexicalizedStates.load(fields, lexicon, frequent)
        else:
            states = LexicalizedStates.of(lexicon, frequent)
        has_only_tags = len(states.tag) == K + 1
        require(has_only_tags or len(states.tag) * K <= MAX_STATE_CELLS, "it has too many states")
        return InterpolatedHmm(
            count_table=counts,
            order=fields.choice("order", (0, 1, 2)),
            states=states,
            guesser=Guesser.load(fields, lexicon),
            mass=fields.floats("mass", (len(states.tag),), 1e-30),
            constants=SmoothingConstants.load(fields),
            precomputed=PrecomputedTables.load(precomputed, lexicon, states) if is_large else None,
            pruning=load_pruning(fields),
            metadata=metadata,
        )


def state_masses(states: LexicalizedStates, guesser: Guesser, unknown_alpha: float) -> Floats:
    """mass(s) = the sum of C(word) * P(tag | word) over the words of s, the unknown one too"""
    lexicon = guesser.extractor.lexicon
    K = len(lexicon.tags)
    mass = np.zeros(len(states.tag))
    mass[:K], mass[K] = unknown_counts(lexicon, unknown_alpha), 1
    for rows in row_slices(len(lexicon.words), K):
        word = ids(np.arange(rows.start, rows.stop))
        posterior = guesser.tag_posteriors(lexicon.words.spans[rows], word, is_initial=False)
        count = posterior * lexicon.frequency[word, None]
        mass += totals(states.table[states.row[word]].ravel(), count.ravel(), len(mass))
    return mass
