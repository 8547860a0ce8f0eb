"""hmmtag train"""

import json
from typing import Any

import click

from hmmtag.cli import options
from hmmtag.cli.eval_report import folds_report
from hmmtag.cli.messages import inform, progress
from hmmtag.core.layout import Reading
from hmmtag.parallel import choice
from hmmtag.storage.files import load, save
from hmmtag.streams.output import check_output
from hmmtag.tasks.cross_validate import CrossValidation
from hmmtag.tasks.train import borrowed_tokenizer, check_scheduler, train_files
from hmmtag.training.job import Training
from hmmtag.training.supervised import TRAINERS


@click.command(
    epilog=options.examples(
        "hmmtag train train.conllu -o pos.npz",
        "hmmtag train train.conllu --column all -o all.npz",
        "hmmtag train train.conll --type crf --dev dev.conll --gazetteer places.txt -o ner.npz",
    )
)
@click.argument("corpora", nargs=-1, type=options.FILE, metavar="CORPUS...")
@options.file("-o", "--output", metavar="MODEL", help="JSON if it ends in .json, else npz.")
@click.option("--type", type=click.Choice(list(TRAINERS)), help="[default: hmm]")
@click.option(
    "--order",
    type=click.IntRange(1, 2),
    metavar="1|2",
    help="Tags of history in an HMM.  [default: 2]",
)
@options.smoothing
@options.alpha
@options.file(
    "--dev", metavar="CORPUS", help="Report its score; MaxEnt, MEMM and CRF keep their best epoch."
)
@options.file("--update", metavar="MODEL", help="Add the corpus to this HMM's counts.")
@options.feature_columns
@click.option(
    "--gazetteer",
    "gazetteers",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Names of one kind, one on a line.",
)
@click.option(
    "--unlabelled",
    type=options.FILE,
    multiple=True,
    metavar="TEXT",
    help="Raw text to learn abbreviations from; for MaxEnt, MEMM and CRF, word clusters too.",
)
@options.file("--tokenizer", metavar="MODEL", help="Cut raw text as this model does.")
@click.option("--credit", metavar="TEXT", help="Whose data this is, for `inspect` to show.")
@click.option("--licence", metavar="TEXT", help="The model's licence, likewise.")
@click.option(
    "--folds", type=click.IntRange(2), metavar="N", help="Cross-validate. Then -o is optional."
)
@options.as_json
@options.seed
@options.paragraphs
@options.jobs
@options.scheduler
@options.reading_options
def command(
    corpora: tuple[str, ...],
    output: str | None,
    folds: int | None,
    as_json: bool,
    dev: str | None,
    update: str | None,
    tokenizer: str | None,
    jobs: int,
    scheduler: str | None,
    reading: Reading,
    **settings: Any,
) -> None:
    """Train a model on tagged text."""
    corpora = corpora or ("-",)
    if not output and not folds:
        raise click.UsageError("Missing option '-o' / '--output'")
    if as_json and not folds:
        raise click.UsageError("--json goes with --folds")
    if folds and output == "-":
        raise click.UsageError("--folds prints its scores, so -o must name a file")
    check_output(output or "-", [*corpora, dev, *settings["gazetteers"], *settings["unlabelled"]])
    training = Training(
        update=load(update) if update else None,
        tokenizer=borrowed_tokenizer(load(tokenizer)) if tokenizer else None,
        feature_columns=reading.feature_columns,
        **settings,
    )
    check_scheduler(training, scheduler)
    with choice.workers(jobs, scheduler) as workers:
        if not folds:
            trained = train_files(corpora, reading, training, workers, dev, progress)
        else:
            validation = CrossValidation(corpora, reading, training, workers, dev)
            scores = validation.scores(folds, progress)
            options.print_lines([json.dumps(scores)] if as_json else folds_report(scores))
            if not output:
                return
            trained = validation.train_on_all(progress)
    assert output
    save(trained.pipeline, output)
    on_dev = f"; {trained.dev_score:.2%} on {dev}" if dev else ""
    inform(f"read {trained.summary}{on_dev}")
