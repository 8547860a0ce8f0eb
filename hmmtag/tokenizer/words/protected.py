"""Protected tokens, which every tokenizer leaves whole: URLs, addresses, hashtags and emoji."""

import re
from collections.abc import Iterator

import numpy as np

from hmmtag.core.arrays import Bytes, nonzero
from hmmtag.core.strings.characters import EMOJI
from hmmtag.tokenizer import break_classes as bc
from hmmtag.tokenizer.graphemes import NO_SPLIT, TOKEN_SPLIT, Graphemes

# These patterns search break classes.
_SPACED = rf"A-Za-z0-9_{bc.CASELESS}"
_SYMBOLS = bc.PICTOGRAPH + bc.REGIONAL_INDICATOR + bc.OTHER_SYMBOL + bc.WIDE_TERMINAL
# Chinese may go on right after an address, so in a URL it counts only as a part of its own.
_IN_URL = rf"(?:[^][<>\"()“”…`\0{_SYMBOLS}{bc.UNSPACED}]|(?<=[/=#_{bc.UNSPACED}]){bc.UNSPACED})"
_BRACKETED = rf"\({_IN_URL}{{0,200}}\)|\[{_IN_URL}{{0,40}}\](?=[=/:\[])"
_ADDRESS = (
    rf"(?<![A-Za-z0-9{bc.CASELESS}])(?:"
    rf"(?:[a-zA-Z]{{2,10}}://|www\.)(?:{_IN_URL}|{_BRACKETED})+(?<=[\w/=#%~+)-])"
    rf"|[{_SPACED}][{_SPACED}.+-]{{0,63}}@[{_SPACED}-]{{1,63}}(?:\.[{_SPACED}-]{{1,63}})+)"
)
_PROTECTED = rf"{_ADDRESS}|(?<![\w&/])[#@][^\W\d]\w*"
_SPACED_NUMBER = rf"(?<!\d)\d{{1,9}}(?:[{bc.SEPARATOR} ]\d+)+(?:[.,]\d+)?"


def protect_tokens(graphemes: Graphemes, splits: Bytes) -> None:
    """Make a token of each URL, e-mail address, hashtag, handle, spaced number, dash and emoji."""
    if len(dashes := graphemes.find("—…")):
        splits[dashes + 1] = TOKEN_SPLIT
        splits[dashes] = np.where(graphemes.are("—…", dashes - 1), NO_SPLIT, TOKEN_SPLIT)
    if len(emoji := nonzero(graphemes.classes == EMOJI)):
        splits[emoji] = splits[emoji + 1] = TOKEN_SPLIT

    spaces = graphemes.find(bc.SEPARATOR + " ")
    if len(spaces):
        spaces = spaces[graphemes.are(bc.DIGITS, spaces - 1) & graphemes.are(bc.DIGITS, spaces + 1)]
    numbers = _matches(graphemes, _SPACED_NUMBER, spaces.tolist())
    for start, end in [*numbers, *_matches(graphemes, _PROTECTED, _triggers(graphemes))]:
        splits[start:end] = NO_SPLIT
        splits[start] = splits[end] = TOKEN_SPLIT
    if len(spaces):
        splits[spaces] = splits[spaces + 1] = NO_SPLIT


def find_addresses(graphemes: Graphemes) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each URL and e-mail address."""
    return _matches(graphemes, _ADDRESS, _triggers(graphemes))


def _triggers(graphemes: Graphemes) -> list[int]:
    """Return where the text has what such a token must hold. The patterns are too slow for all."""
    text = graphemes.break_text
    present = (trigger for trigger in ("@", "#", ":/", "ww.") if trigger in text)
    return [match.start() for each in present for match in re.finditer(re.escape(each), text)]


def _matches(graphemes: Graphemes, pattern: str, triggers: list[int]) -> Iterator[tuple[int, int]]:
    for string in sorted({graphemes.string[at] for at in triggers}):
        start, end = graphemes.bounds[string : string + 2].tolist()
        for match in re.compile(pattern).finditer(graphemes.break_text, start, end):
            yield match.span()
