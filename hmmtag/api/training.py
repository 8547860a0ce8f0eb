"""Train a tagger. The arguments are the options of the commands."""

import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hmmtag.api import arguments
from hmmtag.api.arguments import Corpus, Path, Paths, RawCorpus
from hmmtag.api.messages import in_python_terms
from hmmtag.api.tagger import Tagger, pipeline_of
from hmmtag.core.errors import Error
from hmmtag.distillation.options import TeacherOptions
from hmmtag.distillation.student import with_student_defaults
from hmmtag.parallel import open_workers
from hmmtag.tasks import distill as distillation
from hmmtag.tasks import train_unsup as unsupervised
from hmmtag.tasks.distill import Report
from hmmtag.tasks.train import borrowed_tokenizer, train_files
from hmmtag.training.job import TrainOptions
from hmmtag.training.progress import Progress, silent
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
    options = _train_options(locals())
    trainer_for(options, scheduler)  # refuses bad options before a cluster is reached
    corpora = arguments.corpus(corpus, options.read)
    gold = arguments.one_corpus("dev", dev, options.read)
    with open_workers(arguments.number(jobs), scheduler) as workers:
        return Tagger(train_files(corpora, options, workers, gold).pipeline)


def _train_options(given: Mapping[str, Any]) -> TrainOptions:
    """Convert the arguments of `train`."""
    update, tokenizer, vectors = given["update"], given["tokenizer"], given["vectors"]
    weights, max_size = given["weights"] or {}, given["max_size"]
    return TrainOptions(
        read=arguments.read_options(given),
        type=given["type"],
        order=arguments.number(given["order"]),
        smoothing=given["smoothing"],
        alpha=arguments.number(given["alpha"]),
        seed=arguments.number(given["seed"]),
        update=None if update is None else pipeline_of(update),
        tokenizer=None if tokenizer is None else borrowed_tokenizer(pipeline_of(tokenizer)),
        gazetteers=arguments.paths(given["gazetteers"]),
        lexicons=arguments.paths(given["lexicons"]),
        vectors=None if vectors is None else open_vectors(os.fspath(vectors), given["encoding"]),
        unlabelled=arguments.text(given["unlabelled"]),
        credit=given["credit"],
        licence=given["licence"],
        weights={os.fspath(path): arguments.number(weight) for path, weight in weights.items()},
        case_copies=float(given["case_copies"]),
        max_size=None if max_size is None else float(max_size),
        repeated_names=bool(given["repeated_names"]),
    )


@in_python_terms
def distill(
    text: RawCorpus,
    *,
    labelled: Corpus | None = None,
    encoder: Path | None = None,
    layers: int | None = None,
    epochs: int | None = None,
    teacher: Path | None = None,
    silver: Path | None = None,
    device: str | None = None,
    progress: Progress = silent,
    report: Report = str,
    **options: Any,
) -> Tagger:
    """Train on text that a neural teacher labels, as `hmmtag distill` does.

    Give `labelled` or `teacher`. The other `options` are those of `train`, but the student is by
    default a CRF with the bundled vectors, which `vectors=None` turns off. An interrupted call
    resumes if it has `silver`. Give `progress=tqdm` for bars, and `report=print` for the scores.
    """
    bound = inspect.signature(train).bind(labelled, **options)
    bound.apply_defaults()
    given = bound.arguments
    student = with_student_defaults(_train_options(given), wants_vectors="vectors" not in options)
    trainer_for(student, given["scheduler"])  # refuses bad options before hours of labelling
    job = distillation.DistillJob(
        text=arguments.text(text),
        labelled=[] if labelled is None else arguments.corpus(labelled, student.read),
        teacher=TeacherOptions(
            classifier=None if teacher is None else os.fspath(teacher),
            encoder=None if encoder is None else os.fspath(encoder),
            layers=arguments.number(layers),
            epochs=arguments.number(epochs),
            device=None if device is None else str(device),
        ),
        student=student,
        dev=arguments.one_corpus("dev", given["dev"], student.read),
        silver=None if silver is None else os.fspath(silver),
    )
    job.check()
    if not job.text:
        raise Error.at(arguments.NAME, "no sentences")
    with (
        open_workers(arguments.number(given["jobs"]), given["scheduler"]) as workers,
        distillation.distill(job, workers, None, progress, report) as trained,
    ):
        return Tagger(trained.pipeline)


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
