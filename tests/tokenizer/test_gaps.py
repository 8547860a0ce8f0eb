"""The classifier of unmarked sentence boundaries scores by ids what it learned from strings."""

import numpy as np
import pytest

from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.regression import logistic_regression
from hmmtag.tokenizer.sentences.gap_classifier import GapClassifier
from hmmtag.tokenizer.sentences.gap_features import TEMPLATES, GapContexts, features_of

# A pair such as `a b c` can be read in two ways.
WORDS = Spans.of(["a", "b", "c", "a b", "b c", "The", "the", "12 500", "Öl", "|", "unseen", "X-1"])


@pytest.mark.parametrize("templates", [tuple(TEMPLATES), ("0+1", "-1 shape")])
def test_tagging_and_training_agree_on_the_features(templates):
    rng, lower_case = np.random.default_rng(0), Vocabulary(Spans.of(["the"]))

    def contexts(n_types):
        position = rng.integers(13, size=300, dtype=np.int32)
        return GapContexts(position, WORDS, rng.integers(n_types, size=(4, 300), dtype=np.int32))

    features = features_of(contexts(len(WORDS) - 2), lower_case, templates)
    labels = rng.integers(2, size=300, dtype=np.int32)
    classifier = logistic_regression(features, labels, 2, epochs=2, rate=0.1, l2=0, min_count=1)
    new = contexts(len(WORDS))
    expected = classifier.probabilities(features_of(new, lower_case, templates))[:, 1]
    found = GapClassifier(templates, classifier, lower_case, False, 0.5, 10).probabilities(new)
    assert found == pytest.approx(expected) and found.std() > 0.01
