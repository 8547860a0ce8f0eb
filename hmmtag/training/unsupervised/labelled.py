"""The default method of `train-unsup` for `--labelled` and `--init`."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import NO_TAG, normalized
from hmmtag.core.batch import Batch
from hmmtag.core.errors import warn
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.classifier import Features
from hmmtag.linear.regression import logistic_regression
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.counts import Counts, final_counts, initial_counts, transition_counts
from hmmtag.models.hmm.parameters import CountTables, Parameters
from hmmtag.models.metadata import Calibration
from hmmtag.models.word_features import SPELLING, Clusters, FeatureExtractor
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.training.corpus import count_batch
from hmmtag.training.folds import rest_and_fold
from hmmtag.training.unsupervised.guided import ENSEMBLE, Guided, entry_counts, with_estimated_chain


class FromCounts(Guided):
    """Spread a labelled count table to the text's words, through their spelling and clusters."""

    name = "counts"
    iterations = 2
    GUESS_WEIGHT = 0.3  # of a word's guessed tags, against one labelled use
    RAW_WEIGHT = 0.3  # of a word that the model tagged, against a labelled one
    RAW_TRANSITION_WEIGHT = 0.03  # of an expected transition, likewise
    WEIGHTS_A_SECOND = 3e6  # one for each tag and each known pair of word and tag
    FOLDS = 4
    FEW_HELD_OUT, ENOUGH_HELD_OUT = 100, 5000  # words, to calibrate by
    CAUTION = 0.25  # off the log odds: labels are often of one topic, and easier than the text

    @property
    def counts(self) -> Counts:
        assert self.given and self.given.counts
        return self.given.counts

    @cached_property
    def _clusters_by_seed(self) -> dict[int, Clusters]:
        return {}

    def _clusters(self, seed: int) -> Clusters:
        if seed not in self._clusters_by_seed:
            classes = self.clustering.ensemble(seed, ENSEMBLE, self.progress)
            self._clusters_by_seed[seed] = Clusters(self.clustering.forms, classes)
        return self._clusters_by_seed[seed]

    def initialise(self, seed: int) -> Parameters:
        return self._spread(self.counts, self._clusters(seed))

    def _spread(self, counts: Counts, clusters: Clusters) -> Parameters:
        lexicon, words = counts.lexicon, self.text.words.spans
        describer = FeatureExtractor(lexicon, clusters=clusters)

        def features(words: Spans) -> Features:
            return describer.describe(words, ("lower", *SPELLING, *clusters.templates))

        classifier = logistic_regression(
            features(lexicon.words.spans[lexicon.word]),
            lexicon.tag,
            len(self.tags),
            sample_weight=lexicon.count / lexicon.frequency[lexicon.word],
            epochs=10,
            rate=0.1,
            l2=0.003,
            dropout=0.25,
            least=1,
        )
        guess = normalized(classifier.probabilities(features(words)) ** 2 * self.allowed[:-1])
        posterior = normalized(lexicon.rows(lexicon.find(words)) + self.GUESS_WEIGHT * guess)
        chain = initial_counts(counts), transition_counts(counts), final_counts(counts)
        return with_estimated_chain(*chain, self._emission(posterior))

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        counts, weight = self.counts, self.RAW_TRANSITION_WEIGHT
        return with_estimated_chain(
            initial_counts(counts) + weight * expected.initial,
            transition_counts(counts) + weight * expected.transition,
            final_counts(counts) + weight * expected.final,
            old.emission,
        )

    def seconds(self, iterations: int) -> float:
        """However short the text is, two classifiers must learn from all the known words."""
        n_weights = len(self.counts.lexicon.word) * len(self.tags)
        n_folds = self.FOLDS if self.labelled else 0  # at most, and each is a pass too
        return super().seconds(iterations + n_folds) + n_weights / self.WEIGHTS_A_SECOND

    def model(self, parameters: Parameters) -> Hmm:
        assert self.given
        raw = self._tag_text(parameters).scaled(self.RAW_WEIGHT)
        return self._fit([self.counts, raw], self.given.order)

    def calibrated(self, model: Hmm, seed: int) -> Hmm:
        """A model that has counted its own answers is far too sure of them.

        So train again without some of the labels, and see how often it is right about those.
        """
        if not self.labelled or self.alpha == 0:  # without smoothing, a fold has no answer
            return model
        posteriors, are_right = [], []
        for k in self.progress(range(self.FOLDS), "calibration"):
            rest, held_out = rest_and_fold(self.labelled, k, self.FOLDS)
            if not held_out or not (fold_model := self._trained_on(rest, seed)):
                continue
            for batch in held_out:
                tagging = SequenceTagger(fold_model).tag(batch, with_confidence=True)
                assert tagging.confidence is not None
                gold = batch.tag_ids(Vocabulary(Spans.of(fold_model.tags)))
                posteriors.append(tagging.confidence[gold != NO_TAG])
                are_right.append((tagging.tags == gold)[gold != NO_TAG])
            if sum(map(len, posteriors)) >= self.ENOUGH_HELD_OUT:
                break
        if sum(map(len, posteriors)) < self.FEW_HELD_OUT:
            warn(self.labelled[0].block.name, "too few labels to say how sure the model should be")
        if not posteriors:
            return model
        slope, intercept = Calibration.fit(np.concatenate(posteriors), np.concatenate(are_right))
        calibration = Calibration(slope, intercept - self.CAUTION)
        return replace(model, metadata=model.metadata._replace(calibration=calibration))

    def _trained_on(self, labelled: list[Batch], seed: int) -> Hmm | None:
        """Leave out the iterations, which change little."""
        parts = [count_batch(batch).counts for batch in labelled]
        if not any(len(part.count) for part in parts):
            return None
        if self.dictionary:
            parts.append(entry_counts(self.dictionary))
        counts = Counts.sum(parts, self.tags)
        parameters = self._spread(counts, self._clusters(seed))
        raw = self._tag_text(parameters, keeps_labels=False).scaled(self.RAW_WEIGHT)
        return self._fit([counts, raw])
