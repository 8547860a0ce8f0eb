"""The options that `train` and `distill` share, which describe the model to train."""

import re
from collections.abc import Iterable
from typing import Any

import click

from hmmtag.cli import options
from hmmtag.cli.options import Command
from hmmtag.core.options import ReadOptions
from hmmtag.storage.files import load
from hmmtag.tasks.train import borrowed_tokenizer
from hmmtag.training.job import TrainOptions
from hmmtag.vectors.sources import open_vectors


def _weight(text: str) -> tuple[str, int]:
    corpus, _, digits = text.rpartition("=")
    if not corpus or not re.fullmatch("[0-9]{1,9}", digits):
        raise click.BadParameter(f"{text!r} is not CORPUS=N, with a whole number N")
    return corpus, int(digits)


_OPTIONS = [
    click.option(
        "--order", type=int, metavar="1|2", help="Tags of history in an HMM.  [default: 2]"
    ),
    options.smoothing,
    options.alpha,
    options.file(
        "--dev",
        metavar="CORPUS",
        help="Report its score; MaxEnt, MEMM and CRF keep their best epoch.",
    ),
    options.file("--update", metavar="MODEL", help="Add the corpus to this HMM's counts."),
    click.option(
        "--weight",
        "weights",
        type=_weight,
        multiple=True,
        metavar="CORPUS=N",
        help="Count this one of the corpora N times.",
    ),
    click.option(
        "--case-copies",
        type=float,
        default=0,
        metavar="SHARE",
        help="Add this share of the sentences again in upper case, and as many in lower case.",
    ),
    click.option(
        "--max-size", type=float, metavar="MB", help="Drop the weakest features until the npz fits."
    ),
    click.option(
        "--repeated-names",
        is_flag=True,
        help="Turn on label consistency by default: one type for a name in a document.",
    ),
    options.feature_columns,
    click.option(
        "--gazetteer",
        "gazetteers",
        type=options.FILE,
        multiple=True,
        metavar="FILE",
        help="Names of one kind, one on a line.",
    ),
    click.option(
        "--lexicon",
        "lexicons",
        type=options.FILE,
        multiple=True,
        metavar="FILE",
        help="Rows of word, lemma and optionally UPOS, for the words that the corpus lacks.",
    ),
    click.option(
        "--unlabelled",
        type=options.FILE,
        multiple=True,
        metavar="TEXT",
        help="Raw text to learn abbreviations from; for MaxEnt, MEMM and CRF, word clusters too.",
    ),
    options.vectors,
    options.file("--tokenizer", metavar="MODEL", help="Tokenize raw text as this model does."),
    click.option("--credit", metavar="TEXT", help="Whose data this is, for `inspect` to show."),
    click.option("--licence", metavar="TEXT", help="The model's licence, likewise."),
]


def training_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def input_files(settings: dict[str, Any]) -> Iterable[str | None]:
    """Return the files that these options read, and that no output may replace."""
    lists = settings["gazetteers"], settings["lexicons"], settings["unlabelled"]
    return [settings["vectors"], *(path for paths in lists for path in paths)]


def load_options(
    read_options: ReadOptions,
    update: str | None,
    tokenizer: str | None,
    vectors: str | None,
    weights: tuple[tuple[str, int], ...],
    **settings: Any,
) -> TrainOptions:
    """Open the models and the vectors that the options name."""
    return TrainOptions(
        read=read_options,
        update=load(update) if update else None,
        tokenizer=borrowed_tokenizer(load(tokenizer)) if tokenizer else None,
        vectors=open_vectors(vectors, read_options.encoding) if vectors else None,
        weights=dict(weights),
        **settings,
    )
