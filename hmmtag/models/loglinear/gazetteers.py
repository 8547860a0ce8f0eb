"""Find the names of a gazetteer in sentences."""

import numpy as np

from hmmtag.core.arrays import Ids
from hmmtag.core.characters import folded
from hmmtag.core.schemes import BEGIN, END, INSIDE, OUTSIDE, ROLE_LETTERS, SINGLE
from hmmtag.core.strings import Spans, Vocabulary, join


def squeezed(words: Spans) -> Spans:
    """Fold words and drop their spaces, so that a name matches however it was tokenized."""
    return folded(words).translated(lambda text: text.replace(" ", ""))


def name_roles(words: Spans, bounds: Ids, names: Vocabulary, longest: int) -> Spans:
    """Mark each squeezed word's place in the longest name that covers it: B, I, E, S or O."""
    text, role = join(words), np.full(len(words), OUTSIDE, np.int32)
    words_left = np.repeat(bounds[1:], np.diff(bounds)) - np.arange(len(words))
    for n in range(1, longest + 1):  # a longer name overwrites a shorter one
        first = np.flatnonzero(words_left >= n)
        runs = Spans(text.data, text.start[first], text.end[first + n - 1])
        first = first[names.find(runs) >= 0]
        roles = [SINGLE] if n == 1 else [BEGIN, *[INSIDE] * (n - 2), END]
        for k in range(n):
            role[first + k] = roles[k]
    return Spans.of(ROLE_LETTERS)[role]
