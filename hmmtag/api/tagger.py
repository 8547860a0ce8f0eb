"""The `Tagger` of the Python interface, and `load`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from hmmtag.api import arguments
from hmmtag.api.arguments import Corpus, Path, Paths
from hmmtag.api.messages import in_python_terms
from hmmtag.api.results import Document, Match, as_list, documents_of, matches_of, table_of
from hmmtag.core import limits
from hmmtag.core.arrays import Array
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import ENTITY, NO_PATH
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error
from hmmtag.core.layout import Layout
from hmmtag.core.options import RECORD, ReadOptions, check_integer
from hmmtag.core.strings.spans import Spans
from hmmtag.formats.lists import read_dictionary
from hmmtag.formats.reports.sheets import WORD_COLUMNS
from hmmtag.formats.text.prose import RawDocument, read_texts
from hmmtag.parallel.workers import Workers
from hmmtag.patterns.attributes import columns_for, predicted_values
from hmmtag.patterns.matcher import Matcher
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.storage import files
from hmmtag.storage.lookup import DEFAULT
from hmmtag.tasks.likelihood import Likelihood
from hmmtag.tasks.search import with_columns
from hmmtag.tasks.tag import entity_sources

if TYPE_CHECKING:
    from conllu import TokenList

    from hmmtag.pipeline.entity_sources import EntitySources

Result = TypeVar("Result")
_TextWork = Callable[[list[str], Batch, int], Iterable[Result]]  # given the first text's index
Tagged = list[tuple[str, str]]

# `annotate_many` takes one text, then two, four and so on, up to either of these.
BATCH_TEXTS = 4096
BATCH_CHARACTERS = 1 << 20


class Tagger:
    """A trained model, from `load`, `train` or `train_unsup`. Threads may share one."""

    def __init__(
        self,
        pipeline: Pipeline,
        options: DecodeOptions | None = None,
        dictionary: Dictionary | None = None,
        sources: EntitySources | None = None,
    ) -> None:
        self._loaded, self._options = pipeline, options or DecodeOptions()
        self._dictionary, self._sources = dictionary, sources
        self._pipeline = self._configured(self._options)
        self._likelihoods: dict[str, Likelihood] = {}  # by kind
        self._ranker: SequenceTagger | None = None  # for the last n asked of `n_best`

    def _configured(self, options: DecodeOptions) -> Pipeline:
        return self._loaded.with_sources(self._sources).configured(options, self._dictionary)

    @property
    def tags(self) -> tuple[str, ...]:
        """The tags that the model can give, in its first column."""
        return tuple(self._pipeline.model.tags)

    @in_python_terms
    def save(self, path: Path) -> None:
        """Write the model: as JSON if the name ends in `.json`, and else as npz."""
        files.save(self._loaded, os.fspath(path))

    # Raw text

    def annotate(self, text: str, *, paragraphs: bool = False, markup: bool = False) -> Document:
        """Split a text into sentences and words, and tag them."""
        return next(self.annotate_many([text], paragraphs=paragraphs, markup=markup))

    def annotate_many(
        self, texts: Iterable[str], *, paragraphs: bool = False, markup: bool = False
    ) -> Iterator[Document]:
        """Yield a document for each text. It reads ahead, and is far faster than a loop."""
        columns = self._pipeline.columns

        def documents(some: list[str], batch: Batch, first: int) -> Iterator[Document]:
            return documents_of(some, self._pipeline.apply(batch, columns, (columns[0], ENTITY)))

        return self._map_texts(documents, texts, paragraphs, markup)

    def table(
        self, texts: Iterable[str], *, paragraphs: bool = False, markup: bool = False
    ) -> dict[str, list[Any]]:
        """Return the columns of `csv` output as lists, for `pandas.DataFrame`.

        The `id` of a word is the index of its text.
        """

        def part(_: list[str], batch: Batch, first: int) -> list[dict[str, Array]]:
            return [table_of(self._pipeline.apply(batch), first)]

        # The lists come last, or the garbage collector would scan them again and again.
        parts = list(self._map_texts(part, texts, paragraphs, markup))
        names = *WORD_COLUMNS, *self._pipeline.columns
        return {name: as_list([each.pop(name) for each in parts]) for name in names}

    @in_python_terms
    def search(
        self, pattern: str, texts: Iterable[str], *, paragraphs: bool = False, markup: bool = False
    ) -> Iterator[Match]:
        """Yield the matches of a token pattern, such as `[upos="ADJ"] "tea"`, in some texts."""
        matcher, pipeline = Matcher.of(pattern), self._pipeline
        columns = columns_for(matcher.attributes, pipeline.columns, pipeline.name)

        def matches(some: list[str], batch: Batch, first: int) -> Iterator[Match]:
            values = predicted_values(with_columns(pipeline, batch, columns), columns)
            return matches_of(some, batch, matcher.find(values, batch.bounds), first)

        return self._map_texts(matches, texts, paragraphs, markup)

    def _map_texts(
        self, work: _TextWork[Result], texts: Iterable[str], paragraphs: bool, markup: bool
    ) -> Iterator[Result]:
        """Tokenize some texts at a time, and yield the results of `work` on each such batch."""
        if isinstance(texts, str):
            raise TypeError("texts is an iterable of strings; for one, use annotate, or a list")
        if isinstance(texts, Mapping) or hasattr(texts, "columns"):  # which would give its keys
            raise TypeError("texts is an iterable of strings; give the values, or one column")
        layout = _text_layout(bool(paragraphs), bool(markup))

        def results() -> Iterator[Result]:
            for first, some in _in_batches(texts):
                try:
                    yield from self._run(work, layout, some, first)
                except Error:  # the texts before the bad one still get their results
                    for number, text in enumerate(some, first):
                        yield from self._run(work, layout, [text], number)

        return results()

    @in_python_terms
    def _run(
        self, work: _TextWork[Result], layout: Layout, texts: list[str], first: int
    ) -> Iterable[Result]:
        block = Block(arguments.NAME, first, len(texts), b"", layout)
        batch = read_texts(block, [RawDocument("", text, k) for k, text in enumerate(texts)])
        batch.check_limits()
        return work(texts, self._pipeline.reader.tokenize(batch), first - 1)

    # Words

    def tag(self, words: Iterable[str]) -> Tagged:
        """Return `(word, tag)` for each word of one sentence."""
        return self.tag_sents([words])[0]

    @in_python_terms
    def tag_sents(self, sentences: Iterable[Iterable[str]]) -> list[Tagged]:
        """Tag many sentences, which is far faster than one call for each."""
        lists = [arguments.strings(sentence) for sentence in sentences]
        batch = Batch.of(lists)
        batch.check_limits()
        prediction = self._pipeline.apply(batch, self._pipeline.columns[:1]).first_prediction
        tags = (prediction.tag_set.names[k] for k in prediction.tags.tolist())
        return [[(word, next(tags)) for word in words] for words in lists]

    @in_python_terms
    def tag_conllu(self, sentence: TokenList) -> TokenList:
        """Set the model's columns in each word of `sentence`, and return it.

        Multiword ranges and empty nodes stay as they are.
        """
        from hmmtag.formats.tabular.token_lists import read_tokens, set_tags, words_of

        tokens = words_of(sentence)
        batch = read_tokens(tokens, self._pipeline.feature_columns)
        batch.check_limits()
        for prediction in self._pipeline.apply(batch).predictions.values():
            set_tags(tokens, prediction)
        return sentence

    @in_python_terms
    def n_best(self, words: Iterable[str], n: int) -> list[tuple[list[str], float]]:
        """Return up to n tag sequences and their probabilities given the words, best first."""
        n, ranker = arguments.number(n), self._ranker
        check_integer("n", n or 0, 1, limits.N_BEST)
        if not ranker or ranker.options.n_best != n:
            options = replace(self._options, decoder="viterbi", n_best=n)
            ranker = self._ranker = self._configured(options).taggers[0]
        prediction = ranker.tag(_sentence(arguments.strings(words)))
        assert prediction.n_best
        names, (paths, probabilities) = prediction.tag_set.names, prediction.n_best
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
        if of not in self._likelihoods:
            self._likelihoods[of] = Likelihood(self._pipeline, of, self._options.exact)
        if of == "words":
            batch = _sentence(arguments.strings(sentence))  # type: ignore[arg-type]
        else:
            words, tags = arguments.words_and_tags(sentence)
            batch = _sentence(words, tag=Spans.of("" if tag == "_" else tag for tag in tags))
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
        offset_unit: str | None = None,
        paragraphs: bool = False,
        markup: bool = False,
    ) -> dict[str, Any]:
        """Return the object of `hmmtag eval --json`, for files or sentences of `(word, tag)`."""
        from hmmtag.evaluation.report import ScoreOptions
        from hmmtag.tasks.evaluate import evaluate

        read_options = arguments.read_options(locals())
        baseline = None if against is None else pipeline_of(against).with_sources(self._sources)
        report = evaluate(
            self._loaded.with_sources(self._sources),
            arguments.corpus(gold, read_options),
            read_options,
            self._options,
            ScoreOptions(strict, errors, arguments.number(seed), bool(from_text)),
            Workers(arguments.number(jobs)),
            baseline,
            self._dictionary,
        )
        return report.scores


@cache
def _text_layout(paragraphs: bool, markup: bool) -> Layout:
    return Layout(options=ReadOptions(paragraphs=paragraphs), markup=markup, documents=RECORD)


def _sentence(words: list[str], **columns: Spans) -> Batch:
    if not words:
        raise Error.at(arguments.NAME, "the sentence has no words")
    batch = Batch.of([words], arguments.NAME, **columns)
    batch.check_limits()
    return batch


def _in_batches(texts: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield some texts at a time, and the number of the first."""
    batch: list[str] = []
    first, n_characters = 1, 0
    for number, text in enumerate(texts, 1):
        if not isinstance(text, str):
            if batch:
                yield first, batch
            kind = type(text).__name__
            raise TypeError(f'text {number} is a {kind}, and not a string; use "" for none')
        batch.append(text)
        n_characters += len(text)
        if len(batch) >= min(first, BATCH_TEXTS) or n_characters >= BATCH_CHARACTERS:
            yield first, batch
            batch, first, n_characters = [], number + 1, 0
    if batch:
        yield first, batch


def pipeline_of(model: Tagger | Path) -> Pipeline:
    return model._loaded if isinstance(model, Tagger) else files.load(os.fspath(model))


@in_python_terms
def load(
    path_or_name: Path = DEFAULT,
    *,
    decoder: str = "viterbi",
    exact: bool = False,
    dictionary: Path | None = None,
    gazetteers: Mapping[str, Path] | None = None,
    patterns: Paths | None = None,
    repeated_names: bool | None = None,
) -> Tagger:
    """Open a model file, a bundled model or an installed language, or several as `a,b`.

    A bad one raises `Error`.
    """
    pipeline, allowed = files.load(os.fspath(path_or_name)), None
    if dictionary is not None:
        allowed = read_dictionary(os.fspath(dictionary), None, pipeline.model.tags)
    sources = entity_sources(pipeline, arguments.typed_paths(gazetteers), arguments.paths(patterns))
    options = DecodeOptions(decoder, exact, repeated_names=repeated_names)
    return Tagger(pipeline, options, allowed, sources)
