"""The loops that set the split before each grapheme, and that read words off those splits."""

from libc.stdint cimport uint8_t

from hmmtag.core._arrays cimport (
    byte_data,
    index_data,
    int_data,
    new_bytes,
    new_flags,
    new_ids,
    new_indices,
)
from hmmtag.core.strings._utf8 cimport String, continues_character, string_at
from hmmtag.core.strings.spans cimport Spans, Vocabulary
from hmmtag.tokenizer._graphemes cimport (
    Text,
    break_class,
    is_alphanumeric,
    is_letter,
    substring,
    text_of,
)
from hmmtag.tokenizer._punkt cimport NO_ABBREVIATION, PunktLookup

from hmmtag.core import batch
from hmmtag.tokenizer import graphemes as constants

cdef uint8_t NO_SPLIT = constants.NO_SPLIT, TOKEN_SPLIT = constants.TOKEN_SPLIT
cdef uint8_t WORD_SPLIT = constants.WORD_SPLIT
cdef uint8_t SPACE = batch.SPACE, TOKEN = batch.TOKEN, WORD = batch.WORD


cdef uint8_t* splits_of(Text* text, splits) except? NULL:
    assert len(splits) == text.size
    return byte_data(splits)


def prior_splits(classes):
    """Return the splits that hold in all languages, given the result of `prior_classes`."""
    cdef const uint8_t* of = byte_data(classes)
    cdef Py_ssize_t at = 0, size = len(classes)
    assert not size or not of[size - 1]  # so every token ends
    result = new_flags(size).view("u1")
    cdef uint8_t* out = byte_data(result)
    while at < size:
        out[at] = TOKEN_SPLIT
        at = token_end(of, at)
    return result


cdef Py_ssize_t token_end(const uint8_t* classes, Py_ssize_t start) noexcept:
    """Return the end of the token that starts here, given the result of `prior_classes`."""
    cdef Py_ssize_t at = start
    while classes[at] in b"Xxl" and classes[at + 1] == c'.':
        at += 2
    if at - start >= 4:  # initials: U.S.
        return at

    at = start + (classes[start] in b"#@")
    if classes[at] not in b"Xxld":  # punctuation, of which some runs are one token
        at = start + 1
        while classes[start] in b".!?*=_`'-" and classes[at] == classes[start]:
            at += 1
        return at

    while classes[at] in b"Xxld":
        at += 1
    while True:
        if classes[at] in b"'_&-" and classes[at + 1] in b"Xxld":  # X-ray
            at += 1
            while classes[at] in b"Xxld":
                at += 1
        elif classes[at] in b".,:/" and classes[at - 1] == classes[at + 1] == c'd':  # 3.14
            at += 1
            while classes[at] == c'd':
                at += 1
        else:
            return at


def candidate_splits(graphemes, bint within_letters=False):
    """Return where a split is possible: not in a run of letters or digits, but for `n't`."""
    cdef Text text = text_of(graphemes)
    cdef const uint8_t* classes = text.classes
    result = new_indices(text.size)
    cdef Py_ssize_t* out = index_data(result)
    cdef Py_ssize_t k, at, n = 0
    cdef bint is_in_run
    for k in range(text.n_strings):
        for at in range(text.bounds[k] + 1, text.bounds[k + 1] - 1):
            if classes[at] in b"Xxl":
                is_in_run = classes[at - 1] in b"Xxl" and not within_letters
            else:
                is_in_run = classes[at] == classes[at - 1] == c'd'
            if not is_in_run or (classes[at + 1] == c"'" and classes[at + 2] in b"Xxl"):
                out[n] = at
                n += 1
    return result[:n]


