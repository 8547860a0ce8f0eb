"""The classes of a string that decide sentence boundaries: how it ends, and how it opens."""

from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport byte_data, new_bytes, new_flags
from hmmtag.tokenizer._graphemes cimport (
    Text,
    break_class,
    is_alphanumeric,
    is_cased,
    is_digit,
    is_lower,
    is_upper,
    text_of,
    word_end,
    word_start,
)
from hmmtag.tokenizer._punkt cimport ABBREVIATION, NO_ABBREVIATION, TITLE, PunktLookup

from hmmtag.tokenizer import break_classes as bc

cpdef enum:  # Endings. The three kinds of abbreviation are endings too, from 1 to 3.
    NO_END = 0
    PUNCTUATION = 4  # :-)
    TERMINATOR = 5  # closed.
    SHORT_WORD = 6  # art.
    ELLIPSIS = 7  # well...
    CLOSED_PERIOD = 8  # closed."
    CLOSED_QUESTION = 9  # Why?"
    UNAMBIGUOUS = 10  # 。

cpdef enum:  # Openings
    OTHER
    LOWERCASE
    NUMBER
    CITATION  # a number with punctuation after it, as in `art. 9,`
    NAME
    STARTER
    CONTINUATION  # terminators or commas alone
    TRAILER  # belongs to the string before it: a closing bracket, a footnote mark or an emoji
    LEADER  # counts as the next string, as an opening quote does
    DASH  # a leader too. Before a lowercase word it closes an aside, so it is a continuation

cpdef enum:  # List markers. A bullet needs no context, but `2.` and `-` do.
    NO_MARKER
    LONE_BULLET
    BULLETED
    CANDIDATE

cpdef enum:
    MAX_SHORT_WORD = 4  # letters
    MAX_MARKER = 7  # graphemes
    MIN_STARTERS = 20  # with fewer, an unlisted capitalised word is not assumed to be a name

cdef Py_UCS4 BULLET = bc.BULLET
cdef str EMPHASIS = bc.EMPHASIS, CLOSERS = bc.CLOSERS
cdef str TERMINALS = bc.TERMINAL + bc.WIDE_TERMINAL, CONTINUERS = bc.TERMINATORS + ",;"
cdef str DASHES = "—-", LEADERS = "([“" + DASHES
cdef str TRAILERS = ")]”" + bc.PICTOGRAPH + bc.REGIONAL_INDICATOR

# Each function of one string takes its first grapheme, and its `end`, which is its NUL.


cdef int ending_of(
    Text* text, Py_ssize_t first, Py_ssize_t end, bint may_end, PunktLookup punkt
) except -1:
    cdef Py_ssize_t last = last_except(text, end, CLOSERS)
    cdef Py_UCS4 mark = break_class(text, last)
    cdef bint is_closed = last < end - 1
    cdef bint is_ellipsis = mark == "…" or (mark == "." and break_class(text, last - 1) == ".")
    if is_ellipsis:
        return CLOSED_QUESTION if is_closed else ELLIPSIS
    if mark in "!?":
        return CLOSED_QUESTION if is_closed else TERMINATOR
    if mark == ".":
        return period_ending(text, first, last, end, punkt)
    if mark in TERMINALS:
        return UNAMBIGUOUS

    last = last_except(text, end, EMPHASIS)
    if last < end - 1 and is_alphanumeric(text, last):  # _very_
        return NO_END
    return PUNCTUATION if may_end and not consists_of(text, first, LEADERS) else NO_END


cdef int period_ending(
    Text* text, Py_ssize_t first, Py_ssize_t period, Py_ssize_t end, PunktLookup punkt
) except -1:
    cdef bint is_closed = period < end - 1
    cdef int kind = punkt.kind_before(text, period)
    if kind == TITLE and is_closed:  # no name follows `(Prof.)`
        return ABBREVIATION
    if kind != NO_ABBREVIATION:
        return kind
    if is_closed:
        return CLOSED_PERIOD
    if 0 < period - first <= MAX_SHORT_WORD and not is_digit(text, period - 1):
        return SHORT_WORD
    return TERMINATOR


