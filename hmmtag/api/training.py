"""Train a tagger. The arguments are the options of the commands."""

import os
from collections.abc import Iterable, Mapping, Sequence

from hmmtag.api import arguments
from hmmtag.api.arguments import Corpus, Path, Paths, RawCorpus
from hmmtag.api.messages import in_python_terms
from hmmtag.api.tagger import Tagger, pipeline_of
from hmmtag.core.errors import Error
from hmmtag.parallel import open_workers
from hmmtag.tasks import train_unsup as unsupervised
from hmmtag.tasks.train import borrowed_tokenizer, train_files
from hmmtag.training.job import TrainOptions
from hmmtag.training.supervised import trainer_for
from hmmtag.training.unsupervised.initialization import UnsupervisedOptions
from hmmtag.training.unsupervised.runs import EmSchedule
from hmmtag.vectors.sources import open_vectors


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
    lexicons: Paths | None = None,
    vectors: Path | None = None,
    unlabelled: RawCorpus | None = None,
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
    offset_unit: str | None = None,
    paragraphs: bool = False,
    markup: bool = False,
) -> Tagger:
    """Train on a file or a folder, on several, or on sentences of `(word, tag)` pairs.

    It gives the model that `hmmtag train` does. Bad data raises `Error`.
    """
    read_options = arguments.read_options(locals())
    options = TrainOptions(
        read=read_options,
        type=type,
        order=arguments.number(order),
        smoothing=smoothing,
        alpha=arguments.number(alpha),
        seed=arguments.number(seed),
        update=None if update is None else pipeline_of(update),
        tokenizer=None if tokenizer is None else borrowed_tokenizer(pipeline_of(tokenizer)),
        gazetteers=arguments.paths(gazetteers),
        lexicons=arguments.paths(lexicons),
        vectors=None if vectors is None else open_vectors(os.fspath(vectors), encoding),
        unlabelled=arguments.text(unlabelled),
        credit=credit,
        licence=licence,
        weights={
            os.fspath(path): arguments.number(weight) for path, weight in (weights or {}).items()
        },
        case_copies=float(case_copies),
        max_size=None if max_size is None else float(max_size),
        repeated_names=bool(repeated_names),
    )
    trainer_for(options, scheduler)  # refuses bad options before a cluster is reached
    corpora = arguments.corpus(corpus, read_options)
    gold = arguments.one_corpus("dev", dev, read_options)
    with open_workers(arguments.number(jobs), scheduler) as workers:
        return Tagger(train_files(corpora, options, workers, gold).pipeline)


@in_python_terms
def train_unsup(
    text: RawCorpus,
    *,
    states: int | None = None,
    dictionary: Path | None = None,
    labelled: Corpus | None = None,
    init: Tagger | Path | None = None,
    vectors: Path | None = None,
    plain: bool = False,
    iterations: int | None = None,
    tolerance: float = EmSchedule().tolerance,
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
    offset_unit: str | None = None,
    paragraphs: bool = False,
    markup: bool = False,
) -> Tagger:
    """Train an HMM on files of raw text, or on sentences of words, as `hmmtag train-unsup` does.

    Give one of `states`, `dictionary`, `labelled` and `init`, or `labelled` with `dictionary`.
    """
    read_options = arguments.read_options(locals())
    options = UnsupervisedOptions(
        read=read_options,
        states=arguments.number(states),
        dictionary=None if dictionary is None else os.fspath(dictionary),
        labelled=[] if labelled is None else arguments.corpus(labelled, read_options),
        init=None if init is None else pipeline_of(init),
        vectors=None if vectors is None else open_vectors(os.fspath(vectors), encoding),
        plain=bool(plain),
        smoothing=smoothing,
        alpha=arguments.number(alpha),
    )
    schedule = EmSchedule(
        iterations=arguments.number(iterations),
        tolerance=float(tolerance),
        starts=arguments.number(starts),
        seed=arguments.number(seed),
    )
    texts, gold = arguments.text(text), arguments.one_corpus("dev", dev, read_options)
    if not texts:
        raise Error.at(arguments.NAME, "no sentences")
    with open_workers(arguments.number(jobs), scheduler) as workers:
        pipeline, _ = unsupervised.train_unsup(texts, None, options, schedule, workers, gold)
    return Tagger(pipeline)
