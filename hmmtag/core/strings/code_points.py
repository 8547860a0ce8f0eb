"""Characters as numbers, and sets of them as flags."""

import mmap
import sys
from collections.abc import Callable
from functools import cache

import numpy as np

from hmmtag.core.arrays import Array, Bytes

N_CODES = sys.maxunicode + 1


def code_points(text: str) -> Array:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)


def ranges(table: str) -> list[range]:
    """Read one of `unicode_tables`."""
    limits = (each.split("..") for each in table.split())
    return [range(int(codes[0], 16), int(codes[-1], 16) + 1) for codes in limits]


def _blank_table() -> Bytes:
    """Return a 0 for each code point. Text meets few, and a mapping's unused pages cost nothing."""
    return np.frombuffer(mmap.mmap(-1, N_CODES, access=mmap.ACCESS_COPY), np.uint8)


@cache
def flags_of(table: str) -> Bytes:
    """Return a 1 for each code point of a table, and a 0 for every other. Callers share it."""
    flags = _blank_table()
    for codes in ranges(table):
        flags[codes.start : codes.stop] = 1
    return flags


class Property:
    """A small number for each character, which is worked out when the character is first met."""

    def __init__(self, of_character: Callable[[str], int]) -> None:
        self._of_character = of_character
        self._known: Array = _blank_table()  # each number plus 1, and else 0

    def __call__(self, codes: Array) -> Array:
        values = self._known.take(codes)
        if not values.all():
            for code in set(codes[values == 0].tolist()):
                self._known[code] = self._of_character(chr(code)) + 1
            values = self._known.take(codes)
        return values - 1
