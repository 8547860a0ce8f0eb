"""States of their own for frequent words, so that what follows `to`/PART is not just PART's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, ids
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.lexicon import Lexicon

MAX_CELLS = 1 << 23  # of the (states, tags) tables, when frequent words have states


class States(NamedTuple):
    """States 0 to K - 1 are the tags, K is the boundary, and the rest are (frequent word, tag)."""

    frequent: Vocabulary  # folded
    row: Ids  # of `table` for each known word. The last row, -1, serves all that are not frequent
    table: Ids  # (frequent words + 1, K) the state of each with each tag
    tag: Ids  # of each state

    @staticmethod
    def of(lexicon: Lexicon, frequent: Vocabulary) -> States:
        K, casings = len(lexicon.tags), lexicon.casings
        row = frequent.find(casings.forms.spans)[casings.form]
        is_seen = np.zeros((len(frequent) + 1, K), bool)
        is_seen[row[lexicon.word], lexicon.tag] = True
        is_seen[-1] = False
        own_row, own_tag = np.nonzero(is_seen)
        table = np.tile(ids(np.arange(K)), (len(frequent) + 1, 1))
        table[own_row, own_tag] = K + 1 + np.arange(len(own_row))
        return States(frequent, row, table, ids(np.append(np.arange(K + 1), own_tag)))

    def rows_of(self, words: Array) -> Array:
        """Return the row of each word id, which is -1 for an unknown word."""
        return np.where(words < 0, -1, self.row[words])

    def of_rows(self, counts: Counts) -> Ids:
        """Return the state of each row of a count table."""
        return ids(self.table[self.row[counts.word], counts.tag])

    def save(self) -> Contents:
        return {"states.row": self.row, "states.table": self.table, "states.tag": self.tag}

    @staticmethod
    def load(fields: Fields, lexicon: Lexicon, frequent: Vocabulary) -> States:
        K, n_rows = len(lexicon.tags), len(frequent) + 1
        tag = fields.integers("states.tag", (None,), 0, K)
        table = fields.integers("states.table", (n_rows, K), 0, len(tag) - 1)
        fits = tag[: K + 1].tolist() == list(range(K + 1)) and (tag[table] == np.arange(K)).all()
        require(fits and K not in tag[K + 1 :], "its states do not fit its tags")
        row = fields.integers("states.row", (len(lexicon.words),), -1, n_rows - 2)
        return States(frequent, row, table, tag)
