"""A chunk is the text between spaces. A unit is a character with the marks that lean on it."""

import numpy as np

from hmmtag.core.arrays import Bytes, Ids, count_before, ids, row_of
from hmmtag.core.characters import DIGIT, MARK, WORD_END, classes_of, is_letter
from hmmtag.core.strings import END_BYTE, Spans, join, starts_character

# What comes before a unit: nothing, a new token, or a new word of the same token.
NO_CUT, TOKEN_CUT, WORD_CUT = 0, 1, 2


class Units:
    """The units of some chunks in a row, with one more for the end of each chunk.

    data     the chunks' bytes
    is_unit  for each character, whether it opens a unit
    bounds   of each chunk's units
    byte     where each unit starts in `data`, and where the last one ends
    classes, chunk, is_letter, is_end  of each unit
    """

    def __init__(self, chunks: Spans) -> None:
        self.data = join(chunks, END_BYTE).data
        classes = classes_of(self.data.tobytes().decode(errors="surrogateescape"))
        opens_chunk = np.roll(classes, 1) == WORD_END
        self.is_unit = (classes != MARK) | opens_chunk
        self.classes = classes[self.is_unit]
        self.is_letter, self.is_end = is_letter(self.classes), self.classes == WORD_END
        characters = np.flatnonzero(starts_character(self.data))
        self.byte = ids(np.append(characters[self.is_unit], len(self.data)))
        self.bounds = ids(np.append(0, np.flatnonzero(self.is_end) + 1))
        self.chunk = row_of(self.bounds)

    def __len__(self) -> int:
        return len(self.classes)

    @property
    def sizes(self) -> Ids:
        """The number of units in each chunk."""
        return np.diff(self.bounds)

    def text(self, start: Ids, end: Ids) -> Spans:
        return Spans(self.data, self.byte[start], self.byte[end])

    def doubtful(self) -> Ids:
        """Return the units that a cut may precede: none within a run of letters, but `n't`."""
        letter, digit = self.is_letter, self.classes == DIGIT
        is_inside = ~self.is_end & ~np.roll(self.is_end, 1)
        in_run = (letter & np.roll(letter, 1)) | (digit & np.roll(digit, 1))
        before_apostrophe = np.roll(self.classes == ord("'"), -1) & np.roll(letter, -2)
        return ids(np.flatnonzero(is_inside & (~in_run | before_apostrophe)))


def read_analyses(analyses: Spans) -> tuple[Ids, Bytes]:
    """Return the cuts of analyses as a ragged array, in the layout of their chunks' `Units`.

    An analysis is a chunk with a space at each TOKEN_CUT, and a tab at each WORD_CUT.
    """
    units = Units(analyses)
    first_byte, marks = units.data[units.byte[:-1]], np.zeros(len(units), np.uint8)
    marks[first_byte == ord(" ")], marks[first_byte == ord("\t")] = TOKEN_CUT, WORD_CUT
    is_text = marks == NO_CUT
    return count_before(is_text)[units.bounds], np.roll(marks, 1)[is_text]
