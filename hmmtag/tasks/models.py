"""List the models that have a name, and the languages that can be installed."""

from pathlib import Path
from typing import Any

from hmmtag.core.errors import Error, warn
from hmmtag.pipeline.component import Component
from hmmtag.storage.files import load
from hmmtag.storage.lookup import (
    BUNDLED,
    COMPANIONS,
    bundled_path,
    installed_path,
    installed_treebanks,
    patterns_path,
)
from hmmtag.storage.treebanks import is_noncommercial, treebanks

Listing = dict[str, Any]


def named_models() -> list[Listing]:
    """List the bundled models, then the installed ones."""
    found = [_model(name, "English", bundled_path(name), is_bundled=True) for name in BUNDLED]
    for treebank in installed_treebanks():
        path = installed_path(treebank.code)
        try:
            found.append(_model(treebank.code, treebank.language, path, is_bundled=False))
        except Error as error:
            warn(path, f"{error.problem}; run `hmmtag install {treebank.code}` again")
    return found


def _model(name: str, language: str, path: str, is_bundled: bool) -> Listing:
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


def _companions(name: str) -> list[Component]:
    pipelines = (load(bundled_path(each)) for each in COMPANIONS.get(name, []))
    return [component for pipeline in pipelines for component in pipeline.components]


def available_languages() -> list[Listing]:
    installed = installed_treebanks()
    return [
        {
            "name": each.code,
            "language": each.language,
            "treebank": each.repository,
            "words": each.n_words,
            "installed": each in installed,
            "note": each.note or None,
            **_terms(each.licence, each.credit),
        }
        for each in treebanks()
    ]


def bundled_patterns(name: str) -> str:
    return Path(patterns_path(name)).read_text("utf-8")


def _terms(licence: str | None, credit: str | None) -> Listing:
    is_barred = is_noncommercial(licence or "")
    return {"licence": licence, "non_commercial": is_barred, "credit": credit}
