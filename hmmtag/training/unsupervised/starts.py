"""Choose the method that fits what the user has, and read what it needs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import ids, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, UsageError, quote
from hmmtag.core.fields import Contents
from hmmtag.core.layout import Reading
from hmmtag.core.schemes import BEGIN, INSIDE, SpanTags
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.formats.lists import read_dictionary
from hmmtag.formats.reader import Input, read_blocks
from hmmtag.models.hmm.base import Hmm, as_hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.metadata import Metadata
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline, Reader
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.rules import RuleTokenizer
from hmmtag.training.corpus import Corpus, count_batch
from hmmtag.training.doubts import check_tag_set
from hmmtag.training.hmm import check_table_size, fit_hmm
from hmmtag.training.job import alpha_of
from hmmtag.training.progress import Progress
from hmmtag.training.tokenizer.tokenizers import learn_tokenizer
from hmmtag.training.unsupervised.guided import FromDictionary, Induction, entry_counts
from hmmtag.training.unsupervised.labelled import FromCounts
from hmmtag.training.unsupervised.method import Method
from hmmtag.training.unsupervised.plain import FromTables, OnTables, PlainEM
from hmmtag.training.unsupervised.text import Text

MAX_STATES = 500
PLAIN_ALPHA = 0.1  # adding 1 for every word outweighs a young state's counts, and most states die
SOURCES = ("states", "dictionary", "labelled", "init")


class Start(NamedTuple):
    """Options for `train-unsup`. One of the SOURCES is given, or labels and a dictionary."""

    states: int | None = None
    dictionary: str | None = None
    labelled: Sequence[Input] = ()
    init: Pipeline | None = None
    plain: bool = False
    smoothing: str | None = None
    alpha: float | None = None


class _Knowledge(NamedTuple):
    """What there is before the raw text is read."""

    tags: list[str]
    words: Vocabulary
    metadata: Metadata
    alpha: float | None
    dictionary: Dictionary | None = None
    model: Hmm | None = None
    tokenizer: Tokenizer | None = None
    labelled: Sequence[Batch] = ()


def prepare(
    texts: Sequence[Input], reading: Reading, start: Start, workers: Workers, progress: Progress
) -> Method:
    """`reading` describes the raw text, apart from its column, which is the labelled corpus's."""
    source = only_source(start._asdict())
    if start.plain and start.smoothing == "interpolated":
        raise UsageError("--plain takes --smoothing laplace or none")
    known = _gather(start, reading)
    if len(known.tags) > MAX_STATES:
        problem = f"{len(known.tags):,} tags are too many for Baum-Welch, which takes {MAX_STATES}"
        given = start.labelled[0] if start.labelled else getattr(start, source)
        raise Error(f"{getattr(given, 'name', given)}: {problem}")

    text, kind = Text(workers), _method(start, known)
    if issubclass(kind, OnTables):
        text.words.add(known.words.spans)  # words that the text lacks stay in the tables
    text.read(texts, reading._replace(column=None), known.tokenizer or RuleTokenizer(known.words))
    metadata = known.metadata._replace(
        sentences=known.metadata.sentences + text.sentences,
        tokens=known.metadata.tokens + text.tokens,
        method="plain" if start.plain else source,
        calibration=None if start.plain else known.metadata.calibration,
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
    )


def only_source(options: Mapping[str, object]) -> str:
    sources = [name for name in SOURCES if options[name]]
    if len(sources) != 1 and sources != ["dictionary", "labelled"]:
        choices = "--states, --dictionary, --labelled and --init"
        raise UsageError(f"give exactly one of {choices}, or --labelled with --dictionary")
    return sources[-1]


def for_tagged_corpora(reading: Reading) -> Reading:
    return Reading(
        column=reading.column,
        encoding=reading.encoding,
        on_error=reading.on_error,
        separator=reading.separator,
        tag_names=reading.tag_names,
    )


