"""Tokenizing by rule: all of it for a model that learned no spacing, and addresses for any."""

import re
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Bytes, Floats, bounds_of
from hmmtag.core.characters import EMOJI, PUNCTUATION, plain, shapes
from hmmtag.core.strings import END_BYTE, Spans, Vocabulary
from hmmtag.tokenizer.learned import NO_CUT, TOKEN_CUT, Units, may_end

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
        "[\U0001f1e6-\U0001f1ff]{2}",
        f"{_PICTURE}{_MODIFIERS}(?:\u200d{_PICTURE}{_MODIFIERS})*",
    ]
)
# Over classes of characters: initials, a word or number with its inner signs, a run of one sign.
_TOKEN = rb"(?:[Xxl]\.){2,}|[#@]?[Xxld]+(?:['_&-][Xxld]+|(?<=d)[.,:/]d+)*|([.!?*=_`'-])\1*|."
_MOST_PIECES = 6  # that a known word is put together from


def protect(chunks: Spans, units: Units, cuts: Bytes) -> None:
    """Make a token of each URL, e-mail address, hashtag, handle, spaced number, dash and emoji."""
    data = units.data
    signs = (data == ord("@")) | (data == ord("#")) | (data == 0xA0) | (data == 0xAF)
    signs |= (data == ord("/")) & (np.roll(data, 1) == ord(":"))
    signs |= (data == ord(".")) & (np.roll(data, 1) == ord("w")) & (np.roll(data, 2) == ord("w"))
    suspects = np.append(
        np.searchsorted(units.byte, np.flatnonzero(signs), "right") - 1,
        np.flatnonzero((units.classes == EMOJI) | (units.classes == PUNCTUATION)),
    )
    if not len(suspects):
        return
    unit_of = bounds_of(units.is_unit)  # by character
    first = np.flatnonzero(units.is_unit)[units.bounds[:-1]]
    for chunk in set(units.chunk[suspects].tolist()):
        for match in re.finditer(_WHOLE, chunks.at(chunk)):
            start, end = unit_of[first[chunk] + match.span()]
            cuts[start:end] = NO_CUT
            cuts[start] = cuts[end] = TOKEN_CUT


class Rules:
    """Cuts at signs, and leaves the `known` words whole."""

    def __init__(self, known: Vocabulary) -> None:
        self._known = known

    @cached_property
    def known(self) -> set[str]:
        return set(self._known.spans.translated(plain).tolist())

    def cuts(self, chunks: Spans, units: Units, final: bool) -> Bytes:
        cuts = np.zeros(len(units.classes), np.uint8)
        data, classes, byte = units.data.tobytes(), units.classes.tobytes(), units.byte

        def is_known(start: int, end: int) -> bool:
            return data[byte[start] : byte[end]].decode() in self.known

        signed = np.bincount(units.chunk[~units.is_letter & (units.classes != END_BYTE[0])])
        token = re.compile(_TOKEN)
        for chunk in np.flatnonzero(signed).tolist():
            start, end = int(units.bounds[chunk]), int(units.bounds[chunk + 1]) - 1
            edges = [match.start() for match in token.finditer(classes, start, end)] + [end]
            is_whole = is_known(start, end) or (not final and self._is_title(chunks.at(chunk)))
            k = len(edges) if is_whole else 0
            while k < len(edges) - 1:
                reach = range(min(k + _MOST_PIECES, len(edges) - 1), k + 1, -1)
                following = next((j for j in reach if is_known(edges[k], edges[j])), k + 1)
                low, high = edges[k], edges[following]
                cuts[low], k = TOKEN_CUT, following
                apostrophe = classes.rfind(b"'", low + 1, high - 1)
                if apostrophe > 0 and not is_known(low, high):  # do|n't, Ada|'s, l'|eau
                    clitics = {j: (j, high) for j in (apostrophe - 1, apostrophe) if j > low}
                    clitics[apostrophe + 1] = low, apostrophe + 1
                    cuts[next((j for j, at in clitics.items() if is_known(*at)), low)] = TOKEN_CUT
        return cuts

    def break_scores(self, chunks: Spans) -> tuple[Floats, Floats]:
        """A sentence ends at a stop that is followed by a capital, or by a letter without case."""
        closing, last = np.full(len(chunks), -np.inf), np.flatnonzero(may_end(chunks))
        closing[last] = [1 if self._is_stop(chunk) else -np.inf for chunk in chunks[last].tolist()]
        openers = shapes(chunks).mapped(lambda shape: shape.lstrip("\"'([p-")[:1])
        return closing, np.where(openers.equal("X") | openers.equal("l"), 0, -np.inf)

    def _is_stop(self, chunk: str) -> bool:
        word = chunk.rstrip("\"')]»").lstrip("\"'([«")
        if not word.endswith(".") or not any(map(str.isalpha, word)):
            return word.endswith(tuple(".!?…。！？؟।۔"))
        return not (self._is_title(word) or word in self.known or "." in word.rstrip("."))

    def _is_title(self, word: str) -> bool:
        """Whether it is like `J.` or `Dr.`, and no known word with a stop after it."""
        stem = word.removesuffix(".")
        return (
            len(stem) < len(word) <= 3
            and stem.isalpha()
            and stem.istitle()
            and stem not in self.known
        )