cdef int opening_of(Text* text, Py_ssize_t first, Py_ssize_t end, PunktLookup punkt) except -1:
    cdef Py_ssize_t word = word_start(text, first)
    if word == end:
        if consists_of(text, first, DASHES):
            return DASH
        if consists_of(text, first, LEADERS):
            return LEADER
        if consists_of(text, first, TRAILERS):
            return TRAILER
        return CONTINUATION if break_class(text, first) in CONTINUERS else OTHER
    if punkt.is_starter(text, word):
        return STARTER
    if is_upper(text, word):
        return NAME if len(punkt.starters) >= MIN_STARTERS else OTHER
    if is_digit(text, word):
        if break_class(text, end - 1) in ",;)." and marker_of(text, first, end) == NO_MARKER:
            return CITATION
        return NUMBER
    return LOWERCASE if is_lower(text, word) else OTHER


cdef int marker_of(Text* text, Py_ssize_t first, Py_ssize_t end) noexcept:
    cdef bint has_bullet = break_class(text, first) == BULLET
    if end - first > MAX_MARKER and not has_bullet:
        return NO_MARKER
    cdef Py_ssize_t label = word_start(text, first), size = word_end(text, label) - label
    cdef bint is_roman = size > 1 and break_class(text, label + 1) in "ivxIVX"
    cdef bint is_label = size == 1 or (size == 2 and is_digit(text, label)) or is_roman
    cdef bint is_numbered = is_label and break_class(text, end - 1) in ".)"
    if has_bullet:
        return LONE_BULLET if is_numbered or not size else BULLETED
    if is_numbered or (not size and break_class(text, first) in "-—*+>#"):
        return CANDIDATE
    return NO_MARKER


cdef bint is_single_letter(Text* text, Py_ssize_t first, Py_ssize_t end) noexcept:
    cdef Py_ssize_t letter = word_start(text, first)
    if not is_cased(text, letter) or break_class(text, letter + 1) != ".":
        return False
    return break_class(text, letter + 2) != "." and word_start(text, letter + 1) == end


cdef Py_ssize_t last_except(Text* text, Py_ssize_t end, str skipped) except -2:
    """Return a string's last grapheme that is not of these classes, or else the one before it."""
    cdef Py_ssize_t at = end - 1
    while not is_alphanumeric(text, at) and break_class(text, at) in skipped:
        at -= 1
    return at


cdef bint consists_of(Text* text, Py_ssize_t at, str wanted) except -1:
    while break_class(text, at) in wanted:
        at += 1
    return not break_class(text, at)


def endings_of(graphemes, may_end, PunktLookup punkt not None):
    """Classify each string by how it ends. `may_end` flags those that end in punctuation."""
    cdef Text text = text_of(graphemes)
    assert len(may_end) == text.n_strings
    result = new_bytes(text.n_strings)
    cdef const uint8_t* flags = byte_data(may_end)
    cdef uint8_t* out = byte_data(result)
    cdef Py_ssize_t k
    for k in range(text.n_strings):
        out[k] = ending_of(&text, text.bounds[k], text.bounds[k + 1] - 1, flags[k], punkt)
    return result


def openings_of(graphemes, PunktLookup punkt not None):
    """Classify each string by how it opens."""
    cdef Text text = text_of(graphemes)
    result = new_bytes(text.n_strings)
    cdef uint8_t* out = byte_data(result)
    cdef Py_ssize_t k
    for k in range(text.n_strings):
        out[k] = opening_of(&text, text.bounds[k], text.bounds[k + 1] - 1, punkt)
    return result


def markers_of(graphemes):
    """Return the kind of list marker that each string is."""
    cdef Text text = text_of(graphemes)
    result = new_bytes(text.n_strings)
    cdef uint8_t* out = byte_data(result)
    cdef Py_ssize_t k
    for k in range(text.n_strings):
        out[k] = marker_of(&text, text.bounds[k], text.bounds[k + 1] - 1)
    return result


def are_single_letters(graphemes):
    """Flag the strings that are one cased letter and a period, but for other punctuation."""
    cdef Text text = text_of(graphemes)
    result = new_flags(text.n_strings)
    cdef uint8_t* out = byte_data(result)
    cdef Py_ssize_t k
    for k in range(text.n_strings):
        out[k] = is_single_letter(&text, text.bounds[k], text.bounds[k + 1] - 1)
    return result
