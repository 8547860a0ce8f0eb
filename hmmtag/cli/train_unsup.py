"""hmmtag train-unsup"""

import json
import math
import os
from contextlib import nullcontext
from functools import partial
from typing import IO, Any

import click

from hmmtag.cli import options
from hmmtag.cli.messages import inform, progress
from hmmtag.core.errors import plural, warn
from hmmtag.core.layout import Reading
from hmmtag.evaluation.development import Development
from hmmtag.storage import files as file
from hmmtag.streams.output import check_output, is_stream
from hmmtag.training.unsupervised.runs import BaumWelch, Schedule, State, Step
from hmmtag.training.unsupervised.starts import MOST_STATES, PLAIN_ALPHA, Task, prepare


@click.command(
    epilog=options.examples(
        "hmmtag train-unsup raw.txt --labelled few.conllu -o pos.npz",
        "hmmtag train-unsup raw.txt --states 17 --plain --iterations 50 --log em.jsonl -o em.json",
    )
)
@click.argument("texts", nargs=-1, type=options.FILE, metavar="TEXT...")
@options.model_output
@click.option(
    "--states",
    type=click.IntRange(1, MOST_STATES),
    metavar="N",
    help="Induce N unnamed tags from the words alone.",
)
@click.option(
    "--dictionary",
    type=options.FILE,
    metavar="FILE",
    help="Start from words and their allowed tags.",
)
@click.option(
    "--labelled", type=options.FILE, metavar="CORPUS", help="Start from a little tagged text."
)
@click.option("--init", type=options.FILE, metavar="MODEL", help="Adapt this HMM.")
@click.option("--plain", is_flag=True, help="Textbook Baum-Welch, with laplace smoothing or none.")
@click.option(
    "--iterations",
    type=click.IntRange(0),
    metavar="N",
    help="At most N.  [default: 100 if --plain, else 2 to 10]",
)
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=1e-6,
    show_default=True,
    metavar="X",
    help="Stop at a relative change below X.",
)
@click.option(
    "--starts",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Run N times and keep the best.",
)
@options.seed
@options.smoothing
@click.option(
    "--alpha",
    type=float,
    metavar="X",
    help=f"What laplace adds to each count.  [default: {PLAIN_ALPHA} if --plain, else 1]",
)
@click.option(
    "--dev", type=options.FILE, metavar="CORPUS", help="Keep the iteration that scores best on it."
)
@click.option(
    "--log", type=options.FILE, metavar="FILE", help="Write a JSON line for each iteration."
)
@click.option("--resume", is_flag=True, help="Go on from MODEL.checkpoint.")
@options.plot("the likelihood by iteration")
@options.paragraphs
@options.jobs
@options.scheduler
@options.reading_options
def command(
    texts: tuple[str, ...],
    output: str,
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
    reading: Reading,
    **given: Any,
) -> None:
    """Train an HMM on raw text, by Baum-Welch.

    The reading options describe TEXT, but --column describes the tagged corpora.
    """
    texts, task = texts or ("-",), Task(**given)
    if log and not is_stream(log) and os.path.realpath(log) == os.path.realpath(output):
        raise click.UsageError("--log and -o name the same file")
    for path in filter(None, (output, log)):
        check_output(
            path, [*texts, dev, task.dictionary, task.labelled, task.init if path == log else None]
        )
    with options.workers(jobs, scheduler) as workers:
        recipe = prepare(texts, reading, task, workers, progress)
        sizes = f"{plural(recipe.text.sentences, 'sentence')}, {plural(recipe.text.tokens, 'word')}"
        inform(f"read {sizes}; {plural(len(recipe.tags), 'tag')}")
        schedule = Schedule(
            recipe.iterations if iterations is None else iterations, tolerance, starts, seed
        )
        tagged = Reading(
            column=reading.column,
            encoding=reading.encoding,
            conllu_column=recipe.about.column or "upos",
        )
        dev_score = Development(dev, tagged) if dev else None
        checkpoint = f"{'hmmtag' if is_stream(output) else output}.checkpoint"
        with click.open_file(log, "w") if log else nullcontext() as stream:
            report = partial(_report, task.plain, stream)
            trainer = BaumWelch(recipe, schedule, checkpoint, dev_score, report)
            model, state = trainer.train(resume)
        file.save(model, output)
    trainer.discard_checkpoint()
    if len(model.tags) < len(recipe.tags):
        warn(output, f"the text took only {len(model.tags)} of the {len(recipe.tags)} states")
    if plot:
        from hmmtag.cli.plots import draw_likelihood

        draw_likelihood(state.steps, plot)
    inform(_outcome(state, trainer, dev))


def _report(aloud: bool, log: IO[str] | None, step: Step, converged: bool) -> None:
    if aloud:
        figures = f"log likelihood {step.log_likelihood:.4f}, objective {step.objective:.4f}"
        inform(f"iteration {step.iteration}: {figures}")
    if log:
        numbers = {k: v if math.isfinite(v) else None for k, v in step._asdict().items()}
        print(json.dumps(numbers | {"converged": converged}), file=log, flush=True)


def _outcome(state: State, trainer: BaumWelch, dev: str | None) -> str:
    start, iteration = state.best_step
    run = [step for step in state.steps if step.start == max(start, 1)]
    ending = "converged after" if trainer.converged(run) else "stopped at the limit of"
    message = f"{ending} {plural(len(run), 'iteration')}"
    if trainer.schedule.starts > 1 and start:
        message = f"start {start} was the best, and {message}"
    if dev:
        kept = f"iteration {iteration}" if state.best else "the starting model"
        message += f"; kept {kept}, with {state.best_score:.2%} on {dev}"
    return message
