"""The contexts of candidate splits, as strings for the prior's exceptions and the classifier."""

cimport cython
from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport checked, ids, int_data
from hmmtag.core.strings._utf8 cimport String
from hmmtag.core.strings.spans cimport Spans, SpansBuilder, append, append_byte, close, extend
from hmmtag.tokenizer._graphemes cimport Text, is_alphanumeric, is_digit, substring, text_of


cdef inline uint8_t side(Text* text, Py_ssize_t at) noexcept:
    """Name what stands beside a punctuation mark, as `prior.SIDES` does."""
    return c'0' if is_digit(text, at) else c'a' if is_alphanumeric(text, at) else c' '


def punctuation_contexts(graphemes, positions):
    """Return the context of each punctuation mark: `a-a` in `X-ray`, and `0% ` in `20%`."""
    cdef Text text = text_of(graphemes)
    positions = ids(positions)
    cdef SpansBuilder result = SpansBuilder(len(positions))
    cdef Py_ssize_t k, at
    for k in range(len(positions)):
        at = checked(int_data(positions)[k], text.size)
        append_byte(result, side(&text, at - 1))
        append(result, substring(&text, at, at + 1))
        append_byte(result, side(&text, at + 1))
        close(result)
    return result.finish()


def split_contexts(graphemes, positions):
    """Return the context of each position: in `X-ray`, `a|-a` before the hyphen and `a-|a` after.

    It has any punctuation mark that borders the position, and what stands beyond that.
    """
    cdef Text text = text_of(graphemes)
    positions = ids(positions)
    cdef const int* position = int_data(positions)
    cdef SpansBuilder result = SpansBuilder(len(positions))
    cdef Py_ssize_t k, at, start, end
    for k in range(len(positions)):
        at = position[k]
        assert 0 < at < text.size
        start = at if is_alphanumeric(&text, at - 1) else at - 1
        end = at if is_alphanumeric(&text, at) else at + 1
        append_byte(result, side(&text, start - 1))
        append(result, substring(&text, start, at))
        append_byte(result, c'|')
        append(result, substring(&text, at, end))
        append_byte(result, side(&text, end))
        close(result)
    return result.finish()


@cython.final
cdef class SplitWindows:
    """The windows around positions inside words. A word has a space on either side.

    Offsets count graphemes, and 0 is the one after the position. Text is in ASCII lower case.
    """

    cdef Text graphemes
    cdef object arrays
    cdef const int* at
    cdef const int* start
    cdef const int* end
    cdef Py_ssize_t n
    cdef int max_run
    cdef readonly int reach
    cdef readonly Spans ending

    def __init__(self, graphemes, at, start, end, Spans ending, int reach, int max_run):
        assert len(at) == len(start) == len(end)
        at, start, end = ids(at), ids(start), ids(end)
        self.arrays, self.graphemes = (graphemes, at, start, end), text_of(graphemes)
        self.at, self.start, self.end = int_data(at), int_data(start), int_data(end)
        self.n, self.ending, self.reach, self.max_run = len(at), ending, reach, max_run
        cdef Py_ssize_t k
        for k in range(self.n):
            assert 0 <= self.start[k] < self.at[k] < self.end[k] < self.graphemes.size

    def text(self, int low, int high):
        return self.windows(low, high, of_classes=False)

    def classes(self, int low, int high):
        return self.windows(low, high, of_classes=True)

    cdef Spans windows(self, int low, int high, bint of_classes):
        cdef SpansBuilder result = SpansBuilder(self.n)
        cdef Py_ssize_t k
        for k in range(self.n):
            self.write(result, k, self.at[k] + low, self.at[k] + high, of_classes)
        return result.finish()

    def left_word(self):
        """The graphemes on either side, and the run of letters before them."""
        cdef SpansBuilder result = SpansBuilder(self.n)
        cdef Py_ssize_t k, low, limit
        for k in range(self.n):
            low, limit = self.at[k] - 1, max(self.start[k], self.at[k] - self.max_run)
            while low > limit and self.graphemes.classes[low - 1] in b"Xxl":
                low -= 1
            self.write(result, k, low, self.at[k] + 1, of_classes=False)
        return result.finish()

    def right_word(self):
        """The graphemes on either side, and the run of letters after them."""
        cdef SpansBuilder result = SpansBuilder(self.n)
        cdef Py_ssize_t k, high, limit
        for k in range(self.n):
            high, limit = self.at[k] + 1, min(self.end[k], self.at[k] + self.max_run)
            while high < limit and self.graphemes.classes[high] in b"Xxl":
                high += 1
            self.write(result, k, self.at[k] - 1, high, of_classes=False)
        return result.finish()

    cdef int write(
        self, SpansBuilder result, Py_ssize_t k, Py_ssize_t low, Py_ssize_t high, bint of_classes
    ) except -1:
        """Write one string: the graphemes of word k from `low` to `high`."""
        cdef Py_ssize_t i, start = max(low, self.start[k]), end = min(high, self.end[k])
        cdef String text
        cdef uint8_t* out
        if low < start:
            append_byte(result, c' ')
        if of_classes:
            append(result, String(self.graphemes.classes + start, end - start))
        else:
            text = substring(&self.graphemes, start, end)
            out = extend(result, text.size)
            for i in range(text.size):
                out[i] = text.text[i] + (32 if c'A' <= text.text[i] <= c'Z' else 0)
        if high > end:
            append_byte(result, c' ')
        return close(result)
