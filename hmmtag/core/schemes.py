"""Entity tagging schemes (Tjong Kim Sang and Veenstra 1999), and the ways to spell their tags."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Flags,
    Ids,
    bounds_of,
    id_range,
    ids,
    nonzero,
    roll,
    row_of,
    shifted,
    take,
)
from hmmtag.core.errors import quote, warn

# Spellings: `B-PER`, `b-PER`, `B_PER`, `PER-B`, `BPER`, a bare `B` and a bare `PER`


NO_TYPE = "_"  # as seqeval calls it
OUTSIDE_TAGS = ("O", "o", "_")
PERSON_TYPES = ("per", "pers", "person")  # in any case

_LETTER = "(?P<letter>[BIMELSUWbimelsuw])"
_PREFIXED = rf"(?s){_LETTER}(?:[\W_](?P<type>.+))?"
_SUFFIXED = rf"(?s)(?P<type>.+)[\W_]{_LETTER}"
_BRACKETED = r"(?s)(?P<letter>[][])-(?P<type>.+)"  # conlleval's entity of one word


class Spelling(NamedTuple):
    """An entity tag, parsed into the letter of its role and its type."""

    tag: str
    at: int | None  # the place of its letter, if it has one
    type: str

    @property
    def letter(self) -> str:
        return "I" if self.at is None else self.tag[self.at].upper()

    def with_letter(self, letter: str) -> str:
        """Spell another tag of this type in the same way."""
        if self.at is None:
            return self.tag
        cased = letter.lower() if self.tag[self.at].islower() else letter
        return self.tag[: self.at] + cased + self.tag[self.at + 1 :]

    def with_type(self, kind: str) -> Spelling:
        """Spell a tag of another type in the same way."""
        if self.at is None:
            return Spelling(kind, None, kind)
        if self.at == 0:
            return Spelling(self.tag.removesuffix(self.type) + kind, 0, kind)
        tag = kind + self.tag.removeprefix(self.type)
        return Spelling(tag, len(tag) - 1, kind)


def spellings(tags: Sequence[str]) -> list[Spelling | None]:
    """Read each tag that marks an entity. `S-B` is read from the end that suits the most tags."""

    def n_matching(pattern: str) -> int:
        return sum(re.fullmatch(pattern, tag) is not None for tag in tags)

    patterns = [*sorted([_PREFIXED, _SUFFIXED], key=n_matching, reverse=True), _BRACKETED]
    if letters := _unseparated_letters(set(tags)):
        patterns.append(rf"(?P<letter>[{letters}])(?P<type>\w\w.*)")
    return [_spelling(tag, patterns) for tag in tags]


def _unseparated_letters(tags: set[str]) -> str:
    """`BLOC` could be any tag, unless `ILOC` and `O` are there too. Return the letters in use."""
    types = [
        tag[1:] for tag in tags if re.fullmatch(r"B[^\W_]{2}.*", tag) and "I" + tag[1:] in tags
    ]
    used = (letter for letter in "BIMELSU" if any(letter + kind in tags for kind in types))
    return "".join(used) if "O" in tags else ""


def is_usual(tag: str) -> bool:
    """Whether a tag is spelt as in the CoNLL shared tasks, and so can hardly mean anything else."""
    return re.fullmatch(r"(?s)O|_|[BIELSU]-.+", tag) is not None


def _spelling(tag: str, patterns: list[str]) -> Spelling | None:
    for pattern in patterns:
        if found := re.fullmatch(pattern, tag):
            return Spelling(tag, found.start("letter"), found["type"] or NO_TYPE)
    return None


# Schemes


OUTSIDE, BEGIN, INSIDE, END, SINGLE = range(5)
ROLE_LETTERS = "OBIES"
ROLES = {"B": BEGIN, "I": INSIDE, "M": INSIDE, "E": END, "L": END} | dict.fromkeys("SUW[]", SINGLE)

# The letter that each scheme writes for each role. Where two entities of one type touch,
# IOB1 opens the second with B, and IOE1 closes the first with E.
SCHEMES = {
    "IO": "OIIII",
    "IOB1": "OIIII",
    "IOB2": "OBIIB",
    "IOE1": "OIIII",
    "IOE2": "OIIEE",
    "IOBES": "OBIES",
    "BILOU": "OBILU",
    "BMES": "OBMES",
}
TOUCHING = {"IOB1": "B", "IOE1": "E"}
RARE = 1 / 5  # tags that make up less than this share may be typing errors


class Entities(NamedTuple):
    """Typed spans of words, as parallel arrays."""

    start: Ids
    end: Ids  # excluded
    type: Ids

    @staticmethod
    def joined(parts: Iterable[Entities]) -> Entities:
        return Entities(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, places: Array) -> Entities:
        return Entities(self.start[places], self.end[places], self.type[places])

    def words(self) -> tuple[Ids, Ids]:
        """Return the words of each entity in turn, and the entity of each."""
        bounds = bounds_of(self.end - self.start)
        owner = row_of(bounds)
        return ids(take(self.start - bounds[:-1], owner) + id_range(0, len(owner))), owner

    def minimum(self, values: Array) -> Array:
        """Return the minimum of each entity's values, given one for each word."""
        words, firsts = self.words()[0], bounds_of(self.end - self.start)[:-1]
        return np.asarray(np.minimum.reduceat(take(values, words), firsts))


