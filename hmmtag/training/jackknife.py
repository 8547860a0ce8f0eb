"""The division of a corpus into folds, for jackknifing and for cross-validation.

Some features look a word up in a lexicon that comes from the training corpus. Every training word
is in that lexicon with its right tag, so a model would trust such features too much, and would
never meet an unknown word. In 10-fold jackknifing, each fold takes its features from the lexicon of
the other nine, so that training sees unknown words as tagging will.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Flags, Ids, ids, unique_inverse
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.models.lexicon import Lexicon

N_FOLDS = 10


class Jackknife:
    """The folds of a corpus's tokens, and what the rest of the corpus knows of each fold.

    `bounds` are those of the sentences. A fold is a run of sentences, so that a document is seldom
    in two. With `interleaved`, sentence i is in fold i mod N_FOLDS, which suits a shuffled sample.
    """

    def __init__(self, bounds: Ids, interleaved: bool = False) -> None:
        n = len(bounds) - 1
        of_sentence = ids(np.arange(n) % N_FOLDS) if interleaved else sentence_folds(n, N_FOLDS)
        self.fold = np.repeat(of_sentence, np.diff(bounds))  # of each token

    def lexicons(
        self, words: Vocabulary, tags: list[str], word: Ids, tag: Ids
    ) -> Iterator[tuple[Flags, Lexicon]]:
        """Yield, for each fold that has tokens, flags for them and the lexicon of the other folds.

        `word` and `tag` are each token's ids. A token whose tag is NO_TAG is not counted.
        """
        is_tagged = tag != NO_TAG
        pairs, pair = unique_inverse(word[is_tagged].astype(np.int64) * len(tags) + tag[is_tagged])
        for k in np.unique(self.fold):
            in_fold = self.fold == k
            count = np.bincount(pair[~in_fold[is_tagged]], minlength=len(pairs))
            seen = np.flatnonzero(count)
            seen_word, seen_tag = np.divmod(pairs[seen], len(tags))
            yield in_fold, Lexicon.of(words, tags, seen_word, seen_tag, count[seen])

    def occurs_outside(self, item: Array, token: Array, n_items: int) -> Flags:
        """Return (n_items + 1, folds) flags: whether an item occurs outside a fold.

        Item `item[i]` occurs at token `token[i]`. The last row serves the unknown item -1.
        """
        occurs = np.zeros((n_items + 1, N_FOLDS), bool)
        occurs[item, self.fold[token]] = True
        return np.asarray(occurs.sum(axis=1, keepdims=True) > occurs)


def sentence_folds(n_sentences: int, n_folds: int) -> Ids:
    """Return the fold of each sentence, for folds that are runs of about equal length."""
    return ids(np.arange(n_sentences) * n_folds // n_sentences)


def split_fold(batches: Sequence[Batch], k: int, n_folds: int) -> tuple[list[Batch], list[Batch]]:
    """Return the sentences outside fold k, to train on, and the held-out ones in it."""
    n_sentences = sum(batch.n_sentences for batch in batches)
    is_held_out = sentence_folds(n_sentences, n_folds) == k
    return _select(batches, ~is_held_out), _select(batches, is_held_out)


def _select(batches: Sequence[Batch], is_selected: Flags) -> list[Batch]:
    ends = np.cumsum([batch.n_sentences for batch in batches])
    by_batch = zip(batches, np.split(is_selected, ends[:-1]), strict=True)
    return [batch.subset(np.flatnonzero(flags))[0] for batch, flags in by_batch if flags.any()]
