"""The look-up of abbreviations and sentence starters, one word at a time."""

cimport cython
from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport (
    byte_data,
    checked,
    ids,
    index_data,
    int_data,
    new_flags,
    new_indices,
)
from hmmtag.core.strings._utf8 cimport String
from hmmtag.tokenizer._graphemes cimport (
    break_class,
    is_alphanumeric,
    is_cased,
    is_upper,
    substring,
    text_of,
    word_end,
)

from hmmtag.tokenizer import break_classes as bc

cdef enum:
    MAX_STEM_BYTES = 256

cdef Py_UCS4 CASELESS = bc.CASELESS


@cython.final
cdef class PunktLookup:
    """The lists of some `PunktParameters`, with each abbreviation and its kind in all its cases."""

    def __init__(self, parameters, Vocabulary abbreviations not None, kinds):
        assert len(kinds) == len(abbreviations)
        self.parameters, self.starters = parameters, parameters.starters
        self.abbreviations, self.kinds = abbreviations, ids(kinds)

    cdef int kind_of(self, Text* text, Py_ssize_t start, Py_ssize_t period) except -1:
        """Return the kind of abbreviation that the stem from `start` to a period is."""
        cdef String stem = substring(text, start, period)
        cdef uint8_t[MAX_STEM_BYTES] zeroed
        cdef int k, found = -1
        if period - start <= MAX_ABBREVIATION and stem.size <= MAX_STEM_BYTES:
            for k in range(stem.size):
                zeroed[k] = c'0' if c'0' <= stem.text[k] <= c'9' else stem.text[k]
            found = self.abbreviations.table.find(String(&zeroed[0], stem.size), zeroed + stem.size)
        if found >= 0:
            return int_data(self.kinds)[found]

        cdef bint is_abbreviation = has_shape(text, start, period)
        # In a script without capitals, a single letter is an initial unless it is a known word.
        if period - start == 1 and break_class(text, start) == CASELESS and self.parameters.words:
            words = <Vocabulary?>self.parameters.vocabulary
            is_abbreviation = words.table.find(stem, text.limit) < 0
        return ABBREVIATION if is_abbreviation else NO_ABBREVIATION

    cdef int kind_before(self, Text* text, Py_ssize_t period) except -1:
        return self.kind_of(text, stem_start(text, period, 0), period)

    cdef bint is_starter(self, Text* text, Py_ssize_t at) noexcept:
        """Whether a sentence starter begins here, and no initial such as `A.` or `A-10`."""
        cdef Py_ssize_t end = word_end(text, at)
        if end == at + 1 and break_class(text, end) in ".-":
            return False
        return self.starters.table.find(substring(text, at, end), text.limit) >= 0

    def are_abbreviations(self, graphemes, starts, periods):
        """Flag the stems that are abbreviations."""
        assert len(starts) == len(periods)
        cdef Text text = text_of(graphemes)
        starts, periods, result = ids(starts), ids(periods), new_flags(len(starts))
        cdef Py_ssize_t k, start, period
        for k in range(len(result)):
            period = checked(int_data(periods)[k], text.size)
            start = checked(int_data(starts)[k], period + 1)
            byte_data(result)[k] = self.kind_of(&text, start, period) != NO_ABBREVIATION
        return result

    def are_starters(self, graphemes, positions):
        """Flag the positions where a sentence starter begins."""
        cdef Text text = text_of(graphemes)
        positions, result = ids(positions), new_flags(len(positions))
        cdef Py_ssize_t k, at
        for k in range(len(result)):
            at = checked(int_data(positions)[k], text.size)
            byte_data(result)[k] = self.is_starter(&text, at)
        return result


cdef bint has_shape(Text* text, Py_ssize_t start, Py_ssize_t period) noexcept:
    """Whether an abbreviation needs no list: `K.`, `Msgr.`, `U.S.`, `z.B.` and `Ph.D.`."""
    cdef Py_ssize_t size = period - start, at = start + 1
    if size == 1 and is_upper(text, start):
        return True
    if 3 <= size < 10 and break_class(text, period - 2) == ".":
        return is_cased(text, period - 3) and is_cased(text, period - 1)
    while at < period and break_class(text, at) in "bcdfghjklmnpqrstvwxz":
        at += 1
    return at == period and break_class(text, start) in "BCDFGHJKLMNPQRSTVWXZ"


cdef Py_ssize_t stem_start(Text* text, Py_ssize_t at, Py_ssize_t limit) noexcept:
    """Return where the word before a position starts, even in `e.g`, `Ada's` or `1,000`."""
    while at > limit:
        if not is_alphanumeric(text, at - 1):
            if break_class(text, at - 1) not in ".',:/&":
                break
            if not (is_alphanumeric(text, at - 2) and is_alphanumeric(text, at)):
                break
        at -= 1
    return at


def stem_starts(graphemes, periods):
    """Return where the word before each period starts. Periods in order take linear time."""
    cdef Text text = text_of(graphemes)
    periods, result = ids(periods), new_indices(len(periods))
    cdef const int* period = int_data(periods)
    cdef Py_ssize_t* out = index_data(result)
    cdef Py_ssize_t k, previous
    for k in range(len(result)):
        previous = period[k - 1] if k and period[k - 1] <= period[k] else 0
        out[k] = stem_start(&text, period[k], previous)
        if previous and out[k] == previous:  # the word goes on past that period
            out[k] = out[k - 1]
    return result
