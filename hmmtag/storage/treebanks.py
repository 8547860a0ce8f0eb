"""The treebanks of Universal Dependencies that `install` knows, one for each language."""

from __future__ import annotations

import os
from functools import cache
from typing import NamedTuple

BUNDLE = os.path.join(os.path.dirname(os.path.dirname(__file__)), "bundled")


class File(NamedTuple):
    name: str
    blob: str  # its id in git


class Treebank(NamedTuple):
    code: str
    language: str
    repository: str
    commit: str
    licence: str
    n_words: int  # for training
    train: File
    test: File
    contributors: str

    @property
    def credit(self) -> str:
        return f"{self.repository.replace('_', ' ')}, Universal Dependencies: {self.contributors}"

    def address(self, file: File) -> str:
        """Return where a mirror has one of its files."""
        return f"UniversalDependencies/{self.repository}/{self.commit}/{file.name}"


def forbids_commerce(licence: str) -> bool:
    return "NC" in licence.replace("-", " ").split()


@cache
def treebanks() -> list[Treebank]:
    with open(os.path.join(BUNDLE, "treebanks.tsv"), encoding="utf-8") as file:
        headings, *rows = (line.rstrip("\n").split("\t") for line in file)
    return [_treebank(dict(zip(headings, row, strict=True))) for row in rows]


def _treebank(row: dict[str, str]) -> Treebank:
    train, test = (File(row[part], row[f"{part}_blob"]) for part in ("train", "test"))
    return Treebank(
        code=row["code"],
        language=row["language"],
        repository=row["repository"],
        commit=row["commit"],
        licence=row["licence"],
        n_words=int(row["train_words"]),
        train=train,
        test=test,
        contributors=row["contributors"],
    )


def find_treebank(name: str) -> Treebank | None:
    """Go by a code or an English name, in any case and with any signs."""
    if set(name) & {"/", "."}:  # so it is a path
        return None
    fitting = (t for t in treebanks() if _bare(name) in (_bare(t.code), _bare(t.language)))
    return next(fitting, None)


def like(name: str) -> list[Treebank]:
    """Return those that a name may mean: `zh`, `Norwegian` or `Germn`."""
    from difflib import get_close_matches

    bare = _bare(name)
    close = get_close_matches(bare, [_bare(each.language) for each in treebanks()], cutoff=0.8)
    return [
        each
        for each in treebanks()
        if _bare(each.language) in close
        or (len(bare) > 1 and _bare(each.language).startswith(bare))
        or each.code.startswith(f"{bare}-")
    ]


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
