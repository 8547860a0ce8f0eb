"""How often a text's words occur, and open a sentence."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags
from hmmtag.core.strings.characters import case_folded, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary


class Census(NamedTuple):
    words: Spans  # each one once
    frequency: Array
    n_first: Array

    def are_starters(self) -> Flags:
        """A starter opens a sentence in most of its uses, and elsewhere is mostly in lower case."""
        lower = Vocabulary(self.words).find(case_folded(self.words))
        n_lower, n_inside = np.append(self.frequency, 0)[lower], self.frequency - self.n_first
        shape = shapes(self.words)
        is_capitalised = shape.equal("Xx") | (shape.equal("X") & (self.words.prefix(2).sizes == 0))
        # A rare one would seldom help, and may be a surname too.
        is_common = (n_lower > n_inside) & (self.n_first >= max(2, self.n_first.sum() / 50_000))
        return np.asarray(is_capitalised & (self.n_first > n_inside) & is_common)

    def lower_case_words(self, least: int) -> Spans:
        """Return the words that occur so often, but no numbers and no addresses."""
        shape = shapes(self.words)
        is_word = (shape.sizes <= 5) & (shape.count(shape.data == ord("d")) == 0)
        words, _ = Vocabulary(case_folded(self.words[is_word & (self.frequency >= least)])).sorted()
        return words.spans
