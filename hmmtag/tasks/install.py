"""Install a language: download its treebank, train every column, score the model, and keep it."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hmmtag.core.columns import ALL
from hmmtag.core.errors import Error, UsageError, collect_warnings, listed
from hmmtag.core.options import ReadOptions
from hmmtag.evaluation.report import ScoreOptions
from hmmtag.evaluation.scores import Scores
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.files import save
from hmmtag.storage.lookup import BUNDLED, installed_path, models_folder
from hmmtag.storage.treebanks import Treebank, TreebankFile, find_treebank, similar_treebanks
from hmmtag.streams.download import ProgressWrapper, download
from hmmtag.streams.output import check_output, make_folder
from hmmtag.tasks.evaluate import evaluate
from hmmtag.tasks.train import train_files
from hmmtag.training.job import TrainOptions
from hmmtag.training.progress import Progress

MIRROR = "https://raw.githubusercontent.com"


class InstallCallbacks(NamedTuple):
    """The functions that show the user how an installation is going."""

    inform: Callable[[str], None]
    watch: ProgressWrapper
    progress: Progress


class Installation(NamedTuple):
    """A model that was installed, with its scores."""

    path: str
    columns: list[str]
    scores: Scores  # on the treebank's test file


def treebank_of(language: str) -> Treebank:
    if treebank := find_treebank(language):
        return treebank
    if language.lower() in ("english", *BUNDLED):
        raise UsageError.at(language, f"English is bundled, as {listed(BUNDLED)}")
    near = [f"{each.code} ({each.language})" for each in similar_treebanks(language)]
    remedy = f"try {listed(near, 'or')}" if near else "see `hmmtag models --available`"
    raise UsageError.at(language, f"no such language; {remedy}")


def mirror_of(given: str | None) -> str:
    """Return the address of a mirror, which is on the web or in a folder."""
    mirror = given or os.environ.get("HMMTAG_MIRROR") or MIRROR
    if os.path.isdir(mirror):
        return Path(mirror).absolute().as_uri()
    if not mirror.lower().startswith(("http://", "https://", "file://")):
        raise UsageError.at(mirror, "a mirror is a folder, or starts with https:// or http://")
    return mirror.rstrip("/")


def install(
    treebank: Treebank, kind: str | None, mirror: str, callbacks: InstallCallbacks
) -> Installation:
    """Install a language. Nothing is kept until the last step, which replaces an older model."""
    path = installed_path(treebank.code)
    make_folder(models_folder())
    check_output(path)
    with tempfile.TemporaryDirectory(prefix="hmmtag-") as folder:

        def fetched(file: TreebankFile) -> str:
            callbacks.inform(f"downloading {file.name}")
            local = os.path.join(folder, file.name)
            download(f"{mirror}/{treebank.url_path(file)}", file.blob, local, callbacks.watch)
            return local

        train, test = fetched(treebank.train), fetched(treebank.test)
        callbacks.inform(f"training on {treebank.n_words:,} words")
        options = TrainOptions(
            ReadOptions(column=ALL), kind, credit=treebank.credit, licence=treebank.licence
        )
        with collect_warnings():  # about the treebank's own oddities, which a user cannot fix
            trained = train_files([train], options, Workers(), None, callbacks.progress)
            scores = _test_scores(trained.pipeline, test)
    save(trained.pipeline, path)
    return Installation(path, trained.pipeline.columns, scores)


def _test_scores(pipeline: Pipeline, path: str) -> Scores:
    def scores(from_text: bool) -> Scores:
        options = ScoreOptions(from_text=from_text)
        return evaluate(pipeline, [path], ReadOptions(), DecodeOptions(), options, Workers()).scores

    try:
        return scores(from_text=True)
    except Error:  # some treebanks have no usable `# text` lines
        return scores(from_text=False)
