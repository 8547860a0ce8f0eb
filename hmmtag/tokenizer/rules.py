"""The tokenizer of a model whose corpus showed no spacing."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Bytes, Floats
from hmmtag.core.characters import plain, shapes
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.breaks import may_end
from hmmtag.tokenizer.evidence import Evidence
from hmmtag.tokenizer.units import TOKEN_CUT, Units

# Over classes of characters: initials, a word or number with its inner signs, a run of one sign.
_TOKEN = rb"(?:[Xxl]\.){2,}|[#@]?[Xxld]+(?:['_&-][Xxld]+|(?<=d)[.,:/]d+)*|([.!?*=_`'-])\1*|."
_MOST_PIECES = 6  # that a known word is put together from


class RuleTokenizer(Tokenizer):
    """Cuts at signs, and leaves the `known` words whole."""

    def __init__(self, known: Vocabulary, evidence: Evidence | None = None) -> None:
        self._known, self.evidence = known, evidence

    def with_evidence(self, evidence: Evidence | None) -> "RuleTokenizer":
        return RuleTokenizer(self._known, evidence)

    @cached_property
    def known(self) -> set[str]:
        return set(self._known.spans.translated(plain).tolist())

    def cuts(self, chunks: Spans, units: Units, is_final: bool) -> Bytes:
        cuts, text = np.zeros(len(units), np.uint8), _Text(units, self.known)
        with_signs = np.unique(units.chunk[~units.is_letter & ~units.is_end])
        for chunk in with_signs.tolist():
            start, end = int(units.bounds[chunk]), int(units.bounds[chunk + 1]) - 1
            if text.is_known(start, end) or (not is_final and self._is_title(chunks.at(chunk))):
                continue
            for low, high in text.tokens(start, end):
                cuts[low] = cuts[text.clitic_cut(low, high)] = TOKEN_CUT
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
        is_short = len(stem) < len(word) <= 3
        return is_short and stem.isalpha() and stem.istitle() and stem not in self.known


class _Text:
    """Some units, as bytes that patterns can search."""

    def __init__(self, units: Units, known: set[str]) -> None:
        self.data, self.classes = units.data.tobytes(), units.classes.tobytes()
        self.byte = units.byte
        self.known, self.pattern = known, re.compile(_TOKEN)

    def is_known(self, start: int, end: int) -> bool:
        return self.data[self.byte[start] : self.byte[end]].decode() in self.known

    def tokens(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Cut a chunk at its signs, but keep the longest runs of pieces that are known words."""
        edges = [match.start() for match in self.pattern.finditer(self.classes, start, end)]
        edges.append(end)
        k = 0
        while k < len(edges) - 1:
            following = min(k + _MOST_PIECES, len(edges) - 1)
            while following > k + 1 and not self.is_known(edges[k], edges[following]):
                following -= 1
            yield edges[k], edges[following]
            k = following

    def clitic_cut(self, start: int, end: int) -> int:
        """Return where a known clitic parts from an unknown token, or else its start."""
        apostrophe: int = self.classes.rfind(b"'", start + 1, end - 1)
        if apostrophe < 0 or self.is_known(start, end):
            return start
        if apostrophe - 1 > start and self.is_known(apostrophe - 1, end):  # do|n't
            return apostrophe - 1
        if self.is_known(apostrophe, end):  # Ada|'s
            return apostrophe
        if self.is_known(start, apostrophe + 1):  # l'|eau
            return apostrophe + 1
        return start
