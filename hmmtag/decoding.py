"""Run one model on a batch: score it, decode the lattice, and retry what pruning lost."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Ids, first_set
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, UsageError, quote
from hmmtag.core.layout import TAG
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.core.tagging import NO_PATH, Tagging
from hmmtag.inference.decoders import DECODERS, confidence, n_best
from hmmtag.inference.pruning import EXACT, WIDE, Pruning, retries
from hmmtag.models.base import Model, Scorer
from hmmtag.models.voting import Voting

if TYPE_CHECKING:  # most runs revise no entities, and start sooner without these
    from hmmtag.entities.listed import Gazetteer

UNKNOWN_TAG = -2
SHARP_BEAM = 1e-3  # a narrower one finds the best path, but leaves most confidences at 1


class DecodeOptions(NamedTuple):
    """Options for decoding."""

    decoder: str = "viterbi"
    exact: bool = False
    dictionary: Dictionary | None = None
    keep_tags: bool = False
    confidence: bool = False
    n_best: int | None = None
    repeated_names: bool | None = None  # None: as the model was trained
    gazetteer: Gazetteer | None = None

    def voting_of(self, model: Model) -> Voting | None:
        """Names never outvote the user's own tags, or reorder a list of paths."""
        is_barred = self.keep_tags or self.dictionary is not None or self.n_best is not None
        if is_barred or self.repeated_names is False or not model.metadata.scheme:
            return None
        return model.metadata.voting or (Voting() if self.repeated_names else None)


