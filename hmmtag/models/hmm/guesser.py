"""The tags of rare and unknown words, from their spelling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hmmtag.core.arrays import Floats, Ids, normalized
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.spans import Spans
from hmmtag.linear.classifier import Classifier
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.word_features import TEMPLATES, FeatureExtractor, Lengths


@dataclass(frozen=True, eq=False, repr=False)
class Guesser:
    """A logistic regression over the spelling of the rare words of training."""

    describer: FeatureExtractor
    templates: tuple[str, ...]
    classifier: Classifier
    weight: float  # a guess counts as this much of an occurrence
    dictionary: Dictionary | None = None  # of `train-unsup`, whose words never leave their tags

    def tag_posteriors(self, words: Spans, word: Ids, is_initial: bool) -> Floats:
        """Mix the guess with the counts of composed words, whose ids are `word`.

            P(tag | word) = (C(word, tag) + weight * guess(tag | word)) / (C(word) + weight)

        A known word is guessed the same wherever it stands, so that its emissions are too.
        """
        lexicon, is_unknown = self.describer.lexicon, word < 0
        features = self.describer.describe(words, self.templates, is_unknown & is_initial)
        guess = self.classifier.probabilities(features)
        if self.dictionary:
            guess = normalized(guess * self.dictionary.mask(words))
        frequency = np.where(is_unknown, 0, lexicon.frequency[word])
        posterior = lexicon.rows(word) + self.weight * guess
        posterior /= frequency[:, None] + self.weight
        return posterior

    def evidence(self, word: Spans, is_initial: bool) -> dict[str, Floats]:
        features = self.describer.describe(word, self.templates, np.array([is_initial]))
        return self.classifier.evidence(features, 0)

    def save(self) -> Contents:
        contents = {"guesser.templates": list(self.templates), "guesser.weight": self.weight}
        contents |= self.describer.lengths.save() | self.classifier.save("guesser")
        return contents | (self.dictionary.save() if self.dictionary else {})

    @staticmethod
    def load(fields: Fields, lexicon: Lexicon) -> Guesser:
        has_dictionary = "dictionary.words" in fields
        return Guesser(
            describer=FeatureExtractor(lexicon, Lengths.load(fields)),
            templates=fields.names("guesser.templates", TEMPLATES),
            classifier=Classifier.load(fields, "guesser", len(lexicon.tags)),
            weight=fields.number("guesser.weight", 1e-6, 1e6),
            dictionary=Dictionary.load(fields, lexicon.tags) if has_dictionary else None,
        )
