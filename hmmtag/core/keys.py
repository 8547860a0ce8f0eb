"""Tuples of integers as keys of 64 bits, which a `KeyTable` can number."""

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids
from hmmtag.core.fields import Fields, require

_ODD = np.int64(0x5851F42D4C957F2D)  # saved models hold keys, so it must not change


def tuple_keys(first: Array | int, parts: list[Array]) -> Array:
    """key = first + parts[0] * ODD + parts[1] * ODD^2 + ..., so zeros that pad change nothing."""
    keys = parts[-1].astype(np.int64)
    for part in (*reversed(parts[:-1]), first):
        keys *= _ODD
        keys += part
    return keys


def distinct_tuples(parts: list[Array]) -> tuple[Ids, Ids]:
    """Return a place that has each distinct tuple, and the number of the tuple at every place."""
    distinct = KeyTable()
    numbers = distinct.add(tuple_keys(0, parts))
    example = np.zeros(len(distinct), np.int32)
    example[numbers] = np.arange(len(numbers))
    return example, numbers


def load_keys(fields: Fields, name: str) -> KeyTable:
    keys = fields.integers(name, (None,), -(2**63), 2**63 - 1, np.int64)
    table = KeyTable(keys)
    require(len(table) == len(keys), f'"{name}" lists a key twice')
    return table
