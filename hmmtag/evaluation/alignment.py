"""Match the words of two tokenizations of a text, as the CoNLL 2018 scorer does.

Each token covers a span of the text's characters, spaces aside. Two words match if their spans are
the same. The words of a multiword token all have its span, so there their forms decide.
"""

from __future__ import annotations

import unicodedata
from bisect import bisect
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, bounds_of, first_set, ids, joined_bounds
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, quote
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, concatenated, join
from hmmtag.formats.multiword import tokens_of
from hmmtag.formats.written import as_written

UNMATCHED = -1
MAX_CELLS = 1 << 20  # of a table for the longest common subsequence


class Word(NamedTuple):
    form: str  # in lower case
    start: int
    end: int
    is_multiword: bool


class Cut(NamedTuple):
    """A text, and how it is cut."""

    tokens: Spans  # of each word. Their data is the text, without its spaces
    is_multiword: Flags
    bounds: Ids  # of the sentences
    batches: Sequence[Batch]

    @staticmethod
    def of(batches: Sequence[Batch]) -> Cut:
        parts = [tokens_of(as_written(batch)) for batch in batches]
        tokens = join(_visible(concatenated([part.forms for part in parts])))
        n_words = np.concatenate([part.last - part.first + 1 for part in parts])
        token = np.repeat(np.arange(len(tokens)), n_words)
        bounds = joined_bounds(batch.bounds for batch in batches)
        return Cut(tokens[token], n_words[token] > 1, bounds, batches)

    def words(self) -> list[Word]:
        forms = _visible(concatenated([batch.words for batch in self.batches]))
        arrays = self.tokens.start, self.tokens.end, self.is_multiword
        return list(map(Word, map(str.lower, forms.tolist()), *(each.tolist() for each in arrays)))

    def spans(self, first: Array, end: Array) -> list[tuple[int, int]]:
        """Return the parts of the text that some runs of words cover."""
        starts, ends = self.tokens.start[first], self.tokens.end[end - 1]
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def word_at(self, byte: int) -> tuple[str, str]:
        """Return the place of the word that has a byte, or else of the last, and the word."""
        word = min(bisect(self.tokens.end.tolist(), byte), len(self.tokens) - 1)
        firsts = bounds_of([len(batch) for batch in self.batches]).tolist()
        k = bisect(firsts, word) - 1
        batch, word = self.batches[k], word - firsts[k]
        return batch.place(word), quote(batch.words.at(word))


def _visible(forms: Spans) -> Spans:
    """Leave out spaces, and invisible characters, which a tokenizer may take for spaces."""

    def shown(text: str) -> str:
        hidden = (c for c in set(text) if c.isspace() or unicodedata.category(c) == "Cf")
        return text.translate(dict.fromkeys(map(ord, hidden)))

    distinct, numbers = forms.distinct()
    return to_nfc(distinct).translated(shown)[numbers]


def check_same_text(gold: Cut, other: Cut, problem: str) -> None:
    ours, theirs = gold.tokens.data, other.tokens.data
    if np.array_equal(ours, theirs):
        return
    shorter = min(len(ours), len(theirs))
    at = first_set(ours[:shorter] != theirs[:shorter])
    at = shorter if at is None else at
    (place, word), (gold_place, gold_word) = other.word_at(at), gold.word_at(at)
    detail = f"{word} stands where {gold_place} has {gold_word}"
    if at == len(theirs):
        detail = f"they end before {gold_place}"
    elif at == len(ours):
        detail = "they go on after the gold words end"
    raise Error(f"{place}: {problem}: {detail}")


def align(gold_cut: Cut, system_cut: Cut) -> Ids:
    """Return the system's word for each gold word, or UNMATCHED."""
    gold, system = gold_cut.words(), system_cut.words()
    partner = [UNMATCHED] * len(gold)
    g = s = 0
    while g < len(gold) and s < len(system):
        if gold[g].is_multiword or system[s].is_multiword:
            ours, theirs = _stretch(gold, system, g, s)
            forms = [gold[k].form for k in ours], [system[k].form for k in theirs]
            for i, j in _common_subsequence(*forms):
                partner[ours[i]] = theirs[j]
            g, s = ours.stop, theirs.stop
        elif (gold[g].start, gold[g].end) == (system[s].start, system[s].end):
            partner[g] = s
            g, s = g + 1, s + 1
        elif gold[g].start <= system[s].start:
            g += 1
        else:
            s += 1
    return ids(partner)


def _stretch(gold: Sequence[Word], system: Sequence[Word], g: int, s: int) -> tuple[range, range]:
    """Return the words of both sides that a multiword token covers, with any that overlap it."""
    if gold[g].is_multiword:
        end = gold[g].end
        if not system[s].is_multiword and system[s].start < gold[g].start:
            s += 1
    else:
        end = system[s].end
        if gold[g].start < system[s].start:
            g += 1

    def is_within(words: Sequence[Word], k: int) -> bool:
        if k == len(words):
            return False
        return words[k].start < end if words[k].is_multiword else words[k].end <= end

    first_g, first_s = g, s
    while is_within(gold, g) or is_within(system, s):
        if g < len(gold) and (s == len(system) or gold[g].start <= system[s].start):
            word, g = gold[g], g + 1
        else:
            word, s = system[s], s + 1
        if word.is_multiword:
            end = max(end, word.end)
    return range(first_g, g), range(first_s, s)


def _common_subsequence(a: list[str], b: list[str]) -> Iterator[tuple[int, int]]:
    """Yield the places of a longest one. longest[i][j] is its length for a[i:] and b[j:]."""
    if len(a) * len(b) > MAX_CELLS:  # no language has such a token
        return
    longest = [[0] * (len(b) + 1) for _ in range(len(a) + 1)]
    for i in reversed(range(len(a))):
        for j in reversed(range(len(b))):
            matched = longest[i + 1][j + 1] + 1 if a[i] == b[j] else 0
            longest[i][j] = max(matched, longest[i + 1][j], longest[i][j + 1])
    i = j = 0
    while i < len(a) and j < len(b):
        if a[i] == b[j]:
            yield i, j
            i, j = i + 1, j + 1
        elif longest[i][j] == longest[i + 1][j]:
            i += 1
        else:
            j += 1
