"""A model, and all that can be asked of it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hmmtag.api import arguments
from hmmtag.api.arguments import Corpus, Path
from hmmtag.api.results import Document, documents_of
from hmmtag.api.wording import in_python_terms
from hmmtag.core import limits
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import ENTITY, RECORD, Layout
from hmmtag.core.strings.spans import Spans
from hmmtag.core.tagging import NO_PATH, Tagging
from hmmtag.decoding import DecodeOptions, ModelRunner
from hmmtag.formats.lists import read_dictionary
from hmmtag.formats.prose import Text, read_texts
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline, Runner
from hmmtag.storage import files
from hmmtag.tasks.gazetteers import as_loaded, with_gazetteers
from hmmtag.tasks.likelihood import KINDS, Likelihood

if TYPE_CHECKING:
    from conllu import TokenList

Tagged = list[tuple[str, str]]

# `annotate_many` takes one text, then two, four and so on, up to either of these.
BATCH_TEXTS = 4096
BATCH_CHARACTERS = 1 << 18


class Tagger:
    """A trained model, from `load`, `train` or `train_unsup`. Threads may share one."""

    def __init__(self, pipeline: Pipeline, decoding: DecodeOptions | None = None) -> None:
        self._pipeline, self._decoding = pipeline, decoding or DecodeOptions()
        self._runner = Runner(pipeline, self._decoding)
        self._likelihoods: dict[str, Likelihood] = {}  # by kind
        self._ranker: ModelRunner | None = None  # for the last n asked of `n_best`

    @property
    def tags(self) -> tuple[str, ...]:
        """The tags that the model can give, in its first column."""
        return tuple(self._pipeline.model.tags)

    @in_python_terms
    def save(self, path: Path) -> None:
        """Write the model: as JSON if the name ends in `.json`, and else as npz."""
        files.save(as_loaded(self._pipeline), os.fspath(path))

    # Raw text

    def annotate(self, text: str, *, paragraphs: bool = False, markup: bool = False) -> Document:
        """Cut a text into sentences and words, and tag them."""
        return next(self.annotate_many([text], paragraphs=paragraphs, markup=markup))

    def annotate_many(
        self, texts: Iterable[str], *, paragraphs: bool = False, markup: bool = False
    ) -> Iterator[Document]:
        """Yield a document for each text. It reads ahead, and is far faster than a loop."""
        if isinstance(texts, str):
            raise TypeError("texts is an iterable of strings; for one, use annotate")
        if isinstance(texts, Mapping) or hasattr(texts, "columns"):  # which would give its keys
            raise TypeError("texts is an iterable of strings; give the values, or one column")
        layout = Layout("lists", paragraphs=paragraphs, markup=markup, documents=RECORD)
        batches = (self._annotate(some, first, layout) for first, some in _in_batches(texts))
        return (document for documents in batches for document in documents)

    @in_python_terms
    def _annotate(self, texts: list[str], first: int, layout: Layout) -> Iterator[Document]:
        block = Block(arguments.NAME, first, len(texts), b"", layout)
        chunks = read_texts(block, [Text("", text, k) for k, text in enumerate(texts)])
        chunks.check_limits()
        batch, sure_of = self._runner.read.cut(chunks), (self._pipeline.columns[0], ENTITY)
        return documents_of(texts, batch, self._runner.tag(batch, sure_of=sure_of))

    # Words

    def tag(self, words: Iterable[str]) -> Tagged:
        """Return `(word, tag)` for each word of one sentence."""
        return self.tag_sents([words])[0]

    @in_python_terms
    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[Tagged]:
        """Tag many sentences, which is far faster than one call for each."""
        lists = [arguments.strings(sentence) for sentence in sentences]
        tagging = _tag(self._runner.main, Batch.of(lists))
        tags = (tagging.tag_set.names[k] for k in tagging.tags.tolist())
        return [[(word, next(tags)) for word in words] for words in lists]

    @in_python_terms
    def tag_conllu(self, sentence: TokenList) -> TokenList:
        """Set the model's columns in each word of `sentence`, and return it.

        Multiword ranges and empty nodes stay as they are.
        """
        from hmmtag.formats.token_lists import read_tokens, set_tags, words_of

        tokens = words_of(sentence)
        batch = read_tokens(tokens, self._pipeline.feature_columns)
        batch.check_limits()
        for tagging in self._runner.tag(batch).columns:
            set_tags(tokens, tagging)
        return sentence

    @in_python_terms
    def n_best(self, words: Iterable[str], n: int) -> list[tuple[list[str], float]]:
        """Return up to n tag sequences and their probabilities given the words, best first."""
        n, ranker = arguments.whole("n", n, 1, limits.N_BEST), self._ranker
        if not ranker or ranker.decoding.n_best != n:
            decoding = self._decoding._replace(decoder="viterbi", n_best=n)
            ranker = self._ranker = Runner(self._pipeline, decoding).main
        tagging = _tag(ranker, _sentence(arguments.strings(words)))
        assert tagging.n_best
        names, (paths, probabilities) = tagging.tag_set.names, tagging.n_best
        return [
            ([names[k] for k in path], probability)
            for path, probability in zip(paths.tolist(), probabilities[:, 0].tolist(), strict=True)
            if probability != NO_PATH
        ]

    @in_python_terms
    def log_likelihood(
        self, sentence: Iterable[str] | Iterable[tuple[str, str]], *, of: str = "words"
    ) -> float:
        """Return the natural logarithm of P(words).

        With `of` as "joint", "tags" or "conditional", the sentence has `(word, tag)` pairs.
        """
        arguments.choice("of", of, KINDS)
        if of not in self._likelihoods:
            self._likelihoods[of] = Likelihood(self._pipeline, of, self._decoding.exact)
        if of == "words":
            batch = _sentence(arguments.strings(sentence))  # type: ignore[arg-type]
        else:
            words, tags = arguments.words_and_tags(sentence)
            batch = _sentence(words, tag=Spans.of("" if tag == "_" else tag for tag in tags))
        batch.check_limits()
        return float(self._likelihoods[of](batch).logs[0])

    @in_python_terms
    def evaluate(
        self,
        gold: Corpus,
        *,
        against: Tagger | Path | None = None,
        from_text: bool = False,
        strict: bool = False,
        errors: bool = False,
        seed: int = 0,
        jobs: int = 1,
        format: str | None = None,
        column: str | int | Sequence[str] | None = None,
        word_column: str | int | None = None,
        feature_columns: Iterable[str | int] = (),
        encoding: str | None = None,
        on_error: str = "stop",
        quoting: bool | None = None,
        separator: str | None = None,
        text_field: str | None = None,
        tag_names: Sequence[str] = (),
        paragraphs: bool = False,
        markup: bool = False,
    ) -> dict[str, Any]:
        """Return the object of `hmmtag eval --json`, for files or sentences of `(word, tag)`."""
        from hmmtag.evaluation.report import Scoring
        from hmmtag.tasks.evaluate import evaluate

        reading = arguments.reading(
            column,
            word_column,
            feature_columns,
            tag_names,
            format=format,
            encoding=encoding,
            on_error=on_error,
            quoting=quoting,
            separator=separator,
            text_field=text_field,
            paragraphs=paragraphs,
            markup=markup,
        )
        golds = arguments.corpus(gold, reading)
        scoring = Scoring(strict, errors, arguments.whole("seed", seed, 0), bool(from_text))
        workers = Workers(arguments.whole("jobs", jobs, 1, limits.JOBS))
        other = None if against is None else pipeline_of(against)
        found = evaluate(self._pipeline, golds, reading, self._decoding, scoring, workers, other)
        return found.scores


def _tag(runner: ModelRunner, batch: Batch) -> Tagging:
    batch.check_limits()
    return runner.tag(batch)


def _sentence(words: list[str], **columns: Spans) -> Batch:
    if not words:
        raise Error(f"{arguments.NAME}: the sentence has no words")
    return Batch.of([words], arguments.NAME, **columns)


def _in_batches(texts: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield some texts at a time, and the number of the first."""
    batch: list[str] = []
    first, n_characters = 1, 0
    for number, text in enumerate(texts, 1):
        if not isinstance(text, str):
            raise TypeError(
                f'text {number} is a {type(text).__name__}, and not a string; use "" for none'
            )
        batch.append(text)
        n_characters += len(text)
        if len(batch) >= min(first, BATCH_TEXTS) or n_characters >= BATCH_CHARACTERS:
            yield first, batch
            batch, first, n_characters = [], number + 1, 0
    if batch:
        yield first, batch


def pipeline_of(model: Tagger | Path) -> Pipeline:
    return model._pipeline if isinstance(model, Tagger) else files.load(os.fspath(model))


@in_python_terms
def load(
    path_or_name: Path = "en-pos",
    *,
    decoder: str = "viterbi",
    exact: bool = False,
    dictionary: Path | None = None,
    gazetteers: Mapping[str, Path] | None = None,
    repeated_names: bool | None = None,
) -> Tagger:
    """Open a model file, a bundled model or an installed language, or several as `a,b`.

    A bad one raises `Error`.
    """
    pipeline, allowed = files.load(os.fspath(path_or_name)), None
    if dictionary is not None:
        allowed = read_dictionary(os.fspath(dictionary), None, pipeline.model.tags)
    decoding = DecodeOptions(decoder, exact, allowed, repeated_names=repeated_names)
    return Tagger(*with_gazetteers(pipeline, decoding, arguments.typed_paths(gazetteers)))
