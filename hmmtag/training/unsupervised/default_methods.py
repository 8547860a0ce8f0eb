"""The default methods of `train-unsup`: from no labels, from a tag dictionary, and from labels.

Unconstrained Baum-Welch drifts away from linguistic tags (Merialdo 1994). So these methods start
from word clusters and constrain the emissions. They then tag the text, and pass its counts to the
supervised estimator of `train`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import NO_TAG, Floats, Ids, ids, normalized, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import warn
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.characters import shapes
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.classifier import VECTOR, Features
from hmmtag.linear.regression import logistic_regression
from hmmtag.models.features import SPELLING_ATTRIBUTES, FeatureExtractor, WordClusters
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.counts import Counts, final_counts, initial_counts, transition_counts
from hmmtag.models.hmm.parameters import (
    CountTables,
    Parameters,
    estimate_initial,
    estimate_transitions,
)
from hmmtag.models.metadata import Calibration
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.training.corpus import count_batch
from hmmtag.training.hmm import fit_hmm
from hmmtag.training.jackknife import split_fold
from hmmtag.training.unsupervised.clustering import Clustering, sum_by_group
from hmmtag.training.unsupervised.counting import count_best_paths
from hmmtag.training.unsupervised.methods import EmMethod

ENSEMBLE_SIZES = (24, 32, 48, 64, 96, 128) * 2  # classes in each clustering
PSEUDOCOUNT = 0.1  # added to the counts of transitions, and of the unknown word
ENTRY_WEIGHT = 0.01  # of a dictionary entry, relative to a token of the text


class ClusterMethod(EmMethod):
    """The base of the default methods, whose model is estimated from their tagging of the text."""

    @cached_property
    def clustering(self) -> Clustering:
        return Clustering(self.text)

    def model(self, parameters: Parameters) -> Hmm:
        return self._fit([self._tag_text(parameters)])

    def _tag_text(self, parameters: Parameters, keeps_labels: bool = True) -> Counts:
        """Return the counts of the Viterbi paths through the text."""
        if self.metadata.scheme:  # illegal arcs keep a tiny weight, in case the labels have one
            weight = SpanTags(self.tags).legal(self.metadata.scheme) + 1e-30
            parameters = parameters._replace(
                initial=parameters.initial * weight[-1, :-1],
                transition=parameters.transition * weight[:-1, :-1],
                final=parameters.final_weights * weight[:-1, -1],
            )
        return count_best_paths(parameters, self.tags, self.text, keeps_labels)

    def _fit(self, parts: list[Counts], order: int = 2) -> Hmm:
        counts = Counts.sum(parts)
        dictionary = self.dictionary.over(counts.tags) if self.dictionary else None
        return fit_hmm(counts, order, self.alpha, self.metadata, dictionary, self.vectors)

    def _emission(self, posterior: Floats) -> Floats:
        """Turn P(tag | word) into P(word | tag), by Bayes' rule."""
        counts = posterior * self.text.frequency[:, None]
        return normalized(np.vstack([counts, np.full(len(self.tags), PSEUDOCOUNT)]), axis=0)


def _with_transitions(
    initial: Floats, transition: Floats, final: Floats, emission: Floats
) -> Parameters:
    """Estimate the transitions from the first three arguments, which are counts."""
    initial = estimate_initial(initial, PSEUDOCOUNT)
    return Parameters(initial, *estimate_transitions(transition, final, PSEUDOCOUNT), emission)


