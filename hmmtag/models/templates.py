"""The language of feature templates, for the log-linear taggers and the morphological analyser.

An atomic template is an attribute of the word at some position: `-1:lower` is the previous word in
lower case. A position is an offset from -9 to +9, or a search by tag: `<NOUN/PRON` is the nearest
noun or pronoun before the current word, and `>VERB` the nearest verb after it. A template is a
conjunction of atomic ones, and each tuple of values that it takes in a corpus is a feature.

Model files write the same template in one of two notations:

    -1:lower & suffix2    a log-linear tagger
    -1:lower 0:suffix2    the analyser
"""

from __future__ import annotations

import re
from collections.abc import Container
from typing import NamedTuple

from hmmtag.core.errors import quote
from hmmtag.core.fields import DamagedError

BOUNDARY = -2  # any attribute's value outside the sentence; -1 is a value that training never saw


class RelativePosition(NamedTuple):
    """The position of a word relative to the current one, which is at offset 0."""

    offset: int
    tags: tuple[str, ...] = ()  # if any, the nearest word with one of them, in that direction

    def __str__(self) -> str:
        if self.tags:
            return ("<" if self.offset < 0 else ">") + "/".join(self.tags)
        return f"{self.offset:+}" if self.offset else "0"

    @staticmethod
    def parse(text: str) -> RelativePosition:
        if re.fullmatch(r"0|[+-][1-9]", text):
            return RelativePosition(int(text))
        if re.fullmatch(r"[<>][^:\s]+", text):
            return RelativePosition(-1 if text[0] == "<" else 1, tuple(text[1:].split("/")))
        raise DamagedError(f"the template position {quote(text)} is unknown")


CURRENT_WORD = RelativePosition(0)


class AtomicTemplate(NamedTuple):
    """One attribute of the word at one position."""

    attribute: str
    position: RelativePosition = CURRENT_WORD


Template = tuple[AtomicTemplate, ...]  # a conjunction


class TemplateNotation(NamedTuple):
    """The way that one kind of model writes its templates, and what they may contain."""

    separator: str
    omits_zero: bool  # whether `0:lower` is written `lower`
    allows_search: bool  # by tag, which needs a sentence that is already tagged
    max_atoms: int

    def format(self, *atoms: AtomicTemplate) -> str:
        return self.separator.join(
            attribute if self.omits_zero and not position.offset else f"{position}:{attribute}"
            for attribute, position in atoms
        )

    def parse(self, text: str, attributes: Container[str]) -> Template:
        """Parse a template over these attributes, or raise `DamagedError`."""
        atoms = []
        for atom in text.split(self.separator):
            position, _, attribute = atom.rpartition(":")
            atoms.append(AtomicTemplate(attribute, RelativePosition.parse(position or "0")))
        is_valid = (
            self.format(*atoms) == text  # so the other notation is refused
            and len(atoms) <= self.max_atoms
            and all(atom.attribute in attributes for atom in atoms)
            and (self.allows_search or not any(atom.position.tags for atom in atoms))
        )
        if not is_valid:
            raise DamagedError(f"the template {quote(text)} is unknown")
        return tuple(atoms)


# A tagger's file has a row for each of `max_atoms`, so that number cannot change.
TAGGER_NOTATION = TemplateNotation(" & ", omits_zero=True, allows_search=False, max_atoms=3)
ANALYSER_NOTATION = TemplateNotation(" ", omits_zero=False, allows_search=True, max_atoms=4)
