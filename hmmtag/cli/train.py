"""hmmtag train"""

from typing import Any

import click

from hmmtag.cli import options
from hmmtag.cli.messages import inform, progress
from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.formats.reader import read_blocks
from hmmtag.storage import files as file
from hmmtag.streams.output import check_output
from hmmtag.training.supervised import TYPES, Training, train


@click.command(
    epilog=options.examples(
        "hmmtag train train.conllu -o pos.npz",
        "hmmtag train train.conll --type crf --dev dev.conll --gazetteer places.txt -o ner.npz",
    )
)
@click.argument("corpora", nargs=-1, type=options.FILE, metavar="CORPUS...")
@options.model_output
@click.option("--type", type=click.Choice(TYPES), help="[default: hmm]")
@click.option(
    "--order",
    type=click.IntRange(1, 2),
    metavar="1|2",
    help="Tags of history in an HMM.  [default: 2]",
)
@options.smoothing
@options.alpha
@click.option(
    "--dev",
    type=options.FILE,
    metavar="CORPUS",
    help="Report its score; MaxEnt, MEMM and CRF keep their best epoch.",
)
@click.option(
    "--update", type=options.FILE, metavar="MODEL", help="Add the corpus to this HMM's counts."
)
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
    help="Raw text to learn word clusters from.",
)
@click.option(
    "--tokenizer", type=options.FILE, metavar="MODEL", help="Cut raw text as this model does."
)
@click.option("--credit", metavar="TEXT", help="Whose data this is, for `inspect` to show.")
@click.option("--licence", metavar="TEXT", help="The model's licence, likewise.")
@options.seed
@options.jobs
@options.scheduler
@options.reading_options
def command(
    corpora: tuple[str, ...],
    output: str,
    dev: str | None,
    update: str | None,
    tokenizer: str | None,
    credit: str | None,
    licence: str | None,
    jobs: int,
    scheduler: str | None,
    reading: Reading,
    **settings: Any,
) -> None:
    """Train a model on tagged text."""
    corpora = corpora or ("-",)
    check_output(output, [*corpora, dev, *settings["gazetteers"], *settings["unlabelled"]])
    old, segmenter = file.load(update) if update else None, None
    if tokenizer and not (segmenter := file.load(tokenizer).segmenter):
        raise Error(f"{tokenizer}: this model has no learned tokenizer")
    training = Training(
        update=old,
        segmenter=segmenter,
        feature_columns=reading.feature_columns,
        encoding=reading.encoding,
        **settings,
    )
    training.check()
    if scheduler and not training.is_hmm:
        raise click.UsageError("--scheduler trains only an HMM")
    reading = reading._replace(
        tagged=True, spacing=True, conllu_column=old.conllu_column if old else "upos"
    )
    dev_score = None
    if dev:
        from hmmtag.evaluation.development import Development

        dev_score = Development(dev, reading)
    with options.workers(jobs, scheduler) as workers:
        model, corpus = train(read_blocks(corpora, reading), training, workers, dev_score, progress)
    model.about = model.about._replace(
        credit=credit or model.about.credit, licence=licence or model.about.licence
    )
    on_dev = f"; {dev_score(model):.2%} on {dev}" if dev_score else ""
    file.save(model, output)
    inform(f"read {corpus.summary()}{on_dev}")