def split_periods(graphemes, splits, PunktLookup punkt not None, bint is_final):
    """An abbreviation keeps its period if the corpus's do. No other word keeps a final one."""
    cdef Text text = text_of(graphemes)
    cdef uint8_t* split = splits_of(&text, splits)
    cdef uint8_t before_own_period = NO_SPLIT if punkt.parameters.keeps_periods else TOKEN_SPLIT
    cdef bint is_last
    cdef Py_ssize_t at
    for at in range(text.size):
        if break_class(&text, at) != "." or not is_alphanumeric(&text, at - 1):
            continue
        if is_alphanumeric(&text, at + 1) or break_class(&text, at + 1) == ".":
            continue
        is_last = is_final and break_class(&text, at + 1) not in ",;:"
        if punkt.kind_before(&text, at) == NO_ABBREVIATION:
            if is_last:
                split[at] = TOKEN_SPLIT
        elif not is_last and is_letter(&text, at - 1):
            split[at], split[at + 1] = before_own_period, TOKEN_SPLIT


def keeps_period(graphemes, splits):
    """Flag the strings in which a word ends with its own period."""
    cdef Text text = text_of(graphemes)
    cdef const uint8_t* split = splits_of(&text, splits)
    result = new_flags(text.n_strings)
    cdef uint8_t* out = byte_data(result)
    cdef Py_ssize_t k, at
    for k in range(text.n_strings):
        for at in range(text.bounds[k], text.bounds[k + 1]):
            if break_class(&text, at) == "." and split[at] == NO_SPLIT:
                out[k] |= not is_alphanumeric(&text, at + 1)
    return result


def join_known_tokens(graphemes, splits, Vocabulary tokens not None, int max_pieces):
    """Remove the splits inside known tokens, by greedy longest match from the left."""
    cdef Text text = text_of(graphemes)
    cdef uint8_t* split = splits_of(&text, splits)
    cdef Py_ssize_t k, start, at, end, n_pieces
    for k in range(text.n_strings):
        start = text.bounds[k]
        while start < text.bounds[k + 1] - 1:
            end, n_pieces = text.bounds[k + 1], 0
            for at in range(start + 1, text.bounds[k + 1]):
                if not split[at]:
                    continue
                n_pieces += 1
                if n_pieces == 1 or tokens.table.find(substring(&text, start, at), text.limit) >= 0:
                    end = at
                if n_pieces == max_pieces:
                    break
            for at in range(start + 1, end):
                split[at] = NO_SPLIT
            start = end


def word_extents(graphemes, splits):
    """Return the first grapheme of each word that the splits give, its end, and what follows it."""
    cdef Text text = text_of(graphemes)
    cdef const uint8_t* split = splits_of(&text, splits)
    starts, ends, spaces = new_indices(text.size), new_indices(text.size), new_bytes(text.size)
    cdef Py_ssize_t* start = index_data(starts)
    cdef Py_ssize_t* end = index_data(ends)
    cdef uint8_t* space_after = byte_data(spaces)
    cdef Py_ssize_t k, at, last, n = 0
    for k in range(text.n_strings):
        start[n], last = text.bounds[k], text.bounds[k + 1] - 1
        for at in range(text.bounds[k] + 1, last + 1):
            if split[at] or at == last:
                space_after[n] = SPACE if at == last else WORD if split[at] == WORD_SPLIT else TOKEN
                end[n], start[n + 1] = at, at
                n += 1
    return starts[:n], ends[:n], spaces[:n]


def longest_suffixes(Spans words not None, Vocabulary suffixes not None, int max_characters):
    """Return the id of each word's longest listed suffix, or -1."""
    result = new_ids(words.strings.n)
    cdef int* out = int_data(result)
    cdef Py_ssize_t i
    cdef int at, n, found
    cdef String word
    cdef const uint8_t* limit = words.strings.data + words.strings.n_bytes
    for i in range(words.strings.n):
        word, out[i], n = string_at(words.strings, i), -1, 0
        for at in range(word.size - 1, -1, -1):
            if not continues_character(word.text[at]):
                found = suffixes.table.find(String(word.text + at, word.size - at), limit)
                out[i], n = found if found >= 0 else out[i], n + 1
                if n == max_characters:
                    break
    return result
