"""Tags that mark spans: IOB1, IOB2, IOBES and BILOU."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, ids, shifted

OUTSIDE, BEGIN, INSIDE, END, SINGLE = range(5)
ROLE_LETTERS = "OBIES"
_ROLES = {"B": BEGIN, "I": INSIDE, "E": END, "L": END, "S": SINGLE, "U": SINGLE}
SCHEMES = ("IOB1", "IOB2", "IOBES", "BILOU")


class Entities(NamedTuple):
    start: Ids
    end: Ids  # excluded
    type: Ids


class SpanTags:
    """The role and the type of each tag. Index -1 is the sentence's boundary, and also no tag."""

    def __init__(self, tags: Sequence[str]) -> None:
        marked = {tag for tag in tags if len(tag) > 2 and tag[1] == "-" and tag[0] in _ROLES}
        self.prefixes = {tag[0] for tag in marked}
        self.types = sorted({tag[2:] for tag in marked})
        number = {name: k for k, name in enumerate(self.types)}
        self.type = ids([number[tag[2:]] if tag in marked else -1 for tag in tags] + [-1])
        self.role = ids([_ROLES[tag[0]] if tag in marked else OUTSIDE for tag in tags] + [OUTSIDE])
        # One tag such as NOUN shows that `I-x` is no span either.
        self.are_spans = bool(marked) and set(tags) - marked <= {"O", "_"}

    def _is_open(self, tag: Array) -> Flags:
        return np.equal(self.role[tag], BEGIN) | np.equal(self.role[tag], INSIDE)

    def _goes_on(self, tag: Array) -> Flags:
        return np.equal(self.role[tag], INSIDE) | np.equal(self.role[tag], END)

    def _same_type(self, before: Array, tag: Array) -> Flags:
        return np.equal(self.type[before], self.type[tag])

    def continues(self, before: Array, tag: Array) -> Flags:
        """Whether `tag` extends the entity of the tag before it, by the CoNLL rule."""
        return self._is_open(before) & self._goes_on(tag) & self._same_type(before, tag)

    def scheme(self, before: Array, tag: Array, count: Array | float = 1) -> str | None:
        """Name the scheme of data with these pairs of tags, or None if it marks no spans."""
        if not self.are_spans:
            return None
        if self.prefixes & set("LU"):
            return "BILOU"
        if self.prefixes & set("ES"):
            return "IOBES"
        # The two differ only where an entity follows none of its type.
        apart = ~self._same_type(before, tag)
        opened_by_i = np.where(apart & (self.role[tag] == INSIDE), count, 0).sum()
        opened_by_b = np.where(apart & (self.role[tag] == BEGIN), count, 0).sum()
        return "IOB1" if opened_by_i > opened_by_b else "IOB2"

    def allows(self, scheme: str, before: Array, tag: Array) -> Flags:
        """Whether `tag` may follow `before` in a scheme."""
        if scheme == "IOB1":  # B only parts two entities of one type
            return np.not_equal(self.role[tag], BEGIN) | self._same_type(before, tag)
        must_continue = self._goes_on(tag)
        if scheme != "IOB2":  # the others mark the end, so an open entity must go on
            must_continue = must_continue | self._is_open(before)
        return ~must_continue | self.continues(before, tag)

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
            nothing = np.full(len(start), -1)
            preceding = before[start] if strict == "IOB1" else nothing
            opens_well = self.allows(strict, preceding, tags[start])
            kept = opens_well & self.allows(strict, tags[last], nothing)
            start, last = start[kept], last[kept]
        return Entities(ids(start), ids(last + 1), self.type[tags[start]])
