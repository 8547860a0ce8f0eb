"""Align the words of two tokenizations of a text, and score them as the CoNLL 2018 scorer does.

Each token covers a span of the text's characters, spaces aside. Two words match if their spans are
the same. The words of a multiword token all have its span, so there their forms decide.
"""

from __future__ import annotations

import unicodedata
from bisect import bisect
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, bounds_of, first_true, ids, joined_bounds
from hmmtag.core.batch import Batch
from hmmtag.core.columns import FEATS, LEMMA
from hmmtag.core.errors import Error, quote
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, concatenated, join
from hmmtag.formats.surface import tokens_of, with_surface_forms

UNMATCHED = -1
MAX_CELLS = 1 << 20  # of a table for the longest common subsequence


class _AlignedWord(NamedTuple):
    """A word, with the span of its token in the text."""

    form: str  # in lowercase
    start: int
    end: int
    is_multiword: bool


class Tokenization(NamedTuple):
    """A text, and its division into sentences, tokens and words."""

    tokens: Spans  # of each word. Their data is the text, without its spaces
    is_multiword: Flags
    bounds: Ids  # of the sentences
    batches: Sequence[Batch]

    @staticmethod
    def of(batches: Sequence[Batch]) -> Tokenization:
        parts = [tokens_of(with_surface_forms(batch)) for batch in batches]
        tokens = join(_visible(concatenated([part.forms for part in parts])))
        n_words = np.concatenate([part.last - part.first + 1 for part in parts])
        token = np.repeat(np.arange(len(tokens)), n_words)
        bounds = joined_bounds(batch.bounds for batch in batches)
        return Tokenization(tokens[token], n_words[token] > 1, bounds, batches)

    def words(self) -> list[_AlignedWord]:
        forms = _visible(concatenated([batch.words for batch in self.batches]))
        lowercase = map(str.lower, forms.tolist())
        arrays = self.tokens.start, self.tokens.end, self.is_multiword
        return list(map(_AlignedWord, lowercase, *(each.tolist() for each in arrays)))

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

    def without_hidden(text: str) -> str:
        hidden = (c for c in set(text) if c.isspace() or unicodedata.category(c) == "Cf")
        return text.translate(dict.fromkeys(map(ord, hidden)))

    distinct, numbers = forms.distinct()
    return to_nfc(distinct).translated(without_hidden)[numbers]


def check_same_text(gold: Tokenization, other: Tokenization, problem: str) -> None:
    ours, theirs = gold.tokens.data, other.tokens.data
    if np.array_equal(ours, theirs):
        return
    shorter = min(len(ours), len(theirs))
    at = first_true(ours[:shorter] != theirs[:shorter])
    at = shorter if at is None else at
    (place, word), (gold_place, gold_word) = other.word_at(at), gold.word_at(at)
    detail = f"{word} stands where {gold_place} has {gold_word}"
    if at == len(theirs):
        detail = f"they end before {gold_place}"
    elif at == len(ours):
        detail = "they continue after the gold words end"
    raise Error.at(place, f"{problem}: {detail}")


def align(gold_tokenization: Tokenization, system_tokenization: Tokenization) -> Ids:
    """Return the system's word for each gold word, or UNMATCHED."""
    gold, system = gold_tokenization.words(), system_tokenization.words()
    partner = [UNMATCHED] * len(gold)
    g = s = 0
    while g < len(gold) and s < len(system):
        if gold[g].is_multiword or system[s].is_multiword:
            ours, theirs = _multiword_region(gold, system, g, s)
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


def _multiword_region(
    gold: Sequence[_AlignedWord], system: Sequence[_AlignedWord], g: int, s: int
) -> tuple[range, range]:
    """Return the words of both sides that a multiword token covers, with any that overlap it."""
    if gold[g].is_multiword:
        end = gold[g].end
        if not system[s].is_multiword and system[s].start < gold[g].start:
            s += 1
    else:
        end = system[s].end
        if gold[g].start < system[s].start:
            g += 1

    def is_within(words: Sequence[_AlignedWord], k: int) -> bool:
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
    """Yield the index pairs of a longest one. longest[i][j] is its length for a[i:] and b[j:]."""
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


# F1 of words, sentences and columns, where the system has tokenized the text itself


# The scorer compares only these.
UNIVERSAL_FEATURES = frozenset(
    """Abbr Animacy Aspect Case Definite Degree Evident Foreign Gender Mood NumType Number Person
    Polarity Polite Poss PronType Reflex Tense VerbForm Voice""".split()  # noqa: SIM905
)

Columns = Mapping[str, Spans]  # each word's value, by the column's name


def aligned_scores(
    gold: Tokenization,
    system: Tokenization,
    partner: Ids,
    gold_values: Columns,
    system_values: Columns,
    schemes: Mapping[str, str],
) -> dict[str, float]:
    """F1 = 2 * correct / (gold + system). A column in `schemes` counts by its entities."""
    matched, n_words = np.flatnonzero(partner != UNMATCHED), len(gold.tokens) + len(system.tokens)
    sentences = (side.spans(side.bounds[:-1], side.bounds[1:]) for side in (gold, system))
    scores = {"words": 2 * len(matched) / n_words, "sentences": _f1(*sentences)}
    for name, ours in gold_values.items():
        theirs = system_values[name]
        if scheme := schemes.get(name):
            scores[name] = _f1(_entities(gold, ours, scheme), _entities(system, theirs, scheme))
        else:
            n_correct = _count_correct(name, ours[matched], theirs[partner[matched]])
            scores[name] = 2 * n_correct / n_words
    return scores


def _f1(gold: Collection[Hashable], system: Collection[Hashable]) -> float:
    n_items = len(gold) + len(system)
    return 2 * len(set(gold) & set(system)) / n_items if n_items else 1.0


def _count_correct(column: str, gold: Spans, system: Spans) -> int:
    if column == FEATS:
        gold, system = gold.mapped(_universal), system.mapped(_universal)
    values = Vocabulary()
    is_correct = values.add(gold) == values.find(system)
    if column == LEMMA:
        is_correct |= gold.equal("_")
    return int(is_correct.sum())


def _universal(feats: str) -> str:
    kept = (each for each in feats.split("|") if each.split("=")[0] in UNIVERSAL_FEATURES)
    return "|".join(sorted(kept))


def _entities(side: Tokenization, tags: Spans, scheme: str) -> list[tuple[tuple[int, int], str]]:
    names, numbers = tags.distinct()
    spans = SpanTags(names.tolist(), scheme)
    start, end, types = spans.entities(numbers, side.bounds)
    return list(zip(side.spans(start, end), (spans.types[k] for k in types), strict=True))
