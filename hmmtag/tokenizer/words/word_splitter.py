"""The word splitter: where a string splits into tokens, and a multiword token into words."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Bytes,
    Ids,
    bounds_of,
    gather,
    ids,
    nonzero,
    roll,
    row_of,
)
from hmmtag.core.batch import WORD
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.break_classes import ALPHANUMERIC, BULLET, DIGITS, EMPHASIS, FOOTNOTE, LETTERS
from hmmtag.tokenizer.graphemes import NO_SPLIT, TOKEN_SPLIT, Graphemes
from hmmtag.tokenizer.punkt import PunktParameters
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.tokenizer.words._splits import join_known_tokens, split_periods, word_extents
from hmmtag.tokenizer.words.protected import protect_tokens
from hmmtag.tokenizer.words.segmenter import segment_characters

MAX_PIECES = 8  # of a token that the corpus keeps whole

_WORD = f"[{ALPHANUMERIC}]"
_NOT_AFTER_WORD = rf"(?<!{_WORD}.)"
_FIRST_CHARACTERS = EMPHASIS + FOOTNOTE + BULLET + "[](<>=!-'\""
_IN_WORDS = EMPHASIS + "<>='"  # of those, the ones that a known word may hold
# Punctuation that is a token in every language, though a corpus may hardly show it. Each pattern
# matches break classes. It opens with one of the first characters, and then looks behind it.
_TOKENS = [
    # Emphasis that opens, and that closes
    rf"[{EMPHASIS}]{_NOT_AFTER_WORD}(?<![{EMPHASIS}#@].)[{EMPHASIS}]*+(?=[\"'(\[]?{_WORD})",
    rf"[{EMPHASIS}](?<=[{ALPHANUMERIC}.,:;!?)\"'].)[{EMPHASIS}]*+(?!{_WORD})",
    # The brackets of a link or a footnote. An emoticon's has no word beside it
    rf"\[(?=[{EMPHASIS}\"']*{_WORD})",
    rf"\](?:(?<=[{ALPHANUMERIC}{EMPHASIS}/.].)|(?=[(\[]))",
    r"\((?<=\]\()",
    # A comparison
    r"[<>=](?<![<>=:;-].)[<>=]?+(?=[-.$]?\d)",
    rf"[<>=](?<={_WORD}.)[<>=]?+(?={_WORD})",
    "!=+",
    # A dash of hyphens, which a word may follow at once
    rf"-(?<=[{ALPHANUMERIC},.!?)\"'].)--?(?=[\"'(]?[{LETTERS}])",
    # A footnote mark, unless it is the power in `km²`
    rf"{FOOTNOTE}(?<=[a-z]{{3}}.){FOOTNOTE}*+|{FOOTNOTE}(?<=[\0,;].){FOOTNOTE}*+(?=\0)",
    BULLET,
    # A quotation mark that can be no apostrophe
    rf"'(?<=[,.!?…].)(?!{_WORD}|')",
    rf"\"(?:{_NOT_AFTER_WORD}(?={_WORD})|(?<=[{ALPHANUMERIC},.!?…].)(?!{_WORD}))",
    rf"'{_NOT_AFTER_WORD}(?<!['.].)(?=[{LETTERS}])",
]


class WordExtents(NamedTuple):
    """The words of some strings, each with its extent in graphemes."""

    word: Ids  # in a vocabulary
    start: Array
    end: Array
    space_after: Bytes


def find_splits(
    tokenizer: Tokenizer, strings: Spans, graphemes: Graphemes, is_final: bool
) -> Bytes:
    """Return the split before each grapheme. Each step overrules those before it."""
    splits = tokenizer.splits(strings, graphemes, is_final)
    splits[graphemes.firsts] = splits[graphemes.ends] = TOKEN_SPLIT
    if tokenizer.characters:
        segment_characters(graphemes, splits, tokenizer.characters)
    if tokenizer.conventions:
        split_periods(graphemes, splits, tokenizer.punkt.lookup(), is_final)
        _split_punctuation(graphemes, splits, tokenizer)
        _split_numbers(graphemes, splits)
    protect_tokens(graphemes, splits)
    if tokenizer.unsplit:
        join_known_tokens(graphemes, splits, tokenizer.unsplit, MAX_PIECES)
    return splits


def words_between(splits: Bytes, graphemes: Graphemes, vocabulary: Vocabulary) -> WordExtents:
    """Return the words that these splits give, and add them to the vocabulary."""
    start, end, space_after = word_extents(graphemes, splits)
    return WordExtents(vocabulary.add(graphemes.text(start, end)), start, end, space_after)


def expand_multiword_tokens(
    tokenizer: Tokenizer,
    words: WordExtents,
    graphemes: Graphemes,
    vocabulary: Vocabulary,
    skip_ambiguous: bool,
) -> tuple[WordExtents, Ids]:
    """Return the expanded words, and for each string the number of its ambiguous token, plus 1."""
    table, ambiguous = tokenizer.multiword, np.zeros(len(graphemes.firsts), np.int32)
    if not table or not (table.tokens or table.suffixes):
        return words, ambiguous
    is_inner = words.space_after == WORD
    whole = nonzero(~is_inner & ~roll(is_inner, 1))  # and not a part of a token
    tokens = graphemes.text(words.start[whole], words.end[whole])
    expansions = table.words_of(tokens, tokenizer.knows)
    if table.classifier:
        numbers = table.classifier.tokens.find(tokens)
        at = nonzero(numbers >= 0)
        ambiguous[graphemes.string[words.start[whole[at]]]] = numbers[at] + 1
        if skip_ambiguous:
            expansions = expansions.emptied(numbers >= 0)
    at = nonzero(expansions.sizes)
    if not len(at):
        return words, ambiguous
    return _expanded(words, whole[at], expansions[at], graphemes, vocabulary), ambiguous


def _expanded(
    words: WordExtents, at: Array, expansions: Spans, graphemes: Graphemes, vocabulary: Vocabulary
) -> WordExtents:
    """Replace the tokens `at` some positions by their words."""
    rows = [expansion.split("\t") for expansion in expansions.tolist()]
    sizes = np.ones(len(words.word), np.int32)
    sizes[at] = [len(row) for row in rows]
    bounds = bounds_of(sizes)
    source, (_, new) = row_of(bounds), gather(bounds, at)
    word, start, end = words.word[source], words.start[source], words.end[source]
    word[new] = vocabulary.add(Spans.of(each for row in rows for each in row))
    space_after = np.full(len(source), WORD, np.uint8)
    space_after[bounds[1:] - 1] = words.space_after

    # Words that spell their token divide its extent. Any others all share it.
    tokens = graphemes.text(words.start[at], words.end[at]).tolist()
    for token, row, first in zip(tokens, rows, bounds[at].tolist(), strict=True):
        if "".join(row) == token:
            offsets = graphemes.byte[start[first]] + np.cumsum([len(each.encode()) for each in row])
            edges = np.searchsorted(graphemes.byte, offsets)
            if (graphemes.byte[edges] == offsets).all():  # no word ends inside a grapheme
                last = first + len(row)
                end[first:last], start[first + 1 : last] = edges, edges[:-1]
    return WordExtents(word, start, end, space_after)


def keep_periods(graphemes: Graphemes, splits: Bytes, punkt: PunktParameters) -> None:
    """Split every period as that of an abbreviation."""
    periods = graphemes.find(".")
    splits[periods] = NO_SPLIT if punkt.keeps_periods else TOKEN_SPLIT
    splits[periods + 1] = TOKEN_SPLIT


def _split_punctuation(graphemes: Graphemes, splits: Bytes, tokenizer: Tokenizer) -> None:
    """Make a token of each match of `_TOKENS`, unless it is in a known word: `'em`, `C*`."""
    if not (matches := _match_tokens(graphemes, splits)):
        return
    start, end = ids(matches).T
    is_punct = ~graphemes.is_alphanumeric
    word_start, word_end = graphemes.last_of(is_punct, start) + 1, graphemes.next_of(is_punct, end)
    is_in_word = graphemes.are(_IN_WORDS, start) & (word_end - word_start > end - start)
    words = graphemes.text(word_start[is_in_word], word_end[is_in_word])
    is_in_word[is_in_word] = tokenizer.knows(words)
    start, end = start[~is_in_word], end[~is_in_word]
    for low, high in zip(start.tolist(), end.tolist(), strict=True):
        splits[low:high] = NO_SPLIT
    splits[start] = splits[end] = TOKEN_SPLIT


def _split_numbers(graphemes: Graphemes, splits: Bytes) -> None:
    if not graphemes.has("°-"):
        return
    degrees = graphemes.find("°")
    splits[degrees[graphemes.are(DIGITS, degrees - 1)]] = TOKEN_SPLIT  # `21°C`, but not `n°`
    hyphens = graphemes.find("-")
    ranges = hyphens[graphemes.is_alphanumeric[hyphens - 1] & graphemes.are(DIGITS, hyphens + 1)]
    if not len(ranges):
        return
    # A number splits at all its hyphens or at none: `2019-06-05` is no range from 2019 to `06-05`.
    inner = ranges[graphemes.are(DIGITS, ranges - 1)]
    number = graphemes.last_of(~graphemes.are(DIGITS + "-"), inner)
    splits[inner[np.isin(number, number[splits[inner] == NO_SPLIT])]] = NO_SPLIT
    splits[ranges + 1] = splits[ranges]  # `3-5` and `F-5` have no -5


def _match_tokens(graphemes: Graphemes, splits: Bytes) -> list[tuple[int, int]]:
    """Return the starts and ends of the matches. A search of all the text would be slower."""
    punct = graphemes.find(_FIRST_CHARACTERS)
    if not len(punct):
        return []
    # Skip what needs no work: a mark that is a token already, a run's later ones, an apostrophe.
    is_split = (splits[punct] > 0) & (splits[punct + 1] > 0) & graphemes.are('"[]', punct)
    is_later = graphemes.break_classes[punct] == graphemes.break_classes[punct - 1]
    is_apostrophe = graphemes.are("'", punct) & graphemes.is_alphanumeric[punct - 1]
    punct = punct[~is_split & ~is_later & ~is_apostrophe]
    matches = (_token_pattern().match(graphemes.break_text, at) for at in punct.tolist())
    return [match.span() for match in matches if match]


@cache
def _token_pattern() -> re.Pattern[str]:
    return re.compile("|".join(_TOKENS))
