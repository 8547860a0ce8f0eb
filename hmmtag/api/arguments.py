"""Check Python's arguments, as click does the command's, and put them in the library's terms."""

import json
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from hmmtag.core.batch import Block
from hmmtag.core.errors import Error, UsageError
from hmmtag.core.layout import ON_ERROR, TAG, Column, Layout, Reading, is_separator
from hmmtag.formats.reader import Input
from hmmtag.formats.registry import JSONL, input_formats
from hmmtag.streams.source import is_encoding

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]
Corpus = Paths | Iterable[Sequence[tuple[str, str]]]
Text = Paths | Iterable[Sequence[str]]

NAME = "<input>"  # of what is no file


def strings(sentence: Iterable[str]) -> list[str]:
    words = list(sentence)
    if isinstance(sentence, str) or not all(isinstance(word, str) for word in words):
        raise TypeError("a sentence is a list of strings")
    return words


def words_and_tags(sentence: Iterable[Any], number: int = 1) -> tuple[list[str], list[str]]:
    pairs = list(sentence)
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] for pair in pairs):
        raise Error(f"{NAME}:{number}: give (word, tag) pairs, with no empty word")
    if not all(isinstance(each, str) for pair in pairs for each in pair):
        raise TypeError(f"sentence {number} has a word or a tag that is not a string")
    return [word for word, _ in pairs], [tag for _, tag in pairs]


def paths(given: Paths | None) -> list[str]:
    return [os.fspath(each) for each in _listed(given)]


def typed_paths(given: Mapping[str, Path] | None) -> list[tuple[str, str]]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(kind, str) for kind in given):
        raise TypeError('gazetteers maps types to files, as in {"ORG": "firms.txt"}')
    return [(kind, os.fspath(path)) for kind, path in given.items()]


def corpus(given: Corpus, reading: Reading) -> list[Input]:
    """Take a path, several paths, or sentences of (word, tag) pairs."""
    items = _listed(given)
    if _are_paths(items):
        return list(paths(items))
    sentences = (words_and_tags(each, number) for number, each in enumerate(items, 1))
    layout = _LISTS._replace(columns={TAG: Column("tags", ())}, conllu_column=reading.named_column)
    return [_block([{"words": words, "tags": tags} for words, tags in sentences], layout)]


def one_corpus(name: str, given: Corpus | None, reading: Reading) -> Input | None:
    if given is None:
        return None
    first, *others = corpus(given, reading)
    if others:
        raise UsageError(f"{name} takes one file or folder, or sentences")
    return first


def text(given: Text | None) -> list[Input]:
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


def reading(
    column: str | int | Sequence[str] | None,
    word_column: str | int | None,
    feature_columns: str | Iterable[str | int] = (),
    tag_names: Iterable[str] = (),
    **others: Any,
) -> Reading:
    if isinstance(feature_columns, str):
        feature_columns = feature_columns.split(",")
    if isinstance(column, list | tuple):
        column = ",".join(column)
    made = Reading(
        column=None if column is None else str(column),
        word_column=None if word_column is None else str(word_column),
        feature_columns=tuple(map(str, feature_columns)),
        tag_names=tuple(tag_names.split(",") if isinstance(tag_names, str) else tag_names),
        **others,
    )
    choice("format", made.format, input_formats())
    choice("on_error", made.on_error, ON_ERROR)
    if made.encoding is not None and not is_encoding(made.encoding):
        raise UsageError(f"encoding: there is no text encoding {made.encoding!r}")
    if made.separator is not None and not is_separator(made.separator):
        raise UsageError("separator must be one sign of ASCII")
    return made


def choice(name: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(choices)}")


def plain(number: Any) -> Any:
    """Take a number out of numpy, since a model's settings are saved as JSON."""
    return number.item() if isinstance(number, np.generic) else number


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    if not isinstance(value, Integral) or int(value) < least or (most and int(value) > most):
        limits = f"from {least} to {most:,}" if most else f"of {least} or more"
        raise UsageError(f"{name} must be a whole number {limits}")
    return int(value)
