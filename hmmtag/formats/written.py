"""A model sees the clean words of raw text. The output has the text's own characters."""

import re
from dataclasses import replace

import numpy as np

from hmmtag.core.batch import Batch
from hmmtag.core.strings.scripts import SPACED, script_of


def as_written(batch: Batch, on_one_line: bool = False) -> Batch:
    if batch.is_altered is None or not batch.spacing:
        return batch
    altered = np.flatnonzero(batch.is_altered)
    written = batch.spacing.surface[altered].mapped(in_a_row if on_one_line else str)
    return replace(batch, words=batch.words.replaced(altered, written))


def in_a_row(word: str) -> str:
    """Make a word fit a row of cells. A no-break space is part of a number, and stays."""
    return re.sub(r"(?:[^\S\xa0\u202f]|\u200b)+", " ", unwrapped(word))


def unwrapped(text: str) -> str:
    """Take out the line breaks that stand for no space: after a hyphen, and in Chinese."""

    def mended(wrap: re.Match[str]) -> str:
        before, after = wrap[1], text[wrap.end() : wrap.end() + 1]
        is_unspaced = bool(after) and script_of(after) != SPACED and not before.isascii()
        return before if before in "-‐‑\xad" or is_unspaced else wrap[0]

    if "\n" not in text and "\r" not in text:
        return text
    return re.sub(r"(\S)[^\S\r\n]*+[\r\n]\s*+", mended, text)
