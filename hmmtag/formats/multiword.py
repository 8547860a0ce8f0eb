"""Gather words into the tokens that the text shows: `didn't` for `did` `n't`."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, count_before, ids
from hmmtag.core.batch import WORD, Batch, Spacing
from hmmtag.core.strings.spans import Spans, join
from hmmtag.formats.written import in_a_row


class Tokens(NamedTuple):
    """Each array but the last two has an entry for each token."""

    forms: Spans
    first: Ids  # of its words
    last: Ids
    space_after: Array
    multiword: Array  # the tokens of several words
    bounds: Ids  # of the sentences, in tokens


def tokens_of(batch: Batch) -> Tokens:
    surface, space_after = batch.spacing or Spacing.apart(batch.words)
    ends_token = space_after != WORD
    last = ids(np.flatnonzero(ends_token))
    first = ids(np.append(0, last + 1)[:-1])
    multiword = np.flatnonzero(first < last)
    start, end = surface.start[first[multiword]], surface.end[last[multiword]]
    written = Spans(surface.data, start, end).mapped(in_a_row)
    forms = join(batch.words[last]).replaced(multiword, written)
    return Tokens(
        forms, first, last, space_after[last], multiword, count_before(ends_token)[batch.bounds]
    )
