"""A part-of-speech and named-entity tagger. The names in `__all__` are public; no others are."""

from typing import TYPE_CHECKING

from hmmtag.core.errors import DataWarning, Error

if TYPE_CHECKING:
    from hmmtag.api.results import Document, Entity, Sentence, Word
    from hmmtag.api.tagger import Tagger, load
    from hmmtag.api.training import train, train_unsup

__version__ = "0.1.0"
__all__ = [
    "DataWarning",
    "Document",
    "Entity",
    "Error",
    "Sentence",
    "Tagger",
    "Word",
    "load",
    "train",
    "train_unsup",
]

_HOMES = {"Tagger": "tagger", "load": "tagger", "train": "training", "train_unsup": "training"}


def __getattr__(name: str) -> object:
    """Import the interface on first use, so that the command does not pay for it."""
    if name not in __all__:
        raise AttributeError(f"module 'hmmtag' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"hmmtag.api.{_HOMES.get(name, 'results')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
