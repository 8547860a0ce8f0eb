"""A part-of-speech and named-entity tagger. The names in `__all__` are public; no others are."""

from typing import TYPE_CHECKING

from hmmtag.core.errors import DataWarning, Error

if TYPE_CHECKING:
    from hmmtag.api import Tagger, load, train

__version__ = "0.1.0"
__all__ = ["DataWarning", "Error", "Tagger", "load", "train"]


def __getattr__(name: str) -> object:
    """Import the interface on first use, so that the command does not pay for it."""
    if name not in __all__:
        raise AttributeError(f"module 'hmmtag' has no attribute {name!r}")
    import hmmtag.api

    return getattr(hmmtag.api, name)
