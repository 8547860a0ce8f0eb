"""From a block of input to its tags: read, score, decode."""

import threading
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Ids
from hmmtag.core.batch import Batch, Block, Tokens
from hmmtag.core.errors import Error, quote
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.formats.lists import Dictionary
from hmmtag.formats.reader import parse
from hmmtag.formats.writer import Tagging
from hmmtag.inference.decoders import DECODERS, Search
from hmmtag.inference.lattice import EXACT, WIDE, Lattice, Pruning
from hmmtag.models.base import Model, Scorer

UNKNOWN_TAG = -2
SHARP_BEAM = 1e-3  # a narrower one finds the best path, but leaves most confidences at 1


class Decoding(NamedTuple):
    decoder: str = "viterbi"
    exact: bool = False
    dictionary: Dictionary | None = None
    keep_tags: bool = False
    confidence: bool = False
    n_best: int | None = None


class Caches(threading.local):
    """What each thread keeps for itself. None of it travels to a worker."""

    def __init__(self) -> None:
        self.scorers: dict[Any, Scorer] = {}
        self.tokenizer: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Caches, ()


class Runner:
    """Applies a model to input, on any number of threads."""

    def __init__(self, model: Model, decoding: Decoding | None = None) -> None:
        self.model, self.decoding, self.caches = model, decoding or Decoding(), Caches()
        self.tags = Vocabulary(Spans.of(model.tags))
        first = EXACT if self.decoding.exact else model.pruning
        if self.decoding.n_best:  # runners-up are far less likely than the best
            first = first.loosened()
        # A sentence that pruning leaves without a path is searched again with less.
        wider = [WIDE] * (first.most < WIDE.most < len(model.output)) + [EXACT] * (first != EXACT)
        self.prunings = [first, *wider]

    def parse(self, block: Block) -> Batch:
        return parse(block, self._tokenize)

    def _tokenize(self, chunks: Spans, bounds: Ids) -> Tokens:
        if not self.caches.tokenizer:
            from hmmtag.tokenizer.splitter import Tokenizer

            self.caches.tokenizer = Tokenizer(self.model.segmenter, self.model.words)
        tokens: Tokens = self.caches.tokenizer(chunks, bounds)
        return tokens

    def lattice(self, batch: Batch, pruning: Pruning, fixed: Ids | None = None) -> Lattice:
        if pruning not in self.caches.scorers:
            self.caches.scorers[pruning] = self.model.scorer(pruning, self.decoding.dictionary)
        if batch.features and not self.model.feature_columns:  # read for another model
            batch = replace(batch, features=())
        return self.caches.scorers[pruning](batch, fixed)

    def given_tags(self, batch: Batch) -> Ids:
        """Return the input's own tags as the model numbers them."""
        tags = batch.tag_ids(self.tags, UNKNOWN_TAG)
        if (tags == UNKNOWN_TAG).any():
            assert batch.tags is not None
            tags[(tags == UNKNOWN_TAG) & batch.tags.equal("_")] = NO_TAG  # no value of this model
            for word in np.flatnonzero(tags == UNKNOWN_TAG)[:1]:
                problem = f"the model has no tag {quote(batch.tags.at(word))}"
                remedy = f"is the input {batch.block.layout.format}, and --column the right one?"
                raise Error(f"{batch.place(word)}: {problem}; {remedy}")
        return tags

    def tag(self, batch: Batch) -> Tagging:
        keeps = self.decoding.keep_tags and batch.tags is not None
        return self._tag(batch, self.given_tags(batch) if keeps else None, self.prunings)

    def _tag(self, batch: Batch, fixed: Ids | None, prunings: list[Pruning]) -> Tagging:
        model, decoding = self.model, self.decoding
        search = Search(self.lattice(batch, prunings[0], fixed), model.output, model.legal)
        paths, probabilities = search.n_best(decoding.n_best) if decoding.n_best else (None, None)
        tags = DECODERS[decoding.decoder](search) if paths is None else paths[0].copy()
        again = search.failed >= 0
        tagging = Tagging(tags, None, paths, probabilities)
        if decoding.confidence:
            rating = search
            if prunings[0].beam > SHARP_BEAM:
                lattice = self.lattice(batch, prunings[0].loosened(), fixed)
                rating = Search(lattice, model.output, model.legal)
            tagging = tagging._replace(confidence=rating.confidence(tags))
        if len(prunings) == 1 and again.any():
            is_constrained = fixed is not None or bool(decoding.dictionary)
            raise impossible(model, batch, search.failed[again.argmax()], is_constrained)
        if probabilities is not None and prunings[0] != WIDE and len(prunings) > 1:
            again |= probabilities[-1] < 0
        if again.any():
            part, words = batch.subset(np.flatnonzero(again))
            retried = self._tag(part, None if fixed is None else fixed[words], prunings[1:])
            arrays: Iterable[Any] = zip(tagging, retried, (words, words, words, again), strict=True)
            for old, new, at in arrays:
                if old is not None:
                    old[..., at] = new
        return tagging


def impossible(model: Model, batch: Batch, word: int, constrained: bool = False) -> Error:
    """Describe a sentence whose paths all die at `word`."""
    name = quote(batch.words.at(word))
    if constrained:
        problem = f"no tag sequence that the model and the given tags allow gets past {name}"
    elif model.knows(batch.words[word : word + 1])[0]:
        problem = f"the model gives every tag sequence probability 0 at {name}"
    else:
        problem = f"the word {name} has probability 0; a smoothed model would take it"
    return Error(f"{batch.place(word)}: {problem}")
