"""Warn of a word or a tag that would not read back from an output format as it is."""

from collections.abc import Callable, Iterator

import numpy as np

from hmmtag.core.arrays import Ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import quote, warn
from hmmtag.core.strings import Spans, Vocabulary, join

Misfits = Iterator[tuple[int, str]]  # the first place of each string that does not fit


def check_fit(batch: Batch, tags: Ids, names: list[str], output: str, column: str) -> None:
    """`column` is where CoNLL-U would get the tags."""
    layout = batch.block.layout
    breaking = "\t\r\n" + " " * (output in ("conll", "slash"))
    in_tags = breaking + "/" * (output == "slash")
    in_tags += "|" * (output == "conllu" and column.startswith("misc:"))
    in_tags += layout.separator * (output == "csv" and not layout.quoting)
    misfits = [*_tags(tags, names, set(in_tags))]
    if output != layout.format and len(batch):
        misfits += _words(batch, output, set(breaking))
    for word, text in sorted(misfits)[:1]:
        problem = f"{quote(text)} will not read back from {output}; use --output-format jsonl"
        warn(batch.place(word), problem)


def _tags(tags: Ids, names: list[str], breaking: set[str]) -> Misfits:
    unfit = np.array([not breaking.isdisjoint(name) for name in names])
    if unfit.any():
        for word in np.flatnonzero(unfit[tags])[:1]:
            yield word, names[tags[word]]


def _words(batch: Batch, output: str, breaking: set[str]) -> Misfits:
    words, data = batch.words, batch.block.data
    if batch.block.layout.format in ("tsv", "csv", "conllu"):  # in no other can a word hold a space
        text = join(words).data.tobytes()
        if any(character.encode() in text for character in breaking):
            yield from _first(words, lambda word: not breaking.isdisjoint(word))
    # A search for one byte is far quicker than for several, so that comes first.
    if output != "conllu" and b"\xef" in data and data.rfind(b"\xef\xbb\xbf") > 0:
        yield from _first(words, lambda word: word.startswith("\ufeff"))
    if output in ("tsv", "conll") and b"-" in data and b"-DOCSTART-" in data:
        yield from _first(words, "-DOCSTART-".__eq__)
    if output in ("tsv", "conllu") and b'"' in data:
        opened = np.flatnonzero(words.data.take(words.start, mode="clip") == ord('"'))
        opened = opened[words[opened].sizes > 1]
        if len(opened):
            yield from ((opened[k], word) for k, word in _first(words[opened], _seems_quoted))


def _seems_quoted(word: str) -> bool:
    from hmmtag.formats.headers import unquoted

    return unquoted(word, None) != word


def _first(words: Spans, is_unfit: Callable[[str], bool]) -> Misfits:
    distinct = Vocabulary()
    numbers = distinct.add(words)
    for k, word in enumerate(distinct.tolist()):
        if is_unfit(word):
            yield int((numbers == k).argmax()), word
            return
