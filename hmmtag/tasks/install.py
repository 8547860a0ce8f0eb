"""Install a language: download a public corpus, train a model, score it, and keep it."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hmmtag.core.columns import ALL
from hmmtag.core.errors import Error, UsageError, collect_warnings, listed, warn
from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.evaluation.report import ScoreOptions
from hmmtag.evaluation.scores import Scores
from hmmtag.formats.reader import read_batches
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.reader import BatchReader
from hmmtag.storage.catalogue import PinnedFile, PublicCorpus, find_corpus, similar_corpora
from hmmtag.storage.files import load, save
from hmmtag.storage.lookup import BUNDLED, installed_path, models_folder, only_counterpart
from hmmtag.streams.download import ProgressWrapper, download
from hmmtag.streams.output import check_output, make_folder, open_output
from hmmtag.tasks.evaluate import evaluate
from hmmtag.tasks.train import train_files
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.training import entity_corpora
from hmmtag.training.corpus import Corpus, count_batch
from hmmtag.training.job import TrainOptions
from hmmtag.training.progress import Progress
from hmmtag.training.tokenizer.trainer import learn_tokenizer
from hmmtag.vectors.subwords import multilingual_vectors

MIRROR = "https://raw.githubusercontent.com"

Fetch = Callable[[PublicCorpus, PinnedFile], str]  # downloads a file, and returns its path


class InstallCallbacks(NamedTuple):
    """The functions that show the user how an installation is going."""

    inform: Callable[[str], None]
    watch: ProgressWrapper
    progress: Progress


class Installation(NamedTuple):
    """A model that was installed, with its scores."""

    path: str
    columns: list[str]
    scores: Scores  # on the corpus's test file


def corpus_of(name: str) -> PublicCorpus:
    if corpus := find_corpus(name):
        return corpus
    if name.lower() in ("english", "english-ner", *BUNDLED):
        raise UsageError.at(name, f"English is bundled, as {listed(BUNDLED)}")
    near = [f"{each.name} ({each.language})" for each in similar_corpora(name)]
    remedy = f"try {listed(near, 'or')}" if near else "see `hmmtag models --available`"
    raise UsageError.at(name, only_counterpart(name) or f"no such language; {remedy}")


def mirror_of(given: str | None) -> str:
    """Return the address of a mirror, which is on the web or in a folder."""
    mirror = given or os.environ.get("HMMTAG_MIRROR") or MIRROR
    if os.path.isdir(mirror):
        return Path(mirror).absolute().as_uri()
    if not mirror.lower().startswith(("http://", "https://", "file://")):
        raise UsageError.at(mirror, "a mirror is a folder, or starts with https:// or http://")
    return mirror.rstrip("/")


def install(
    corpus: PublicCorpus, kind: str | None, mirror: str, callbacks: InstallCallbacks
) -> Installation:
    """Install a model. Nothing is kept until the last step, which replaces an older one."""
    path = installed_path(corpus.name)
    make_folder(models_folder())
    check_output(path)
    options = TrainOptions(
        ReadOptions(column=ALL),
        kind,
        vectors=multilingual_vectors(),
        credit=corpus.credit,
        licence=corpus.licence,
    )
    with tempfile.TemporaryDirectory(prefix="hmmtag-") as folder:
        fetch = partial(_fetch, mirror, folder, callbacks)
        train, test = fetch(corpus, corpus.train), fetch(corpus, corpus.test)
        if corpus.types:
            tokenizer = _treebank_tokenizer(corpus.code, fetch)
            options = replace(options, read=ReadOptions(), type=kind or "crf", tokenizer=tokenizer)
            train = _converted(corpus, train, tokenizer, is_capped=True)
            test = _converted(corpus, test, tokenizer=None, is_capped=False)
        callbacks.inform(f"training on {corpus.n_words:,} words" if corpus.n_words else "training")
        with collect_warnings():  # about the corpus's own oddities, which a user cannot fix
            trained = train_files([train], options, Workers(), None, callbacks.progress)
            scores = _test_scores(trained.pipeline, test)
    save(trained.pipeline, path)
    return Installation(path, trained.pipeline.columns, scores)


def _fetch(
    mirror: str, folder: str, callbacks: InstallCallbacks, corpus: PublicCorpus, file: PinnedFile
) -> str:
    callbacks.inform(f"downloading {file.name}")
    local = os.path.join(folder, os.path.basename(file.name))
    download(f"{mirror}/{corpus.url_path(file)}", file.blob, local, callbacks.watch)
    return local


def _treebank_tokenizer(code: str, fetch: Fetch) -> Tokenizer | None:
    """Return the tokenizer of a language's installed model, or else one of its treebank's dev."""
    if not (treebank := find_corpus(code)):
        return None
    if os.path.isfile(installed_path(code)):
        return load(installed_path(code)).learned_tokenizer
    try:
        path = fetch(treebank, treebank.dev or treebank.train)
    except Error as error:  # a mirror may hold only the entities
        warn(code, f"{error}; so the model gets no tokenizer from the treebank")
        return None
    with collect_warnings():
        batches = read_batches([path], ReadRequest(ReadOptions(), tagged=True, spacing=True))
        counted = Corpus.of(map(count_batch, batches))
        return learn_tokenizer(counted.tokenizer_counts, counted.word_frequencies)


def _converted(
    corpus: PublicCorpus, path: str, tokenizer: Tokenizer | None, is_capped: bool
) -> str:
    """Write a file of a corpus of entities again, as JSON Lines. Return the new path."""
    request = ReadRequest(ReadOptions(column=corpus.column), tagged=True)
    names, reader, converted = dict(corpus.types), BatchReader(tokenizer), f"{path}.jsonl"
    with collect_warnings(), open_output(converted) as stream:
        read = filter(len, read_batches([path], request))
        batches = [entity_corpora.with_types_renamed(batch, names) for batch in read]
        if is_capped:
            batches = entity_corpora.capped(batches, len(set(names.values())))
        for batch in filter(len, batches):
            if tokenizer:
                lines = entity_corpora.in_both_tokenizations(batch, reader)
            else:
                lines = entity_corpora.json_lines(batch)
            stream.write("".join(lines).encode())
    return converted


def _test_scores(pipeline: Pipeline, path: str) -> Scores:
    def scores(from_text: bool) -> Scores:
        options = ScoreOptions(from_text=from_text)
        return evaluate(pipeline, [path], ReadOptions(), DecodeOptions(), options, Workers()).scores

    try:
        return scores(from_text=True)
    except Error:  # some corpora have no usable `# text` lines
        return scores(from_text=False)
