"""Probabilities of sentences and of their tags, by the forward algorithm."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Floats, Ids, ids, row_of, totals
from hmmtag.core.batch import Batch
from hmmtag.core.characters import composed
from hmmtag.core.errors import Error, quote
from hmmtag.decoding import Runner
from hmmtag.inference._trellis import Trellis
from hmmtag.inference.lattice import EXACT, Candidates, Lattice, Pruning
from hmmtag.models.base import Model
from hmmtag.models.hmm.base import Hmm, HmmScorer

KINDS = ("words", "joint", "tags", "conditional")
MOST_ARCS = 10_000  # for each word; past this the sum skips negligible paths unless asked not to
NEAR_EXACT = Pruning(most=64, ratio=1e-7, beam=1e-9)


class Likelihoods(NamedTuple):
    """By sentence."""

    logs: Floats
    events: Ids  # words, and the end where the model has one
    unknown: Ids


class Likelihood(Runner):
    def __init__(self, model: Model, of: str, exact: bool = False) -> None:
        super().__init__(model)
        self.of, order = of, model.order if isinstance(model, Hmm) else 1
        is_cheap = len(model.output) ** (order + 1) <= MOST_ARCS or model.pruning == EXACT
        self.pruning = EXACT if exact or is_cheap else NEAR_EXACT

    def __call__(self, batch: Batch) -> Likelihoods:
        unknown = ~self.model.knows(batch.words)
        logs = np.zeros(batch.n_sentences)
        if self.of == "tags":
            logs += self._tags(batch)
        if self.of in ("words", "joint"):
            logs += self._words(batch, np.flatnonzero(unknown))
        if self.of in ("conditional", "joint"):  # P(words, tags) = P(words) * P(tags | words)
            logs += self._conditional(batch)
        has_end = isinstance(self.model, Hmm) and self.model.has_end
        strangers = np.bincount(row_of(batch.bounds)[unknown], minlength=batch.n_sentences)
        return Likelihoods(logs, np.diff(batch.bounds) + has_end, ids(strangers))

    def _total(
        self, batch: Batch, pruning: Pruning, generative: bool, fixed: Ids | None = None
    ) -> Floats:
        if generative:
            assert isinstance(self.model, Hmm)
            scorers, key = self.caches.scorers, (pruning, "generative")
            if key not in scorers:
                scorers[key] = HmmScorer(self.model, pruning, generative=True)
            lattice = scorers[key](batch)
        else:
            lattice = self.lattice(batch, pruning, fixed)._replace(chain=self.model.chain)
        logs = Trellis(lattice).total()
        lost = np.flatnonzero(logs == -np.inf)
        if len(lost) and pruning != EXACT:
            logs[lost] = self._total(batch.subset(lost)[0], EXACT, generative)
        return logs

    def _words(self, batch: Batch, unknown: np.typing.NDArray[np.intp]) -> Floats:
        assert isinstance(self.model, Hmm)
        spelling = self.model.spelling(composed(batch.words[unknown]))
        sentence = row_of(batch.bounds)[unknown]
        return self._total(batch, self.pruning, True) + totals(
            sentence, spelling, batch.n_sentences
        )

    def _gold(self, batch: Batch) -> Ids:
        """Return the input's tags. One that the model lacks has probability 0."""
        if batch.tags is None:
            return ids([])
        tags = batch.tag_ids(self.tags, len(self.tags))
        if 2 * np.count_nonzero(tags == len(self.tags)) > len(tags):
            self.given_tags(batch)
        return tags

    def _conditional(self, batch: Batch) -> Floats:
        gold = self._total(batch, EXACT, False, self._gold(batch))
        possible = gold > -np.inf
        gold[possible] -= self._total(batch, self.pruning, False)[possible]
        return np.minimum(gold, 0)

    def _tags(self, batch: Batch) -> Floats:
        assert isinstance(self.model, Hmm)
        tags, K = self._gold(batch), len(self.tags)
        if (tags == NO_TAG).any():
            word = (tags == NO_TAG).argmax()
            raise Error(f"{batch.place(word)}: {quote(batch.words.at(word))} has no tag")
        each = Candidates(ids([*range(K + 1), K]), ids(np.arange(K)), np.ones(K))  # row K is empty
        return Trellis(Lattice(self.model.tag_chain, each, tags, batch.bounds)).total()
