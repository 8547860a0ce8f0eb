"""Model lookup. A name means a file, or else a bundled model, or else an installed language."""

import os
import sys

from hmmtag.core.errors import Error
from hmmtag.storage.treebanks import BUNDLE, Treebank, find_treebank, treebanks

BUNDLED = ("en", "en-pos", "en-ner")
# The models that are loaded together with a bundled one, so that no file duplicates another
COMPANIONS = {"en": ["en-ner"]}
DEFAULT = "en-pos"
BUNDLED_PATTERNS = ("en", "contacts")


def models_folder() -> str:
    """Return the folder of the installed models."""
    if chosen := os.environ.get("HMMTAG_HOME"):
        return os.path.expanduser(chosen)
    usual = "~/Library/Application Support" if sys.platform == "darwin" else "~/.local/share"
    return os.path.join(os.environ.get("XDG_DATA_HOME") or os.path.expanduser(usual), "hmmtag")


def installed_path(code: str) -> str:
    return os.path.join(models_folder(), f"{code}.npz")


def bundled_path(name: str) -> str:
    return os.path.join(BUNDLE, f"{name}.npz")


def patterns_path(name: str) -> str:
    return os.path.join(BUNDLE, f"{name}.patterns")


def installed_treebanks() -> list[Treebank]:
    return [each for each in treebanks() if os.path.isfile(installed_path(each.code))]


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
    if name in BUNDLED:
        return bundled_path(name)
    treebank = find_treebank(name)
    return installed_path(treebank.code) if treebank else name


def paths_of(name: str) -> list[str]:
    """Return the path of each model that `name` stands for."""
    return list(map(locate, split_model_names(name)))


def locate_patterns(name: str) -> str:
    """Return the path of a rule file, which need not exist. A file wins over a bundled one."""
    is_bundled = name in BUNDLED_PATTERNS and not os.path.isfile(name)
    return patterns_path(name) if is_bundled else name


def no_such_model(name: str) -> Error:
    """Return the error for a model that was not found."""
    if treebank := find_treebank(name):
        remedy = f"run `hmmtag install {treebank.code}`"
        return Error.at(name, f"{treebank.language} is not installed; {remedy}")
    return Error.at(name, f"no such model; the bundled ones are {', '.join(BUNDLED)}")
