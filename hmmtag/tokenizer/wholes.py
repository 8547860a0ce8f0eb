"""What every tokenizer leaves whole, whatever its corpus did."""

import re

import numpy as np

from hmmtag.core.arrays import Array, Bytes, count_before
from hmmtag.core.characters import EMOJI, PUNCTUATION
from hmmtag.core.strings import Spans
from hmmtag.tokenizer.units import NO_CUT, TOKEN_CUT, Units

_PICTURE = "[\U0001f000-\U0001faff\u2600-\u27bf\u2b00-\u2bff]"
_MODIFIERS = "[\ufe0e\ufe0f\U0001f3fb-\U0001f3ff\U000e0020-\U000e007f]*"
_IN_URL = r"[^<>\"()«»…\U0001f000-\U0001faff]"
_BRACKETED = rf"\({_IN_URL}{{0,200}}\)"
_WHOLE = "|".join(
    [
        rf"\b(?:[a-zA-Z]{{2,10}}://|www\.)(?:{_IN_URL}|{_BRACKETED})*(?:[\w/=#%~+-]|{_BRACKETED})",
        r"\b\w[\w.+-]{0,63}@[\w-]{1,63}(?:\.[\w-]{1,63})+",
        r"(?<!\d)\d{1,9}(?:[\u00a0\u202f]\d+)+(?:[.,]\d+)?",
        r"(?<![\w&/])[#@][^\W\d][\w\u0300-\u036f\u0900-\u0963\u0971-\u0eff]*",  # \w lacks marks
        "[–—…]+",
        "[\U0001f1e6-\U0001f1ff]{2}",  # a flag
        f"{_PICTURE}{_MODIFIERS}(?:\u200d{_PICTURE}{_MODIFIERS})*",
    ]
)


def protect(chunks: Spans, units: Units, cuts: Bytes) -> None:
    """Make a token of each URL, e-mail address, hashtag, handle, spaced number, dash and emoji."""
    suspects = _suspects(units)
    if not len(suspects):
        return
    unit_of = count_before(units.is_unit)  # by character
    first_character = np.flatnonzero(units.is_unit)[units.bounds[:-1]]
    for chunk in set(units.chunk[suspects].tolist()):
        for match in re.finditer(_WHOLE, chunks.at(chunk)):
            start, end = unit_of[first_character[chunk] + match.span()]
            cuts[start:end] = NO_CUT
            cuts[start] = cuts[end] = TOKEN_CUT
        for space in re.finditer("[\u00a0\u202f]", chunks.at(chunk)):  # it is between two digits
            cuts[unit_of[first_character[chunk] + space.span()]] = NO_CUT


def _suspects(units: Units) -> Array:
    """Return the units that such a token may hold. The pattern is too slow for every chunk."""
    data, before = units.data, np.roll(units.data, 1)
    is_sign = (data == ord("@")) | (data == ord("#"))
    is_sign |= (data == 0xA0) | (data == 0xAF)  # the last bytes of the no-break spaces
    is_sign |= (data == ord("/")) & (before == ord(":"))
    is_sign |= (data == ord(".")) & (before == ord("w")) & (np.roll(data, 2) == ord("w"))
    signs = np.searchsorted(units.byte, np.flatnonzero(is_sign), "right") - 1
    others = np.flatnonzero((units.classes == EMOJI) | (units.classes == PUNCTUATION))
    return np.append(signs, others)
