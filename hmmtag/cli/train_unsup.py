"""The command `hmmtag train-unsup`: train an HMM on raw text."""

import json
import math
import os
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, BinaryIO

import click

from hmmtag.cli import options
from hmmtag.cli.messages import inform, progress
from hmmtag.core.errors import plural
from hmmtag.core.options import ReadOptions
from hmmtag.parallel import open_workers
from hmmtag.storage.files import load
from hmmtag.streams.output import check_output, is_stream, open_log, output_errors
from hmmtag.tasks.train_unsup import TrainingCallbacks, train_unsup
from hmmtag.training.unsupervised.checkpoint import EmState, EmStep
from hmmtag.training.unsupervised.initialization import (
    PLAIN_ALPHA,
    UnsupervisedOptions,
    check_sources,
)
from hmmtag.training.unsupervised.runs import EmSchedule
from hmmtag.vectors.sources import open_vectors


@click.command(
    epilog=options.examples(
        "hmmtag train-unsup raw.txt --labelled few.conllu -o pos.npz",
        "hmmtag train-unsup raw.txt --states 17 --plain --iterations 50 --log em.jsonl -o em.json",
    )
)
@click.argument("texts", nargs=-1, type=options.FILE, metavar="TEXT...")
@options.model_output
@click.option("--states", type=int, metavar="N", help="Induce N unnamed tags from the words alone.")
@options.file("--dictionary", help="Start from words and their allowed tags.")
@click.option(
    "--labelled",
    type=options.FILE,
    multiple=True,
    metavar="CORPUS",
    help="Start from a little tagged text.",
)
@options.file("--init", metavar="MODEL", help="Adapt this HMM.")
@options.vectors
@click.option("--plain", is_flag=True, help="Textbook Baum-Welch, with laplace smoothing or none.")
@click.option(
    "--iterations",
    type=int,
    metavar="N",
    help="At most N.  [default: 100 if --plain, else 2 to 10]",
)
@click.option(
    "--tolerance",
    type=float,
    default=1e-6,
    show_default=True,
    metavar="X",
    help="Stop at a relative change below X.",
)
@click.option("--starts", type=int, default=1, metavar="N", help="Run N times and keep the best.")
@options.seed
@options.smoothing
@click.option(
    "--alpha",
    type=float,
    metavar="X",
    help=f"What laplace adds to each count.  [default: {PLAIN_ALPHA} if --plain, else 1]",
)
@options.file("--dev", metavar="CORPUS", help="Keep the iteration that scores best on it.")
@options.file("--log", help="Write a JSON line for each iteration.")
@click.option("--resume", is_flag=True, help="Resume from MODEL.checkpoint.")
@options.plot("the likelihood by iteration")
@options.paragraphs
@options.jobs
@options.scheduler
@options.read_options
def command(
    texts: tuple[str, ...],
    output: str,
    init: str | None,
    vectors: str | None,
    iterations: int | None,
    tolerance: float,
    starts: int,
    seed: int,
    dev: str | None,
    log: str | None,
    resume: bool,
    plot: str | None,
    jobs: int,
    scheduler: str | None,
    read_options: ReadOptions,
    **given: Any,
) -> None:
    """Train an HMM on raw text, by Baum-Welch.

    The input options describe TEXT, but --column describes the tagged corpora.
    """
    texts = texts or ("-",)
    if log and not is_stream(log) and os.path.realpath(log) == os.path.realpath(output):
        raise click.UsageError("--log and -o name the same file")
    inputs = [*texts, dev, vectors, given["dictionary"], *given["labelled"]]
    check_output(output, inputs)  # which may replace the model that it starts from
    for other in filter(None, [log, plot]):
        check_output(other, [*inputs, init])
    check_sources(given | {"init": init})  # before the model is loaded
    initial = options.first_column(load(init)) if init else None
    word_vectors = open_vectors(vectors, read_options.encoding) if vectors else None
    train_options = UnsupervisedOptions(read_options, init=initial, vectors=word_vectors, **given)
    schedule = EmSchedule(iterations, tolerance, starts, seed)
    with open_workers(jobs, scheduler) as workers, ExitStack() as closing:
        callbacks = _Reporter(train_options.plain, log, closing)
        _, state = train_unsup(
            texts, output, train_options, schedule, workers, dev, resume, callbacks
        )
    if plot:
        from hmmtag.cli.plots import draw_likelihood

        draw_likelihood(state.steps, plot)
    inform(_outcome(state, schedule, dev))


class _Reporter(TrainingCallbacks):
    """Callbacks that report the progress of training to stderr and to the log."""

    def __init__(self, is_verbose: bool, log_path: str | None, closing: ExitStack) -> None:
        self.is_verbose, self.log_path, self.closing = is_verbose, log_path, closing
        self.log: BinaryIO | None = None

    def on_text_read(self, sentences: int, tokens: int, n_tags: int) -> None:
        sizes = f"{plural(sentences, 'sentence')}, {plural(tokens, 'word')}"
        inform(f"read {sizes}; {plural(n_tags, 'tag')}")
        if self.log_path:  # only now, so that bad input leaves an earlier log as it was
            self.log = self.closing.enter_context(open_log(self.log_path))

    def on_iteration(self, step: EmStep, has_converged: bool) -> None:
        if self.is_verbose:
            figures = f"log likelihood {step.log_likelihood:.4f}, objective {step.objective:.4f}"
            inform(f"iteration {step.iteration}: {figures}")
        if self.log:
            numbers = {k: v if math.isfinite(v) else None for k, v in step._asdict().items()}
            with output_errors(str(self.log_path)):
                self.log.write(json.dumps(numbers | {"converged": has_converged}).encode() + b"\n")
                self.log.flush()

    def progress(self, steps: range, name: str) -> Iterable[int]:
        return progress(steps, name)


def _outcome(state: EmState, schedule: EmSchedule, dev: str | None) -> str:
    run = state.steps_of(max(state.best_start, 1))
    reason = "converged after" if schedule.has_converged(run) else "stopped at the limit of"
    message = f"{reason} {plural(len(run), 'iteration')}"
    if schedule.starts > 1 and state.best_start:
        message = f"start {state.best_start} was the best, and {message}"
    if dev:
        kept = f"iteration {state.best_iteration}" if state.best else "the starting model"
        message += f"; kept {kept}, with {state.best_score:.2%} on {dev}"
    return message
