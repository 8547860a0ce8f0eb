"""The contents of a model file, checked as they are taken: kernels trust every index."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array, Floats, Ids
from hmmtag.core.errors import Error, quote
from hmmtag.core.strings.spans import Spans, Vocabulary, is_utf8

Contents = dict[str, Any]  # to save: JSON values, arrays and Spans
Shape = tuple[int | None, ...]  # None stands for any size

MAX_NAMES = 200


class DamagedError(Exception):
    """What is wrong with a model file; the loader adds its name."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise DamagedError(problem)


@contextmanager
def blaming_model(name: str) -> Iterator[None]:
    try:
        yield
    except DamagedError as error:
        raise Error(f"{name}: not a usable model: {error}") from None


class Packed:
    """An array that stays compressed until it is taken."""

    def __init__(self, unpack: Callable[[], Array]) -> None:
        self.unpack = unpack


def narrowed(counts: Floats) -> Array:
    """Whole counts are saved as integers, which take less room."""
    return counts.astype(np.int64) if (counts == counts.round()).all() else counts


def under(prefix: str, contents: Contents) -> Contents:
    return {f"{prefix}.{name}": value for name, value in contents.items()}


class Fields:
    def __init__(self, contents: Contents, name: str, is_json: bool = False) -> None:
        self.contents, self.name, self.is_json = contents, name, is_json

    def __contains__(self, name: str) -> bool:
        return self.contents.get(name) is not None

    def under(self, prefix: str) -> "Fields":
        """Return the part that was saved `under` a prefix. It is empty if there is none."""
        start = f"{prefix}."
        own = {name.removeprefix(start): value for name, value in self.only(start).contents.items()}
        return Fields(own, self.name, self.is_json)

    def _get(self, name: str) -> Any:
        require(name in self, f'"{name}" is missing')
        value = self.contents[name]
        return value.unpack() if isinstance(value, Packed) else value

    def only(self, prefix: str) -> "Fields":
        """Return the part whose names start so."""
        own = {name: value for name, value in self.contents.items() if name.startswith(prefix)}
        return Fields(own, self.name, self.is_json)

    def choice(self, name: str, choices: Collection[Any]) -> Any:
        value = self._get(name)
        if not isinstance(value, str | int | float) or value not in choices:
            raise self.not_one_of(name, choices)
        return next(choice for choice in choices if choice == value)

    def not_one_of(self, name: str, choices: Collection[Any]) -> DamagedError:
        listed = ", ".join(map(str, choices))
        return DamagedError(f'"{name}" is {quote(self._get(name))}, not one of {listed}')

    def text(self, name: str) -> str | None:
        value = self.contents.get(name)
        require(value is None or isinstance(value, str), f'"{name}" is not a string')
        return value and value.encode(errors="replace").decode()

    def number(self, name: str, low: float = 0, high: float = 1e18) -> float:
        return float(self.floats(name, (), low, high))

    def whole(self, name: str, low: int, high: int) -> int:
        return int(self._array(name, "iu", (), low, high))

    def names(self, name: str, known: Collection[str] | None = None) -> tuple[str, ...]:
        """Take a short list of names, each at most once."""
        names = self._get(name)
        is_list = isinstance(names, list) and all(isinstance(each, str) for each in names)
        require(is_list and 0 < len(names) <= MAX_NAMES, f'"{name}" is not a list of names')
        require(len(set(names)) == len(names), f'"{name}" lists a name twice')
        for each in names:
            require(known is None or each in known, f'"{name}" has the unknown {quote(each)}')
        return tuple(names)

    def _array(self, name: str, kinds: str, shape: Shape, low: float, high: float) -> Array:
        value = self._get(name)
        try:
            array = np.asarray(value if _is_numeric(value) else None)
            if not array.size and array.ndim < len(shape):  # JSON keeps no shape for []
                array = np.zeros([size or 0 for size in shape], int)[:0]
        except ValueError:
            raise DamagedError(f'"{name}" is not a table of numbers') from None
        is_typed = array.dtype.kind in kinds or not array.size
        require(is_typed, f'"{name}" has values of the wrong type')
        fits = array.ndim == len(shape) and all(
            wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
        )
        require(fits, f'"{name}" has the wrong shape')
        within = not array.size or low <= array.min() <= array.max() <= high
        require(within, f'"{name}" has a value outside {low:g} to {high:g}')
        return array

    def integers(self, name: str, shape: Shape, low: int, high: int, dtype: Any = np.int32) -> Ids:
        return np.ascontiguousarray(self._array(name, "iu", shape, low, high), dtype)

    def floats(self, name: str, shape: Shape, low: float = 0, high: float = 1e18) -> Floats:
        return np.array(self._array(name, "iuf", shape, low, high), float, order="C")

    def bounds(self, name: str, n_rows: int, n_items: int, least: int = 1) -> Ids:
        """Take the bounds of a ragged array whose rows have `least` items or more."""
        bounds = self.integers(name, (n_rows + 1,), 0, n_items)
        is_whole = bounds[0] == 0 and bounds[-1] == n_items
        require(is_whole and (np.diff(bounds) >= least).all(), f'"{name}" is out of order')
        return bounds

    def strings(self, name: str) -> Spans:
        value = self._get(name)
        if isinstance(value, list) and all(isinstance(item, str) for item in value):
            return Spans.of(value)
        is_text = isinstance(value, np.ndarray) and value.dtype == np.uint8 and value.ndim == 1
        require(is_text, f'"{name}" is not a list of strings')
        require(is_utf8(value, holds_nul=True), f'"{name}" is not UTF-8')
        return Spans.ended(value)

    def vocabulary(self, name: str) -> Vocabulary:
        strings = self.strings(name)
        vocabulary = Vocabulary(strings)
        require(len(vocabulary) == len(strings), f'"{name}" lists a string twice')
        return vocabulary

    def tags(self, name: str = "tags") -> list[str]:
        tags = self.vocabulary(name)
        require(0 < len(tags) <= limits.TAGS, f"it needs from 1 to {limits.TAGS:,} tags")
        require(tags.spans.sizes.all(), "a tag is empty")
        return tags.tolist()


def _is_numeric(value: Any) -> bool:
    """Whether JSON holds numbers in up to two dimensions. A long string would fill the memory."""
    if not isinstance(value, list):
        return isinstance(value, np.ndarray | int | float)
    rows = value if value and isinstance(value[0], list) else [value]
    return all(isinstance(row, list) and set(map(type, row)) <= {int, float} for row in rows)
