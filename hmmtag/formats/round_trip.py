"""Round-trip checks: find a word or a tag that would not read back from an output format."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, first_true, nonzero
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.strings.spans import Spans, join
from hmmtag.formats.preview import is_certain_comment
from hmmtag.formats.spreadsheet import is_certainly_quoted

_DOCSTART = "-DOCSTART-"


class Unwritable(NamedTuple):
    """A string that an output format would alter, and the first word that has it."""

    word: int
    text: str


def tag_holding(prediction: Prediction, characters: str) -> Unwritable | None:
    names = prediction.tag_set.names
    together = "".join(names)
    if not any(character in together for character in characters):
        return None
    is_unwritable = np.array([not set(characters).isdisjoint(name) for name in names])
    word = first_true(is_unwritable[prediction.tags])
    return None if word is None else Unwritable(word, names[prediction.tags[word]])


def without_breaks(batch: Batch, space: str) -> Batch:
    """Put `space` for the tabs and line breaks in words and tags, so that no column shifts."""

    def replaced(text: str) -> str:
        if not re.search("[\t\r\n]", text):
            return text
        return re.sub(r"\s+", space, text.strip()) or "_"

    predictions = (
        own._replace(tag_set=own.tag_set._replace(names=list(map(replaced, own.tag_set.names))))
        for own in batch.predictions.values()
    )
    return batch.with_predictions(*predictions).replace(words=batch.words.mapped(replaced))


# Each of these first rules out nearly every word at little cost.


def word_holding(batch: Batch, characters: str) -> Unwritable | None:
    def holds_one(word: str) -> bool:
        return not set(characters).isdisjoint(word)

    if batch.prose:  # it was split at its spaces, but some words may have been joined again
        altered = () if batch.is_altered is None else batch.is_altered
        return _first_among(batch.words, np.flatnonzero(altered), holds_one)
    text = join(batch.words).data.tobytes()
    if not any(character.encode() in text for character in characters):
        return None
    return first_unwritable(batch.words, holds_one)


def word_with_byte_order_mark(batch: Batch) -> Unwritable | None:
    data = batch.block.data
    if b"\xef" not in data or data.rfind(b"\xef\xbb\xbf") <= 0:
        return None
    return first_unwritable(batch.words, lambda word: word.startswith("\ufeff"))


def word_like_docstart(batch: Batch) -> Unwritable | None:
    return _first_of_types(batch, nonzero(batch.types.strings.equal(_DOCSTART)), bool)


def word_like_comment(batch: Batch) -> Unwritable | None:
    """Only a word that holds a space can be taken for a comment."""
    if batch.prose or b"#" not in batch.block.data:
        return None
    hashed = nonzero(batch.types.strings.first_bytes == ord("#"))
    return _first_of_types(batch, hashed, is_certain_comment)


def word_like_quoted_cell(batch: Batch) -> Unwritable | None:
    if b'"' not in batch.block.data:
        return None
    return _first_of_types(batch, opening_with_quote(batch.types.strings), is_certainly_quoted)


def _first_of_types(
    batch: Batch, candidates: Array, is_unwritable: Callable[[str], bool]
) -> Unwritable | None:
    """Find the first word whose type is an unwritable one of the candidates."""
    strings, of_word = batch.types
    found = _first_among(strings, candidates, is_unwritable)
    return found and Unwritable(int((of_word == found.word).argmax()), found.text)


def _first_among(
    words: Spans, candidates: Array, is_unwritable: Callable[[str], bool]
) -> Unwritable | None:
    found = first_unwritable(words[candidates], is_unwritable) if len(candidates) else None
    return found and Unwritable(int(candidates[found.word]), found.text)


def opening_with_quote(strings: Spans) -> Array:
    """Return the places of the strings that start with `"` and are longer than that."""
    opened = np.flatnonzero(strings.first_bytes == ord('"'))
    return opened[strings[opened].sizes > 1]


def first_unwritable(words: Spans, is_unwritable: Callable[[str], bool]) -> Unwritable | None:
    distinct, numbers = words.distinct()
    for k, word in enumerate(distinct.tolist()):
        if is_unwritable(word):
            return Unwritable(int((numbers == k).argmax()), word)
    return None
