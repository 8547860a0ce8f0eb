"""Choose the method of unsupervised training, and load its inputs, such as a tag dictionary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import ids, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, UsageError, quote
from hmmtag.core.fields import Contents
from hmmtag.core.options import ReadOptions, ReadRequest, check_choice, check_integer
from hmmtag.core.schemes import BEGIN, INSIDE, SpanTags
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.formats.lists import read_dictionary
from hmmtag.formats.reader import Input, read_blocks
from hmmtag.models.hmm.base import Hmm, as_hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.metadata import Metadata
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.reader import BatchReader
from hmmtag.tokenizer.rules import RuleTokenizer
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.training.checks import check_tag_set
from hmmtag.training.corpus import Corpus, count_batch
from hmmtag.training.hmm import check_table_size, fit_hmm
from hmmtag.training.job import SMOOTHINGS, alpha_of, check_vectors
from hmmtag.training.progress import Progress
from hmmtag.training.tokenizer.trainer import learn_tokenizer
from hmmtag.training.unsupervised.default_methods import (
    DictionaryMethod,
    SemiSupervisedMethod,
    TagInduction,
    entry_counts,
)
from hmmtag.training.unsupervised.methods import EmMethod, PlainEM, TableAdaptation, TableMethod
from hmmtag.training.unsupervised.text import ShardedText
from hmmtag.vectors.base import WordVectors

MAX_STATES = 500
PLAIN_ALPHA = 0.1  # adding 1 for every word outweighs a young state's counts, and most states die
SOURCES = ("states", "dictionary", "labelled", "init")


def check_sources(options: Mapping[str, object]) -> None:
    """Refuse options that give no source to start from, or sources that cannot be combined."""
    sources = [name for name in SOURCES if options[name]]
    if len(sources) != 1 and sources != ["dictionary", "labelled"]:
        choices = "--states, --dictionary, --labelled and --init"
        raise UsageError(f"give exactly one of {choices}, or --labelled with --dictionary")


@dataclass(frozen=True)
class UnsupervisedOptions:
    """The user's options for `train-unsup`: what it starts from, and how it smooths."""

    read: ReadOptions = field(default_factory=ReadOptions)  # `column`: of labelled corpora
    states: int | None = None
    dictionary: str | None = None
    labelled: Sequence[Input] = ()
    init: Pipeline | None = None
    plain: bool = False
    smoothing: str | None = None
    alpha: float | None = None
    vectors: WordVectors | None = None

    def __post_init__(self) -> None:
        check_integer("--states", self.states, 1, MAX_STATES)
        check_choice("--smoothing", self.smoothing, SMOOTHINGS)
        check_sources(vars(self))
        if self.plain and self.smoothing == "interpolated":
            raise UsageError("--plain takes --smoothing laplace or none")

    @property
    def sources(self) -> list[str]:
        return [name for name in SOURCES if getattr(self, name)]

    @property
    def corpus_request(self) -> ReadRequest:
        """The request for a labelled corpus, to which only some read options apply."""
        options = ReadOptions(
            column=self.read.column,
            encoding=self.read.encoding,
            on_error=self.read.on_error,
            separator=self.read.separator,
            tag_names=self.read.tag_names,
            offset_unit=self.read.offset_unit,
        )
        return ReadRequest(options, tagged=True, spacing=True)


class _PriorKnowledge(NamedTuple):
    """What is known before the raw text is read: the tags, and any model or dictionary."""

    tags: list[str]
    words: Vocabulary
    metadata: Metadata
    alpha: float | None
    dictionary: Dictionary | None = None
    model: Hmm | None = None
    tokenizer: Tokenizer | None = None
    labelled: Sequence[Batch] = ()


def prepare(
    texts: Sequence[Input], options: UnsupervisedOptions, workers: Workers, progress: Progress
) -> EmMethod:
    """Read the raw text and whatever else is given, and return the method that suits them."""
    source, known = options.sources[-1], _gather(options)
    check_vectors(options.vectors, has_guesser=known.alpha is None)
    if len(known.tags) > MAX_STATES:
        problem = f"{len(known.tags):,} tags are too many for Baum-Welch, which takes {MAX_STATES}"
        given = options.labelled[0] if options.labelled else getattr(options, source)
        raise Error.at(getattr(given, "name", given), problem)

    text, kind = ShardedText(workers), _method(options, known)
    if issubclass(kind, TableMethod):
        text.words.add(known.words.spans)  # words that the text lacks stay in the tables
    request = ReadRequest(options.read, ignores_column=True)
    text.read(texts, request, known.tokenizer or RuleTokenizer(known.words))
    metadata = known.metadata._replace(
        sentences=known.metadata.sentences + text.sentences,
        tokens=known.metadata.tokens + text.tokens,
        method="plain" if options.plain else source,
        calibration=None if options.plain else known.metadata.calibration,
    )
    text.add(known.labelled, Vocabulary(Spans.of(known.tags)))
    check_table_size(len(text.words), len(known.tags))
    return kind(
        text=text,
        tags=known.tags,
        alpha=known.alpha,
        metadata=metadata,
        progress=progress,
        dictionary=known.dictionary,
        given=known.model,
        labelled=known.labelled,
        tokenizer=known.tokenizer,
        vectors=options.vectors or (known.model.vectors if known.model else None),
    )


