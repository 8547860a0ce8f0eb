"""The ways to spell an entity tag: `B-PER`, `b-PER`, `B_PER`, `PER-B`, `BPER` and a bare `B`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

NO_TYPE = "_"  # as seqeval calls it
OUTSIDE_TAGS = ("O", "o", "_")

_LETTER = "(?P<letter>[BIMELSUWbimelsuw])"
_PREFIXED = rf"(?s){_LETTER}(?:[\W_](?P<type>.+))?"
_SUFFIXED = rf"(?s)(?P<type>.+)[\W_]{_LETTER}"
_BRACKETED = r"(?s)(?P<letter>[][])-(?P<type>.+)"  # conlleval's entity of one word


class Spelling(NamedTuple):
    tag: str
    at: int  # the place of its letter
    type: str

    @property
    def letter(self) -> str:
        return self.tag[self.at].upper()

    def with_letter(self, letter: str) -> str:
        """Spell another tag of this type in the same way."""
        cased = letter.lower() if self.tag[self.at].islower() else letter
        return self.tag[: self.at] + cased + self.tag[self.at + 1 :]

    def with_type(self, kind: str) -> "Spelling":
        """Spell a tag of another type in the same way."""
        if self.at == 0:
            return Spelling(self.tag.removesuffix(self.type) + kind, 0, kind)
        tag = kind + self.tag.removeprefix(self.type)
        return Spelling(tag, len(tag) - 1, kind)


def spellings(tags: Sequence[str]) -> list[Spelling | None]:
    """Read each tag that marks an entity. `S-B` is read from the end that suits the most tags."""

    def n_fitting(pattern: str) -> int:
        return sum(re.fullmatch(pattern, tag) is not None for tag in tags)

    patterns = [*sorted([_PREFIXED, _SUFFIXED], key=n_fitting, reverse=True), _BRACKETED]
    if letters := _glued_letters(set(tags)):
        patterns.append(rf"(?P<letter>[{letters}])(?P<type>\w\w.*)")
    return [_spelling(tag, patterns) for tag in tags]


def _glued_letters(tags: set[str]) -> str:
    """`BLOC` could be any tag, unless `ILOC` and `O` are there too. Return the letters in use."""
    types = [
        tag[1:] for tag in tags if re.fullmatch(r"B[^\W_]{2}.*", tag) and "I" + tag[1:] in tags
    ]
    used = (letter for letter in "BIMELSU" if any(letter + kind in tags for kind in types))
    return "".join(used) if "O" in tags else ""


def is_usual(tag: str) -> bool:
    """Whether it is spelt as in the CoNLL shared tasks, and so can hardly mean anything else."""
    return re.fullmatch(r"(?s)O|_|[BIELSU]-.+", tag) is not None


def _spelling(tag: str, patterns: list[str]) -> Spelling | None:
    for pattern in patterns:
        if found := re.fullmatch(pattern, tag):
            return Spelling(tag, found.start("letter"), found["type"] or NO_TYPE)
    return None