class PerThread(threading.local):
    """What each thread keeps for itself, by any key. None of it travels to a worker."""

    def __init__(self) -> None:
        self.kept: dict[Any, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return PerThread, ()


class ModelRunner:
    """Threads may share one."""

    def __init__(self, model: Model, decoding: DecodeOptions | None = None) -> None:
        self.model, self.decoding = model, decoding or DecodeOptions()
        if self.decoding.decoder not in DECODERS:
            raise UsageError(f"decoder must be one of {', '.join(DECODERS)}")
        model.warn_if_slow()
        self.tags, self._scorers = Vocabulary(Spans.of(model.tags)), PerThread()
        first = EXACT if self.decoding.exact else model.pruning
        if self.decoding.n_best:  # runners-up are far less likely than the best
            first = first.loosened()
        self.prunings = [first, *retries(first, len(model.label_names))]
        self.voting = self.decoding.voting_of(model)

    def scorer(self, pruning: Pruning) -> Scorer:
        scorers: dict[Pruning, Scorer] = self._scorers.kept
        if pruning not in scorers:
            scorers[pruning] = self.model.scorer(pruning, self.decoding.dictionary)
        return scorers[pruning]

    def tag(self, batch: Batch, with_confidence: bool = False) -> Tagging:
        """`with_confidence` adds that, even if the options do not ask for it."""
        voting = self.voting if batch.has_documents else None
        with_confidence |= self.decoding.confidence or voting is not None
        parts = batch.slices(self.model.lattice_words)
        tagging = Tagging.joined([self._tag(part, with_confidence) for part in parts])
        if voting:
            from hmmtag.entities.repeated import with_repeated_names

            tagging = with_repeated_names(tagging, batch, voting)
        if self.decoding.gazetteer and self.model.metadata.scheme:
            tagging = self.decoding.gazetteer.imposed_on(tagging, batch)
        return tagging

    def _tag(self, batch: Batch, with_confidence: bool) -> Tagging:
        fixed = self.given_tags(batch) if self.decoding.keep_tags and TAG in batch.columns else None
        return self._search(batch, fixed, self.prunings, with_confidence)

    def given_tags(self, batch: Batch) -> Ids:
        """Return the input's own tags as the model numbers them, or refuse one that it lacks."""
        tags = batch.tag_ids(self.tags, UNKNOWN_TAG)
        if (tags == UNKNOWN_TAG).any():  # where `_` is a value, it may be none of this model's
            tags[(tags == UNKNOWN_TAG) & batch.columns[TAG].equal("_")] = NO_TAG
        if (word := first_set(tags == UNKNOWN_TAG)) is not None:
            problem = f"the model has no tag {quote(batch.columns[TAG].at(word))}"
            if (layout := batch.block.layout).columns:  # they come from a file
                problem += f"; is the input {layout.format}, and --column the right one?"
            raise Error(f"{batch.place(word)}: {problem}")
        return tags

    def _search(
        self, batch: Batch, fixed: Ids | None, prunings: list[Pruning], with_confidence: bool
    ) -> Tagging:
        """Decode with the first pruning, and what that loses with the rest."""
        pruning, *looser = prunings
        tagging, failed = self._decode(batch, fixed, pruning, with_confidence)
        is_lost = failed >= 0
        if not looser:
            if is_lost.any():
                is_constrained = fixed is not None or self.decoding.dictionary is not None
                raise impossible(self.model, batch, failed[is_lost.argmax()], is_constrained)
            return tagging
        if tagging.n_best and pruning != WIDE:  # too few paths are a loss too
            is_lost |= tagging.n_best.probabilities[-1] == NO_PATH
        if is_lost.any():
            sentences = np.flatnonzero(is_lost)
            part, words = batch.subset(sentences)
            fixed_there = None if fixed is None else fixed[words]
            retried = self._search(part, fixed_there, looser, with_confidence)
            _overwrite(tagging, retried, sentences, words)
        return tagging

    def _decode(
        self, batch: Batch, fixed: Ids | None, pruning: Pruning, with_confidence: bool
    ) -> tuple[Tagging, Ids]:
        """Return the tagging, and where each sentence failed."""
        decoding, labels, scorer = self.decoding, self.model.labels, self.scorer(pruning)
        decoder = DECODERS[decoding.decoder]
        is_stepwise = decoder.is_stepwise and not decoding.n_best
        if is_stepwise:
            lattice = scorer.stepwise_lattice(batch, fixed)
        else:
            lattice = scorer.lattice(batch, fixed)
        if decoding.n_best:
            paths, failed = n_best(lattice, labels, decoding.n_best)
            tagging = Tagging(self.model.tag_set, paths.tags[0].copy(), n_best=paths)
        else:
            tags, failed = decoder.decode(lattice, labels)
            tagging = Tagging(self.model.tag_set, tags)
        if not with_confidence:
            return tagging, failed
        if pruning.beam > SHARP_BEAM:
            lattice = self.scorer(pruning.loosened()).lattice(batch, fixed)
        elif is_stepwise:
            lattice = scorer.lattice(batch, fixed)
        sure, calibrated = (
            confidence(lattice, labels, tagging.tags),
            self.model.metadata.calibration,
        )
        return tagging._replace(confidence=calibrated(sure) if calibrated else sure), failed


def _overwrite(tagging: Tagging, part: Tagging, sentences: Array, words: Array) -> None:
    tagging.tags[words] = part.tags
    if tagging.confidence is not None:
        tagging.confidence[words] = part.confidence
    if tagging.n_best and part.n_best:
        tagging.n_best.tags[:, words] = part.n_best.tags
        tagging.n_best.probabilities[:, sentences] = part.n_best.probabilities


def impossible(model: Model, batch: Batch, word: int, is_constrained: bool = False) -> Error:
    """Describe a sentence whose paths all die at `word`."""
    name = quote(batch.words.at(word))
    if is_constrained:
        problem = f"no tag sequence that the model and the given tags allow gets past {name}"
    elif model.knows(batch.words[word : word + 1])[0]:
        problem = f"the model gives every tag sequence probability 0 at {name}"
    else:
        problem = f"the word {name} has probability 0; a smoothed model would take it"
    return Error(f"{batch.place(word)}: {problem}")
