"""The component that runs a sequence model: score a batch as a lattice, and decode it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Flags, Ids, first_true, id_range, is_any, nonzero
from hmmtag.core.batch import Batch
from hmmtag.core.cache import ThreadCache
from hmmtag.core.columns import NO_PATH, TAG, Prediction
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, quote
from hmmtag.core.fields import Contents
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.decoders import DECODERS, confidence, n_best
from hmmtag.inference.pruning import EXACT, WIDE, Pruning, retries
from hmmtag.models.base import Model, Scorer
from hmmtag.models.metadata import Voting
from hmmtag.pipeline.component import Component, DecodeOptions
from hmmtag.pipeline.unseen import ScriptCheck, default_tags

Result = TypeVar("Result")

UNKNOWN_TAG = -2
SHARP_BEAM = 1e-3  # a narrower one finds the best path, but leaves most confidences at 1


class Attempt(NamedTuple):
    """One search of some sentences of a batch."""

    batch: Batch  # of those sentences alone
    pruning: Pruning
    sentences: Array  # their places in the whole batch
    words: Array


def search_with_retries(
    batch: Batch,
    prunings: Sequence[Pruning],
    search: Callable[[Batch, Pruning], tuple[Result, Flags]],
) -> Iterator[tuple[Attempt, Result]]:
    """Search with the first pruning, and retry the sentences that fail with each looser one.

    `search` returns its result, and flags the sentences that pruning left without a path.
    """
    sentences, words = id_range(0, batch.n_sentences), id_range(0, len(batch))
    for pruning in prunings:
        result, has_failed = search(batch, pruning)
        yield Attempt(batch, pruning, sentences, words), result
        if not is_any(has_failed):
            return
        batch, own_words = batch.subset(nonzero(has_failed))
        sentences, words = sentences[has_failed], words[own_words]


class SequenceTagger(Component):
    """A component that predicts one column with an HMM, a MaxEnt model, a MEMM or a CRF."""

    def __init__(
        self,
        model: Model,
        options: DecodeOptions = DecodeOptions(),
        dictionary: Dictionary | None = None,
        is_first: bool = True,  # so an unnamed column of tags in the input is its own
    ) -> None:
        self.model, self.options = model, options
        self.dictionary, self.is_first = dictionary, is_first
        self.normalized = (dictionary and model.normalizer(dictionary)) or model.normalized
        self._check_scripts, self._scorers = ScriptCheck(model), ThreadCache()

    @property
    def provides(self) -> tuple[str, ...]:
        return (self.model.tag_set.name,)

    @property
    def conllu_columns(self) -> tuple[str, ...]:
        return (self.model.tag_set.column,)

    @property
    def tags(self) -> list[str]:
        return self.model.tags

    def configured(
        self, options: DecodeOptions, dictionary: Dictionary | None, is_first: bool
    ) -> SequenceTagger:
        self.model.warn_if_slow()
        if is_first:
            return SequenceTagger(self.model, options, dictionary)
        return SequenceTagger(self.model, replace(options, n_best=None), is_first=False)

    def details(self) -> dict[str, Contents]:
        return {self.provides[0]: {"type": self.model.type, "values": len(self.tags)}}

    @property
    def may_be_revised(self) -> bool:
        """No later component overrides the user's own tags, or reorders a list of paths."""
        return not (self.options.keep_tags or self.dictionary or self.options.n_best)

    @property
    def voting(self) -> Voting | None:
        """The constants of label consistency, if that should follow this tagger."""
        options, metadata = self.options, self.model.metadata
        if not self.may_be_revised or options.repeated_names is False or not metadata.scheme:
            return None
        return metadata.voting or (Voting() if options.repeated_names else None)

    @cached_property
    def prunings(self) -> list[Pruning]:
        """The searches to try on a sentence, from the narrowest to the exact one."""
        first = EXACT if self.options.exact else self.model.pruning
        if self.options.n_best:  # runners-up are far less likely than the best
            first = first.loosened()
        return [first, *retries(first, len(self.model.label_names))]

    def scorer(self, pruning: Pruning) -> Scorer:
        return self._scorers.get(pruning, partial(self.model.scorer, pruning, self.dictionary))

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        if self.is_first:
            self._check_scripts(batch)
        return [self.tag(batch, with_confidence=self.provides[0] in confidence_of)]

    def tag(self, batch: Batch, with_confidence: bool = False) -> Prediction:
        parts = self.normalized(batch).slices(self.model.lattice_words)
        return Prediction.joined([self._tag_part(part, with_confidence) for part in parts])

    def _tag_part(self, batch: Batch, with_confidence: bool) -> Prediction:
        """Tag as many sentences as fit in one lattice."""
        search = partial(self._decode, with_confidence=with_confidence)
        attempts = list(search_with_retries(batch, self.prunings, search))
        last, (_, failed_at) = attempts[-1]
        if (sentence := first_true(failed_at >= 0)) is not None:
            raise self.no_path(last.batch, failed_at[sentence])
        _, (prediction, _) = attempts[0]
        for attempt, (retried, _) in attempts[1:]:
            _overwrite(prediction, retried, attempt)
        return prediction

    def _decode(
        self, batch: Batch, pruning: Pruning, with_confidence: bool
    ) -> tuple[tuple[Prediction, Ids], Flags]:
        """Return the prediction with the word where each sentence failed, and which to retry."""
        options, model, scorer = self.options, self.model, self.scorer(pruning)
        decoder, fixed = DECODERS[options.decoder], self.fixed_tags(batch)
        make_lattice = scorer.stepwise_lattice if decoder.is_stepwise else scorer.lattice
        lattice = make_lattice(batch, fixed)
        if options.n_best:
            paths, failed_at = n_best(lattice, model.labels, options.n_best)
            prediction = Prediction(model.tag_set, paths.tags[0].copy(), n_best=paths)
        else:
            tags, failed_at = decoder.decode(lattice, model.labels)
            prediction = Prediction(model.tag_set, tags)

        if with_confidence:
            if pruning.beam > SHARP_BEAM:
                lattice = self.scorer(pruning.loosened()).lattice(batch, fixed)
            elif decoder.is_stepwise:
                lattice = scorer.lattice(batch, fixed)
            posterior = confidence(lattice, model.labels, prediction.tags)
            if model.metadata.calibration:
                posterior = model.metadata.calibration(posterior)
            prediction = prediction._replace(confidence=posterior)

        should_retry = failed_at >= 0
        if prediction.n_best and pruning != WIDE:  # too few paths are a failure too
            should_retry |= prediction.n_best.probabilities[-1] == NO_PATH
        return (prediction, failed_at), should_retry

    def _kept_column(self, batch: Batch) -> str | None:
        """Return the input's column whose tags `--keep-tags` keeps."""
        if not self.options.keep_tags:
            return None
        if self.model.tag_set.column in batch.columns:
            return self.model.tag_set.column
        return TAG if self.is_first and TAG in batch.columns else None

    def fixed_tags(self, batch: Batch) -> Ids | None:
        """Return the tags that no search may change: those that are kept, or else the defaults."""
        column = self._kept_column(batch)
        defaults = None if self.dictionary else default_tags(self.model, batch)
        if not column:
            return defaults
        kept = self.given_tags(batch, column)
        return kept if defaults is None else np.where(kept == NO_TAG, defaults, kept)

    def given_tags(self, batch: Batch, column: str = TAG) -> Ids:
        """Return the input's tags as the model numbers them, or refuse one that it lacks."""
        values = batch.columns[column]
        tags = batch.tag_ids(Vocabulary(Spans.of(self.tags)), UNKNOWN_TAG, column)
        if (tags == UNKNOWN_TAG).any():  # where `_` is a value, it may be none of this model's
            tags[(tags == UNKNOWN_TAG) & values.equal("_")] = NO_TAG
        if (word := first_true(tags == UNKNOWN_TAG)) is not None:
            problem = f"the model has no tag {quote(values.at(word))}"
            if (layout := batch.block.layout).columns:  # the tags come from a file
                problem += f"; is the input {layout.format}, and --column the right one?"
            raise Error.at(batch.place(word), problem)
        return tags

    def no_path(self, batch: Batch, word: int) -> Error:
        """Return the error for a sentence whose paths all end at `word`."""
        name = quote(batch.words.at(word))
        if self._kept_column(batch) or self.dictionary is not None:
            problem = f"no tag sequence that the model and the given tags allow gets past {name}"
        elif self.model.knows(batch.words[word : word + 1])[0]:
            problem = f"the model gives every tag sequence probability 0 at {name}"
        else:
            problem = f"the word {name} has probability 0; a smoothed model would take it"
        return Error.at(batch.place(word), problem)


def _overwrite(prediction: Prediction, retried: Prediction, attempt: Attempt) -> None:
    prediction.tags[attempt.words] = retried.tags
    if prediction.confidence is not None:
        prediction.confidence[attempt.words] = retried.confidence
    if prediction.n_best and retried.n_best:
        prediction.n_best.tags[:, attempt.words] = retried.n_best.tags
        prediction.n_best.probabilities[:, attempt.sentences] = retried.n_best.probabilities
