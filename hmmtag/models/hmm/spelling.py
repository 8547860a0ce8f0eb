"""The probability of an unknown word's spelling, under a bigram model of bytes."""

import numpy as np

from hmmtag.core.arrays import Floats, normalized, row_of, totals
from hmmtag.core.strings.spans import END_BYTE, Spans, join
from hmmtag.models.hmm.smoothing import laplace_rows, witten_bell


def byte_bigrams(words: Spans, alpha: float) -> Floats:
    """Return log P(byte | byte before) in these words. Byte 0 marks both ends of a word."""
    text = np.append(np.uint8(0), join(words, END_BYTE).data).astype(np.int32)
    count = np.bincount(text[:-1] * 256 + text[1:], minlength=256 * 256).reshape(256, 256)
    unigram = laplace_rows(count.sum(axis=0).astype(float), alpha)
    distinct = np.count_nonzero(count, axis=1, keepdims=True) + 1
    bigram = witten_bell(count, count.sum(axis=1, keepdims=True), distinct, unigram, strength=1)
    bigram[0, 0] = 1e-300  # no word is empty
    return np.log(normalized(bigram))


def spelling_logs(words: Spans, bigrams: Floats) -> Floats:
    ended = join(words, END_BYTE)
    logs = bigrams[np.roll(ended.data, 1), ended.data]
    word = row_of(np.append(ended.start, len(ended.data)))
    return totals(word, logs, len(words))
