"""The splits that hold in all languages, after the word boundaries of UAX 29.

A tokenizer starts from these, and a corpus overrules them only in the contexts that it shows.
`token_end` in _splits.pyx has the rules.
"""

from hmmtag.core.arrays import Array, Bytes, nonzero
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer.break_classes import LOWER, UPPER
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.words._contexts import punctuation_contexts
from hmmtag.tokenizer.words._splits import prior_splits

ALONE, JOINING = b"|_"  # classes that `prior_splits` always splits off, and always keeps in a word
_MIDDLE_DOTS = ord("·"), ord("‧")  # inside a word, as in Catalan `col·lecció`

SIDES = LETTER, NUMBER, NOTHING = "a", "0", " "  # what may stand beside a punctuation mark


def prior_classes(graphemes: Graphemes) -> Bytes:
    """Return the character classes that `prior_splits` reads."""
    classes, codes = graphemes.classes.copy(), graphemes.codes
    dots = nonzero((codes == _MIDDLE_DOTS[0]) | (codes == _MIDDLE_DOTS[1]))
    if len(dots):
        is_cased = graphemes.are(UPPER + LOWER, dots - 1) & graphemes.are(UPPER + LOWER, dots + 1)
        classes[dots[is_cased]] = JOINING
    return classes


def prior_splits_at(graphemes: Graphemes, at: Array) -> Bytes:
    return prior_splits(prior_classes(graphemes))[at]


def punctuation_in_context(graphemes: Graphemes) -> tuple[Array, Spans]:
    """Return the positions of punctuation, and its contexts."""
    at = nonzero(~graphemes.is_alphanumeric & ~graphemes.is_end)
    return at, punctuation_contexts(graphemes, at)
