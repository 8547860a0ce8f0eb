"""Signs that are cut alike in every language, though a corpus may hardly show them."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np

from hmmtag.core.arrays import Bytes, Flags, Ids, ids
from hmmtag.core.strings.spans import Spans
from hmmtag.tokenizer.sketch import ALPHANUMERIC, BULLET, DIGITS, EMPHASIS, LETTERS, NOTE
from hmmtag.tokenizer.units import NO_CUT, TOKEN_CUT, Units
from hmmtag.tokenizer.usage import NO_ABBREVIATION, Usage

_WORD = f"[{ALPHANUMERIC}]"
_NOT_AFTER_WORD = rf"(?<!{_WORD}.)"
_FIRST_SIGNS = EMPHASIS + NOTE + BULLET + "[](<>=!'\""
_IN_WORDS = EMPHASIS + "<>='"  # of those, the ones that a known word may hold
# Each pattern opens with one of the first signs, and then looks behind it.
_TOKENS = [
    # Emphasis that opens, and that closes
    rf"[{EMPHASIS}]{_NOT_AFTER_WORD}(?<![{EMPHASIS}#@].)[{EMPHASIS}]*+(?=[\"'(\[]?{_WORD})",
    rf"[{EMPHASIS}](?<=[{ALPHANUMERIC}.,:;!?)\"'].)[{EMPHASIS}]*+(?!{_WORD})",
    # The brackets of a link or a note. A smile's has no word beside it
    rf"\[(?=[{EMPHASIS}\"']*{_WORD})",
    rf"\](?:(?<=[{ALPHANUMERIC}{EMPHASIS}/.].)|(?=[(\[]))",
    r"\((?<=\]\()",
    # A comparison
    r"[<>=](?<![<>=:;-].)[<>=]?+(?=[-.$]?\d)",
    rf"[<>=](?<={_WORD}.)[<>=]?+(?={_WORD})",
    "!=+",
    # A note mark, unless it is the power in `km²`
    rf"{NOTE}(?<=[a-z]{{3}}.){NOTE}*+|{NOTE}(?<=[\0,;].){NOTE}*+(?=\0)",
    BULLET,
    # A quotation mark that can be no apostrophe
    rf"'(?<=[,.!?…].)(?!{_WORD}|')",
    rf"\"(?:{_NOT_AFTER_WORD}(?={_WORD})|(?<=[{ALPHANUMERIC},.!?…].)(?!{_WORD}))",
    rf"'{_NOT_AFTER_WORD}(?<!['.].)(?=[{LETTERS}])",
]


@cache
def _pattern() -> re.Pattern[str]:
    return re.compile("|".join(_TOKENS))


def cut_signs(units: Units, cuts: Bytes, knows: Callable[[Spans], Flags]) -> None:
    """Make tokens of them, unless one is part of a known word, as in `'em` and `C*`."""
    start, end = _tokens(units, cuts)
    is_sign = ~units.is_alphanumeric
    word_start, word_end = units.last_of(is_sign, start) + 1, units.next_of(is_sign, end)
    is_in_word = units.are(_IN_WORDS, start) & (word_end - word_start > end - start)
    is_in_word[is_in_word] = knows(units.text(word_start[is_in_word], word_end[is_in_word]))
    start, end = start[~is_in_word], end[~is_in_word]
    for low, high in zip(start.tolist(), end.tolist(), strict=True):
        cuts[low:high] = NO_CUT
    cuts[start] = cuts[end] = TOKEN_CUT


def cut_numbers(units: Units, cuts: Bytes) -> None:
    degrees = np.flatnonzero(units.are("°"))
    cuts[degrees[units.are(DIGITS, degrees - 1)]] = TOKEN_CUT  # `21°C`, but not `n°`
    hyphens = np.flatnonzero(units.are("-"))
    ranges = hyphens[units.is_alphanumeric[hyphens - 1] & units.are(DIGITS, hyphens + 1)]
    cuts[ranges + 1] = cuts[ranges]  # `3-5` and `F-5` have no -5


def _tokens(units: Units, cuts: Bytes) -> tuple[Ids, Ids]:
    """Return their starts and ends. A search of the whole sketch would be slower."""
    signs = np.flatnonzero(units.are(_FIRST_SIGNS))
    # Skip what needs no work: a sign that is a token already, a run's later ones, an apostrophe.
    is_cut = (cuts[signs] > 0) & (cuts[signs + 1] > 0) & units.are('"[]', signs)
    is_later = units.sketch[signs] == units.sketch[signs - 1]
    is_apostrophe = units.are("'", signs) & units.is_alphanumeric[signs - 1]
    signs = signs[~is_cut & ~is_later & ~is_apostrophe]
    matches = (_pattern().match(units.sketched, sign) for sign in signs.tolist())
    start, end = ids([match.span() for match in matches if match]).reshape(-1, 2).T
    return start, end


def cut_stops(units: Units, cuts: Bytes, usage: Usage, is_final: bool) -> None:
    """An abbreviation keeps its stop if the corpus's do. No other word keeps a sentence's last."""
    stops = np.flatnonzero(units.are("."))
    stops = stops[units.is_alphanumeric[stops - 1] & ~units.are(ALPHANUMERIC + ".", stops + 1)]
    is_abbreviation = usage.abbreviations_before(units, stops) != NO_ABBREVIATION
    is_last = is_final & ~units.are(",;:", stops + 1)
    inner = stops[is_abbreviation & ~is_last & units.are(LETTERS, stops - 1)]
    cuts[inner] = NO_CUT if usage.keeps_stops else TOKEN_CUT
    cuts[inner + 1] = cuts[stops[is_last & ~is_abbreviation]] = TOKEN_CUT
