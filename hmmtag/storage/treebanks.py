"""The catalogue of Universal Dependencies treebanks for `install`."""

from __future__ import annotations

import os
from functools import cache
from typing import NamedTuple

BUNDLE = os.path.join(os.path.dirname(os.path.dirname(__file__)), "bundled")


class TreebankFile(NamedTuple):
    """A CoNLL-U file in a treebank's repository."""

    name: str
    blob: str  # its git blob id, which serves as a checksum


class Treebank(NamedTuple):
    """A treebank at a pinned commit: one row of bundled/treebanks.tsv."""

    code: str
    language: str
    repository: str
    commit: str
    licence: str
    n_words: int  # in the training file
    train: TreebankFile
    test: TreebankFile
    note: str  # how it is unlike everyday text, or an empty string
    contributors: str

    @property
    def credit(self) -> str:
        return f"{self.repository.replace('_', ' ')}, Universal Dependencies: {self.contributors}"

    def url_path(self, file: TreebankFile) -> str:
        """Return the path of one of the treebank's files, relative to a mirror's URL."""
        return f"UniversalDependencies/{self.repository}/{self.commit}/{file.name}"


def is_noncommercial(licence: str) -> bool:
    return "NC" in licence.replace("-", " ").split()


@cache
def treebanks() -> list[Treebank]:
    with open(os.path.join(BUNDLE, "treebanks.tsv"), encoding="utf-8") as file:
        header, *rows = (line.rstrip("\n").split("\t") for line in file)
    return [_parse_row(dict(zip(header, row, strict=True))) for row in rows]


def _parse_row(row: dict[str, str]) -> Treebank:
    train, test = (TreebankFile(row[part], row[f"{part}_blob"]) for part in ("train", "test"))
    return Treebank(
        code=row["code"],
        language=row["language"],
        repository=row["repository"],
        commit=row["commit"],
        licence=row["licence"],
        n_words=int(row["train_words"]),
        train=train,
        test=test,
        note=row["note"],
        contributors=row["contributors"],
    )


def find_treebank(name: str) -> Treebank | None:
    """Find a treebank by its language code or English name, ignoring case and punctuation."""
    if set(name) & {"/", "."}:  # so it is a path
        return None
    key = _normalize(name)
    matches = (t for t in treebanks() if key in (_normalize(t.code), _normalize(t.language)))
    return next(matches, None)


def similar_treebanks(name: str) -> list[Treebank]:
    """Return suggestions for an ambiguous or misspelt name: `zh`, `Norwegian` or `Germn`."""
    from difflib import get_close_matches

    normalized = _normalize(name)
    languages = [_normalize(each.language) for each in treebanks()]
    close = get_close_matches(normalized, languages, cutoff=0.8)
    return [
        each
        for each in treebanks()
        if _normalize(each.language) in close
        or (len(normalized) > 1 and _normalize(each.language).startswith(normalized))
        or each.code.startswith(f"{normalized}-")
    ]


def _normalize(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
