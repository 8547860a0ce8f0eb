"""The loop that writes the attributes of words. `ATTRIBUTES` in features.py lists their parts."""

cimport cython

from hmmtag.core._arrays cimport checked, filled, ids, int_data
from hmmtag.core.strings._utf8 cimport String, Strings, count_characters, string_at
from hmmtag.core.strings.spans cimport Spans, SpansBuilder, append, append_byte, close

from hmmtag.core.strings.characters import case_folded, shapes

cpdef enum:  # the kinds of part. Some take a number n
    WORD
    LOWER
    SHAPE
    SUFFIX  # the last n letters in lower case; empty if there are fewer
    PREFIX
    # These are written for each word.
    LENGTH
    FIRST_CLASS  # of the first character
    CASE  # the same, but all punctuation is one class, even if it is unseen
    POSITION_AND_CASE
    # The rest are looked up.
    TOP_TAG  # the word's most frequent tag
    AMBIGUITY_CLASS
    RECASED  # the top tag of the same word in another case
    STEM_TAG  # that of the known word that is left without the last n letters
    LONGEST_STEM_TAG  # that of the longest known word that is a proper prefix
    CLUSTER  # the word's class in clustering n; empty for an unknown word

cdef enum:
    MAX_PARTS = 3

cdef struct Part:
    int kind, n
    const int* entry  # of each word, if the part is looked up
    Strings table  # its substrings, or what the entries index; the last string serves -1


