"""Tags that mark spans: IOB1, IOB2, IOBES and BILOU."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, ids, shifted

OUTSIDE, BEGIN, INSIDE, END, SINGLE = range(5)
_ROLES = {"B": BEGIN, "I": INSIDE, "E": END, "L": END, "S": SINGLE, "U": SINGLE}
SCHEMES = ("IOB1", "IOB2", "IOBES", "BILOU")


class Entities(NamedTuple):
    start: Ids
    end: Ids  # excluded
    type: Ids


class SpanTags:
    """The role and the type of each tag. Index -1 is the sentence's edge, and also no tag."""

    def __init__(self, tags: Sequence[str]) -> None:
        marked = [len(tag) > 2 and tag[1] == "-" and tag[0] in _ROLES for tag in tags]
        names = [tag[2:] if mark else None for tag, mark in zip(tags, marked, strict=True)]
        self.prefixes = {tag[0] for tag, mark in zip(tags, marked, strict=True) if mark}
        self.types = sorted(set(filter(None, names)))
        number = {name: k for k, name in enumerate(self.types)}
        self.type = ids([number[name] if name else -1 for name in names] + [-1])
        roles = [_ROLES[tag[0]] if name else OUTSIDE for tag, name in zip(tags, names, strict=True)]
        self.role = ids([*roles, OUTSIDE])
        # One tag such as NOUN shows that `I-x` is no span either.
        unmarked = {tag for tag, mark in zip(tags, marked, strict=True) if not mark}
        self.are_spans = bool(self.types) and unmarked <= {"O", "_"}

    def continues(self, before: Array, tag: Array) -> Flags:
        """Whether `tag` extends the entity of the tag before it, by the CoNLL rule."""
        is_open = (self.role[before] == BEGIN) | (self.role[before] == INSIDE)
        goes_on = (self.role[tag] == INSIDE) | (self.role[tag] == END)
        return np.asarray(is_open & goes_on & (self.type[before] == self.type[tag]))

    def scheme(self, before: Array, tag: Array, count: Array | float = 1) -> str | None:
        """Name the scheme of data with these pairs of tags, or None if it marks no spans."""
        if not self.are_spans:
            return None
        if self.prefixes & set("LU"):
            return "BILOU"
        if self.prefixes & set("ES"):
            return "IOBES"
        # The two differ only where an entity follows none of its type.
        apart = count * (self.type[before] != self.type[tag])
        opened = [np.sum(apart * (self.role[tag] == role)) for role in (INSIDE, BEGIN)]
        return "IOB1" if opened[0] > opened[1] else "IOB2"

    def allows(self, scheme: str, before: Array, tag: Array) -> Flags:
        if scheme == "IOB1":
            return np.asarray((self.role[tag] != BEGIN) | (self.type[before] == self.type[tag]))
        must_continue = (self.role[tag] == INSIDE) | (self.role[tag] == END)
        if scheme != "IOB2":
            must_continue = (
                must_continue | (self.role[before] == BEGIN) | (self.role[before] == INSIDE)
            )
        return np.asarray(~must_continue | self.continues(before, tag))

    def legal(self, scheme: str) -> Flags:
        """Return the (K + 1, K + 1) matrix of legal [tag before, tag]."""
        every = np.arange(len(self.role))
        return self.allows(scheme, every[:, None], every[None, :])

    def entities(self, tags: Ids, bounds: Ids, strict: str | None = None) -> Entities:
        """Find entities by the CoNLL rule, or only those well formed in the scheme `strict`."""
        before = shifted(tags, bounds, -1, -1)
        inside, continued = self.role[tags] != OUTSIDE, self.continues(before, tags)
        start = np.flatnonzero(inside & ~continued)
        last = np.flatnonzero(inside & ~np.append(continued[1:], False))
        if strict:
            edge = np.full(len(start), -1)
            opened = self.allows(strict, before[start] if strict == "IOB1" else edge, tags[start])
            kept = opened & self.allows(strict, tags[last], edge)
            start, last = start[kept], last[kept]
        return Entities(ids(start), ids(last + 1), self.type[tags[start]])
