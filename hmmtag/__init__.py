"""A part-of-speech and named-entity tagger. The names in `__all__` are public; no others are."""

TYPE_CHECKING = False  # nothing is imported before the command can answer Ctrl-C
if TYPE_CHECKING:
    from hmmtag.api.results import Document, Entity, Match, Sentence, Word
    from hmmtag.api.tagger import Tagger, load
    from hmmtag.api.training import distill, train, train_unsup
    from hmmtag.core.errors import DataWarning, Error

__version__ = "0.1.0"
__all__ = [
    "DataWarning",
    "Document",
    "Entity",
    "Error",
    "Match",
    "Sentence",
    "Tagger",
    "Word",
    "distill",
    "load",
    "train",
    "train_unsup",
]

_HOMES = {
    "core.errors": ("DataWarning", "Error"),
    "api.results": ("Document", "Entity", "Match", "Sentence", "Word"),
    "api.tagger": ("Tagger", "load"),
    "api.training": ("distill", "train", "train_unsup"),
}


def __getattr__(name: str) -> object:
    """Import the interface on first use, so that the command does not pay for it."""
    from importlib import import_module

    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hmmtag.{home}"), name)
    raise AttributeError(f"module 'hmmtag' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