def _method(options: UnsupervisedOptions, known: _PriorKnowledge) -> type[EmMethod]:
    if options.plain:
        return PlainEM
    if known.model:
        return SemiSupervisedMethod if known.model.counts else TableAdaptation
    return DictionaryMethod if known.dictionary else TagInduction


def _gather(options: UnsupervisedOptions) -> _PriorKnowledge:
    if options.init:
        return _from_model(options.init, options)
    alpha = _alpha(options, {})
    path = options.dictionary
    dictionary = read_dictionary(path, options.read.encoding) if path else None
    if options.labelled:
        return _from_labelled(options, dictionary, alpha)
    if dictionary:
        metadata = Metadata(scheme=_scheme(dictionary))
        return _PriorKnowledge(dictionary.tags, dictionary.words, metadata, alpha, dictionary)
    assert options.states
    digits = len(str(options.states - 1))
    tags = [f"S{k:0{digits}}" for k in range(options.states)]
    return _PriorKnowledge(tags, Vocabulary(), Metadata(unnamed=True), alpha)


def _alpha(options: UnsupervisedOptions, old_settings: Contents) -> float | None:
    if options.plain:
        return alpha_of(options.smoothing or "laplace", options.alpha, PLAIN_ALPHA)
    smoothing = options.smoothing or old_settings.get("smoothing", "interpolated")
    return alpha_of(smoothing, options.alpha, old_settings.get("alpha", 1.0))


def _from_model(pipeline: Pipeline, options: UnsupervisedOptions) -> _PriorKnowledge:
    model = as_hmm(pipeline.model)
    if not model:
        problem = f"Baum-Welch needs an HMM, and this is a {pipeline.model.type} model"
        raise Error.at(pipeline.name, problem)
    return _PriorKnowledge(
        tags=model.tags,
        words=model.words,
        metadata=model.metadata,
        alpha=_alpha(options, model.settings()),
        dictionary=model.dictionary,
        model=model,
        tokenizer=pipeline.tokenizer,
    )


def _from_labelled(
    options: UnsupervisedOptions, dictionary: Dictionary | None, alpha: float | None
) -> _PriorKnowledge:
    batches = list(map(BatchReader(), read_blocks(options.labelled, options.corpus_request)))
    corpus = Corpus.of(map(count_batch, batches))
    tokenizer = learn_tokenizer(corpus.tokenizer_counts, corpus.word_frequencies)
    check_tag_set(corpus.name, corpus.counts, corpus.metadata.scheme)
    counts = corpus.counts
    if dictionary:
        dictionary = _with_labels(dictionary, counts, str(options.dictionary))
        counts = Counts.sum([counts, entry_counts(dictionary)])
    if options.plain:
        model = fit_hmm(counts, 1, alpha or PLAIN_ALPHA, corpus.metadata)
    else:
        model = fit_hmm(counts, 2, alpha, corpus.metadata, dictionary, options.vectors)
    return _PriorKnowledge(
        tags=model.tags,
        words=model.words,
        metadata=model.metadata,
        alpha=alpha,
        dictionary=dictionary,
        model=model,
        tokenizer=tokenizer,
        labelled=batches,
    )


def _with_labels(dictionary: Dictionary, labelled: Counts, name: str) -> Dictionary:
    """Let a listed word take the tags that it has in the labels too."""
    if set(dictionary.tags).isdisjoint(labelled.tags):
        problem = f"none of its tags, such as {quote(dictionary.tags[0])}, is in the labelled text"
        raise Error.at(name, f"{problem}; see --column")
    entries, lexicon = dictionary.entries(), labelled.lexicon
    for word, tag in zip(lexicon.words.spans[lexicon.word].tolist(), lexicon.tag, strict=True):
        if word in entries:
            entries[word].add(labelled.tags[tag])
    return Dictionary.of(entries, sorted({*dictionary.tags, *labelled.tags}))


def _scheme(dictionary: Dictionary) -> str | None:
    """Detect the entity scheme of a dictionary, which shows no sequences.

    In IOB1 a type may lack B, and a word that takes B takes I too.
    """
    spans = SpanTags(dictionary.tags)
    scheme = spans.scheme(ids([]), ids([]))
    if scheme != "IOB2":
        return scheme
    _, tags, bounds, tag = dictionary
    pairs = row_of(bounds).astype(np.int64) * len(tags) + spans.type[tag]  # of word and type
    begins, inside = pairs[spans.role[tag] == BEGIN], pairs[spans.role[tag] == INSIDE]
    lacks_begin = len(set(spans.type[spans.role == BEGIN])) < len(spans.types)
    return "IOB1" if lacks_begin or np.isin(begins, inside).mean() > 0.9 else "IOB2"
