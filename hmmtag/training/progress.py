"""How training reports its progress, without knowing who listens."""

from collections.abc import Iterable
from typing import Protocol


class Progress(Protocol):
    """A function that yields the steps of a named task, and may show how many are done."""

    def __call__(self, steps: range, name: str) -> Iterable[int]: ...


def silent(steps: range, name: str) -> Iterable[int]:
    return steps