class TagInduction(ClusterMethod):
    """Part-of-speech induction (`--states`): unnamed tags from the words alone."""

    name = "states"
    SHARPNESS = 1.3  # the exponent of each word's counts, which concentrates it in few states

    def initialise(self, seed: int) -> Parameters:
        clustering, K = self.clustering, len(self.tags)
        classes = clustering.states(K, seed)
        bigrams = clustering.class_bigrams(classes, K)
        by_form = np.eye(K)[classes]
        emission = self._smoothed(by_form, by_form[clustering.form])
        return _with_transitions(bigrams[K, :K], bigrams[:K, :K], bigrams[:K, K], emission)

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        counts = expected.emission[:-1]
        by_form = normalized(sum_by_group(counts, self.clustering.form) ** self.SHARPNESS)
        emission = self._smoothed(by_form, normalized(counts))
        return _with_transitions(expected.initial, expected.transition, expected.final, emission)

    def _smoothed(self, by_form: Floats, by_word: Floats) -> Floats:
        """P(word | state) = P(its case-folded form | state) * P(its case | state)

        The arguments are P(state | form) and P(state | word).
        """
        clustering, text = self.clustering, self.text
        n = clustering.frequency[:, None]  # a form's spelling counts as one more occurrence
        form_counts = n * (n * by_form + clustering.predict_from_spelling(by_form)) / (n + 1)

        is_upper = shapes(text.words.spans).prefix(1).equal("X")
        first, inner = text.initial[:, None], (text.frequency - text.initial)[:, None]
        counts = by_word * inner
        case_counts = np.stack([counts[~is_upper].sum(axis=0), counts[is_upper].sum(axis=0)])
        case = normalized(case_counts + PSEUDOCOUNT, axis=0)[ids(is_upper)]
        # Any word is capitalised when it comes first, so those occurrences say nothing.
        case = (inner * case + first * 0.5) / (inner + first)
        return self._emission(normalized(form_counts[clustering.form] * case))


class DictionaryMethod(ClusterMethod):
    """Training from a tag dictionary (`--dictionary`).

    The other words of a word's clusters vote among its allowed tags, which fixes the emissions.
    Baum-Welch re-estimates only the transitions.
    """

    name = "dictionary"
    iterations = 10
    ROUNDS = 5  # of voting
    SHARPNESS = 1.5

    def initialise(self, seed: int) -> Parameters:
        form, allowed, K = self.clustering.form, self.allowed[:-1], len(self.tags)
        clusterings = self.clustering.ensemble(seed, ENSEMBLE_SIZES, self.progress)[:, form]
        posterior = normalized(allowed.astype(float))
        for _ in range(self.ROUNDS):
            votes = [normalized(_sum_of_others(posterior, each) + 0.01) for each in clusterings]
            recased = _sum_of_others(posterior, form)
            support = sum(votes) / len(votes) + recased / (recased.sum(axis=1, keepdims=True) + 1)
            posterior = normalized(support**self.SHARPNESS * allowed)
        emission = self._emission(posterior)
        return _with_transitions(np.zeros(K), np.zeros((K, K)), np.zeros(K), emission)

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        return _with_transitions(
            expected.initial, expected.transition, expected.final, old.emission
        )

    def model(self, parameters: Parameters) -> Hmm:
        assert self.dictionary
        return self._fit([self._tag_text(parameters), entry_counts(self.dictionary)])


def entry_counts(dictionary: Dictionary) -> Counts:
    """Give each entry of a dictionary a small count, so that the model has its word and tag."""
    words, tags, bounds, tag = dictionary
    word, no_tag = row_of(bounds), np.full_like(tag, NO_TAG)
    count = ENTRY_WEIGHT / np.diff(bounds)[word]
    return Counts(words, tags, before=no_tag, word=word, tag=tag, after=no_tag, count=count)


def _sum_of_others(rows: Floats, groups: Ids) -> Floats:
    """Add up, for each row, the other rows of its group."""
    return np.maximum(sum_by_group(rows, groups)[groups] - rows, 0)


