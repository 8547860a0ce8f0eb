"""The longest mention of each entity in a document: `Nora Quist` for `Quist`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from hmmtag.core.schemes import PERSON_TYPES

ORGANISATION_TYPES = ("org", "organisation", "organization")
MAX_WORDS = 10  # of a name whose short forms are looked for

Mention = tuple[str, str]  # a type and a text


def full_names(mentions: Iterable[Mention]) -> dict[Mention, str]:
    """Return the name of each mention. One that could be short for two names is its own."""
    spellings: dict[Mention, str] = {}  # the first of each name, unless that is in capitals
    distinct = list(dict.fromkeys(mentions))
    for kind, text in sorted(distinct, key=lambda mention: mention[1].isupper()):
        spellings.setdefault((kind, text.casefold()), text)

    longer: dict[Mention, set[str]] = defaultdict(set)  # the names that each may be short for
    names = {}
    for key, text in sorted(spellings.items(), key=lambda item: -len(item[0][1])):
        names[key] = next(iter(longer[key])) if len(longer[key]) == 1 else text
        for short in _short_forms(key[0].lower(), text.split()):
            longer[key[0], short.casefold()].add(names[key])
    return {(kind, text): names[kind, text.casefold()] for kind, text in distinct}


def _short_forms(kind: str, words: list[str]) -> Iterator[str]:
    """Yield a name's short forms. `York` is not `New York`, so a place has only initials."""
    if not 1 < len(words) <= MAX_WORDS:
        return
    if kind in PERSON_TYPES:
        yield from (" ".join(words[k:]) for k in range(1, len(words)))
        yield f"{words[0]} {words[-1]}"
    if kind in PERSON_TYPES or kind in ORGANISATION_TYPES:
        yield from (" ".join(words[:k]) for k in range(1, len(words)))
    initials = [word[0] for word in words if word[0].isupper()]
    if kind not in PERSON_TYPES and len(initials) > 1:
        yield from ("".join(initials), ".".join(initials) + ".")
