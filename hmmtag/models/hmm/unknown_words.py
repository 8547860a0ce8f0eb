"""Rare and unknown words: a guesser for their tags, and a byte bigram model of their spelling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hmmtag.core.arrays import Flags, Floats, Ids, normalized, roll, row_of, take, totals
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.spans import END_BYTE, Spans, join
from hmmtag.linear.classifier import VECTOR, Classifier, Features
from hmmtag.models.base import save_vectors, saved_vectors
from hmmtag.models.features import ATTRIBUTES, FeatureExtractor, FeatureLimits
from hmmtag.models.hmm.parameters import laplace_rows, witten_bell
from hmmtag.models.lexicon import Lexicon
from hmmtag.vectors.base import WordVectors


@dataclass(frozen=True, eq=False, repr=False)
class Guesser:
    """An unknown-word guesser: a logistic regression on spelling, trained on the rare words."""

    extractor: FeatureExtractor
    templates: tuple[str, ...]
    classifier: Classifier
    weight: float  # of the guess, as a pseudocount
    dictionary: Dictionary | None = None  # of `train-unsup`; it restricts the tags of its words

    @property
    def vectors(self) -> WordVectors | None:
        return self.classifier.dense.vectors if self.classifier.dense else None

    def _features(self, words: Spans, is_initial: Flags) -> Features:
        return self.extractor.extract(words, self.templates, is_initial) | {VECTOR: words}

    def tag_posteriors(self, words: Spans, word: Ids, is_initial: bool) -> Floats:
        """Interpolate the guess with the counts. `words` are in NFC, and `word` has their ids.

            P(tag | word) = (C(word, tag) + weight * guess(tag | word)) / (C(word) + weight)

        `is_initial` affects only unknown words, so that a known word has one set of emissions.
        """
        lexicon, is_unknown = self.extractor.lexicon, word < 0
        guess = self.classifier.probabilities(self._features(words, is_unknown & is_initial))
        if self.dictionary:
            guess = normalized(guess * self.dictionary.mask(words))
        frequency = take(lexicon.frequency, word) * ~is_unknown
        posterior = lexicon.rows(word) + self.weight * guess
        posterior /= frequency[:, None] + self.weight
        return posterior

    def contributions(self, word: Spans, is_initial: bool) -> dict[str, Floats]:
        """Return what each feature of one word adds to the score of each tag."""
        return self.classifier.contributions(self._features(word, np.array([is_initial])), 0)

    def details(self) -> Contents:
        if not self.classifier.dense:
            return {}
        words = self.extractor.lexicon.sample()
        sums = self.classifier.sums(self._features(words, np.zeros(len(words), bool)))
        return self.classifier.dense.details(words, sums[:, None], self.classifier.scale)

    def save(self) -> Contents:
        contents = {"guesser.templates": list(self.templates), "guesser.weight": self.weight}
        contents |= self.extractor.limits.save() | self.classifier.save("guesser")
        contents |= save_vectors(self.vectors)
        return contents | (self.dictionary.save() if self.dictionary else {})

    @staticmethod
    def load(fields: Fields, lexicon: Lexicon) -> Guesser:
        has_dictionary = "dictionary.words" in fields
        return Guesser(
            extractor=FeatureExtractor(lexicon, FeatureLimits.load(fields)),
            templates=fields.names("guesser.templates", ATTRIBUTES),
            classifier=Classifier.load(fields, "guesser", len(lexicon.tags), saved_vectors(fields)),
            weight=fields.number("guesser.weight", 1e-6, 1e6),
            dictionary=Dictionary.load(fields, lexicon.tags) if has_dictionary else None,
        )


def unknown_counts(lexicon: Lexicon, alpha: float) -> Floats:
    """Expect each tag to emit as many unknown words as it had words seen once (Good 1953)."""
    is_hapax = lexicon.frequency[lexicon.word] <= 1
    return totals(lexicon.tag[is_hapax], lexicon.count[is_hapax], len(lexicon.tags)) + alpha


def byte_bigrams(words: Spans, alpha: float) -> Floats:
    """Return log P(byte | previous byte) in these words. Byte 0 marks both ends of a word."""
    text = np.append(np.uint8(0), join(words, END_BYTE).data).astype(np.int32)
    count = np.bincount(text[:-1] * 256 + text[1:], minlength=256 * 256).reshape(256, 256)
    unigram = laplace_rows(count.sum(axis=0).astype(float), alpha)
    distinct = np.count_nonzero(count, axis=1, keepdims=True) + 1
    bigram = witten_bell(count, count.sum(axis=1, keepdims=True), distinct, unigram, strength=1)
    bigram[0, 0] = 1e-300  # no word is empty
    return np.log(normalized(bigram))


def spelling_log_probabilities(words: Spans, bigrams: Floats) -> Floats:
    """Return log P(spelling) of each word, given the result of `byte_bigrams`."""
    terminated = join(words, END_BYTE)
    logs = bigrams[roll(terminated.data, 1), terminated.data]
    word = row_of(np.hstack([terminated.start, len(terminated.data)]))
    return totals(word, logs, len(words))
