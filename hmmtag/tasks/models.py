"""List the models that go by a name, and the languages that can be installed."""

from typing import Any

from hmmtag.core.errors import Error, warn
from hmmtag.pipeline import Stage
from hmmtag.storage.files import load
from hmmtag.storage.lookup import (
    BUNDLED,
    COMPANIONS,
    bundled_path,
    installed_path,
    installed_treebanks,
)
from hmmtag.storage.treebanks import forbids_commerce, treebanks

Facts = dict[str, Any]


def named_models() -> list[Facts]:
    """Describe the bundled ones, then the installed ones."""
    found = [_model(name, "English", bundled_path(name), is_bundled=True) for name in BUNDLED]
    for treebank in installed_treebanks():
        path = installed_path(treebank.code)
        try:
            found.append(_model(treebank.code, treebank.language, path, is_bundled=False))
        except Error as error:
            place, _, problem = str(error).partition(": ")
            warn(place, f"{problem}; run `hmmtag install {treebank.code}` again")
    return found


def _model(name: str, language: str, path: str, is_bundled: bool) -> Facts:
    pipeline = load(path).joined(_companions(name), name)
    metadata = pipeline.model.metadata
    return {
        "name": name,
        "language": language,
        "type": pipeline.model.type,
        "columns": pipeline.columns,
        "bundled": is_bundled,
        "path": path,
        **_terms(metadata.licence, metadata.credit),
    }


def _companions(name: str) -> list[Stage]:
    return [stage for each in COMPANIONS.get(name, []) for stage in load(bundled_path(each)).stages]


def available_languages() -> list[Facts]:
    installed = installed_treebanks()
    return [
        {
            "name": each.code,
            "language": each.language,
            "treebank": each.repository,
            "words": each.n_words,
            "installed": each in installed,
            **_terms(each.licence, each.credit),
        }
        for each in treebanks()
    ]


def _terms(licence: str | None, credit: str | None) -> Facts:
    is_barred = forbids_commerce(licence or "")
    return {"licence": licence, "non_commercial": is_barred, "credit": credit}
