"""Train a tagger. The arguments are the options of the commands."""

import os
from collections.abc import Iterable, Mapping, Sequence

from hmmtag.api import arguments
from hmmtag.api.arguments import Corpus, Path, Paths, Text
from hmmtag.api.tagger import Tagger, pipeline_of
from hmmtag.api.wording import in_python_terms
from hmmtag.core import limits
from hmmtag.core.errors import Error
from hmmtag.parallel import choice
from hmmtag.tasks import train_unsup as unsupervised
from hmmtag.tasks.train import borrowed_tokenizer, check_scheduler, train_files
from hmmtag.training.job import SMOOTHINGS, Training
from hmmtag.training.unsupervised.runs import Schedule
from hmmtag.training.unsupervised.starts import MAX_STATES, Start


@in_python_terms
def train(
    corpus: Corpus,
    *,
    type: str | None = None,
    order: int | None = None,
    smoothing: str | None = None,
    alpha: float | None = None,
    dev: Corpus | None = None,
    update: Tagger | Path | None = None,
    weights: Mapping[Path, int] | None = None,
    case_copies: float = 0,
    max_size: float | None = None,
    repeated_names: bool = False,
    feature_columns: Iterable[str | int] = (),
    gazetteers: Paths | None = None,
    unlabelled: Text | None = None,
    tokenizer: Tagger | Path | None = None,
    credit: str | None = None,
    licence: str | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    format: str | None = None,
    column: str | int | Sequence[str] | None = None,
    word_column: str | int | None = None,
    encoding: str | None = None,
    on_error: str = "stop",
    quoting: bool | None = None,
    separator: str | None = None,
    text_field: str | None = None,
    tag_names: Sequence[str] = (),
    paragraphs: bool = False,
    markup: bool = False,
) -> Tagger:
    """Train on a file or a folder, on several, or on sentences of `(word, tag)` pairs.

    It gives the model that `hmmtag train` does. Bad data raises `Error`.
    """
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
    training = Training(
        type=type,
        order=arguments.plain(order),
        smoothing=smoothing,
        alpha=arguments.plain(alpha),
        seed=arguments.whole("seed", seed, 0),
        update=None if update is None else pipeline_of(update),
        tokenizer=None if tokenizer is None else borrowed_tokenizer(pipeline_of(tokenizer)),
        feature_columns=reading.feature_columns,
        gazetteers=arguments.paths(gazetteers),
        unlabelled=arguments.text(unlabelled),
        credit=credit,
        licence=licence,
        weights={
            os.fspath(path): arguments.whole("a weight", weight, 1, limits.WEIGHT)
            for path, weight in (weights or {}).items()
        },
        case_copies=float(case_copies),
        max_size=None if max_size is None else float(max_size),
        repeated_names=bool(repeated_names),
    )
    check_scheduler(training, scheduler)
    corpora, gold = arguments.corpus(corpus, reading), arguments.one_corpus("dev", dev, reading)
    with choice.workers(arguments.whole("jobs", jobs, 1, limits.JOBS), scheduler) as workers:
        return Tagger(train_files(corpora, reading, training, workers, gold).pipeline)


@in_python_terms
def train_unsup(
    text: Text,
    *,
    states: int | None = None,
    dictionary: Path | None = None,
    labelled: Corpus | None = None,
    init: Tagger | Path | None = None,
    plain: bool = False,
    iterations: int | None = None,
    tolerance: float = Schedule().tolerance,
    starts: int = 1,
    seed: int = 0,
    smoothing: str | None = None,
    alpha: float | None = None,
    dev: Corpus | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    format: str | None = None,
    column: str | int | None = None,
    word_column: str | int | None = None,
    encoding: str | None = None,
    on_error: str = "stop",
    quoting: bool | None = None,
    separator: str | None = None,
    text_field: str | None = None,
    tag_names: Sequence[str] = (),
    paragraphs: bool = False,
    markup: bool = False,
) -> Tagger:
    """Train an HMM on files of raw text, or on sentences of words, as `hmmtag train-unsup` does.

    Give one of `states`, `dictionary`, `labelled` and `init`, or `labelled` with `dictionary`.
    """
    reading = arguments.reading(
        column,
        word_column,
        tag_names=tag_names,
        format=format,
        encoding=encoding,
        on_error=on_error,
        quoting=quoting,
        separator=separator,
        text_field=text_field,
        paragraphs=paragraphs,
        markup=markup,
    )
    arguments.choice("smoothing", smoothing, SMOOTHINGS)
    start = Start(
        states=None if states is None else arguments.whole("states", states, 1, MAX_STATES),
        dictionary=None if dictionary is None else os.fspath(dictionary),
        labelled=[] if labelled is None else arguments.corpus(labelled, reading),
        init=None if init is None else pipeline_of(init),
        plain=bool(plain),
        smoothing=smoothing,
        alpha=arguments.plain(alpha),
    )
    schedule = Schedule(
        iterations=None if iterations is None else arguments.whole("iterations", iterations, 0),
        tolerance=float(tolerance),
        starts=arguments.whole("starts", starts, 1),
        seed=arguments.whole("seed", seed, 0),
    )
    texts, gold = arguments.text(text), arguments.one_corpus("dev", dev, reading)
    if not texts:
        raise Error(f"{arguments.NAME}: no sentences")
    with choice.workers(arguments.whole("jobs", jobs, 1, limits.JOBS), scheduler) as workers:
        trained = unsupervised.train_unsup(texts, None, reading, start, schedule, workers, gold)
    return Tagger(trained.pipeline)
