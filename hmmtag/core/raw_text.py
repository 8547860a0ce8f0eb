"""How the running text that is cut into words stands to the text as it was written.

All places count bytes. Those in the text that is cut are positions, as in a batch.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, ids


class Edits(NamedTuple):
    """The pieces of markup that were replaced. Each array has an entry for each, in order."""

    written_start: Ids
    written_end: Ids
    start: Ids  # of what replaced it, which may be nothing
    end: Ids

    @property
    def _shifts(self) -> Array:
        """How far the written text is ahead after no edit, after one, and so on."""
        return np.append(0, self.written_end - self.end)

    def written_starts(self, starts: Ids) -> Array:
        """Return where words start in the written text: after any tag that precedes them."""
        if not len(self.start):
            return starts
        return np.asarray(starts + self._shifts[np.searchsorted(self.end, starts, "right")])

    def written_ends(self, ends: Ids) -> Array:
        """And where they end: before any tag that follows them."""
        if not len(self.start):
            return ends
        return np.asarray(ends + self._shifts[np.searchsorted(self.start, ends, "left")])

    def positions(self, written: Array) -> Ids:
        """Go the other way. A place inside a piece of markup moves to its start."""
        n_before = np.searchsorted(self.written_end, written, "right")
        next_start = np.append(self.start, np.iinfo(np.int32).max)[n_before]
        return ids(np.minimum(written - self._shifts[n_before], next_start))


NO_EDITS = Edits(ids([]), ids([]), ids([]), ids([]))


class Prose(NamedTuple):
    written: bytes
    origins: Ids  # in `written`, of the lines, paragraphs or documents that offsets count from
    paragraphs: Ids  # the position of the first word of each
    edits: Edits = NO_EDITS


class Marks(NamedTuple):
    """The entities that someone marked in a text that is not yet cut. They are in order."""

    start: Ids
    end: Ids
    types: list[str]
    is_labelled: Flags  # of each document; in the others, a word outside a mark has no tag
