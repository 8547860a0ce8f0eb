"""Model lookup. A name means a file, or else a bundled model, or else an installed language."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from hmmtag.core.columns import ENTITY, TREEBANK_COLUMNS
from hmmtag.core.errors import Error, UsageError
from hmmtag.storage.catalogue import (
    BUNDLE,
    ENTITY_SUFFIX,
    PublicCorpus,
    corpora,
    counterpart,
    find_corpus,
)

BUNDLED = ("en", "en-pos", "en-ner")
TEXTBOOK = ("they-fish", "mimsy", "ice-cream", "dna")  # HMMs that can be checked on paper
# The models that are loaded together with a bundled one, so that no file duplicates another
COMPANIONS = {"en": ["en-ner"]}
DEFAULT = "en-pos"
BUNDLED_PATTERNS = ("en", "contacts")


def models_folder() -> str:
    """Return the folder of the installed models."""
    if chosen := os.environ.get("HMMTAG_HOME"):
        return os.path.expanduser(chosen)
    if sys.platform == "win32":
        return os.path.join(os.environ.get("LOCALAPPDATA") or os.path.expanduser("~"), "hmmtag")
    usual = "~/Library/Application Support" if sys.platform == "darwin" else "~/.local/share"
    return os.path.join(os.environ.get("XDG_DATA_HOME") or os.path.expanduser(usual), "hmmtag")


def installed_path(name: str) -> str:
    return os.path.join(models_folder(), f"{name}.npz")


def bundled_path(name: str) -> str:
    return os.path.join(BUNDLE, f"{name}.json" if name in TEXTBOOK else f"{name}.npz")


def patterns_path(name: str) -> str:
    return os.path.join(BUNDLE, f"{name}.patterns")


def installed_corpora() -> list[PublicCorpus]:
    return [each for each in corpora() if os.path.isfile(installed_path(each.name))]


def split_model_names(name: str) -> list[str]:
    """Split `a,b` into its models and their companions, unless a file has that exact name."""
    listed = name.split(",")
    if not all(listed) or (len(listed) > 1 and os.path.exists(name)):
        return [name]
    parts = []
    for part in listed:
        parts += [part] if os.path.isfile(part) else [part, *COMPANIONS.get(part, [])]
    return parts


def locate(name: str) -> str:
    """Return the path of one model, which need not exist."""
    if os.path.isfile(name):
        return name
    if name in BUNDLED or name in TEXTBOOK:
        return bundled_path(name)
    corpus = find_corpus(name)
    return installed_path(corpus.name) if corpus else name


def paths_of(name: str) -> list[str]:
    """Return the path of each model that `name` stands for."""
    return list(map(locate, split_model_names(name)))


def locate_patterns(name: str) -> str:
    """Return the path of a rule file, which need not exist. A file wins over a bundled one."""
    is_bundled = name in BUNDLED_PATTERNS and not os.path.isfile(name)
    return patterns_path(name) if is_bundled else name


def no_such_model(name: str) -> Error:
    """Return the error for a model that was not found."""
    if corpus := find_corpus(name):
        return Error.at(name, f"{corpus.title} is not installed; {_install(corpus)}")
    bundled = f"no such model; the bundled ones are {', '.join(BUNDLED + TEXTBOOK)}"
    return Error.at(name, only_counterpart(name) or bundled)


def _install(corpus: PublicCorpus) -> str:
    return f"run `hmmtag install {corpus.name}`"


def only_counterpart(name: str) -> str | None:
    """Explain a name that the catalogue lacks, if it has the other corpus of that language."""
    other = find_corpus(counterpart(name))
    if other and other.types:
        return f"`install` has no treebank for {other.language}, only its entities, as {other.name}"
    if other:
        remedy = "train on a corpus of yours, with `hmmtag train --type crf`"
        return f"`install` has no corpus of entities for {other.language}; {remedy}"
    return None


def model_for(column: str, name: str) -> str | None:
    """Say which model has a column that the model `name` lacks, if that is one of a language."""
    own = None if os.path.isfile(name) else find_corpus(name)
    if not own or column not in (TREEBANK_COLUMNS if own.types else [ENTITY]):
        return None
    if not (other := find_corpus(counterpart(own.name))):
        return only_counterpart(counterpart(own.name))
    remedy = f"give -m {own.code},{own.code}{ENTITY_SUFFIX}"
    return remedy if other in installed_corpora() else f"{_install(other)}, and {remedy}"


@contextmanager
def suggesting_models(name: str, columns: Iterable[str]) -> Iterator[None]:
    """Extend the error that the model `name` lacks one of some columns, by `model_for`."""
    try:
        yield
    except UsageError as error:
        remedy = next(filter(None, (model_for(column, name) for column in columns)), None)
        raise error.extended(f"; {remedy}" if remedy else "") from None
