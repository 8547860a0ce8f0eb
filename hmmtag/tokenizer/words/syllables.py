"""Join syllables into the words that hold spaces, as those of Vietnamese do."""

from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Flags, count_before, ids
from hmmtag.core.batch import SPACE, Batch, Spacing
from hmmtag.core.strings.characters import DIGIT, first_classes, is_letter
from hmmtag.core.strings.spans import Spans, join, join_rows
from hmmtag.tokenizer.debris import normal_form
from hmmtag.tokenizer.words.segmenter import Segmenter


def are_syllables(words: Spans) -> Flags:
    """A syllable opens with a letter or a digit. Any other word parts two phrases."""
    first = first_classes(words)
    return np.asarray(is_letter(first) | (first == DIGIT))


def with_syllables_joined(batch: Batch, segmenter: Segmenter) -> Batch:
    assert batch.spacing
    surface, space_after = batch.spacing
    types, numbers = batch.words.distinct()
    is_syllable = are_syllables(types)[numbers]
    goes_on = is_syllable & np.roll(
        is_syllable & (space_after == SPACE), 1
    )  # with the phrase before
    goes_on[batch.firsts] = False
    goes_on &= np.roll(np.diff(surface.start, prepend=-1) > 0, 1)  # no part of a contraction
    goes_on &= np.diff(surface.start, append=-1) != 0

    at = np.flatnonzero(is_syllable)
    phrases = ids(np.append(np.flatnonzero(~goes_on[at]), len(at)))
    opens = np.ones(len(batch), bool)
    opens[at] = segmenter.opens_word(normal_form(types)[numbers[at]], phrases)

    first = np.flatnonzero(opens)
    bounds = np.append(first, len(batch))
    last = bounds[1:] - 1
    is_altered = first < last  # its spaces may be any
    if batch.is_altered is not None:
        is_altered |= batch.is_altered[first]
    return replace(
        batch,
        words=join(join_rows(batch.words, bounds, b" ")),
        bounds=count_before(opens)[batch.bounds],
        position=batch.position[first],
        spacing=Spacing(
            Spans(surface.data, surface.start[first], surface.end[last]), space_after[last]
        ),
        is_altered=is_altered,
    )
