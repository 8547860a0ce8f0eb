"""Gazetteer matching for `tag --gazetteer`: each listed name is an entity."""

import re
from collections.abc import Iterator

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Flags, Ids, ids, nonzero, roll
from hmmtag.core.batch import WORD, Batch
from hmmtag.core.phrases import find_names, runs_of
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.characters import (
    BEYOND_ASCII,
    DIGIT,
    LOWER,
    UPPER,
    case_folded,
    first_classes,
    to_nfc,
)
from hmmtag.core.strings.spans import END_BYTE, Spans, Vocabulary, join
from hmmtag.core.strings.variants import plain_form, unaccented_upper
from hmmtag.entities.spans import longest_first


class Gazetteer:
    """Names and their entity types. Once they are added, threads may share it.

    A lowercase name matches in any case. Any other matches as it is listed, or in capitals.
    """

    def __init__(self) -> None:
        self.types: list[str] = []
        self._names = Vocabulary()  # as `_concatenated` writes them
        self._type = ids([])  # of each name

    def add(self, names: Spans, kind: str) -> None:
        """Add names with spaces between their words. A repeated name keeps its first type."""
        data = join(to_nfc(names).translated(plain_form), END_BYTE).data
        words = Spans.from_terminated(np.where(data == ord(" "), END_BYTE[0], data))
        ends = nonzero(data[words.end] == END_BYTE[0]) + 1
        listed = runs_of(_concatenated(words), np.hstack([0, ends[:-1]]), ends)
        self._names.add(listed + listed.translated(_capitals))
        if kind not in self.types:
            self.types.append(kind)
        new = np.full(len(self._names) - len(self._type), self.types.index(kind))
        self._type = ids(np.append(self._type, new))

    def find(self, batch: Batch, bounds: Ids) -> Entities:
        """Return the longest matches within `bounds`."""
        every = np.arange(len(batch))
        found = Entities.joined(
            find_names(_concatenated(words), bounds, self._names, limits.NAME_WORDS, every)
            for words in _readings(batch)
        )
        return longest_first(found._replace(type=self._type[found.type]))


def _readings(batch: Batch) -> Iterator[Spans]:
    """Yield the words as they are, then in lower case, then each as a name would be listed."""
    types, number = batch.types
    types = to_nfc(types).translated(plain_form)
    yield types[number]
    yield case_folded(types)[number]
    words = types.mapped_if_containing(b"'-" + BEYOND_ASCII, _name_in)[number]
    if batch.spacing:  # the `Le` of `Le Havre` is in lower case inside `au`
        inner = nonzero(batch.spacing.space_after[:-1] == WORD) + 1
        words = words.replaced(inner, words[inner].mapped(str.capitalize))
    yield words


def _name_in(word: str) -> str:
    """Return a word in capitals as names are indexed, or without lowercase affixes around a name.

    So `Ankara'da` gives `Ankara`, and `anti-TNF` gives `TNF`.
    """
    if word.isupper():
        return _capitals(word)
    parts = re.split("(['-])", word)
    named = [k for k, part in enumerate(parts) if part[:1].isupper()]
    return "".join(parts[named[0] : named[-1] + 1]) if named else word


def _capitals(text: str) -> str:
    """Return capitals without the accents and the dots that some languages leave out."""
    return unaccented_upper(text).replace("İ", "I")


def _concatenated(words: Spans) -> Spans:
    """Put words end to end, with a space only where no punctuation separates them.

    So `Coca-Cola` matches `Coca - Cola`, and `cargo` does not match `car go`.
    """
    needs_space = _is_spaced(words.suffix(1)) & roll(_is_spaced(words), -1)
    text = join(words, Spans.from_flags(needs_space, " ", ""))
    end = np.where(needs_space, text.end - 1, text.end)  # the space is between words, in neither
    return Spans(text.data, text.start, end)


def _is_spaced(words: Spans) -> Flags:
    """Flag words that start with a digit or a cased letter. Other scripts may have no spaces."""
    return np.isin(first_classes(words), [UPPER, LOWER, DIGIT])
