"""Distil a neural teacher: it labels raw text, and an ordinary model learns from the result."""

import errno
import hashlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hmmtag.core.batch import Batch
from hmmtag.core.columns import TagSet
from hmmtag.core.errors import Error, UsageError, plural, warn
from hmmtag.core.strings.spans import END_BYTE, join
from hmmtag.distillation.options import TeacherOptions
from hmmtag.distillation.silver import SilverFile, check_silver_name, chunks_of
from hmmtag.distillation.student import Student
from hmmtag.evaluation.development import DevelopmentSet
from hmmtag.formats.reader import Input
from hmmtag.parallel.workers import Workers
from hmmtag.streams.output import check_output
from hmmtag.tasks.train import TrainingResult
from hmmtag.training.job import TrainOptions
from hmmtag.training.progress import Progress, silent

MIN_WORDS, MIN_ENTITY_WORDS = 20_000, 50_000  # of text, below which the student learns little

Report = Callable[[str], object]


class DistillJob(NamedTuple):
    """The inputs and the options of `distill`."""

    text: Sequence[Input]
    labelled: Sequence[Input]
    teacher: TeacherOptions
    student: TrainOptions
    dev: Input | None = None
    silver: str | None = None  # the file that keeps the model-labelled text

    def check(self) -> None:
        """Refuse what cannot work, before anything is read."""
        if bool(self.labelled) == bool(self.teacher.classifier):
            raise UsageError("give either --labelled, to fine-tune a teacher, or --teacher")
        if self.student.columns and self.teacher.classifier:
            raise UsageError("--teacher gives one column, so --column cannot be a list")
        if self.student.feature_columns:
            raise UsageError("--feature-columns cannot be used: the teacher does not give them")
        student = self.student
        for path in *student.gazetteers, *student.lexicons, *student.unlabelled:
            if isinstance(path, str) and path != "-" and not os.path.exists(path):
                raise Error.at(path, os.strerror(errno.ENOENT))
        if self.silver:
            check_silver_name(self.silver)
            inputs = [*self.text, *self.labelled, self.dev, *student.unlabelled]
            check_output(self.silver, [each for each in inputs if isinstance(each, str)])
        if not find_spec("torch") or not find_spec("transformers"):
            raise Error("distill needs PyTorch and transformers; pip install 'hmmtag[distill]'")


class DistillInterrupted(KeyboardInterrupt):
    """Ctrl-C during a run that can resume."""


@contextmanager
def distill(
    job: DistillJob,
    workers: Workers,
    scratch: str | None = None,
    progress: Progress = silent,
    report: Report = str,
) -> Iterator[TrainingResult]:
    """Label the text and train the student, from wherever an earlier run of this job stopped.

    The run can be resumed until the context ends, so save the student inside it. Without
    `job.silver`, the silver data is kept until then in the file `scratch`.
    """
    student = Student.of(job.labelled, job.student, workers)
    student, text = student.with_text(job.text)
    dev = student.development_set(job.dev) if job.dev else None
    chunks = list(chunks_of(text))
    with _silver_file(job, scratch, _fingerprint(job, student, chunks)) as silver:
        tag_sets = _label(job, student, chunks, silver, dev, progress, report)
        credit = _credit(job.teacher, job.student)
        pipeline, corpus = student.train(silver.path, tag_sets, credit, workers, dev, progress)
        trained = TrainingResult.of(pipeline, corpus, dev)
        if dev:
            report(f"the student scores {trained.dev_score:.2%} on {dev.name}")
        yield trained


