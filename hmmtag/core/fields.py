"""Validated access to a model file's contents. The Cython code does not check indices."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array, Floats, Ids
from hmmtag.core.errors import Error, quote
from hmmtag.core.strings.code_points import invalid_utf8
from hmmtag.core.strings.spans import ESCAPED_NUL, Spans, Vocabulary

Contents = dict[str, Any]  # to save: JSON values, arrays and Spans
Shape = tuple[int | None, ...]  # None stands for any size

MAX_NAMES = 200  # in a list of templates or columns


class DamagedError(Exception):
    """A problem with the contents of a model file. `model_errors` adds the file's name."""


def require(condition: object, problem: str) -> None:
    """Raise a `DamagedError` unless the condition holds."""
    if not condition:
        raise DamagedError(problem)


@contextmanager
def model_errors(name: str) -> Iterator[None]:
    """Turn a `DamagedError` into an `Error` that names the model."""
    try:
        yield
    except DamagedError as error:
        raise Error.at(name, f"not a usable model: {error}") from None


class LazyArray:
    """An array that is decompressed on access. Tagging never reads a large HMM's count table."""

    def __init__(self, load: Callable[[], Array]) -> None:
        self.load = load


def compact_counts(counts: Floats) -> Array:
    """Return the counts as integers if none has a fraction, since those are saved compactly."""
    return counts.astype(np.int64) if (counts == counts.round()).all() else counts


def under(prefix: str, contents: Contents) -> Contents:
    """Prefix each key with `prefix` and a period. `Fields.under` is the inverse."""
    return {f"{prefix}.{name}": value for name, value in contents.items()}


class Fields:
    """The contents of the model file `name`, with a validating getter for each type of value.

    A getter raises `DamagedError` if its key is missing, or if the value has the wrong type or
    shape, or lies outside the inclusive range from `low` to `high`.
    """

    def __init__(self, contents: Contents, name: str, is_json: bool = False) -> None:
        self.contents, self.name, self.is_json = contents, name, is_json

    def __contains__(self, name: str) -> bool:
        return self.contents.get(name) is not None

    def under(self, prefix: str) -> "Fields":
        """Return the fields that were saved `under` a prefix, without it. There may be none."""
        start = f"{prefix}."
        selected = self.starting_with(start).contents
        stripped = {name.removeprefix(start): value for name, value in selected.items()}
        return Fields(stripped, self.name, self.is_json)

    def starting_with(self, prefix: str) -> "Fields":
        """Return the fields whose keys start with `prefix`, under their full keys."""
        selected = {name: value for name, value in self.contents.items() if name.startswith(prefix)}
        return Fields(selected, self.name, self.is_json)

    def _get(self, name: str) -> Any:
        require(name in self, f'"{name}" is missing')
        value = self.contents[name]
        return value.load() if isinstance(value, LazyArray) else value

    def choice(self, name: str, choices: Collection[Any]) -> Any:
        value = self._get(name)
        if not isinstance(value, str | int | float) or value not in choices:
            raise self.not_one_of(name, choices)
        return next(choice for choice in choices if choice == value)

    def flag(self, name: str, default: bool = False) -> bool:
        """Return an optional truth value."""
        return bool(self.choice(name, (False, True))) if name in self else default

    def not_one_of(self, name: str, choices: Collection[Any]) -> DamagedError:
        listed = ", ".join(map(str, choices))
        return DamagedError(f'"{name}" is {quote(self._get(name))}, not one of {listed}')

    def text(self, name: str) -> str | None:
        """Return an optional string."""
        value = self.contents.get(name)
        require(value is None or isinstance(value, str), f'"{name}" is not a string')
        return value and value.encode(errors="replace").decode()

    def number(self, name: str, low: float = 0, high: float = 1e18) -> float:
        return float(self.floats(name, (), low, high))

    def integer(self, name: str, low: int, high: int) -> int:
        return int(self._array(name, "iu", (), low, high))

    def names(self, name: str, known: Collection[str] | None = None) -> tuple[str, ...]:
        """Return a short list of distinct names, which must all be `known` if that is given."""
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
        has_shape = array.ndim == len(shape) and all(
            wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
        )
        require(has_shape, f'"{name}" has the wrong shape')
        within = not array.size or low <= array.min() <= array.max() <= high
        require(within, f'"{name}" has a value outside {low:g} to {high:g}')
        return array

    def integers(self, name: str, shape: Shape, low: int, high: int, dtype: Any = np.int32) -> Ids:
        return np.require(self._array(name, "iu", shape, low, high), dtype, ["C", "ALIGNED"])

    def floats(self, name: str, shape: Shape, low: float = 0, high: float = 1e18) -> Floats:
        return np.array(self._array(name, "iuf", shape, low, high), float, order="C")

    def bounds(self, name: str, n_rows: int, n_items: int, min_size: int = 1) -> Ids:
        """Return the bounds of a ragged array whose rows have `min_size` items or more."""
        bounds = self.integers(name, (n_rows + 1,), 0, n_items)
        covers_all = bounds[0] == 0 and bounds[-1] == n_items
        require(covers_all and (np.diff(bounds) >= min_size).all(), f'"{name}" is out of order')
        return bounds

    def strings(self, name: str) -> Spans:
        value = self._get(name)
        if isinstance(value, list) and all(isinstance(item, str) for item in value):
            return Spans.of(value)
        is_text = isinstance(value, np.ndarray) and value.dtype == np.uint8 and value.ndim == 1
        require(is_text, f'"{name}" is not a list of strings')
        text = value.tobytes()
        if ESCAPED_NUL[:1] in text:  # one byte is found far sooner than two
            text = text.replace(ESCAPED_NUL, b" ")
        require(invalid_utf8(text) is None, f'"{name}" is not UTF-8')
        return Spans.from_terminated(value)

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
    """Return whether a value holds only numbers, in up to two dimensions if it is a list.

    NumPy would pad every string of a list to the longest, which could exhaust the memory.
    """
    if not isinstance(value, list):
        return isinstance(value, np.ndarray | int | float)
    rows = value if value and isinstance(value[0], list) else [value]
    return all(isinstance(row, list) and set(map(type, row)) <= {int, float} for row in rows)
