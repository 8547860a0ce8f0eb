"""Gazetteer matching for `tag --gazetteer`: each listed name is an entity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Flags, Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.phrases import find_names, runs_of
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.characters import (
    DIGIT,
    LOWER,
    UPPER,
    case_folded,
    first_classes,
    to_nfc,
)
from hmmtag.core.strings.spans import Spans, Vocabulary, concatenated, join
from hmmtag.core.strings.variants import CAPITALS, plain_form
from hmmtag.entities.spans import longest_first, with_entities


class Gazetteer(NamedTuple):
    """Names and their entity types.

    A lowercase name matches in any case. Any other matches as it is listed, or in capitals.
    """

    types: list[str]
    names: Vocabulary  # as `_concatenated` writes them
    type: Ids  # of each name

    @staticmethod
    def of(types: list[str], words: Spans, bounds: Ids, own_type: Ids) -> Gazetteer:
        """Index tokenized names. A name that is listed twice keeps its first type."""
        text = _concatenated(to_nfc(words).translated(plain_form))
        listed = runs_of(text, bounds[:-1], bounds[1:])
        names = Vocabulary()
        capitals = [listed.translated(upper) for upper in CAPITALS]
        name = names.add(concatenated([listed, *capitals]))
        _, first = np.unique(name, return_index=True)
        return Gazetteer(types, names, ids(np.tile(own_type, 1 + len(capitals))[first]))

    def apply(self, prediction: Prediction, batch: Batch) -> Prediction:
        """Add the matches to a prediction. They override its entities."""
        own = prediction.tag_set.spans().types
        types = list(dict.fromkeys([*own, *self.types]))
        found = self._find(batch)
        new = found._replace(type=ids([types.index(each) for each in self.types])[found.type])
        return with_entities(prediction, batch.bounds, new, types, np.ones(len(new.start)))

    def _find(self, batch: Batch) -> Entities:
        words, every = to_nfc(batch.words).translated(plain_form), np.arange(len(batch))
        found = Entities.joined(
            find_names(_concatenated(cased), batch.bounds, self.names, limits.NAME_WORDS, every)
            for cased in (words, case_folded(words))
        )
        return longest_first(found._replace(type=self.type[found.type]))


def _concatenated(words: Spans) -> Spans:
    """Put words end to end, with a space only where no punctuation separates them.

    So `Coca-Cola` matches `Coca - Cola`, and `cargo` does not match `car go`.
    """
    needs_space = _is_spaced(words.suffix(1)) & np.roll(_is_spaced(words), -1)
    text = join(words, Spans.from_flags(needs_space, " ", ""))
    end = np.where(needs_space, text.end - 1, text.end)  # the space is between words, in neither
    return Spans(text.data, text.start, end)


def _is_spaced(words: Spans) -> Flags:
    """Flag words that start with a digit or a cased letter. Other scripts may have no spaces."""
    return np.isin(first_classes(words), [UPPER, LOWER, DIGIT])
