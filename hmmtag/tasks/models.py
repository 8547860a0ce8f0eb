"""List the models that have a name, and the languages that can be installed."""

from pathlib import Path
from typing import Any

from hmmtag.core.errors import Error, warn
from hmmtag.pipeline.component import Component
from hmmtag.storage.catalogue import corpora, is_noncommercial
from hmmtag.storage.files import load
from hmmtag.storage.lookup import (
    BUNDLED,
    COMPANIONS,
    bundled_path,
    installed_corpora,
    installed_path,
    patterns_path,
)

Listing = dict[str, Any]


def named_models() -> list[Listing]:
    """List the bundled models, then the installed ones."""
    found = [_model(name, "English", bundled_path(name), is_bundled=True) for name in BUNDLED]
    for corpus in installed_corpora():
        path = installed_path(corpus.name)
        try:
            found.append(_model(corpus.name, corpus.language, path, is_bundled=False))
        except Error as error:
            warn(path, f"{error.problem}; run `hmmtag install {corpus.name}` again")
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
    installed = installed_corpora()
    return [
        {
            "name": each.name,
            "language": each.language,
            "treebank": each.repository.removeprefix("UniversalDependencies/"),
            "words": each.n_words,
            "entities": list(dict.fromkeys(name for _, name in each.types)),
            "installed": each in installed,
            "note": each.note or None,
            **_terms(each.licence, each.credit),
        }
        for each in corpora()
    ]


def bundled_patterns(name: str) -> str:
    return Path(patterns_path(name)).read_text("utf-8")


def _terms(licence: str | None, credit: str | None) -> Listing:
    return {"licence": licence, "non_commercial": is_noncommercial(licence or ""), "credit": credit}