@cython.final
cdef class WordAttributes:
    """The attributes of some NFC words. `is_initial` flags the sentence-initial ones."""

    cdef object extractor, lexicon, is_initial
    cdef Spans words, lower, shape
    cdef int max_length, max_suffix, min_stem
    cdef dict entries  # by part, since several attributes may have the same
    cdef list tables  # those that parts point into

    def __init__(self, extractor, Spans words not None, is_initial):
        self.extractor, self.lexicon = extractor, extractor.lexicon
        self.entries, self.tables = {}, []
        self.words, self.lower, self.shape = words, case_folded(words), shapes(words)
        self.max_length, self.max_suffix, self.min_stem, _ = extractor.limits
        self.is_initial = filled(len(words), False) if is_initial is None else ids(is_initial)
        assert len(self.is_initial) == len(self.lower) == len(words)

    def values(self, listed):
        """Return an attribute of each word: its `listed` parts, with `+` between them.

        An attribute that opens with the tag of a stem is empty if there is no such stem.
        """
        if len(listed) == 1 and listed[0][0] <= PREFIX:
            return self.substrings(listed[0][0], listed[0][1])
        cdef Part[MAX_PARTS] parts
        cdef Py_ssize_t i, k, n_parts = len(listed)
        assert 0 < n_parts <= MAX_PARTS
        for k in range(n_parts):
            self.prepare(&parts[k], listed[k][0], listed[k][1])
        cdef bint needs_first = parts[0].kind in (STEM_TAG, LONGEST_STEM_TAG)
        cdef SpansBuilder out = SpansBuilder(self.words.strings.n)
        for i in range(self.words.strings.n):
            self.write(out, &parts[0], i)
            if out.used > out.opened or not needs_first:
                for k in range(1, n_parts):
                    append_byte(out, c'+')
                    self.write(out, &parts[k], i)
            close(out)
        return out.finish()

    cdef Spans substrings(self, int kind, int n):
        """Return a part that needs no strings of its own."""
        if kind == SUFFIX:
            return self.lower.suffix(n)
        if kind == PREFIX:
            return self.lower.prefix(n)
        return self.words if kind == WORD else self.lower if kind == LOWER else self.shape

    cdef int write(self, SpansBuilder out, const Part* part, Py_ssize_t i) except -1:
        cdef String lower = string_at(self.lower.strings, i)
        cdef String shape = string_at(self.shape.strings, i)
        if part.kind <= PREFIX:
            append(out, string_at(part.table, i))
        elif part.kind == LENGTH:
            write_number(out, min(count_characters(lower), self.max_length))
        elif part.kind == FIRST_CLASS:
            append(out, String(shape.text, min(shape.size, 1)))
        elif part.kind in (CASE, POSITION_AND_CASE):
            if part.kind == POSITION_AND_CASE:
                append(out, String(b"first:", 6) if part.entry[i] else String(b"inner:", 6))
            if shape.size:
                append_byte(out, shape.text[0] if shape.text[0] in b"Xxld" else c'p')
        elif part.kind == CLUSTER:
            if part.entry[i] >= 0:
                write_number(out, part.entry[i])
        else:
            append(out, string_at(part.table, checked(part.entry[i], part.table.n)))
        return 0

    cdef prepare(self, Part* part, int kind, int n):
        part.kind, part.n = kind, n
        if kind == POSITION_AND_CASE:
            part.entry = int_data(self.is_initial)
        elif kind >= TOP_TAG:
            part.entry = int_data(self.entries_of(kind, n))
        if kind <= PREFIX:
            part.table = self.hold(self.substrings(kind, n))
        elif kind == AMBIGUITY_CLASS:
            part.table = self.hold(self.extractor.ambiguity_classes)
        elif TOP_TAG <= kind < CLUSTER:
            part.table = self.hold(self.lexicon.top_tag_names)

    cdef Strings hold(self, Spans table) except *:
        """Return the pointers into a table, and keep the table alive."""
        self.tables.append(table)
        return table.strings

    cdef entries_of(self, int kind, int n):
        """Return for each word the known word or the cluster that a part shows, or -1.

        All the words are looked up at once, so that their cache misses overlap.
        """
        if (found := self.entries.get((kind, n))) is not None:
            return found
        if kind == CLUSTER:
            word = self.extractor.clusters.words.find(self.lower)
            found = take_or_missing(self.extractor.clusters.classes[n], word)
        elif kind == AMBIGUITY_CLASS:
            found = self.entries_of(TOP_TAG, 0)
        elif kind == RECASED:
            found = self.recased()
        elif kind == STEM_TAG:
            found = self.known_stems(n)
        elif kind == LONGEST_STEM_TAG:
            found = filled(len(self.words), -1)
            for n_dropped in range(1, self.max_suffix + 1):
                fill_missing(found, self.entries_of(STEM_TAG, n_dropped))
        else:
            found = self.lexicon.find(self.words)
        self.entries[kind, n] = found
        return found

    cdef recased(self):
        casings = self.lexicon.casings
        form, itself = casings.forms.find(self.lower), self.lexicon.words.find(self.words)
        result = take_or_missing(casings.most_frequent, form)
        runners_up = take_or_missing(casings.runner_up, form)
        cdef int* other = int_data(result)
        cdef const int* runner_up = int_data(runners_up)
        cdef const int* word = int_data(itself)
        cdef Py_ssize_t i
        for i in range(len(result)):
            other[i] = runner_up[i] if other[i] == word[i] else other[i]
        return result

    cdef known_stems(self, int n_dropped):
        casings = self.lexicon.casings
        cdef Spans stems = self.lower.prefix(-n_dropped)
        result = take_or_missing(casings.most_frequent, casings.forms.find(stems))
        cdef int* word = int_data(result)
        cdef Py_ssize_t i
        for i in range(len(result)):
            word[i] = word[i] if string_at(stems.strings, i).size >= self.min_stem else -1
        return result


cdef take_or_missing(values, indices):
    """Return values[indices], and -1 for the index -1."""
    result = filled(len(indices), -1)
    cdef const int* value = int_data(values)
    cdef const int* index = int_data(indices)
    cdef int* out = int_data(result)
    cdef Py_ssize_t i, size = len(values)
    for i in range(len(result)):
        if index[i] >= 0:
            out[i] = value[checked(index[i], size)]
    return result


cdef fill_missing(values, others):
    """Replace each -1 by the other value."""
    cdef int* value = int_data(values)
    cdef const int* other = int_data(others)
    cdef Py_ssize_t i
    for i in range(len(values)):
        value[i] = other[i] if value[i] < 0 else value[i]


cdef int write_number(SpansBuilder out, int number) except -1:
    if number >= 10:
        write_number(out, number // 10)
    return append_byte(out, c'0' + number % 10)
