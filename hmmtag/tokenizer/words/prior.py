"""The splits that hold in all languages, after the word boundaries of UAX 29.

A tokenizer starts from these, and a corpus overrules them only in the contexts that it shows.
"""

import re

import numpy as np

from hmmtag.core.arrays import Array, Bytes, flags_at, ids, nonzero
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.tokenizer.break_classes import DIGITS, LETTERS, LOWER, UPPER
from hmmtag.tokenizer.graphemes import NO_SPLIT, TOKEN_SPLIT, Graphemes

# Over character classes: initials, a word or number with inner punctuation, or a repeated mark.
_TOKEN = rb"(?:[Xxl]\.){2,}|[#@]?[Xxld]+(?:['_&-][Xxld]+|(?<=d)[.,:/]d+)*|([.!?*=_`'-])\1*|."
ALONE, JOINING = b"|_"  # classes that `_TOKEN` always splits off, and always keeps in a word
_MIDDLE_DOTS = ord("·"), ord("‧")  # inside a word, as in Catalan `col·lecció`

SIDES = LETTER, NUMBER, NOTHING = "a", "0", " "  # what may stand beside a punctuation mark


def prior_classes(graphemes: Graphemes) -> Bytes:
    """Return the character classes that `prior_splits` reads."""
    classes, dots = graphemes.classes.copy(), nonzero(np.isin(graphemes.codes, _MIDDLE_DOTS))
    is_cased = graphemes.are(UPPER + LOWER, dots - 1) & graphemes.are(UPPER + LOWER, dots + 1)
    classes[dots[is_cased]] = JOINING
    return classes


def prior_splits(classes: Bytes) -> Bytes:
    """Return the split before each grapheme."""
    splits = np.zeros(len(classes), np.uint8)
    splits[ids([token.start() for token in re.finditer(_TOKEN, classes.tobytes())])] = TOKEN_SPLIT
    return splits


def prior_splits_at(graphemes: Graphemes, at: Array) -> Bytes:
    """Return the splits at some positions inside strings. Only the unusual strings are searched."""
    # The usual one is a word with a comma or a period after it.
    n_marks = graphemes.count(~graphemes.is_alphanumeric & ~graphemes.is_end)
    is_usual = (n_marks[graphemes.string[at]] == 1) & graphemes.are(",.", at)
    is_usual &= graphemes.is_end[at + 1]
    is_searched = flags_at(graphemes.string[at[~is_usual]], len(n_marks))[graphemes.string]
    splits = np.full(len(graphemes), TOKEN_SPLIT, np.uint8)
    splits[is_searched] = prior_splits(prior_classes(graphemes)[is_searched])
    return splits[at]


def _sides(graphemes: Graphemes, at: Array) -> Spans:
    is_side = [graphemes.are(LETTERS, at), graphemes.are(DIGITS, at)]
    return Spans.of(SIDES)[np.select(is_side, [0, 1], 2)]


def punctuation_in_context(graphemes: Graphemes) -> tuple[Array, Spans]:
    """Return the positions of punctuation, and its contexts: `a-a` in `X-ray`, `0% ` in `20%`."""
    at = nonzero(~graphemes.is_alphanumeric & ~graphemes.is_end)
    return at, join(
        _sides(graphemes, at - 1), graphemes.text(at, at + 1), _sides(graphemes, at + 1)
    )


def split_contexts(graphemes: Graphemes, at: Array) -> Spans:
    """Return the context of each position: in `X-ray`, `a|-a` before the hyphen and `a-|a` after.

    It has any punctuation mark that borders the position, and what stands beyond that.
    """
    left_mark, right_mark = ~graphemes.is_alphanumeric[at - 1], ~graphemes.is_alphanumeric[at]
    return join(
        _sides(graphemes, at - 1 - left_mark),
        graphemes.text(at - left_mark, at),
        b"|",
        graphemes.text(at, at + right_mark),
        _sides(graphemes, at + right_mark),
    )


def join_known_tokens(
    graphemes: Graphemes, splits: Bytes, tokens: Vocabulary, max_pieces: int
) -> None:
    """Remove the splits inside known tokens, by greedy longest match from the left."""
    edges = nonzero(splits)
    string, sizes, at = graphemes.string[edges], np.ones(len(edges), int), np.arange(len(edges))
    for size in range(2, max_pieces + 1):
        at = at[at + size < len(edges)]
        at = at[string[at] == string[at + size]]
        sizes[at[tokens.find(graphemes.text(edges[at], edges[at + size])) >= 0]] = size
    taken = 0
    for k in nonzero(sizes > 1).tolist():
        if k >= taken:
            taken = k + sizes[k]
            splits[edges[k + 1 : taken]] = NO_SPLIT
