"""Tables as a person writes them in JSON: by name, and without zeros."""

import unicodedata
from typing import Any

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Floats
from hmmtag.core.errors import quote, warn
from hmmtag.core.fields import Contents, DamagedError, Fields, require
from hmmtag.models.metadata import Metadata

_BY_TAG = ("start", "final", "unknown")
_KEYS = {"format", "version", "type", "order", "smoothing", "alpha", *Metadata._fields}
_KEYS |= {"transitions", "emissions", *_BY_TAG}


def to_mappings(arrays: Contents) -> Contents:
    def by_name(names: list[str], values: Floats) -> dict[str, float]:
        return {name: value for name, value in zip(names, values.tolist(), strict=True) if value}

    def by_tag(names: list[str], rows: Floats) -> dict[str, dict[str, float]]:
        return {tag: by_name(names, row) for tag, row in zip(tags, rows, strict=True)}

    contents = dict(arrays)
    tags, words = contents.pop("tags").tolist(), contents.pop("words").tolist()
    contents |= {key: by_name(tags, arrays[key]) for key in _BY_TAG if key in arrays}
    contents["transitions"] = by_tag(tags, arrays["transitions"])
    contents["emissions"] = by_tag(words, arrays["emissions"].T)
    return contents


def from_mappings(fields: Fields) -> Fields:
    """The reverse. What is left out has probability 0."""
    contents = fields.contents
    strange = [key for key in contents if key not in _KEYS and "." not in key]
    if strange:
        warn(fields.name, f"ignored the key {quote(strange[0])}, which no table has")

    emissions = _mapping(contents.get("emissions"), '"emissions"')
    tags = {tag: k for k, tag in enumerate(sorted(emissions))}
    emitted = (_mapping(emissions[tag], f'"emissions" of {quote(tag)}') for tag in tags)
    words = {word: k for k, word in enumerate(sorted(set().union(*emitted)))}
    require(0 < len(tags) <= limits.TAGS, f"it needs from 1 to {limits.TAGS:,} tags")
    require(len(tags) * len(words) <= limits.TABLE_CELLS, "its tables are too large")
    transitions = _mapping(contents.get("transitions"), '"transitions"')
    for tag in transitions:
        require(tag in tags, f'"transitions" names {quote(tag)}, which has no "emissions"')

    def table(key: str, rows: dict[str, Any], columns: dict[str, int]) -> Floats:
        return np.stack([_row(rows.get(t, {}), f'"{key}" of {quote(t)}', columns) for t in tags])

    arrays: Contents = {"tags": list(tags), "words": list(words)}
    arrays["emissions"] = table("emissions", emissions, words).T
    arrays["transitions"] = table("transitions", transitions, tags)
    for key in _BY_TAG:
        if key in contents or key == "start":
            arrays[key] = _row(contents.get(key), f'"{key}"', tags)
    return Fields(contents | arrays, fields.name)


def _mapping(value: Any, name: str) -> dict[str, Any]:
    require(value is not None, f"{name} is missing")
    require(isinstance(value, dict), f"{name} is not an object")
    normalized = {unicodedata.normalize("NFC", key): item for key, item in value.items()}
    require(
        len(normalized) == len(value), f"{name} has a key twice, with its accents stored two ways"
    )
    return normalized


def _row(value: Any, name: str, columns: dict[str, int]) -> Floats:
    row = np.zeros(len(columns))
    for key, item in _mapping(value, name).items():
        if key not in columns:
            raise DamagedError(f'{name} names {quote(key)}, which has no "emissions"')
        if type(item) not in (int, float) or not 0 <= item <= 1:
            raise DamagedError(f"{name} gives {quote(key)} {quote(item)}, not a number from 0 to 1")
        row[columns[key]] = item
    return row
