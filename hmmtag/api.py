"""The Python interface."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.core.strings import Spans
from hmmtag.core.tagging import Tagging
from hmmtag.decoding import Decoding
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline, Runner
from hmmtag.storage import files

if TYPE_CHECKING:
    from conllu import TokenList

Path = str | os.PathLike[str]
Tagged = list[tuple[str, str]]


class Tagger:
    """A trained model, from `load` or `train`. Threads may share one."""

    def __init__(self, model: Pipeline, decoder: str = "viterbi") -> None:
        self._pipeline, self._runner = model, Runner(model, Decoding(decoder))

    @property
    def tags(self) -> tuple[str, ...]:
        """The tags that the model can give."""
        return tuple(self._pipeline.model.tags)

    def tag(self, words: Iterable[str]) -> Tagged:
        """Return `(word, tag)` for each word of one sentence."""
        return self.tag_sents([words])[0]

    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[Tagged]:
        """Tag many sentences, which is far faster than one call for each."""
        lists = [_strings(sentence) for sentence in sentences]
        tagging = self._tag(Batch.of(lists))
        tags = (tagging.tag_set.names[k] for k in tagging.tags.tolist())
        return [[(word, next(tags)) for word in words] for words in lists]

    def tag_conllu(self, sentence: TokenList) -> TokenList:
        """Set the model's column in each word of `sentence`, and return it.

        Multiword ranges and empty nodes stay as they are.
        """
        from hmmtag.formats.token_lists import read_tokens, set_tags, words_of

        tokens = words_of(sentence)
        set_tags(tokens, self._tag(read_tokens(tokens, self._pipeline.model.feature_columns)))
        return sentence

    def save(self, path: Path) -> None:
        """Write the model: as JSON if the name ends in `.json`, and else as npz."""
        files.save(self._pipeline, os.fspath(path))

    def _tag(self, batch: Batch) -> Tagging:
        batch.check_limits()
        return self._runner.main.tag(batch)


def _strings(sentence: Iterable[str]) -> list[str]:
    words = list(sentence)
    if isinstance(sentence, str) or not all(isinstance(word, str) for word in words):
        raise TypeError("a sentence is a list of strings")
    return words


def load(path_or_name: Path = "en-pos", *, decoder: str = "viterbi") -> Tagger:
    """Open a model file, or the bundled `en-pos` or `en-ner`. A bad one raises `Error`."""
    return Tagger(files.load(os.fspath(path_or_name)), decoder)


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
    from hmmtag.tasks.train import train_files
    from hmmtag.training.job import Training
    from hmmtag.training.supervised import train_on_batches

    items: list[Any] = [corpus] if isinstance(corpus, str | os.PathLike) else list(corpus)
    training = Training(type, order, smoothing, alpha, seed)
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        reading = Reading(column=None if column is None else str(column))
        return Tagger(train_files(map(os.fspath, items), reading, training, Workers()).pipeline)
    pipeline, _ = train_on_batches([_tagged_batch(items)], training, Workers())
    return Tagger(pipeline)


def _tagged_batch(corpus: Iterable[Iterable[tuple[str, str]]]) -> Batch:
    sentences = [list(sentence) for sentence in corpus]
    for number, pairs in enumerate(sentences, 1):
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] for pair in pairs):
            raise Error(f"<input>:{number}: give (word, tag) pairs, with no empty word")
    words = [_strings(word for word, _ in pairs) for pairs in sentences]
    tags = _strings("" if tag == "_" else tag for pairs in sentences for _, tag in pairs)
    batch = Batch.of(words, tag=Spans.of(tags))
    batch.check_limits()
    return batch
