"""The search of a lexicon for the stems of words."""

from hmmtag.core._arrays cimport filled, int_data
from hmmtag.core.strings._utf8 cimport String, continues_character, string_at
from hmmtag.core.strings.spans cimport Spans, Vocabulary


def known_stems(
    Spans words not None, Vocabulary forms not None, word_of_form, int max_suffix, int min_bytes
):
    """Return (1 + max_suffix, words) ids of known words, or -1.

    Row n has the form that is left without the last n letters, and row 0 the longest of those.
    """
    assert len(word_of_form) >= len(forms)
    cdef Py_ssize_t i, n, n_words = words.strings.n
    result = filled((1 + max_suffix) * n_words, -1)
    cdef const int* known = int_data(word_of_form)
    cdef int* out = int_data(result)
    cdef int form
    cdef String stem
    for i in range(n_words):
        stem = string_at(words.strings, i)
        for n in range(1, max_suffix + 1):
            stem.size -= 1
            while stem.size > 0 and continues_character(stem.text[stem.size]):
                stem.size -= 1
            if stem.size < min_bytes:
                break
            form = forms.table.find(stem)
            if form >= 0:
                out[n * n_words + i] = known[form]
                if out[i] < 0:
                    out[i] = known[form]
    return result.reshape(1 + max_suffix, n_words)
