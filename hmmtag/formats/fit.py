"""Find a word or a tag that would not read back from an output format as it is."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, first_set
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans, join
from hmmtag.core.tagging import Tagging
from hmmtag.formats.sample import is_sure_comment
from hmmtag.formats.spreadsheet import is_surely_quoted

_DOCSTART = "-DOCSTART-"


class Misfit(NamedTuple):
    word: int  # the first one that has it
    text: str


def tag_holding(tagging: Tagging, characters: str) -> Misfit | None:
    names = tagging.tag_set.names
    together = "".join(names)
    if not any(character in together for character in characters):
        return None
    is_unfit = np.array([not set(characters).isdisjoint(name) for name in names])
    word = first_set(is_unfit[tagging.tags])
    return None if word is None else Misfit(word, names[tagging.tags[word]])


# Each of these first rules out nearly every word at little cost.


def word_holding(batch: Batch, characters: str) -> Misfit | None:
    def holds_one(word: str) -> bool:
        return not set(characters).isdisjoint(word)

    if batch.prose:  # it was cut at its spaces, but some words may have been joined again
        altered = () if batch.is_altered is None else batch.is_altered
        return _first_among(batch.words, np.flatnonzero(altered), holds_one)
    text = join(batch.words).data.tobytes()
    if not any(character.encode() in text for character in characters):
        return None
    return first_unfit(batch.words, holds_one)


def word_with_byte_order_mark(batch: Batch) -> Misfit | None:
    data = batch.block.data
    if b"\xef" not in data or data.rfind(b"\xef\xbb\xbf") <= 0:
        return None
    return first_unfit(batch.words, lambda word: word.startswith("\ufeff"))


def word_like_docstart(batch: Batch) -> Misfit | None:
    suspects = np.flatnonzero(batch.words.first_bytes == ord("-"))
    suspects = suspects[batch.words[suspects].sizes == len(_DOCSTART)]
    return _first_among(batch.words, suspects, lambda word: word == _DOCSTART)


def word_like_comment(batch: Batch) -> Misfit | None:
    """Only a word that holds a space can be one."""
    if batch.prose or b"#" not in batch.block.data:
        return None
    hashed = np.flatnonzero(batch.words.first_bytes == ord("#"))
    return _first_among(batch.words, hashed, is_sure_comment)


def word_like_quoted_cell(batch: Batch) -> Misfit | None:
    if b'"' not in batch.block.data:
        return None
    return _first_among(batch.words, opening_with_quote(batch.words), is_surely_quoted)


def _first_among(words: Spans, suspects: Array, is_unfit: Callable[[str], bool]) -> Misfit | None:
    found = first_unfit(words[suspects], is_unfit) if len(suspects) else None
    return found and Misfit(int(suspects[found.word]), found.text)


def opening_with_quote(strings: Spans) -> Array:
    """Return the places of the strings that start with `"` and go on."""
    opened = np.flatnonzero(strings.first_bytes == ord('"'))
    return opened[strings[opened].sizes > 1]


def first_unfit(words: Spans, is_unfit: Callable[[str], bool]) -> Misfit | None:
    distinct, numbers = words.distinct()
    for k, word in enumerate(distinct.tolist()):
        if is_unfit(word):
            return Misfit(int((numbers == k).argmax()), word)
    return None
