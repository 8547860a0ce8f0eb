"""Raw text: how the text that is tokenized relates to the original, and its annotated spans.

All places count bytes. Those in the text that is tokenized are positions, as in a batch.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, ids


class MarkupEdits(NamedTuple):
    """The pieces of markup that were replaced. Each array has an entry for each, in order."""

    original_start: Ids
    original_end: Ids
    start: Ids  # of the replacement, which may be empty
    end: Ids

    @property
    def _shifts(self) -> Array:
        """How far the original text is ahead after no edit, after one, and so on."""
        return np.hstack([0, self.original_end - self.end])

    def original_starts(self, starts: Ids) -> Array:
        """Return where words start in the original text: after any tag that precedes them."""
        if not len(self.start):
            return starts
        return np.asarray(starts + self._shifts[np.searchsorted(self.end, starts, "right")])

    def original_ends(self, ends: Ids) -> Array:
        """Return where words end in the original text: before any tag that follows them."""
        if not len(self.start):
            return ends
        return np.asarray(ends + self._shifts[np.searchsorted(self.start, ends, "left")])

    def positions(self, original: Array) -> Ids:
        """Map places in the original to positions. One inside markup moves to its start."""
        n_before = np.searchsorted(self.original_end, original, "right")
        next_start = np.hstack([self.start, np.iinfo(np.int32).max])[n_before]
        return ids(np.minimum(original - self._shifts[n_before], next_start))


NO_EDITS = MarkupEdits(ids([]), ids([]), ids([]), ids([]))


class Prose(NamedTuple):
    """The original of a batch of raw text, from which the output's offsets are counted."""

    original: bytes
    origins: Ids  # in `original`, of the lines, paragraphs or documents that offsets count from
    paragraphs: Ids  # the position of the first word of each
    edits: MarkupEdits = NO_EDITS


class Annotations(NamedTuple):
    """The entities that were annotated as spans of a text that is not yet tokenized, in order."""

    start: Ids
    end: Ids
    types: list[str]
    is_labelled: Flags  # of each document; in the others, a word outside a span has no tag
