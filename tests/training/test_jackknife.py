"""Jackknifing: each fold knows only what the other folds hold."""

import numpy as np

from hmmtag.core.arrays import NO_TAG, ids
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.training.jackknife import Jackknife


def test_folds_are_runs_of_sentences_or_interleaved():
    bounds = ids(np.arange(21))
    assert Jackknife(bounds).fold.tolist() == sorted([*range(10)] * 2)
    assert Jackknife(bounds, interleaved=True).fold.tolist() == [*range(10)] * 2


def test_the_lexicon_of_a_fold_counts_the_tagged_words_of_the_others():
    words, word, tag = Vocabulary(Spans.of("ab")), ids([0, 1, 0, 1]), ids([0, 1, 1, NO_TAG])
    folds = Jackknife(ids([0, 2, 4])).lexicons(words, ["X", "Y"], word, tag)
    assert [(flags.tolist(), lexicon.rows(ids([0, 1])).tolist()) for flags, lexicon in folds] == [
        ([True, True, False, False], [[0, 1], [0, 0]]),
        ([False, False, True, True], [[1, 0], [0, 1]]),
    ]


def test_an_item_of_one_fold_is_unknown_there():
    jackknife, item = Jackknife(ids([0, 3, 4])), ids([0, 0, 1, 1])
    occurs_outside = jackknife.occurs_outside(item, np.arange(4), 2)
    assert occurs_outside[item, jackknife.fold].tolist() == [False, False, True, True]
    assert not occurs_outside[-1].any()
