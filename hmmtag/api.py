"""The Python interface."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, UsageError
from hmmtag.core.layout import CONLLU_FIELDS, Column, Reading
from hmmtag.core.strings import Spans
from hmmtag.decoding import Decoding, Runner
from hmmtag.formats.reader import read_blocks
from hmmtag.formats.writer import conllu_cells
from hmmtag.inference.decoders import DECODERS
from hmmtag.models.base import Model
from hmmtag.parallel.threads import Workers
from hmmtag.storage import files as file

if TYPE_CHECKING:
    from conllu import Token, TokenList

Path = str | os.PathLike[str]
Tagged = list[tuple[str, str]]


class Tagger:
    """A trained model, from `load` or `train`. Threads may share one."""

    def __init__(self, model: Model, decoder: str = "viterbi") -> None:
        if decoder not in DECODERS:
            raise UsageError(f"decoder must be one of {', '.join(DECODERS)}")
        self._model, self._runner = model, Runner(model, Decoding(decoder))

    @property
    def tags(self) -> tuple[str, ...]:
        """The tags that the model can give."""
        return tuple(self._model.tags)

    def tag(self, words: Iterable[str]) -> Tagged:
        """Return `(word, tag)` for each word of one sentence."""
        return self.tag_sents([words])[0]

    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[Tagged]:
        """Tag many sentences, which is far faster than one call for each."""
        lists = [_words(sentence) for sentence in sentences]
        tags = iter(self._tags(Batch.of(lists)))
        return [[(word, next(tags)) for word in words] for words in lists]

    def tag_conllu(self, sentence: TokenList) -> TokenList:
        """Set the model's column in each word of `sentence`, and return it.

        Multiword ranges and empty nodes stay as they are.
        """
        from conllu.parser import parse_dict_value

        tokens = [token for token in sentence if isinstance(token.get("id", 0), int)]
        batch = Batch.of([[token["form"] for token in tokens]])
        features = map(_column, self._model.feature_columns)
        batch.features = [
            Spans.of(_value(token, column) for token in tokens) for column in features
        ]
        column = _column(self._model.conllu_column)
        for token, tag in zip(tokens, self._tags(batch), strict=True):
            for field, value in zip(column.fields, conllu_cells(column, tag), strict=True):
                name = CONLLU_FIELDS[field]
                if column.key:
                    misc = {**(token.get(name) or {}), column.key: value}
                    token[name] = {
                        k: v for k, v in misc.items() if (k, v) != (column.key, "_")
                    } or None
                else:
                    token[name] = parse_dict_value(value) if name == "feats" else value
        return sentence

    def save(self, path: Path) -> None:
        """Write the model: as JSON if the name ends in `.json`, and else as npz."""
        file.save(self._model, os.fspath(path))

    def _tags(self, batch: Batch) -> list[str]:
        batch.check_limits()
        return [self._model.tags[k] for k in self._runner.tag(batch).tags.tolist()]


def _words(sentence: Iterable[str]) -> list[str]:
    words = list(sentence)
    if isinstance(sentence, str) or not all(isinstance(word, str) for word in words):
        raise TypeError("a sentence is a list of strings")
    return words


def _column(name: str) -> Column:
    return Column.named(name, CONLLU_FIELDS, len(CONLLU_FIELDS), "<input>")


def _value(token: Token, column: Column) -> str:
    from conllu.serializer import serialize_field

    values = [token.get(CONLLU_FIELDS[field]) for field in column.fields]
    if column.key:
        return (values[0] or {}).get(column.key) or "_"
    return "|".join(map(serialize_field, values)).removesuffix("|_")


def load(path_or_name: Path = "en-pos", *, decoder: str = "viterbi") -> Tagger:
    """Open a model file, or the bundled `en-pos` or `en-ner`. A bad one raises `Error`."""
    return Tagger(file.load(os.fspath(path_or_name)), decoder)


def train(
    corpus: Path | Iterable[Path] | Iterable[Sequence[tuple[str, str]]],
    *,
    type: str = "hmm",
    order: int | None = None,
    smoothing: str | None = None,
    alpha: float | None = None,
    column: str | int | None = None,
    seed: int = 0,
) -> Tagger:
    """Train on a file, on several, or on sentences of `(word, tag)` pairs.

    The options are those of `hmmtag train`. Bad data raises `Error`.
    """
    from hmmtag.training import supervised

    items: list[Any] = [corpus] if isinstance(corpus, str | os.PathLike) else list(corpus)
    training = supervised.Training(type, order, smoothing, alpha, seed)
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        reading = Reading(column=None if column is None else str(column), tagged=True, spacing=True)
        return Tagger(
            supervised.train(read_blocks(map(os.fspath, items), reading), training, Workers())[0]
        )
    sentences = [list(sentence) for sentence in items]
    for number, pairs in enumerate(sentences, 1):
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] for pair in pairs):
            raise Error(f"<input>:{number}: give (word, tag) pairs, with no empty word")
    batch = Batch.of([_words(word for word, _ in pairs) for pairs in sentences])
    batch.tags = Spans.of(
        _words("" if tag == "_" else tag for pairs in sentences for _, tag in pairs)
    )
    batch.check_limits()
    return Tagger(supervised.train([batch], training, Workers())[0])
