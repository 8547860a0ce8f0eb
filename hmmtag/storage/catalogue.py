"""The catalogue of `install`: Universal Dependencies treebanks, and corpora of entities."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

BUNDLE = os.path.join(os.path.dirname(os.path.dirname(__file__)), "bundled")
ENTITY_SUFFIX = "-ner"


class PinnedFile(NamedTuple):
    """A file in a corpus's repository."""

    name: str
    blob: str  # its git blob id, which serves as a checksum


class PublicCorpus(NamedTuple):
    """A corpus at a pinned commit: one row of treebanks.tsv or entity-corpora.tsv in bundled/."""

    code: str  # of its language
    language: str
    repository: str  # as OWNER/NAME
    commit: str
    licence: str
    credit: str
    note: str  # how it is unlike everyday text or hand-labelled data, or an empty string
    train: PinnedFile
    test: PinnedFile
    dev: PinnedFile | None = None
    n_words: int = 0  # in the training file, if that is known
    column: str | None = None  # of the entities, if the reader cannot tell
    types: tuple[tuple[str, str], ...] = ()  # each type of entity, and our name for it

    @property
    def name(self) -> str:
        """The name of its model."""
        return self.code + ENTITY_SUFFIX * bool(self.types)

    @property
    def title(self) -> str:
        return self.language + " NER" * bool(self.types)

    def url_path(self, file: PinnedFile) -> str:
        """Return the path of one of its files, relative to a mirror's URL."""
        return f"{self.repository}/{self.commit}/{file.name}"


def is_noncommercial(licence: str) -> bool:
    return "NC" in licence.replace("-", " ").split()


@cache
def corpora() -> list[PublicCorpus]:
    both = [*map(_treebank, _rows("treebanks")), *map(_entity_corpus, _rows("entity-corpora"))]
    return sorted(both, key=lambda each: each.code)


def _rows(name: str) -> Iterator[dict[str, str]]:
    with open(os.path.join(BUNDLE, f"{name}.tsv"), encoding="utf-8") as file:
        header, *rows = (line.rstrip("\n").split("\t") for line in file)
    return (dict(zip(header, row, strict=True)) for row in rows)


def _corpus(row: dict[str, str], repository: str, title: str) -> PublicCorpus:
    return PublicCorpus(
        code=row["code"],
        language=row["language"],
        repository=repository,
        commit=row["commit"],
        licence=row["licence"],
        credit=f"{title}: {row['contributors']}",
        note=row["note"],
        train=PinnedFile(row["train"], row["train_blob"]),
        test=PinnedFile(row["test"], row["test_blob"]),
    )


def _treebank(row: dict[str, str]) -> PublicCorpus:
    title = f"{row['repository'].replace('_', ' ')}, Universal Dependencies"
    corpus = _corpus(row, f"UniversalDependencies/{row['repository']}", title)
    dev = PinnedFile(row["dev"], row["dev_blob"]) if row["dev"] else None
    return corpus._replace(dev=dev, n_words=int(row["train_words"]))


def _entity_corpus(row: dict[str, str]) -> PublicCorpus:
    pairs = (each.partition("=") for each in row["types"].split(","))  # as `LOC` or `GPE=LOC`
    types = tuple((theirs, ours or theirs) for theirs, _, ours in pairs)
    title = ", ".join(filter(None, [row["repository"], row["note"]]))
    corpus = _corpus(row, row["repository"], title)
    return corpus._replace(column=row["column"] or None, types=types)


def find_corpus(name: str) -> PublicCorpus | None:
    """Find a corpus by the name or the title of its model, ignoring case and punctuation."""
    if set(name) & {"/", ".", ","}:  # so it is a path, or several models
        return None
    key = _normalize(name)
    matches = (each for each in corpora() if key in (_normalize(each.name), _normalize(each.title)))
    return next(matches, None)


def counterpart(name: str) -> str:
    """Return `de-ner` for `de`, and `de` for `de-ner`. Neither need exist."""
    is_of_entities = name.lower().endswith(ENTITY_SUFFIX)
    return name[: -len(ENTITY_SUFFIX)] if is_of_entities else name + ENTITY_SUFFIX


def similar_corpora(name: str) -> list[PublicCorpus]:
    """Return suggestions for an ambiguous or misspelt name: `zh`, `Norwegian` or `Germn-ner`."""
    from difflib import get_close_matches

    language = name.lower().removesuffix(ENTITY_SUFFIX)
    of_its_kind = [each for each in corpora() if bool(each.types) == (language != name.lower())]
    key = _normalize(language)
    close = get_close_matches(key, [_normalize(each.language) for each in of_its_kind], cutoff=0.8)
    return [
        each
        for each in of_its_kind
        if _normalize(each.language) in close
        or (len(key) > 1 and _normalize(each.language).startswith(key))
        or each.code.startswith(f"{key}-")
    ]


def _normalize(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
