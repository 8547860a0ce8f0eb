# The `Graphemes` of graphemes.py as the kernels see them: pointers into their arrays.

from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport byte_data, index_data, int_data
from hmmtag.core.strings._utf8 cimport String

cdef struct Text:
    const uint8_t* data
    const uint8_t* limit  # the end of `data`
    const int* byte
    const uint8_t* classes
    const uint8_t* break_classes
    const int* alphabet  # the character that names each break class
    const uint8_t* is_alphanumeric
    const Py_ssize_t* bounds
    Py_ssize_t size, n_strings


cdef inline Text text_of(graphemes) except *:
    return Text(
        data=byte_data(graphemes.data),
        limit=byte_data(graphemes.data) + len(graphemes.data),
        byte=int_data(graphemes.byte),
        classes=byte_data(graphemes.classes),
        break_classes=byte_data(graphemes.break_classes),
        alphabet=int_data(graphemes.alphabet),
        is_alphanumeric=byte_data(graphemes.is_alphanumeric),
        bounds=index_data(graphemes.bounds),
        size=len(graphemes.classes),
        n_strings=len(graphemes.bounds) - 1,
    )


cdef inline Py_UCS4 break_class(Text* text, Py_ssize_t at) noexcept:
    """Return the break class of a grapheme, which is NUL between strings and beyond them."""
    return <Py_UCS4>text.alphabet[text.break_classes[at]] if 0 <= at < text.size else 0


cdef inline bint is_alphanumeric(Text* text, Py_ssize_t at) noexcept:
    return 0 <= at < text.size and text.is_alphanumeric[at]


cdef inline bint is_digit(Text* text, Py_ssize_t at) noexcept:
    return c'0' <= break_class(text, at) <= c'9'


cdef inline bint is_upper(Text* text, Py_ssize_t at) noexcept:
    return c'A' <= break_class(text, at) <= c'Z'


cdef inline bint is_lower(Text* text, Py_ssize_t at) noexcept:
    return c'a' <= break_class(text, at) <= c'z'


cdef inline bint is_cased(Text* text, Py_ssize_t at) noexcept:
    return is_upper(text, at) or is_lower(text, at)


cdef inline bint is_letter(Text* text, Py_ssize_t at) noexcept:
    return is_alphanumeric(text, at) and not is_digit(text, at)


cdef inline String substring(Text* text, Py_ssize_t start, Py_ssize_t end) noexcept:
    return String(text.data + text.byte[start], text.byte[end] - text.byte[start])


cdef inline Py_ssize_t word_start(Text* text, Py_ssize_t at) noexcept:
    """Return the first letter or digit from a position on, or else its string's NUL."""
    while break_class(text, at) and not is_alphanumeric(text, at):
        at += 1
    return at


cdef inline Py_ssize_t word_end(Text* text, Py_ssize_t at) noexcept:
    """Return the end of the run of letters and digits from a position on."""
    while is_alphanumeric(text, at):
        at += 1
    return at
