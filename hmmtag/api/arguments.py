"""Convert the arguments of the Python interface, as click parses those of the command."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from hmmtag.core.batch import Block
from hmmtag.core.columns import TAG
from hmmtag.core.errors import Error, UsageError
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.formats.reader import Input
from hmmtag.formats.registry import JSONL

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]
Corpus = Paths | Iterable[Sequence[tuple[str, str]]]
RawCorpus = Paths | Iterable[Sequence[str]]

NAME = "<input>"  # of what is no file


def strings(sentence: Iterable[str]) -> list[str]:
    words = list(sentence)
    if isinstance(sentence, str) or not all(isinstance(word, str) for word in words):
        raise TypeError("a sentence is a list of strings")
    return words


def words_and_tags(sentence: Iterable[Any], line: int = 1) -> tuple[list[str], list[str]]:
    pairs = list(sentence)
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] for pair in pairs):
        raise Error.at(f"{NAME}:{line}", "give (word, tag) pairs, with no empty word")
    if not all(isinstance(each, str) for pair in pairs for each in pair):
        raise TypeError(f"sentence {line} has a word or a tag that is not a string")
    return [word for word, _ in pairs], [tag for _, tag in pairs]


def paths(given: Paths | None) -> list[str]:
    return [os.fspath(each) for each in _listed(given)]


def typed_paths(given: Mapping[str, Path] | None) -> list[tuple[str, str]]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(kind, str) for kind in given):
        raise TypeError('gazetteers maps types to files, as in {"ORG": "firms.txt"}')
    return [(kind, os.fspath(path)) for kind, path in given.items()]


def corpus(given: Corpus, options: ReadOptions) -> list[Input]:
    """Take a path, several paths, or sentences of (word, tag) pairs."""
    items = _listed(given)
    if _are_paths(items):
        return list(paths(items))
    sentences = (words_and_tags(each, line) for line, each in enumerate(items, 1))
    column = ReadRequest(options).named_column
    layout = _LISTS._replace(columns={TAG: ColumnSource("tags", ())}, conllu_column=column)
    return [_block([{"words": words, "tags": tags} for words, tags in sentences], layout)]


def one_corpus(name: str, given: Corpus | None, options: ReadOptions) -> Input | None:
    if given is None:
        return None
    first, *others = corpus(given, options)
    if others:
        raise UsageError(f"{name} takes one file or folder, or sentences")
    return first


def text(given: RawCorpus | None) -> list[Input]:
    """Take a path, several paths, or sentences of words."""
    items = _listed(given)
    if not items or _are_paths(items):
        return list(paths(items))
    return [_block([{"words": strings(sentence)} for sentence in items], _LISTS)]


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def _are_paths(items: list[Any]) -> bool:
    return bool(items) and all(isinstance(item, str | os.PathLike) for item in items)


_LISTS = Layout(JSONL.name, word_key="words")


def _block(sentences: list[dict[str, list[str]]], layout: Layout) -> Block:
    """As JSON Lines, sentences go wherever a file does, and sentence n is line n."""
    lines = "".join(json.dumps(each) + "\n" for each in sentences)
    return Block.of(NAME, 1, lines.encode(), layout)


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """Take those of a function's arguments that describe its input."""
    values = {each.name: given[each.name] for each in fields(ReadOptions) if each.name in given}
    if isinstance(values["column"], list | tuple):
        values["column"] = ",".join(values["column"])
    for name in "column", "word_column":
        values[name] = None if values[name] is None else str(values[name])
    for name in "feature_columns", "tag_names":
        items = values.get(name, ())
        values[name] = tuple(items.split(",") if isinstance(items, str) else map(str, items))
    return ReadOptions(**values)


def number(value: Any) -> Any:
    """Turn a NumPy scalar into Python's own, since a model's settings are saved as JSON."""
    return value.item() if isinstance(value, np.generic) else value