def _label(
    job: DistillJob,
    student: Student,
    chunks: Sequence[Batch],
    silver: SilverFile,
    dev: DevelopmentSet | None,
    progress: Progress,
    report: Report,
) -> list[TagSet]:
    """Complete the silver data, and return the tag set of each of its columns."""
    from hmmtag.distillation.fine_tuning import fine_tune, restore_weights, save_weights
    from hmmtag.distillation.teacher import Teacher

    n_done, seed = silver.resume(chunks), job.student.seed
    if n_done:
        n_words = plural(sum(map(len, chunks[:n_done])), "word")
        report(f"{silver.path}: resuming after the {n_words} that are already labelled")

    if job.teacher.classifier:
        teacher = Teacher.of_classifier(job.teacher, job.student.read.tag_names)
        _check_amount(chunks, student, teacher.labels.tag_sets[0])
    else:
        labels, gold = student.gold_labels()
        _check_amount(chunks, student, labels.tag_sets[0])
        if n_done == len(chunks) and not os.path.exists(silver.weights_path):
            return labels.tag_sets  # its score alone is not worth fine-tuning it again
        teacher = Teacher.of_encoder(job.teacher, labels, seed)
        if not restore_weights(teacher, silver.weights_path, silver.fingerprint):
            fine_tune(teacher, student.gold, gold, job.teacher.epochs, seed, progress)
            save_weights(teacher, silver.weights_path, silver.fingerprint)

    if dev:
        score = dev.score(lambda batch: teacher.predict(batch)[0], teacher.labels.tag_sets[0])
        report(f"the teacher scores {score:.2%} on {dev.name}")
    for k in progress(range(n_done, len(chunks)), "labelling"):
        silver.append(chunks[k].with_predictions(*teacher.predict(chunks[k])))
    return teacher.labels.tag_sets


def _check_amount(chunks: Sequence[Batch], student: Student, tag_set: TagSet) -> None:
    n_words, n_gold = sum(map(len, chunks)), sum(map(len, student.gold))
    enough = max(MIN_ENTITY_WORDS if tag_set.scheme else MIN_WORDS, n_gold)
    if n_words < enough:
        problem = f"a text of {plural(n_words, 'word')} is too short to teach much"
        warn(chunks[0].block.name, f"{problem}; give {enough:,} or more, and millions if you can")


def _credit(teacher: TeacherOptions, options: TrainOptions) -> str:
    """Name the teacher after any credit of the user's. A folder is named without its path."""
    name = teacher.name
    if os.path.isdir(name):
        name = os.path.basename(os.path.abspath(name))
    own = f"text model-labelled by {'' if teacher.classifier else 'a fine-tuned '}{name}"
    given = options.credit or (options.update.model.metadata.credit if options.update else None)
    return f"{given}; {own}" if given else own


# Resuming


def _fingerprint(job: DistillJob, student: Student, chunks: Sequence[Batch]) -> str:
    """Hash all that the silver data depends on. The student's own options are no part of that."""
    teacher, options = job.teacher, job.student
    settings = [teacher.name, teacher.layers, teacher.epochs, options.seed, options.read.tag_names]
    # A model in a folder may have been trained again under the same name.
    files = os.scandir(teacher.name) if os.path.isdir(teacher.name) else ()
    changes = sorted((file.name, file.stat().st_mtime) for file in files)
    digest = hashlib.sha256(json.dumps([settings, changes, student.columns]).encode())
    for batch in *student.gold, *chunks:
        digest.update(batch.bounds.tobytes())
        for strings in batch.words, *batch.columns.values():
            digest.update(join(strings, END_BYTE).data.tobytes())
    return digest.hexdigest()[:16]


@contextmanager
def _silver_file(job: DistillJob, scratch: str | None, fingerprint: str) -> Iterator[SilverFile]:
    """Yield the file of this run. After a success, remove all that the user did not ask for."""
    with TemporaryDirectory() as folder:
        kept = job.silver or scratch
        silver = SilverFile(kept or os.path.join(folder, "silver.conllu"), fingerprint)
        if silver.is_foreign():
            problem = "it was not made from this text and this teacher"
            if job.silver or not silver.is_silver():
                raise Error.at(silver.path, f"{problem}; delete it, or give another --silver")
            warn(silver.path, f"{problem}, so the run starts again")
            os.remove(silver.path)
        try:
            yield silver
        except KeyboardInterrupt:
            if kept and (silver.n_sentences or os.path.exists(silver.weights_path)):
                raise DistillInterrupted(f"run it again to resume from {kept}") from None
            raise
        with suppress(FileNotFoundError):
            os.remove(silver.weights_path)
        if not job.silver:
            os.remove(silver.path)
