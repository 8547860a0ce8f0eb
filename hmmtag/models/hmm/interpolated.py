"""The default HMM: states for frequent words, interpolation, and a guesser for rare words."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, blocks, ids, normalized, totals
from hmmtag.core.batch import Batch
from hmmtag.core.characters import composed
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings import END_BYTE, Spans, Vocabulary, join
from hmmtag.formats.lists import Dictionary
from hmmtag.inference.lattice import Candidates, Chain, Pruning
from hmmtag.linear.classifier import Features, Linear
from hmmtag.models.hmm.base import Choose, Hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.transitions import interpolated_chain
from hmmtag.models.lexicon import Lexicon

GUESS_WEIGHT = 0.5  # a guess counts as this much of an occurrence
STATE_CELLS = 1 << 23  # bounds the (states, tags) tables when frequent words have states


def guesser_features(lexicon: Lexicon, words: Spans, initial: Array) -> Features:
    features = lexicon.describe(words)
    del features["lower"]
    place = Spans.of(["inner:", "first:"])[ids(initial)]
    first = features["shape"].prefix(1)  # with all signs alike, so that a new one is still a sign
    case = Spans(
        np.where(np.isin(first.data, list(b"Xxld")), first.data, ord("p")), first.start, first.end
    )
    features["case"] = join(place, case)
    features["case+recased"] = join(features["case"], b"+", features["recased"])
    features["case+suffix"] = join(case, b"+", features["suffix2"])
    return features


class Interpolated(Hmm):
    """States 0 to K - 1 are the tags, K is the edge, and the rest are (frequent word, tag).

    P(tag | word) = (count + 0.5 * guess) / (total + 0.5)
    P(word | state) = frequency(word) * P(tag | word) / mass(state)
    """

    type = "hmm"
    counts: Counts
    pruning = Pruning(most=8, ratio=1 / 500, beam=1 / 100)

    def __init__(
        self,
        counts: Counts,
        order: int,
        frequent: Vocabulary,
        guesser: Linear,
        dictionary: Dictionary | None = None,
    ) -> None:
        self.counts, self.order, self.frequent, self.guesser = counts, order, frequent, guesser
        self.dictionary = dictionary
        self.tags, self.words, self.lexicon = counts.tags, counts.words, counts.lexicon()
        n_tags, (forms, form, _, _) = len(self.tags), self.lexicon.casings
        # The last row of `states` serves all words that are not frequent.
        self.state_row = frequent.find(forms.spans)[form]
        self.states = np.tile(ids(np.arange(n_tags)), (len(frequent) + 1, 1))
        row = self.state_row[self.lexicon.word]
        own = np.flatnonzero(np.bincount(row[row >= 0] * n_tags + self.lexicon.tag[row >= 0]))
        self.states.ravel()[own] = n_tags + 1 + np.arange(len(own))
        self.tag_of = ids(np.append(np.arange(n_tags + 1), own % n_tags))

    @cached_property
    def unknown(self) -> Floats:
        """The mass of unknown words under each tag: as in Good-Turing, that of words seen once."""
        once = self.lexicon.frequency[self.lexicon.word] <= 1
        return totals(self.lexicon.tag[once], self.lexicon.count[once], len(self.tags)) + 0.1

    @cached_property
    def mass(self) -> Floats:
        """What normalises each state's emissions. It takes every word's guess, so files keep it."""
        mass = np.zeros(len(self.tag_of))
        mass[: len(self.tags) + 1] = np.append(self.unknown, 1)
        for part in blocks(len(self.words), len(self.tags)):
            word = ids(np.arange(part.start, part.stop))
            posterior, states = self.posterior(self.words.spans[part], word, False)
            posterior *= self.lexicon.frequency[word, None]
            mass += totals(self.states[states].ravel(), posterior.ravel(), len(mass))
        return mass

    @cached_property
    def chain(self) -> Chain:
        state = self.states[self.state_row[self.counts.word], self.counts.tag]
        return interpolated_chain(self.counts, self.order, state, self.tag_of, self.shares())

    def shares(self) -> Floats:
        return self.mass / totals(self.tag_of, self.mass, 0)[self.tag_of]

    @cached_property
    def tag_chain(self) -> Chain:
        tag_of = self.tag_of[: len(self.tags) + 1]
        return interpolated_chain(self.counts, self.order, self.counts.tag, tag_of, np.ones(0))

    def posterior(self, words: Spans, word: Ids, initial: bool) -> tuple[Floats, Ids]:
        """Return P(tag | word), and each word's row of `states`."""
        features = guesser_features(self.lexicon, words, (word < 0) & initial)
        guess = self.guesser.probabilities(features)
        if self.dictionary:
            guess = normalized(guess * self.dictionary.mask(words))
        posterior = self.lexicon.rows(word) + GUESS_WEIGHT * guess
        posterior /= np.where(word < 0, 0, self.lexicon.frequency[word])[:, None] + GUESS_WEIGHT
        return posterior, np.where(word < 0, -1, self.state_row[word])

    def _weigh(self, word: Ids, posterior: Floats, states: Ids, choose: Choose) -> Candidates:
        bounds, rows, tags = choose(posterior)
        state = self.states[states[rows], tags]
        frequency = np.where(word < 0, 1, self.lexicon.frequency[word])
        return Candidates(bounds, state, frequency[rows] * posterior[rows, tags] / self.mass[state])

    def guess(self, words: Spans, choose: Choose, initial: bool) -> Candidates:
        word = self.lexicon.find(words)
        return self._weigh(word, *self.posterior(words, word, initial), choose)

    def emit(self, words: Spans, choose: Choose) -> Candidates:
        word = self.words.find(words)
        posterior, states = self.posterior(words, word, False)
        posterior[word < 0] = self.unknown
        return self._weigh(word, posterior, states, choose)

    @cached_property
    def _byte_bigrams(self) -> Floats:
        """log P(byte | byte before) in the known word types. NUL marks both ends of a word."""
        text = np.append(np.uint8(0), join(self.words.spans, END_BYTE).data).astype(np.int32)
        seen = np.bincount(text[:-1] * 256 + text[1:], minlength=1 << 16).reshape(256, 256)
        lower = normalized(seen.sum(axis=0) + 0.1)
        smoothed = seen + (np.count_nonzero(seen, axis=1)[:, None] + 1) * lower
        smoothed[0, 0] = 1e-300  # no word is empty
        return np.log(normalized(smoothed))

    def spelling(self, words: Spans) -> Floats:
        ended = join(words, END_BYTE)
        costs = self._byte_bigrams[np.roll(ended.data, 1), ended.data]
        return totals(np.repeat(np.arange(len(words)), ended.sizes), costs, len(words))

    def evidence(self, batch: Batch, word: int) -> dict[str, Floats]:
        words = composed(batch.words[word : word + 1])
        if self.lexicon.find(words)[0] >= 0:
            return {}
        initial = np.array([word in batch.bounds])
        return self.guesser.evidence(guesser_features(self.lexicon, words, initial), 0)

    def settings(self) -> Contents:
        return {"order": self.order, "smoothing": "interpolated"}

    def save(self) -> Contents:
        contents = self.counts.save() | self.guesser.save("guesser")
        contents |= {"frequent": self.frequent.spans, "mass": self.mass}
        if self.dictionary:
            words, _, bounds, allowed = self.dictionary
            contents |= {"dictionary.words": words.spans, "dictionary.bounds": bounds}
            contents |= {"dictionary.tag": allowed}
        return contents

    @staticmethod
    def load(fields: Fields) -> Interpolated:
        counts, frequent, dictionary = Counts.load(fields), fields.vocabulary("frequent"), None
        n_tags = len(counts.tags)
        require(len(frequent) * n_tags <= STATE_CELLS, "too many words have states of their own")
        if "dictionary.words" in fields:
            words = fields.vocabulary("dictionary.words")
            allowed = fields.integers("dictionary.tag", (None,), 0, n_tags - 1)
            bounds = fields.bounds("dictionary.bounds", len(words), len(allowed))
            dictionary = Dictionary(words, counts.tags, bounds, allowed)
        guesser = Linear.load(fields, "guesser", n_tags)
        model = Interpolated(
            counts, fields.choice("order", (0, 1, 2)), frequent, guesser, dictionary
        )
        n_states = len(model.tag_of)
        require(not frequent or n_states * n_tags <= STATE_CELLS, "it has too many states")
        model.mass = fields.floats("mass", (n_states,), 1e-30)
        return model
