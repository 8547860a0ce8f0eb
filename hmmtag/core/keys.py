"""Tuples of integers as keys of 8 bytes, which a `Vocabulary` can number."""

import numpy as np

from hmmtag.core.arrays import Array, Ids
from hmmtag.core.fields import Fields, require
from hmmtag.core.strings import Spans, Vocabulary, join

_ODD = np.int64(0x5851F42D4C957F2D)  # saved models hold keys, so it must not change


def tuple_keys(first: Array | int, parts: list[Array]) -> Spans:
    """key = first + parts[0] * ODD + parts[1] * ODD^2 + ..., so zeros that pad change nothing."""
    keys = parts[-1].astype(np.int64)
    for part in (*reversed(parts[:-1]), first):
        keys *= _ODD
        keys += part
    return as_keys(keys)


def as_keys(numbers: Array) -> Spans:
    """View integers of 64 bits as strings."""
    bounds = np.arange(0, 8 * len(numbers) + 1, 8, dtype=np.int32)
    return Spans.packed(numbers.view(np.uint8), bounds)


def distinct_tuples(parts: list[Array]) -> tuple[Ids, Ids]:
    """Return a place that has each distinct tuple, and the number of the tuple at every place."""
    distinct, numbers = tuple_keys(0, parts).distinct()
    example = np.zeros(len(distinct), np.int32)
    example[numbers] = np.arange(len(numbers))
    return example, numbers


def save_keys(keys: Vocabulary) -> Array:
    return join(keys.spans).data.view(np.int64)


def load_keys(fields: Fields, name: str) -> Vocabulary:
    numbers = fields.integers(name, (None,), -(2**63), 2**63 - 1, np.int64)
    keys = Vocabulary(as_keys(numbers))
    require(len(keys) == len(numbers), f'"{name}" lists a key twice')
    return keys
