"""The rules around the split classifier in models of format versions 1 and 2, which have no prior.

Their classifiers were trained with these rules in place, so the rules must never change.
"""

import numpy as np

from hmmtag.core.arrays import Flags, Ids, roll
from hmmtag.core.strings.characters import DIGIT, PUNCTUATION, SYMBOL
from hmmtag.tokenizer.graphemes import Graphemes


def are_certain(graphemes: Graphemes, at: Ids) -> Flags:
    """Flag the candidates where any corpus splits: at the usual punctuation around a word."""
    string = graphemes.string[at]
    first = graphemes.next_of(~graphemes.are('"(['), graphemes.firsts)[string]
    last = graphemes.last_except("\"')],;:.?!")[string]
    opens = (at <= first) & graphemes.is_alphanumeric[first]
    ends_word = graphemes.is_alphanumeric[last] | graphemes.are("%", last)
    starts_run = graphemes.break_classes[at] != graphemes.break_classes[at - 1]
    closes = (at > last) & ends_word & starts_run
    # Most are such. But a short word may own its period, and `po'`, `?!` and `(s)` may be whole.
    size = at - graphemes.last_of(~graphemes.is_alphanumeric, at) - 1
    is_short = (size > 0) & np.where(graphemes.is_letter[at - 1], size < 6, size < 3)
    is_uncertain = graphemes.are(".", at) & (at == last + 1) & is_short
    is_uncertain |= graphemes.are("'", at) & ((at == last + 1) | graphemes.are("'", at + 1))
    is_uncertain |= graphemes.are("?!.", at) & graphemes.are("?!.", at - 1)
    may_pair = graphemes.are("(", at - 2) | graphemes.are(":;", at - 1)
    is_uncertain |= graphemes.are(")", at) & may_pair
    return np.asarray((opens | closes) & ~is_uncertain)


def border_punctuation(graphemes: Graphemes) -> Flags:
    """Flag the positions beside a mark beyond ASCII that is not inside a word. They are splits."""
    in_word = graphemes.is_letter | (graphemes.classes == DIGIT)
    is_punct = (graphemes.classes == PUNCTUATION) | (graphemes.classes == SYMBOL)
    stands_alone = is_punct & ~(roll(in_word, 1) & roll(in_word, -1))
    return np.asarray(stands_alone | roll(stands_alone, 1))
