"""The capitalisation of words in their documents, and in a model's training corpus."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Flags, Floats, Ids, flags_at, nonzero, roll, take
from hmmtag.core.batch import Batch
from hmmtag.core.keys import tuple_keys
from hmmtag.core.schemes import OUTSIDE
from hmmtag.core.strings.characters import (
    UPPER,
    case_folded,
    first_classes,
    is_letter,
    lowercased,
    shapes,
    to_nfc,
)
from hmmtag.models.base import Model

MIN_MENTIONS = 2  # with a capital in mid-sentence, for a word to be always capitalised
MAX_LOWERCASE = 0.1  # of its uses without one, for each of those


class TrainingCounts(NamedTuple):
    """How often a model's corpus had some capitalised words."""

    outside: Floats  # any entity
    inside: Floats
    lowercase: Floats

    @property
    def may_be_names(self) -> Flags:
        """A capital says nothing of a word that usually has one, as `Monday` or a German noun."""
        return np.asarray(self.outside <= np.maximum(self.inside, self.lowercase))


class DocumentWords:
    """The words of a batch, each with a `key` for its document and its case-folded form."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self._document = batch, batch.document_of_words()
        self._types, self._type = to_nfc(batch.types.strings), batch.types.of_word
        first = first_classes(self._types)
        self.is_capitalised = take(first == UPPER, self._type) & (self._document >= 0)
        # After a word or a comma of its own sentence, a word needs no capital.
        is_word = take(is_letter(first) | self._types.equal(","), self._type)
        self.is_mid_sentence = roll(is_word, 1) & ~flags_at(batch.firsts, len(batch))

    @cached_property
    def key(self) -> Ids:
        _, folded = case_folded(self._types).distinct()
        return KeyTable().add(tuple_keys(self._document, [take(folded, self._type)]))

    def count(self, chosen: Array) -> Array:
        """Return for each word how many of the `chosen` words have its key."""
        return take(np.bincount(self.key[chosen], minlength=len(self.key)), self.key)

    def in_training(self, model: Model, at: Array) -> TrainingCounts:
        lexicon, words = model.lexicon, self._types[self._type[at]]
        counts = lexicon.rows(lexicon.find(words))
        is_outside = model.tag_set.spans().role[:-1] == OUTSIDE
        lowercase = lexicon.rows(lexicon.find(lowercased(words))).sum(axis=1)
        return TrainingCounts(counts @ is_outside, counts @ ~is_outside, lowercase)

    @cached_property
    def is_title_case(self) -> Flags:
        has_shape = shapes(self._types).prefix(2).equal("Xx")
        return np.asarray(take(has_shape, self._type) & self.is_capitalised)

    @cached_property
    def is_always_capitalised(self) -> Flags:
        """Flag the capitalised words that their document hardly has without a capital.

        Only those count whose neighbours have none, since a headline gives one to every word.
        """
        is_marked = self.is_capitalised & self.is_mid_sentence
        stands_alone = self.is_title_case & ~roll(is_marked, 1) & ~roll(is_marked, -1)
        mentions = nonzero(stands_alone & self.is_mid_sentence)
        if len(mentions) < MIN_MENTIONS:
            return np.zeros(len(is_marked), bool)
        n_capitalised = self.count(mentions)
        is_rare = self.count(~self.is_capitalised) <= MAX_LOWERCASE * n_capitalised
        return np.asarray(stands_alone & (n_capitalised >= MIN_MENTIONS) & is_rare)
