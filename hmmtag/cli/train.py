"""The command `hmmtag train`: train a model on a labelled corpus."""

import json
import re
from typing import Any

import click

from hmmtag.cli import options
from hmmtag.cli.eval_report import folds_report
from hmmtag.cli.messages import inform, progress
from hmmtag.core.options import ReadOptions
from hmmtag.parallel import open_workers
from hmmtag.storage.files import load, save
from hmmtag.streams.output import check_output
from hmmtag.tasks.train import CrossValidation, borrowed_tokenizer, train_files
from hmmtag.training.job import TrainOptions
from hmmtag.training.supervised import TRAINERS, trainer_for
from hmmtag.vectors.sources import open_vectors


def _weight(text: str) -> tuple[str, int]:
    corpus, _, digits = text.rpartition("=")
    if not corpus or not re.fullmatch("[0-9]{1,9}", digits):
        raise click.BadParameter(f"{text!r} is not CORPUS=N, with a whole number N")
    return corpus, int(digits)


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
@click.option("--order", type=int, metavar="1|2", help="Tags of history in an HMM.  [default: 2]")
@options.smoothing
@options.alpha
@options.file(
    "--dev", metavar="CORPUS", help="Report its score; MaxEnt, MEMM and CRF keep their best epoch."
)
@options.file("--update", metavar="MODEL", help="Add the corpus to this HMM's counts.")
@click.option(
    "--weight",
    "weights",
    type=_weight,
    multiple=True,
    metavar="CORPUS=N",
    help="Count this one of the corpora N times.",
)
@click.option(
    "--case-copies",
    type=float,
    default=0,
    metavar="SHARE",
    help="Add this share of the sentences again in upper case, and as many in lower case.",
)
@click.option(
    "--max-size", type=float, metavar="MB", help="Drop the weakest features until the npz fits."
)
@click.option(
    "--repeated-names",
    is_flag=True,
    help="Turn on label consistency by default: one type for a name in a document.",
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
    "--lexicon",
    "lexicons",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Rows of word, lemma and optionally UPOS, for the words that the corpus lacks.",
)
@click.option(
    "--unlabelled",
    type=options.FILE,
    multiple=True,
    metavar="TEXT",
    help="Raw text to learn abbreviations from; for MaxEnt, MEMM and CRF, word clusters too.",
)
@options.vectors
@options.file("--tokenizer", metavar="MODEL", help="Tokenize raw text as this model does.")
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
@options.read_options
def command(
    corpora: tuple[str, ...],
    output: str | None,
    folds: int | None,
    as_json: bool,
    dev: str | None,
    update: str | None,
    tokenizer: str | None,
    vectors: str | None,
    weights: tuple[tuple[str, int], ...],
    jobs: int,
    scheduler: str | None,
    read_options: ReadOptions,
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
    other_inputs = [*settings["gazetteers"], *settings["lexicons"], *settings["unlabelled"]]
    check_output(output or "-", [*corpora, dev, vectors, *other_inputs])
    train_options = TrainOptions(
        read=read_options,
        update=load(update) if update else None,
        tokenizer=borrowed_tokenizer(load(tokenizer)) if tokenizer else None,
        vectors=open_vectors(vectors, read_options.encoding) if vectors else None,
        weights=dict(weights),
        **settings,
    )
    trainer_for(train_options, scheduler)  # refuses bad options before a cluster is reached
    with open_workers(jobs, scheduler) as workers:
        if not folds:
            trained = train_files(corpora, train_options, workers, dev, progress)
        else:
            validation = CrossValidation(corpora, train_options, workers, dev)
            scores = validation.scores(folds, progress)
            options.print_lines([json.dumps(scores)] if as_json else folds_report(scores))
            if not output:
                return
            trained = validation.train_on_all(progress)
    assert output
    save(trained.pipeline, output)
    on_dev = f"; {trained.dev_score:.2%} on {dev}" if dev else ""
    inform(f"read {trained.summary}{on_dev}")
    if trained.pipeline.model.generative and trained.pipeline.model.metadata.scheme:
        inform("these tags mark entities, for which --type crf is more accurate")
