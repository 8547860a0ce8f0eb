"""Which features a log-linear model has.

A part is an attribute of the word at some offset, written `-1:lower`. A window template is one
part that depends on a word's type alone. A conjunction joins up to three parts of any kind.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hmmtag.core.columns import feature_name
from hmmtag.core.errors import quote
from hmmtag.core.fields import Contents, DamagedError, Fields, require
from hmmtag.models.word_features import SPELLING

MAX_PARTS = 3


class Part(NamedTuple):
    attribute: str
    offset: int

    def __str__(self) -> str:
        return f"{self.offset:+}:{self.attribute}" if self.offset else self.attribute


Conjunction = tuple[Part, ...]


def gazetteer_name(k: int) -> str:
    return f"gazetteer{k + 1}"


class Templates(NamedTuple):
    window: tuple[Part, ...]
    conjunctions: tuple[Conjunction, ...]
    longest_name: int  # in a gazetteer, in words

    @property
    def offsets(self) -> list[int]:
        """Those of the window."""
        return sorted({part.offset for part in self.window})

    @property
    def joined_attributes(self) -> set[str]:
        return {part.attribute for conjunction in self.conjunctions for part in conjunction}

    def given(self, column: int) -> int:
        """Return the conjunction that is a feature column's own value."""
        return self.conjunctions.index((Part(feature_name(column), 0),))

    def save(self) -> Contents:
        return {
            "templates.window": list(map(str, self.window)),
            "templates.conjunctions": [" & ".join(map(str, each)) for each in self.conjunctions],
            "templates.longest_name": self.longest_name,
        }

    @staticmethod
    def load(fields: Fields, of_types: Collection[str], of_tokens: Collection[str]) -> Templates:
        """Read templates over these attributes: those that a word's type settles, and others."""
        window = tuple(_parsed(name, of_types) for name in fields.names("templates.window"))
        conjunctions = tuple(
            tuple(_parsed(part, {*of_types, *of_tokens}) for part in name.split(" & "))
            for name in fields.names("templates.conjunctions")
        )
        require(max(map(len, conjunctions)) <= MAX_PARTS, "a conjunction has too many parts")
        return Templates(window, conjunctions, fields.whole("templates.longest_name", 1, 100))


def _parsed(name: str, attributes: Collection[str]) -> Part:
    found = re.fullmatch(r"(?:([+-][1-9]):)?(.*)", name)
    if not found or found[2] not in attributes:
        raise DamagedError(f"it has the unknown template {quote(name)}")
    return Part(found[2], int(found[1] or 0))


def default_templates(
    n_columns: int, n_gazetteers: int, clusters: Sequence[str], marks_spans: bool
) -> Templates:
    """Return the templates of a new model."""
    far = "lower", "shape", "class"
    near = *far, "suffix2", "suffix3", *clusters
    own = "lower", *SPELLING, "word", "class", "case+suffix2+class", "case+suffix3", *clusters
    by_offset = {-2: far, -1: near, 0: own, 1: near, 2: far}
    window = [Part(name, offset) for offset, names in by_offset.items() for name in names]

    word = _run("lower", 0)
    conjunctions = [
        *(_run("lower", a, b) for a, b in ((-2, -1), (-1, 0), (-1, 1), (0, 1), (1, 2))),
        _run("class", -1, 0, 1),
        _run("shape", -1, 0, 1),
        word + _run("commonest", -1),
        word + _run("commonest", 1),
        word + _run("commonest", 1, 2),
    ]
    if marks_spans:  # cues to a name reach further
        conjunctions += [_run("lower", -3), _run("lower", 3)]
    for column in map(feature_name, range(n_columns)):
        for length in 1, 2, 3:  # every run of values within two words
            for first in range(-2, 4 - length):
                conjunctions.append(_run(column, *range(first, first + length)))
        for a, b in (0, -1), (0, 0), (0, 1), (-1, 0), (1, 0):
            conjunctions.append(_run("lower", a) + _run(column, b))
    for gazetteer in map(gazetteer_name, range(n_gazetteers)):
        conjunctions += [_run(gazetteer, -1), _run(gazetteer, 0), _run(gazetteer, 1)]
        conjunctions.append(_run(gazetteer, 0) + _run("shape", 0))
    return Templates(tuple(window), tuple(conjunctions), longest_name=8)


def _run(attribute: str, *offsets: int) -> Conjunction:
    return tuple(Part(attribute, offset) for offset in offsets)
