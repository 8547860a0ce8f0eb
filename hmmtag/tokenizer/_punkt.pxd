cimport cython

from hmmtag.core.strings.spans cimport Vocabulary
from hmmtag.tokenizer._graphemes cimport Text

cpdef enum:  # the kinds of abbreviation, by what may open a new sentence after one
    NO_ABBREVIATION = 0
    TITLE = 1  # nothing: `Prof.`
    ABBREVIATION = 2  # a sentence starter: `U.S.`
    AMBIGUOUS = 3  # any capital: `etc.`, or `no.`, which is also a word

cpdef enum:
    MAX_ABBREVIATION = 7  # characters of an abbreviation, before its period


@cython.final
cdef class PunktLookup:
    cdef object parameters, kinds
    cdef Vocabulary abbreviations, starters
    cdef int kind_of(self, Text* text, Py_ssize_t start, Py_ssize_t period) except -1
    cdef int kind_before(self, Text* text, Py_ssize_t period) except -1
    cdef bint is_starter(self, Text* text, Py_ssize_t at) noexcept
