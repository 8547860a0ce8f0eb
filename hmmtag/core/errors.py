"""Errors and warnings, and helpers for wording their messages."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self


class Error(Exception):
    """Bad data or a bad model. The message is one line: `FILE:LINE: problem; remedy`.

    A subclass gives the kind of error, where callers must tell kinds apart.
    """

    place: str | None = None  # FILE, FILE:LINE or a flag
    is_skippable = False  # it lies in one record, and its message does not yet say so

    @classmethod
    def at(cls, place: object, problem: str) -> Self:
        error = cls(f"{place}: {problem}")
        error.place = str(place)
        return error

    @property
    def problem(self) -> str:
        """The message without its place."""
        return str(self).removeprefix(f"{self.place}: ")

    def extended(self, addition: str) -> Self:
        """Return the same error with more text at the end of its message."""
        error = type(self)(f"{self}{addition}")
        error.place = self.place
        return error


class UsageError(Error):
    """Options that are invalid, or that cannot be combined."""


class InputUsageError(UsageError):
    """Options that cannot work with one input, though they may with the others."""


class LayoutError(Error):
    """An input that changes its columns, so that skipping the line would not help."""


class DataWarning(UserWarning):
    """A warning that the input was read, but perhaps not as it was meant."""

    place = ""  # FILE, FILE:LINE or a flag
    problem = ""
    kind = ""  # the command shows each kind once for each file

    @property
    def file(self) -> str:
        return re.sub(r":\d+$", "", self.place)


_collected: ContextVar[list[DataWarning] | None] = ContextVar("collected", default=None)


def warn(place: str, problem: str, kind: str | None = None) -> None:
    """Warn of a problem. Give a `kind` if it can recur in one file with other details."""
    warning = DataWarning(f"{place}: {problem}")
    warning.place, warning.problem, warning.kind = place, problem, kind or problem
    replay([warning])


def replay(given: list[DataWarning]) -> None:
    """Issue warnings that were collected earlier, or in a worker."""
    collected = _collected.get()
    for warning in given:
        if collected is None:
            warnings.warn(warning, stacklevel=3)
        else:
            collected.append(warning)


@contextmanager
def collect_warnings() -> Iterator[list[DataWarning]]:
    """Collect warnings in a list instead of showing them."""
    collected: list[DataWarning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def quote(text: object) -> str:
    """Escape and shorten a user's string for a message."""
    shown = repr(text)
    return shown if len(shown) <= 60 else shown[:56] + "..." + shown[-1]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], last: str = "and") -> str:
    """Join names as in `a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
