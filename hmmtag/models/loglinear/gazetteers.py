"""A gazetteer as a feature: each word's place in a listed name."""

from collections.abc import Sequence

import numpy as np

from hmmtag.core.arrays import Ids
from hmmtag.core.phrases import find_names
from hmmtag.core.schemes import BEGIN, END, INSIDE, OUTSIDE, ROLE_LETTERS, SINGLE, Entities
from hmmtag.core.strings.characters import case_folded, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join


def squeezed(words: Spans) -> Spans:
    """Fold words and drop their spaces, so that a name matches however it was tokenized."""
    return case_folded(words).translated(lambda text: text.replace(" ", ""))


def listed_names(
    words: Spans, bounds: Ids, gazetteers: Sequence[Vocabulary], longest: int
) -> list[Entities]:
    """Return what each gazetteer finds."""
    if not gazetteers:
        return []
    text, every = join(squeezed(to_nfc(words))), np.arange(len(words))
    return [find_names(text, bounds, names, longest, every) for names in gazetteers]


def name_roles(found: Entities, n_words: int) -> Spans:
    """Mark each word's place in the longest name that covers it: B, I, E, S or O."""
    role, sizes = np.full(n_words, OUTSIDE, np.int32), found.end - found.start
    for n in range(1, sizes.max(initial=0) + 1):  # a longer name overwrites a shorter one
        roles = [SINGLE] if n == 1 else [BEGIN, *[INSIDE] * (n - 2), END]
        for k in range(n):
            role[found.start[sizes == n] + k] = roles[k]
    return Spans.of(ROLE_LETTERS)[role]