NO_ENTITIES = Entities(ids([]), ids([]), ids([]))


class SpanTags:
    """The role and the type of each tag. Index -1 is the sentence's boundary, and also no tag."""

    def __init__(self, tags: Sequence[str], scheme: str | None = None) -> None:
        self.tags, self.spellings = tags, spellings(tags)
        if scheme == "IO":  # a tag without a letter is a type, and its runs are the entities
            for k, tag in enumerate(tags):
                if tag not in OUTSIDE_TAGS and not is_usual(tag):
                    self.spellings[k] = Spelling(tag, None, tag)
        self.types = sorted({each.type for each in self.spellings if each})
        number = {name: k for k, name in enumerate(self.types)}
        with_boundary = [*self.spellings, None]
        self.type = ids([number[each.type] if each else -1 for each in with_boundary])
        self.role = ids([ROLES[each.letter] if each else OUTSIDE for each in with_boundary])
        self._is_open = (self.role == BEGIN) | (self.role == INSIDE)
        self._is_continuation = (self.role == INSIDE) | (self.role == END)

    @property
    def strays(self) -> list[int]:
        """The tags that neither mark an entity nor mean `O`. They count as outside."""
        unmarked = (k for k, spelling in enumerate(self.spellings) if not spelling)
        return [k for k in unmarked if self.tags[k] not in OUTSIDE_TAGS]

    def same_type(self, before: Array, tag: Array) -> Flags:
        return np.equal(take(self.type, before), take(self.type, tag))

    def continues(self, before: Array, tag: Array) -> Flags:
        """Whether `tag` extends the entity of the tag before it, by the CoNLL rule."""
        may_continue = take(self._is_open, before) & take(self._is_continuation, tag)
        return np.asarray(may_continue & self.same_type(before, tag))

    def allows(self, scheme: str, before: Array, tag: Array) -> Flags:
        """Whether `tag` may follow `before` in a scheme."""
        if scheme == "IO":
            return np.ones(np.broadcast(before, tag).shape, bool)
        if scheme == "IOB1":
            return np.not_equal(self.role[tag], BEGIN) | self.same_type(before, tag)
        if scheme == "IOE1":
            return np.not_equal(self.role[before], END) | self.same_type(before, tag)
        continues = self.continues(before, tag)
        opens_well = ~self._is_continuation[tag] | continues
        closes_well = ~self._is_open[before] | continues
        by_scheme: dict[str, Flags] = {"IOB2": opens_well, "IOE2": closes_well}
        return by_scheme.get(scheme, opens_well & closes_well)

    def legal(self, scheme: str) -> Flags:
        """Return the (K + 1, K + 1) matrix of legal [tag before, tag]."""
        every = np.arange(len(self.role))
        return self.allows(scheme, every[:, None], every[None, :])

    def entities(self, tags: Ids, bounds: Ids, strict: str | None = None) -> Entities:
        """Find entities by the CoNLL rule, or only those well formed in the scheme `strict`."""
        before = shifted(tags, bounds, -1, -1)
        inside, continued = take(self.role, tags) != OUTSIDE, self.continues(before, tags)
        start, last = nonzero(inside & ~continued), nonzero(inside & ~roll(continued, -1))
        if strict:
            after = shifted(tags, bounds, 1, -1)
            start, last = self._well_formed(strict, before, tags, after, start, last)
        return Entities(ids(start), ids(last + 1), take(self.type, tags[start]))

    def _well_formed(
        self, scheme: str, before: Array, tags: Array, after: Array, start: Array, last: Array
    ) -> tuple[Array, Array]:
        """Keep what seqeval's strict mode does, with its oddities in IOB1 and IOE1."""
        if scheme == "IOB1":  # a needless B leaves its entity, and invalidates a B before it
            is_allowed = self.allows(scheme, before, tags)
            is_invalid = (self.role[tags] == BEGIN) & ~self.allows(scheme, tags, after)
            start = np.where(is_allowed[start], start, start + 1)
            kept = (start <= last) & ~is_invalid[last]
        elif scheme == "IOE1":  # an E is an entity by itself only after another of its type
            may_open = (self.role[tags] != END) | self.same_type(before, tags)
            kept = may_open[start] & self.allows(scheme, tags, after)[last]
        else:
            nothing = np.full(len(start), -1)
            opens_well = self.allows(scheme, nothing, tags[start])
            kept = opens_well & self.allows(scheme, tags[last], nothing)
        return start[kept], last[kept]

    # Recognising a scheme

    def scheme(self, before: Array, tag: Array, count: Array | float = 1) -> str | None:
        """Name the scheme of data with these pairs of tags, or None if it marks no spans."""
        before, tag, count = (each.ravel() for each in np.broadcast_arrays(before, tag, count))
        frequency = np.full(len(self.role), 1e-9)  # a tag that is only listed still counts
        np.add.at(frequency, tag, count)
        n: dict[str, float] = defaultdict(float)  # by letter
        for k, spelling in enumerate(self.spellings):
            if spelling:
                n[spelling.letter] += frequency[k]
        if self._are_bare_types(frequency[:-1]):
            return "IO"
        if not self._mark_spans(frequency[:-1], set(n)):
            return None

        def best_fitting(*schemes: str) -> str:
            return min(schemes, key=lambda each: count[~self.allows(each, before, tag)].sum())

        n_ends = n["E"] + n["S"] + n["W"] + n["L"] + n["U"]
        if n_ends <= RARE * n["B"]:
            return best_fitting("IOB2", "IOB1")
        if n["L"] + n["U"] > n_ends / 2:
            return "BILOU"
        if n["B"] + n["S"] + n["W"] < RARE * n["E"]:
            return best_fitting("IOE2", "IOE1")
        return "BMES" if n["M"] > n["I"] else "IOBES"

    def _are_bare_types(self, frequency: Array) -> bool:
        """Whether most words are `O`, and most others have a name such as `PERSON` for a tag."""
        if any(is_usual(tag) for tag in self.tags if tag not in OUTSIDE_TAGS):
            return False
        n_outside = frequency[self.tags.index("O")] if "O" in self.tags else 0
        names = [k for k in self.strays if any(map(str.isalpha, self.tags[k]))]
        n_others = frequency.sum() - n_outside
        return bool(n_outside > n_others and 2 * frequency[names].sum() > n_others)

    def _mark_spans(self, frequency: Array, letters: set[str]) -> bool:
        """A stray tag or two do not hide entities, and a tag such as `I-x` does not make them."""
        strays = [k for k in self.strays if self.tags[k] != "0"]
        are_strays_rare = bool(frequency[strays].sum() < RARE * frequency.sum())
        has_outside = not {"O", "o", "0"}.isdisjoint(self.tags)
        has_b_or_i = not letters.isdisjoint("BI")
        if set(self.types) - {NO_TYPE}:
            are_strays_few = 2 * len(strays) < len(self.tags) and has_b_or_i
            return not strays or are_strays_few or (has_outside and are_strays_rare)
        # Bare letters may be the names of any states, such as I and E for intron and exon.
        if has_outside:
            return are_strays_rare and has_b_or_i
        return not strays and (letters >= {"B", "I"} or letters >= {"B", "E", "S"})


def warn_of_stray_tag(place: str, tag: str, what: str = "tag") -> None:
    warn(place, f"the {what} {quote(tag)} is no entity tag, as the others are; it counts as O")
