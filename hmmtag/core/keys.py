"""Hashing of integer tuples to 64-bit keys, to which a `KeyTable` assigns ids."""

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids, heaviest_in_group, totals
from hmmtag.core.fields import Fields, require

_MULTIPLIER = np.int64(0x5851F42D4C957F2D)  # saved models hold keys, so it must not change


def tuple_keys(first: Array | int, parts: list[Array]) -> Array:
    """Return first + parts[0] * M + parts[1] * M^2 + ... mod 2^64. Zero padding changes no key."""
    keys = parts[-1].astype(np.int64)
    for part in (*reversed(parts[:-1]), first):
        keys *= _MULTIPLIER
        keys += part
    return keys


def distinct_tuples(parts: list[Array]) -> tuple[Ids, Ids]:
    """Return one index at which each distinct tuple occurs, and the tuple's id at every index."""
    distinct = KeyTable()
    tuple_ids = distinct.add(tuple_keys(0, parts))
    example = np.zeros(len(distinct), np.int32)
    example[tuple_ids] = np.arange(len(tuple_ids))
    return example, tuple_ids


def most_frequent_value(key: list[Array], value: Ids, count: Array) -> Ids:
    """Return for each item the value with the highest count of all items with its key, or -1."""
    _, group = distinct_tuples(key)
    example, pair = distinct_tuples([group, value])
    return heaviest_in_group(group[example], totals(pair, count), value[example], len(group))[group]


def load_keys(fields: Fields, name: str) -> KeyTable:
    """Return the table of a saved array of distinct keys."""
    keys = fields.integers(name, (None,), -(2**63), 2**63 - 1, np.int64)
    table = KeyTable(keys)
    require(len(table) == len(keys), f'"{name}" lists a key twice')
    return table
