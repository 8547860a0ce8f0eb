"""The default methods of `train-unsup`.

Left to itself, Baum-Welch drifts from the tags that people mean (Merialdo 1994). So these start
from word clusters, restrain the emissions, and hand their tagging of the text to the estimator of
`train`.
"""

from functools import cached_property

import numpy as np

from hmmtag.core.arrays import NO_TAG, Floats, Ids, ids, normalized, row_of
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.characters import shapes
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.parameters import (
    CountTables,
    Parameters,
    estimate_initial,
    estimate_transitions,
)
from hmmtag.training.hmm import fit_hmm
from hmmtag.training.unsupervised.clustering import Clustering, pooled
from hmmtag.training.unsupervised.method import Method
from hmmtag.training.unsupervised.passes import count_best_paths

ENSEMBLE = (24, 32, 48, 64, 96, 128) * 2  # classes in each clustering
ALPHA = 0.1  # added to the counts of transitions, and of the unknown word
ENTRY_WEIGHT = 0.01  # of a dictionary's word, against one in the text


class Guided(Method):
    @cached_property
    def clustering(self) -> Clustering:
        return Clustering(self.text)

    def model(self, parameters: Parameters) -> Hmm:
        return self._fit([self._tag_text(parameters)])

    def _tag_text(self, parameters: Parameters, keeps_labels: bool = True) -> Counts:
        if self.metadata.scheme:  # not quite impossible, so a stray tag in the labels has a path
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
        return fit_hmm(counts, order, self.alpha, self.metadata, dictionary)

    def _emission(self, posterior: Floats) -> Floats:
        """Turn P(tag | word) into P(word | tag), by Bayes' rule."""
        counts = posterior * self.text.frequency[:, None]
        return normalized(np.vstack([counts, np.full(len(self.tags), ALPHA)]), axis=0)


def with_estimated_chain(
    initial: Floats, transition: Floats, final: Floats, emission: Floats
) -> Parameters:
    """Estimate the chain from the first three, which are counts. The emissions are given."""
    chain = estimate_initial(initial, ALPHA), *estimate_transitions(transition, final, ALPHA)
    return Parameters(*chain, emission)


class Induction(Guided):
    """States from words alone."""

    name = "states"
    SHARPNESS = 1.3  # a power of each word's counts, which keeps it to few states

    def initialise(self, seed: int) -> Parameters:
        clustering, K = self.clustering, len(self.tags)
        classes = clustering.states(K, seed)
        bigrams = clustering.class_bigrams(classes, K)
        by_form = np.eye(K)[classes]
        emission = self._smoothed(by_form, by_form[clustering.form])
        return with_estimated_chain(bigrams[K, :K], bigrams[:K, :K], bigrams[:K, K], emission)

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        counts = expected.emission[:-1]
        by_form = normalized(pooled(counts, self.clustering.form) ** self.SHARPNESS)
        emission = self._smoothed(by_form, normalized(counts))
        return with_estimated_chain(expected.initial, expected.transition, expected.final, emission)

    def _smoothed(self, by_form: Floats, by_word: Floats) -> Floats:
        """P(word | state) = P(its folded form | state) * P(its case | state)

        The arguments are P(state | form) and P(state | word).
        """
        clustering, text = self.clustering, self.text
        n = clustering.frequency[:, None]  # a form's spelling counts as one more use
        form_counts = n * (n * by_form + clustering.resemblance(by_form)) / (n + 1)

        is_upper = shapes(text.words.spans).prefix(1).equal("X")
        first, inner = text.initial[:, None], (text.frequency - text.initial)[:, None]
        uses = by_word * inner
        case_counts = np.stack([uses[~is_upper].sum(axis=0), uses[is_upper].sum(axis=0)])
        case = normalized(case_counts + ALPHA, axis=0)[ids(is_upper)]
        # Any word is capitalised when it comes first, so those uses say nothing.
        case = (inner * case + first * 0.5) / (inner + first)
        return self._emission(normalized(form_counts[clustering.form] * case))


class FromDictionary(Guided):
    """A word leans to those of its tags that its clusters take. Only transitions are learned."""

    name = "dictionary"
    iterations = 10
    ROUNDS = 5  # of voting
    SHARPNESS = 1.5

    def initialise(self, seed: int) -> Parameters:
        form, allowed, K = self.clustering.form, self.allowed[:-1], len(self.tags)
        clusterings = self.clustering.ensemble(seed, ENSEMBLE, self.progress)[:, form]
        posterior = normalized(allowed.astype(float))
        for _ in range(self.ROUNDS):
            votes = [normalized(_of_others(posterior, classes) + 0.01) for classes in clusterings]
            recased = _of_others(posterior, form)
            support = sum(votes) / len(votes) + recased / (recased.sum(axis=1, keepdims=True) + 1)
            posterior = normalized(support**self.SHARPNESS * allowed)
        emission = self._emission(posterior)
        return with_estimated_chain(np.zeros(K), np.zeros((K, K)), np.zeros(K), emission)

    def maximise(self, old: Parameters, expected: CountTables) -> Parameters:
        return with_estimated_chain(
            expected.initial, expected.transition, expected.final, old.emission
        )

    def model(self, parameters: Parameters) -> Hmm:
        assert self.dictionary
        return self._fit([self._tag_text(parameters), entry_counts(self.dictionary)])


def entry_counts(dictionary: Dictionary) -> Counts:
    """Count each entry a little, so that no word or tag of a dictionary is lost."""
    words, tags, bounds, tag = dictionary
    word, nothing = row_of(bounds), np.full_like(tag, NO_TAG)
    count = ENTRY_WEIGHT / np.diff(bounds)[word]
    return Counts(words, tags, before=nothing, word=word, tag=tag, after=nothing, count=count)


def _of_others(rows: Floats, groups: Ids) -> Floats:
    """Add up, for each row, the other rows of its group."""
    return np.maximum(pooled(rows, groups)[groups] - rows, 0)
