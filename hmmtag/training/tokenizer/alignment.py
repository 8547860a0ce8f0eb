"""Alignment of a corpus's tokens with its `# text` lines, to recover `SpaceAfter`."""

import re
from collections.abc import Iterator

import numpy as np

from hmmtag.core.arrays import Flags, count_before, ids
from hmmtag.core.batch import SPACE, TOKEN, WORD, Batch, Spacing
from hmmtag.core.strings.spans import Spans

MAX_WORDS = 3  # of a multiword token


def spacing_of(batch: Batch) -> tuple[Spacing, Flags]:
    """Return the spacing, as recorded or as aligned, and flag the sentences where it is known."""
    surface, space_after = batch.spacing or Spacing.apart(batch.words)
    is_known = np.full(batch.n_sentences, batch.spacing is not None)
    if batch.texts is None:
        return Spacing(surface, space_after), is_known

    space_after = space_after.copy()
    multiword: dict[int, str] = {}
    is_recorded = np.diff(count_before(space_after == TOKEN)[batch.bounds]) > 0
    for sentence in np.flatnonzero(~is_recorded & (batch.texts.sizes > 0)).tolist():
        first, end = batch.bounds[sentence : sentence + 2]
        lasts = first + np.flatnonzero(space_after[first:end] != WORD)  # each token's last word
        text = batch.texts.at(sentence).partition("=")[2].strip()
        try:
            found = list(_align(surface[lasts].tolist(), text))
        except LookupError:
            continue
        is_known[sentence], space_after[lasts] = True, [each for each, _ in found]
        multiword |= {at: form for at, (_, form) in zip(lasts, found, strict=True) if form}
    surface = surface.replaced(ids(list(multiword)), Spans.of(multiword.values()))
    return Spacing(surface, space_after), is_known


def _align(tokens: list[str], text: str) -> Iterator[tuple[int, str]]:
    """Yield each token's `space_after`, and the multiword token that it is part of, if any."""
    at = k = 0
    while k < len(tokens):
        size, end = 1, at + len(tokens[k])
        if not _matches(tokens, k, text, at):
            size, end = _match_multiword(tokens, k, text, at)
        following = _after_spaces(text, end)
        form = text[at:end] if size > 1 else ""
        yield from [(WORD, form)] * (size - 1)
        yield SPACE if following > end or end == len(text) else TOKEN, form
        at, k = following, k + size
    if at < len(text):
        raise LookupError


def _after_spaces(text: str, at: int) -> int:
    while at < len(text) and text[at].isspace():
        at += 1
    return at


def _matches(tokens: list[str], k: int, text: str, at: int) -> bool:
    """Tell whether token k is at this offset. `de` opens `des`, but `les` does not follow it."""
    if not text.startswith(tokens[k], at):
        return False
    end = at + len(tokens[k])
    is_in_word = text[end : end + 1].isalpha() and tokens[k].isalpha()
    return not is_in_word or text.startswith(tuple(tokens[k + 1 : k + 2]), end)


def _match_multiword(tokens: list[str], k: int, text: str, at: int) -> tuple[int, int]:
    """Return how many tokens the next run of letters stands for, and where it ends."""
    if run := re.compile(r"[^\W\d_]{1,12}\b").match(text, at):
        for size in range(2, min(MAX_WORDS, len(tokens) - k) + 1):
            rest, following = tokens[k + size : k + size + 1], _after_spaces(text, run.end())
            if text.startswith(tuple(rest), following) or (not rest and following == len(text)):
                return size, run.end()
    raise LookupError