class SemiSupervisedMethod(ClusterMethod):
    """Training from labelled counts (`--labelled`, or `--init` with a model that has counts).

    A classifier on spelling and clusters propagates the labels to the words of the text, which
    fixes the emissions. Baum-Welch re-estimates only the transitions.
    """

    name = "counts"
    iterations = 2
    GUESS_WEIGHT = 0.3  # of a word's guessed tags, relative to one labelled token
    RAW_WEIGHT = 0.3  # of a token that the model tagged, relative to a labelled one
    RAW_TRANSITION_WEIGHT = 0.03  # of an expected transition, likewise
    FOLDS = 4
    MIN_HELD_OUT = 100  # tokens; calibration on fewer gives a warning
    ENOUGH_HELD_OUT = 5000  # tokens; the remaining folds are skipped
    INTERCEPT_OFFSET = 0.25  # labels are often of one topic, and easier than the text

    @property
    def counts(self) -> Counts:
        assert self.given and self.given.counts
        return self.given.counts

    @cached_property
    def _clusters_by_seed(self) -> dict[int, WordClusters]:
        return {}

    def _clusters(self, seed: int) -> WordClusters:
        if seed not in self._clusters_by_seed:
            classes = self.clustering.ensemble(seed, ENSEMBLE_SIZES, self.progress)
            self._clusters_by_seed[seed] = WordClusters(self.clustering.forms, classes)
        return self._clusters_by_seed[seed]

    def initialise(self, seed: int) -> Parameters:
        return self._propagate_labels(self.counts, self._clusters(seed))

    def _propagate_labels(self, counts: Counts, clusters: WordClusters) -> Parameters:
        lexicon, words = counts.lexicon, self.text.words.spans
        extractor = FeatureExtractor(lexicon, clusters=clusters)

        def features(words: Spans) -> Features:
            templates = "lower", *SPELLING_ATTRIBUTES, *clusters.attributes
            return extractor.extract(words, templates) | {VECTOR: words}

        classifier = logistic_regression(
            features(lexicon.words.spans[lexicon.word]),
            lexicon.tag,
            len(self.tags),
            sample_weight=lexicon.count / lexicon.frequency[lexicon.word],
            epochs=10,
            rate=0.1,
            l2=0.003,
            dropout=0.25,
            min_count=1,
            vectors=self.vectors,
        )
        guess = normalized(classifier.probabilities(features(words)) ** 2 * self.allowed[:-1])
        posterior = normalized(lexicon.rows(lexicon.find(words)) + self.GUESS_WEIGHT * guess)
        chain = initial_counts(counts), transition_counts(counts), final_counts(counts)
        return _with_transitions(*chain, self._emission(posterior))

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        counts, weight = self.counts, self.RAW_TRANSITION_WEIGHT
        return _with_transitions(
            initial_counts(counts) + weight * expected.initial,
            transition_counts(counts) + weight * expected.transition,
            final_counts(counts) + weight * expected.final,
            old.emission,
        )

    def model(self, parameters: Parameters) -> Hmm:
        assert self.given
        raw = self._tag_text(parameters).scaled(self.RAW_WEIGHT)
        return self._fit([self.counts, raw], self.given.order)

    def calibrated(self, model: Hmm, seed: int) -> Hmm:
        """Fit Platt scaling by cross-validation on the labels.

        A model that is trained on its own predictions is overconfident without it.
        """
        if not self.labelled or self.alpha == 0:  # unsmoothed, held-out text may have no path
            return model
        posteriors, are_correct = [], []
        for k in self.progress(range(self.FOLDS), "calibration"):
            rest, held_out = split_fold(self.labelled, k, self.FOLDS)
            if not held_out or not (fold_model := self._trained_on(rest, seed)):
                continue
            for batch in held_out:
                tagging = SequenceTagger(fold_model).tag(batch, with_confidence=True)
                assert tagging.confidence is not None
                gold = batch.tag_ids(Vocabulary(Spans.of(fold_model.tags)))
                posteriors.append(tagging.confidence[gold != NO_TAG])
                are_correct.append((tagging.tags == gold)[gold != NO_TAG])
            if sum(map(len, posteriors)) >= self.ENOUGH_HELD_OUT:
                break
        if sum(map(len, posteriors)) < self.MIN_HELD_OUT:
            problem = "too few labels to calibrate the model's confidence; label more sentences"
            warn(self.labelled[0].block.name, problem)
        if not posteriors:
            return model
        slope, intercept = Calibration.fit(np.concatenate(posteriors), np.concatenate(are_correct))
        calibration = Calibration(slope, intercept - self.INTERCEPT_OFFSET)
        return replace(model, metadata=model.metadata._replace(calibration=calibration))

    def _trained_on(self, labelled: list[Batch], seed: int) -> Hmm | None:
        """Train on some of the labels, skipping the iterations, which change little."""
        parts = [count_batch(batch).counts for batch in labelled]
        if not any(len(part.count) for part in parts):
            return None
        if self.dictionary:
            parts.append(entry_counts(self.dictionary))
        counts = Counts.sum(parts, self.tags)
        parameters = self._propagate_labels(counts, self._clusters(seed))
        raw = self._tag_text(parameters, keeps_labels=False).scaled(self.RAW_WEIGHT)
        return self._fit([counts, raw])
