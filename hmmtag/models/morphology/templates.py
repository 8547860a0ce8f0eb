"""Which features the analyser has.

A place is a word near the one at hand: `0` is that word, `-1` the one before it, and `<NOUN/PRON`
and `>VERB` are the nearest before and after it that have such a tag. A template joins parts such as
`-1:suffix2`, and the word's own tag always belongs to it.

The attribute `inner3@2` is the three letters that stand before a word's last two. Templates that
differ only after the `@` share their weights, since an affix means the same wherever it stands.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array
from hmmtag.core.errors import quote
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import tuple_keys

_PLACE = r"0|[+-][1-9]|[<>][^:\s]+"
_ATTRIBUTE = r"tag|class|lower|shape|(?:suffix|prefix|inner[1-9]@)[1-9]"


class Part(NamedTuple):
    place: str
    attribute: str


class Conjunction(NamedTuple):
    number: int  # that stands for it in its features
    parts: list[Part]

    @property
    def is_own(self) -> bool:
        """Whether it sees only the word at hand."""
        return all(part.place == "0" for part in self.parts)


@dataclass(frozen=True, eq=False, repr=False)
class Templates:
    names: tuple[str, ...]  # of the conjunctions
    agreeing: tuple[str, ...]  # the places whose analyses count, trait by trait
    # A word needs no choice if it was seen so often with its tag, and one analysis has this share.
    settling_count: int
    settling_share: float

    @cached_property
    def conjunctions(self) -> list[Conjunction]:
        families = [re.sub("@.", "", name) for name in self.names]
        return [
            Conjunction(families.index(family), [Part(*part.split(":")) for part in name.split()])
            for name, family in zip(self.names, families, strict=True)
        ]

    @cached_property
    def own(self) -> list[Conjunction]:
        return [each for each in self.conjunctions if each.is_own]

    @cached_property
    def joining(self) -> list[Conjunction]:
        """Those that see other words too."""
        return [each for each in self.conjunctions if not each.is_own]

    @cached_property
    def joined_attributes(self) -> list[str]:
        return sorted({"tag", *(part.attribute for each in self.joining for part in each.parts)})

    @property
    def spellings(self) -> list[str]:
        """The attributes that a word has whatever its tag."""
        attributes = {part.attribute for each in self.conjunctions for part in each.parts}
        return sorted(attributes - {"tag", "class"})

    def save(self) -> Contents:
        return {
            "templates.conjunctions": list(self.names),
            "templates.agreeing": list(self.agreeing),
            "settling.count": self.settling_count,
            "settling.share": self.settling_share,
        }

    @staticmethod
    def load(fields: Fields) -> Templates:
        conjunctions = fields.names("templates.conjunctions")
        agreeing = fields.names("templates.agreeing")
        part = f"(?:{_PLACE}):(?:{_ATTRIBUTE})"
        for names, pattern in (conjunctions, f"{part}(?: {part}){{0,3}}"), (agreeing, _PLACE):
            for name in names:
                require(re.fullmatch(pattern, name), f"it has the unknown template {quote(name)}")
        return Templates(
            names=conjunctions,
            agreeing=agreeing,
            settling_count=fields.whole("settling.count", 1, 1 << 30),
            settling_share=fields.number("settling.share", 0, 1),
        )


def trait_keys(templates: Templates, n_tags: int, n_traits: int) -> Array:
    """Return the feature for each agreeing place, each tag, and each trait of the word there."""
    place, tag, trait = np.indices((len(templates.agreeing), n_tags, n_traits)).reshape(3, -1)
    return tuple_keys(len(templates.names) + place, [tag, trait])
