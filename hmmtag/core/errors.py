"""What hmmtag raises and warns of."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class Error(Exception):
    """Bad data or a bad model. The message is one line: `FILE:LINE: problem; remedy`."""


class DataWarning(UserWarning):
    """The input was read, but perhaps not as it was meant."""


class UsageError(Error):
    """Options that cannot work together."""


class InputUsageError(UsageError):
    """Options that cannot work with one input, though they may with the others."""


class LayoutError(Error):
    """An input changes its columns, so skipping the line would not make the rest right."""


_held: ContextVar[list[DataWarning] | None] = ContextVar("held", default=None)


def warn(place: str, problem: str) -> None:
    """Warn of `problem` at `place`, which is FILE or FILE:LINE."""
    replay([DataWarning(f"{place}: {problem}")])


def replay(given: list[DataWarning]) -> None:
    held = _held.get()
    for warning in given:
        if held is None:
            warnings.warn(warning, stacklevel=3)
        else:
            held.append(warning)


@contextmanager
def collect_warnings() -> Iterator[list[DataWarning]]:
    """Collect the warnings and show none, so that those of a worker can be shown in order."""
    held: list[DataWarning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def quote(text: object) -> str:
    """Return a user's string fit for a message: escaped and short."""
    shown = repr(text)
    return shown if len(shown) <= 60 else shown[:56] + "..." + shown[-1]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], last: str = "and") -> str:
    """`a, b and c`"""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def roughly(estimate: float) -> str:
    """Round to one significant digit."""
    return f"{float(f'{estimate:.0e}'):,.10g}"