def _method(start: Start, known: _Knowledge) -> type[Method]:
    if start.plain:
        return PlainEM
    if known.model:
        return FromCounts if known.model.counts else FromTables
    return FromDictionary if known.dictionary else Induction


def _gather(start: Start, reading: Reading) -> _Knowledge:
    if start.init:
        return _from_model(start.init, start)
    alpha = _alpha(start, {})
    dictionary = read_dictionary(start.dictionary, reading.encoding) if start.dictionary else None
    if start.labelled:
        return _from_labelled(start, dictionary, reading, alpha)
    if dictionary:
        metadata = Metadata(scheme=_scheme(dictionary))
        return _Knowledge(dictionary.tags, dictionary.words, metadata, alpha, dictionary)
    assert start.states
    digits = len(str(start.states - 1))
    tags = [f"S{k:0{digits}}" for k in range(start.states)]
    return _Knowledge(tags, Vocabulary(), Metadata(unnamed=True), alpha)


def _alpha(start: Start, old_settings: Contents) -> float | None:
    if start.plain:
        return alpha_of(start.smoothing or "laplace", start.alpha, PLAIN_ALPHA)
    smoothing = start.smoothing or old_settings.get("smoothing", "interpolated")
    return alpha_of(smoothing, start.alpha, old_settings.get("alpha", 1.0))


def _from_model(pipeline: Pipeline, start: Start) -> _Knowledge:
    model = as_hmm(pipeline.model)
    if not model:
        problem = f"Baum-Welch needs an HMM, and this is a {pipeline.model.type} model"
        raise Error(f"{pipeline.name}: {problem}")
    return _Knowledge(
        tags=model.tags,
        words=model.words,
        metadata=model.metadata,
        alpha=_alpha(start, model.settings()),
        dictionary=model.dictionary,
        model=model,
        tokenizer=pipeline.tokenizer,
    )


def _from_labelled(
    start: Start, dictionary: Dictionary | None, reading: Reading, alpha: float | None
) -> _Knowledge:
    own = for_tagged_corpora(reading)._replace(tagged=True, spacing=True)
    batches = list(map(Reader(), read_blocks(start.labelled, own)))
    corpus = Corpus.of(map(count_batch, batches))
    tokenizer = learn_tokenizer(corpus.evidence, corpus.census)
    check_tag_set(corpus.name, corpus.counts, corpus.metadata.scheme)
    counts = corpus.counts
    if dictionary:
        dictionary = _with_labels(dictionary, counts, str(start.dictionary))
        counts = Counts.sum([counts, entry_counts(dictionary)])
    if start.plain:
        model = fit_hmm(counts, 1, alpha or PLAIN_ALPHA, corpus.metadata)
    else:
        model = fit_hmm(counts, 2, alpha, corpus.metadata, dictionary)
    return _Knowledge(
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
        raise Error(f"{name}: {problem}; see --column")
    entries, lexicon = dictionary.entries(), labelled.lexicon
    for word, tag in zip(lexicon.words.spans[lexicon.word].tolist(), lexicon.tag, strict=True):
        if word in entries:
            entries[word].add(labelled.tags[tag])
    return Dictionary.of(entries, sorted({*dictionary.tags, *labelled.tags}))


def _scheme(dictionary: Dictionary) -> str | None:
    """A dictionary shows no sequences. But in IOB1 a type may lack B, and what takes B takes I."""
    spans = SpanTags(dictionary.tags)
    scheme = spans.scheme(ids([]), ids([]))
    if scheme != "IOB2":
        return scheme
    _, tags, bounds, tag = dictionary
    pairs = row_of(bounds).astype(np.int64) * len(tags) + spans.type[tag]  # of word and type
    begins, inside = pairs[spans.role[tag] == BEGIN], pairs[spans.role[tag] == INSIDE]
    lacks_begin = len(set(spans.type[spans.role == BEGIN])) < len(spans.types)
    return "IOB1" if lacks_begin or np.isin(begins, inside).mean() > 0.9 else "IOB2"
