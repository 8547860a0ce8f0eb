"""The command `hmmtag train`: train a model on a labelled corpus."""

import json
from typing import Any

import click

from hmmtag.cli import options
from hmmtag.cli.eval_report import folds_report
from hmmtag.cli.messages import inform, progress
from hmmtag.cli.training_options import input_files, load_options, training_options
from hmmtag.core.options import ReadOptions
from hmmtag.parallel import open_workers
from hmmtag.storage.files import save
from hmmtag.streams.output import check_output, open_output
from hmmtag.tasks.cross_validation import CrossValidation
from hmmtag.tasks.train import train_files
from hmmtag.training.supervised import TRAINERS, trainer_for


@click.command(
    epilog=options.examples(
        "hmmtag train train.conllu -o pos.npz",
        "hmmtag train train.conllu --column all -o all.npz",
        "hmmtag train train.conll --type crf --dev dev.conll --gazetteer places.txt -o ner.npz",
        "hmmtag train gold.tsv silver --weight gold.tsv=4 --type crf --max-size 10 -o pos.npz",
    )
)
@click.argument("corpora", nargs=-1, type=options.FILE, metavar="CORPUS...")
@options.file("-o", "--output", metavar="MODEL", help="JSON if it ends in .json, else npz.")
@click.option("--type", type=click.Choice(list(TRAINERS)), help="[default: hmm]")
@training_options
@click.option(
    "--folds", type=click.IntRange(2), metavar="N", help="Cross-validate. Then -o is optional."
)
@options.file(
    "--predictions", help="With --folds, write each word's out-of-fold tag and confidence here."
)
@options.as_json
@options.seed
@options.paragraphs
@options.jobs
@options.scheduler
@options.read_options
def command(
    corpora: tuple[str, ...],
    output: str | None,
    folds: int | None,
    predictions: str | None,
    as_json: bool,
    dev: str | None,
    jobs: int,
    scheduler: str | None,
    read_options: ReadOptions,
    **settings: Any,
) -> None:
    """Train a model on tagged text."""
    corpora = corpora or ("-",)
    if not output and not folds and not predictions:
        raise click.UsageError("Missing option '-o' / '--output'")
    if (as_json or predictions) and not folds:
        raise click.UsageError(f"{'--json' if as_json else '--predictions'} goes with --folds")
    if folds and "-" in (output, predictions):
        flag = "-o" if output == "-" else "--predictions"
        raise click.UsageError(f"--folds prints its scores, so {flag} must name a file")
    options.check_distinct(output, "--predictions", predictions)
    for path in filter(None, [output or "-", predictions]):
        check_output(path, [*corpora, dev, *input_files(settings)])
    train_options = load_options(read_options, **settings)
    trainer_for(train_options, scheduler)  # refuses bad options before a cluster is reached
    with open_workers(jobs, scheduler) as workers:
        if not folds:
            trained = train_files(corpora, train_options, workers, dev, progress)
        else:
            validation = CrossValidation(corpora, train_options, workers, dev)
            scores = validation.scores(folds, progress)
            options.print_lines([json.dumps(scores)] if as_json else folds_report(scores))
            if predictions:
                with open_output(predictions) as stream:
                    stream.writelines(validation.predictions(predictions))
            if not output:
                return
            trained = validation.train_on_all(progress)
    assert output
    save(trained.pipeline, output)
    on_dev = f"; {trained.dev_score:.2%} on {dev}" if dev else ""
    inform(f"read {trained.summary}{on_dev}")
    if trained.pipeline.model.generative and trained.pipeline.model.metadata.scheme:
        inform("these tags mark entities, for which --type crf is more accurate")
