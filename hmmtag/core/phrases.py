"""Find listed phrases, such as the names of a gazetteer, among the words of sentences."""

import numpy as np

from hmmtag.core.arrays import Array, Ids, ids, row_of
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.spans import Spans, Vocabulary


def runs_of(text: Spans, start: Array, end: Array) -> Spans:
    """Return runs of words as single strings, given words that stand in order in their buffer."""
    return Spans(text.data, text.start[start], text.end[end - 1])


def find_names(
    text: Spans, bounds: Ids, names: Vocabulary, max_words: int, first: Array
) -> Entities:
    """Return the runs of up to `max_words` words that are names, the shortest first.

    A run must start at a word of `first`. The type of each is the id of its name.
    """
    sentence_end, max_bytes = bounds[1:][row_of(bounds)], names.spans.sizes.max(initial=0)
    found = []
    for n in range(1, max_words + 1):
        first = first[first + n <= sentence_end[first]]
        runs = runs_of(text, first, first + n)
        name = names.find(runs)
        start = first[name >= 0]
        found.append([start, start + n, name[name >= 0]])
        first = first[runs.sizes <= max_bytes]
        if not len(first):
            break
    return Entities(*map(ids, np.hstack(found)))
