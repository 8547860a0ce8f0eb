"""The command `hmmtag distill`: train a model on text that a neural teacher labels."""

import os
from typing import Any

import click

from hmmtag.cli import options
from hmmtag.cli.messages import inform, long_progress, shows_bars
from hmmtag.cli.training_options import input_files, load_options, training_options
from hmmtag.core.options import ReadOptions
from hmmtag.distillation.options import ENCODER, EPOCHS, LAYERS, MIN_STEPS, TeacherOptions
from hmmtag.distillation.student import with_student_defaults
from hmmtag.parallel import open_workers
from hmmtag.storage.files import save
from hmmtag.streams.output import check_output, is_stream
from hmmtag.tasks.distill import DistillJob, distill
from hmmtag.training.supervised import TRAINERS, trainer_for


@click.command(
    epilog=options.examples(
        "hmmtag distill raw.txt --labelled gold.conllu -o pos.npz",
        "hmmtag distill raw.txt --labelled gold.conllu --column all --dev dev.conllu -o all.npz",
        "hmmtag distill news/ --teacher dslim/bert-base-NER --silver silver.conllu -o ner.npz",
    )
)
@click.argument("text", nargs=-1, type=options.FILE, metavar="TEXT...")
@options.model_output
@click.option(
    "--labelled",
    type=options.FILE,
    multiple=True,
    metavar="CORPUS",
    help="Tagged text, on which the teacher is fine-tuned. The student counts it 4 to 16 times.",
)
@options.file("--encoder", metavar="NAME", help=f"The model to fine-tune.  [default: {ENCODER}]")
@click.option("--layers", type=int, metavar="N", help=f"Its layers to keep.  [default: {LAYERS}]")
@click.option(
    "--epochs",
    type=int,
    metavar="N",
    help=f"Of fine-tuning.  [default: {EPOCHS}, but at least {MIN_STEPS} steps]",
)
@options.file(
    "--teacher", metavar="NAME", help="A Hugging Face token classifier, to use as it is instead."
)
@options.file("--silver", help="Keep the model-labelled text here, as CoNLL-U.")
@click.option("--device", metavar="DEVICE", help="Such as cpu or cuda.  [default: a GPU, if any]")
@click.option("--type", type=click.Choice(list(TRAINERS)), help="The student's.  [default: crf]")
@training_options
@click.option("--no-vectors", is_flag=True, help="Do without the bundled vectors.")
@options.seed
@options.paragraphs
@options.jobs
@options.scheduler
@options.read_options
def command(
    text: tuple[str, ...],
    output: str,
    labelled: tuple[str, ...],
    encoder: str | None,
    layers: int | None,
    epochs: int | None,
    teacher: str | None,
    silver: str | None,
    device: str | None,
    dev: str | None,
    no_vectors: bool,
    jobs: int,
    scheduler: str | None,
    read_options: ReadOptions,
    **settings: Any,
) -> None:
    """Train a model on raw text that a neural teacher labels.

    NAME is a model on the Hugging Face Hub, or a folder. Run an interrupted command again to
    resume it.
    """
    text = text or ("-",)
    inputs = [*text, *labelled, dev, *input_files(settings)]
    check_output(output, inputs)
    options.check_distinct(output, "--silver", silver)
    if no_vectors and settings["vectors"]:
        raise click.UsageError("--vectors and --no-vectors cannot be combined")
    teacher_options = TeacherOptions(teacher, encoder, layers, epochs, device)
    student = with_student_defaults(load_options(read_options, **settings), not no_vectors)
    trainer_for(student, scheduler)  # refuses bad options before hours of labelling
    job = DistillJob(text, labelled, teacher_options, student, dev, silver)
    job.check()

    _quieten_transformers()
    scratch = None if is_stream(output) else f"{output}.silver.conllu"
    if scratch and not silver:
        check_output(scratch, inputs)
    with (
        open_workers(jobs, scheduler) as workers,
        distill(job, workers, scratch, long_progress, inform) as trained,
    ):
        save(trained.pipeline, output)
    inform(f"read {trained.summary}")


def _quieten_transformers() -> None:
    """Hide its reports on loading, of which `distill` gives what matters in a line of its own."""
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "critical")
    os.environ.setdefault("HF_HUB_VERBOSITY", "critical")
    if not shows_bars():
        os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
