"""The default HMM: states for frequent words, interpolation, and a guesser for rare words."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Floats, Ids, cells, ids, pieces, row_of, take, totals
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.fields import Contents, Fields, require, under
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans
from hmmtag.inference.lattice import Candidates, Chain
from hmmtag.models.base import Profile, load_pruning, save_pruning
from hmmtag.models.hmm.base import CountedHmm, Keep
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.digest import Digest
from hmmtag.models.hmm.guesser import Guesser
from hmmtag.models.hmm.spelling import byte_bigrams, spelling_logs
from hmmtag.models.hmm.states import MAX_CELLS, States
from hmmtag.models.hmm.transitions import interpolated_chain, state_entries
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.metadata import Metadata


class Constants(NamedTuple):
    strength: float = 6.0  # of Witten-Bell: the shorter context's weight for each outcome seen
    unigram_alpha: float = 0.5  # added to the count of each tag
    unknown_alpha: float = 0.1  # added to each tag's count of unknown words
    spelling_alpha: float = 0.1  # added to the count of each byte

    def save(self) -> Contents:
        return {f"constants.{name}": value for name, value in self._asdict().items()}

    @staticmethod
    def load(fields: Fields) -> Constants:
        names = Constants._fields
        return Constants(*(fields.number(f"constants.{name}", 1e-6, 1e6) for name in names))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Interpolated(CountedHmm):
    """An arc to a word's state s, whose tag is t, weighs

        P(t | tag before last, last state) * P(s | t, last tag) * P(word | s)

    By Bayes' rule, P(word | s) = C(word) * P(t | word) / mass(s), and the guesser has P(t | word).
    """

    states: States
    guesser: Guesser
    mass: Floats  # from `state_masses`, which takes every word's guess, so files keep it
    constants: Constants
    digest: Digest | None = None

    @property
    def lexicon(self) -> Lexicon:
        return self.guesser.describer.lexicon

    @cached_property
    def chain(self) -> Chain:
        states, strength = self.states, self.constants.strength
        counts, state = self._counts_and_states()
        chain = self._chain_over(counts, state, states.tag)
        if len(states.tag) == len(self.tags) + 1:  # each tag has one state
            return chain
        entry = state_entries(counts, state, states.tag, self.state_shares(), strength)
        return chain._replace(entry=entry)

    @cached_property
    def tag_chain(self) -> Chain:
        counts, _ = self._counts_and_states()
        return self._chain_over(counts, counts.tag, self.states.tag[: len(self.tags) + 1])

    def _counts_and_states(self) -> tuple[Counts, Ids]:
        if self.digest:
            return self.digest.by_state, self.digest.by_state.word
        return self.counts, self.states.of_rows(self.counts)

    def _chain_over(self, counts: Counts, state: Ids, tag_of: Ids) -> Chain:
        strength, alpha = self.constants.strength, self.constants.unigram_alpha
        return interpolated_chain(counts, self.order, state, tag_of, strength, alpha)

    def state_shares(self) -> Floats:
        return self.mass / totals(self.states.tag, self.mass)[self.states.tag]

    def emit(self, words: Spans, keep: Keep) -> Candidates:
        word = self.words.find(words)
        posterior, known = np.tile(self._unknown, (len(words), 1)), np.flatnonzero(word >= 0)
        posterior[known] = self.guesser.tag_posteriors(words[known], word[known], is_initial=False)
        return self._candidates(word, posterior, keep)

    def guess(self, words: Spans, keep: Keep, is_initial: bool) -> Candidates:
        word = self.lexicon.find(words)
        return self._candidates(word, self.guesser.tag_posteriors(words, word, is_initial), keep)

    def usual_guess(self, words: Spans, is_initial: bool) -> Candidates:
        """Only the words that the digest lacks meet the guesser."""
        if not self.digest:
            return super().usual_guess(words, is_initial)
        word = self.lexicon.find(words)
        stored = self.digest.candidates.rows(np.maximum(word, 0))
        lacking = np.flatnonzero((word < 0) | (np.diff(stored.bounds) == 0))
        if not len(lacking):
            return stored
        rows = np.arange(len(words))
        rows[lacking] = len(words) + np.arange(len(lacking))
        guessed = super().usual_guess(words[lacking], is_initial)
        return Candidates.stacked([stored, guessed]).rows(rows)

    def _candidates(self, word: Ids, posterior: Floats, keep: Keep) -> Candidates:
        bounds, tag = keep(posterior)
        row = row_of(bounds)
        state = cells(self.states.table, take(self.states.rows_of(word), row), tag)
        frequency = np.where(word < 0, 1, self.lexicon.frequency[word]).take(row)
        weight = frequency * cells(posterior, row, tag) / self.mass.take(state)
        return Candidates(bounds, state, weight)

    @cached_property
    def _unknown(self) -> Floats:
        return unknown_counts(self.lexicon, self.constants.unknown_alpha)

    @cached_property
    def _byte_bigrams(self) -> Floats:
        return byte_bigrams(self.words.spans, self.constants.spelling_alpha)

    def spelling(self, words: Spans) -> Floats:
        return spelling_logs(words, self._byte_bigrams)

    @property
    def dictionary(self) -> Dictionary | None:
        return self.guesser.dictionary

    def look_up(self, word: Spans) -> Profile:
        posterior = self.guesser.tag_posteriors(word, self.lexicon.find(word), is_initial=False)
        return super().look_up(word)._replace(weight=posterior[0])

    def evidence(self, sentence: Batch, word: int) -> dict[str, Floats]:
        spelt = to_nfc(sentence.words[word : word + 1])
        is_known = self.lexicon.find(spelt)[0] >= 0
        return {} if is_known else self.guesser.evidence(spelt, is_initial=word == 0)

    def settings(self) -> Contents:
        return {"order": self.order, "smoothing": "interpolated"}

    def save(self) -> Contents:
        contents = save_pruning(self.pruning) | self.constants.save()
        contents |= self.counts.save() | self.guesser.save()
        contents |= {"frequent": self.states.frequent.spans, "mass": self.mass}
        if self.digest:
            contents |= self.lexicon.save_entries() | self.states.save()
            contents |= under("digest", self.digest.save())
        return contents

    @classmethod
    def fits(cls, fields: Fields) -> bool:
        return super().fits(fields) and fields.text("smoothing") == "interpolated"

    @classmethod
    def load(cls, fields: Fields, metadata: Metadata) -> Interpolated:
        digest = fields.under("digest")
        if digest.contents:
            counts: Counts | Fields = fields.only("counts.")
            lexicon = Lexicon.load(fields, fields.tags("counts.tags"), "counts.words")
        else:
            counts = Counts.load(fields)
            lexicon = counts.lexicon
        K, frequent = len(lexicon.tags), fields.vocabulary("frequent")
        require(len(lexicon.words), "it has no words")
        require(len(frequent) * K <= MAX_CELLS, "too many words have states of their own")
        if digest.contents:
            states = States.load(fields, lexicon, frequent)
        else:
            states = States.of(lexicon, frequent)
        are_tags = len(states.tag) == K + 1
        require(are_tags or len(states.tag) * K <= MAX_CELLS, "it has too many states")
        return Interpolated(
            count_table=counts,
            order=fields.choice("order", (0, 1, 2)),
            states=states,
            guesser=Guesser.load(fields, lexicon),
            mass=fields.floats("mass", (len(states.tag),), 1e-30),
            constants=Constants.load(fields),
            digest=Digest.load(digest, lexicon, states) if digest.contents else None,
            pruning=load_pruning(fields),
            metadata=metadata,
        )


def unknown_counts(lexicon: Lexicon, alpha: float) -> Floats:
    """Expect each tag to emit as many unknown words as it had words seen once (Good 1953)."""
    is_once = lexicon.frequency[lexicon.word] <= 1
    return totals(lexicon.tag[is_once], lexicon.count[is_once], len(lexicon.tags)) + alpha


def state_masses(states: States, guesser: Guesser, unknown_alpha: float) -> Floats:
    """mass(s) = the sum of C(word) * P(tag | word) over the words of s, the unknown one too"""
    lexicon = guesser.describer.lexicon
    K = len(lexicon.tags)
    mass = np.zeros(len(states.tag))
    mass[:K], mass[K] = unknown_counts(lexicon, unknown_alpha), 1
    for piece in pieces(len(lexicon.words), K):
        word = ids(np.arange(piece.start, piece.stop))
        posterior = guesser.tag_posteriors(lexicon.words.spans[piece], word, is_initial=False)
        count = posterior * lexicon.frequency[word, None]
        mass += totals(states.table[states.row[word]].ravel(), count.ravel(), len(mass))
    return mass
