from collections.abc import Sequence
from typing import Any, TypeVar

Instance = TypeVar("Instance")

def instances(cls: type[Instance], columns: Sequence[list[Any]]) -> list[Instance]: ...
