"""Hashing of integer tuples to 64-bit keys, to which a `KeyTable` assigns ids."""

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core._keys import tuple_keys as tuple_keys
from hmmtag.core.arrays import Array, Ids, filled, heaviest_in_group, id_range, totals
from hmmtag.core.fields import Fields, require


def distinct_tuples(parts: list[Array]) -> tuple[Ids, Ids]:
    """Return one index at which each distinct tuple occurs, and the tuple's id at every index."""
    distinct = KeyTable()
    tuple_ids = distinct.add(tuple_keys(0, parts))
    example = filled(len(distinct), 0)
    example[tuple_ids] = id_range(0, len(tuple_ids))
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
