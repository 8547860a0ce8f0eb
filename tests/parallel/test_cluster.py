"""A real scheduler and real workers, all on the loopback interface."""

import json
import logging
import socket
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager

import distributed
import numpy as np
import pytest
from conftest import COMMAND, DATA, fails, run
from library import load_model
from oracles import as_dictionary, as_tokens, as_tsv, entity_corpus, saved, toy_corpus
from processes import wait_until

import hmmtag
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.models.hmm.parameters import Parameters
from hmmtag.parallel import cluster
from hmmtag.training.unsupervised import text
from hmmtag.training.unsupervised.baum_welch import e_step

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def started(*command, **streams):
    with subprocess.Popen(list(map(str, command)), **streams) as process:
        try:
            yield process
        finally:
            process.kill()


class Dask:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.workers = folder, stack, []
        contact = folder / "scheduler.json"
        self.start("scheduler", "--port", 0, "--scheduler-file", contact)
        self.client = stack.enter_context(
            distributed.Client(scheduler_file=str(contact), set_as_default=False, timeout=60)
        )
        self.address = json.loads(contact.read_text())["address"]
        self.option = ["--scheduler", self.address]

    def start(self, *arguments):
        command = sys.executable, "-m", "dask", *arguments, *LOCAL
        return self.stack.enter_context(started(*command, stderr=subprocess.DEVNULL))

    def scale(self, n):
        while len(self.workers) > n:
            self.workers.pop(0).kill()
        wait_until(lambda: len(self.client.nthreads()) <= len(self.workers))
        own = "--no-nanny", "--nthreads", 1, "--local-directory", self.folder
        while len(self.workers) < n:
            self.workers.append(self.start("worker", self.address, *own))
        if n:
            self.client.wait_for_workers(n, timeout=60)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with ExitStack() as stack:
        yield Dask(tmp_path_factory.mktemp("dask"), stack)


@pytest.fixture
def dask(scheduler):
    scheduler.scale(2)
    return scheduler


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Six tagged files, and their words: enough for three shards."""
    folder, parts = tmp_path_factory.mktemp("data"), [toy_corpus(4000, seed) for seed in range(6)]
    for k, part in enumerate(parts):
        saved(folder / f"{k}.tsv", as_tsv(part))
    saved(folder / "raw.txt", "".join(map(as_tokens, parts)))
    saved(folder / "words.dict", as_dictionary(parts[0]))
    return folder


def tagged(data):
    return sorted(data.glob("*.tsv"))


def assert_same_tables(ours, theirs):
    ours, theirs = load_model(ours), load_model(theirs)
    np.testing.assert_allclose(ours.parameters.matrix(), theirs.parameters.matrix(), rtol=1e-8)
    np.testing.assert_allclose(ours.parameters.emission, theirs.parameters.emission, rtol=1e-8)


def test_train_gives_the_local_model(dask, data, trained, tmp_path):
    run("train", *tagged(data), *dask.option, "-o", tmp_path / "model")
    assert (tmp_path / "model").read_bytes() == trained(*tagged(data)).read_bytes()


def test_tag_gives_the_local_output(dask, data):
    command = "tag", *tagged(data), "--confidence"
    assert run(*command, *dask.option).stdout == run(*command).stdout


def test_several_columns_are_learned_and_tagged_as_they_are_here(dask, trained, tmp_path):
    options = DATA / "sample.conllu", "--column", "all"
    run("train", *options, *dask.option, "-o", tmp_path / "model")
    assert (tmp_path / "model").read_bytes() == trained(*options).read_bytes()
    command = "tag", DATA / "sample.txt", "-m", f"{tmp_path / 'model'},en-ner"
    assert run(*command, *dask.option).out == run(*command).out != ""


def test_a_model_with_vectors_is_learned_and_tags_as_it_does_here(dask, trained, tmp_path):
    options = DATA / "sample.tsv", "--vectors", "multilingual"
    run("train", *options, *dask.option, "-o", tmp_path / "model")
    assert (tmp_path / "model").read_bytes() == trained(*options).read_bytes()
    command = "tag", DATA / "sample.txt", "--confidence", "-m", trained(*options, "--type", "crf")
    assert run(*command, *dask.option).out == run(*command).out != ""


def test_a_crf_finds_the_same_entities_in_raw_text(dask, trained, tmp_path):
    model = trained(saved(tmp_path / "ner.tsv", as_tsv(entity_corpus("IOB2"))), "--type", "crf")
    texts = [saved(tmp_path / f"{k}.txt", as_tokens(entity_corpus("IOB2", 9, k))) for k in range(5)]
    command = "tag", *texts, "-m", model, "--output-format", "entities"
    assert run(*command, *dask.option).out == run(*command).out != ""


@pytest.mark.parametrize("output", ["jsonl", "conllu", "vertical"])
def test_documents_give_the_local_output(dask, output):
    inputs = DATA / "articles.csv", DATA / "doccano.jsonl", DATA / "sample.txt"
    command = "tag", *inputs, "--documents", "file", "--output-format", output
    assert run(*command, *dask.option).out == run(*command).out != ""


@pytest.mark.parametrize("output", ["jsonl", "entities"])
def test_every_column_with_label_consistency_and_a_gazetteer_gives_the_local_output(
    dask, tmp_path, output
):
    for k, line in enumerate((DATA / "sample.txt").read_text().splitlines()):
        saved(tmp_path / f"{k}.txt", f"<p>{line} The old ferry left.</p>")
    command = ["tag", tmp_path, DATA / "articles.csv", "-m", "en", "--output-format", output]
    names = saved(tmp_path / ".names", "old ferry\n")
    command += ["--documents", "file", "--markup", "--gazetteer", f"SHIP={names}"]
    here = run(*command).out
    assert run(*command, *dask.option).out == run(*command, "-j", 2).out == here and "SHIP" in here


@pytest.mark.parametrize("recipe", ["--states 5", "--dictionary words.dict"])
def test_train_unsup_gives_the_local_model(dask, data, tmp_path, recipe):
    """Rounding can break a tie between two best paths either way, so a few counts may move."""
    command = "train-unsup", "raw.txt", "--format", "tokens", "--iterations", 2, *recipe.split()
    run(*command, "-o", tmp_path / "here", cwd=data)
    run(*command, *dask.option, "-o", tmp_path / "there", cwd=data)
    ours, theirs = (load_model(tmp_path / name).lexicon for name in ("here", "there"))
    every = np.arange(len(ours.words))
    assert ours.words.tolist() == theirs.words.tolist() and ours.tags == theirs.tags
    assert abs(ours.rows(every) - theirs.rows(every)).sum() < 0.002 * ours.count.sum()


def test_bad_data_gets_the_usual_line(dask, data, tmp_path):
    (tmp_path / "bad.tsv").write_bytes(as_tsv(toy_corpus(3000)).encode() + b"caf\xe9\tNOUN\n")
    command = "train", data / "0.tsv", tmp_path / "bad.tsv", "-o", tmp_path / "model"
    assert fails(*command, *dask.option) == fails(*command)


def test_warnings_come_back_from_the_workers(dask, tmp_path):
    command = "tag", saved(tmp_path / "spaced.tsv", "New York\tPROPN\n"), "--output-format", "slash"
    assert run(*command, *dask.option).err == run(*command).err != ""


def test_python_leaves_logging_as_it_was(dask):
    before = logging.root.manager.disable, logging.root.level, [*logging.root.handlers]
    assert before[0] == logging.NOTSET  # or a call of `logging.disable` could go unnoticed
    assert "NOUN" in hmmtag.train(DATA / "sample.tsv", scheduler=dask.address).tags
    assert (logging.root.manager.disable, logging.root.level, logging.root.handlers) == before


def test_shards_stay_on_the_workers(dask, monkeypatch):
    monkeypatch.setattr(text, "MIN_SHARD_WORDS", 10)
    with closing(cluster.ClusterWorkers(dask.address)) as workers:
        words = text.ShardedText(workers)
        words.add([Batch.of([["they", "fish"]] * 20)])
        parameters = Parameters(np.ones(1), np.ones((1, 1)), None, np.array([[0.5], [0.5], [0]]))
        first = e_step(parameters, words)[1]
        workers.spool.truncate(0)
        assert e_step(parameters, words)[1] == first == pytest.approx(40 * np.log(0.5))
        homes = workers.client.who_has(list(workers.futures.values())).values()
        assert sorted(home for (home,) in homes) == sorted([*dask.client.nthreads()] * 2)


def test_baum_welch_outlives_a_worker(dask, data, tmp_path):
    command = ["train-unsup", data / "raw.txt", "--format", "tokens", "--plain", "--states", 3]
    command += ["--iterations", 25, "--tolerance", 0, "-o"]
    run(*command, tmp_path / "here")
    with started(
        *COMMAND, *command, tmp_path / "there", *dask.option, stderr=subprocess.PIPE
    ) as process:
        next(line for line in process.stderr if b"iteration 2:" in line)
        dask.scale(1)
        rest = process.stderr.read().decode().splitlines()
        assert process.wait() == 0 and len(rest) == 24, rest
    assert_same_tables(tmp_path / "there", tmp_path / "here")


@pytest.mark.parametrize("command", ["train", "tag"])
def test_a_map_outlives_a_worker(dask, data, tmp_path, command):
    """The write ends only once most of it is read, so the worker dies with blocks under way."""
    half = b"".join(path.read_bytes() for path in tagged(data))
    run(command, "-o", tmp_path / "here", stdin=half * 4)
    with started(
        *COMMAND, command, "-o", tmp_path / "there", *dask.option, stdin=subprocess.PIPE
    ) as process:
        process.stdin.write(half * 3)
        dask.scale(1)
        process.communicate(half, timeout=60)
        assert process.returncode == 0
    assert (tmp_path / "there").read_bytes() == (tmp_path / "here").read_bytes()


def test_the_loss_of_every_worker_is_an_error(dask, monkeypatch):
    with closing(cluster.ClusterWorkers(dask.address)) as workers:
        monkeypatch.setattr(cluster, "TIMEOUT", 0.3)
        dask.scale(0)
        with pytest.raises(Error, match="the scheduler has no workers"):
            list(workers.map(abs, [1]))
    with pytest.raises(Error, match="the scheduler has no workers") as raised:
        cluster.ClusterWorkers(dask.address)
    unfinished = next(each.locals["self"] for each in raised.traceback if each.name == "__init__")
    assert unfinished.spool.closed and unfinished.client.status == "closed"


def test_a_failure_is_blamed_on_versions_that_differ(dask, monkeypatch):
    """The scheduler hears of another version, and then this client cannot do its work."""
    versions = distributed.versions.get_versions()
    versions["packages"]["distributed"] = "1999.1.0"
    monkeypatch.setattr(distributed.versions, "get_versions", lambda: versions)
    expected = f"distributed is 1999.1.0 here, {distributed.__version__} on the scheduler"
    with (
        closing(cluster.ClusterWorkers(dask.address)) as workers,
        pytest.raises(Error, match=expected),
    ):
        list(workers.map(abs, ["no number"]))


def test_a_scheduler_too_old_for_the_handshake_is_a_version_mismatch(monkeypatch):
    def refused(*_, **__):
        raise TypeError("Scheduler.identity() got an unexpected keyword argument 'n_workers'")

    monkeypatch.setattr(distributed, "Client", refused)
    with pytest.raises(Error, match="a version mismatch: the scheduler does not understand Dask"):
        cluster.ClusterWorkers("127.0.0.1:1")


def test_an_unreachable_scheduler_is_an_error(monkeypatch, capfd):
    monkeypatch.setattr(cluster, "TIMEOUT", 0.3)
    with socket.socket() as closed:  # bound, so that it is nobody else's, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(Error, match=f"^{address}: cannot reach a Dask scheduler"):
            cluster.ClusterWorkers(address)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("address", ["127.0.0.1:port", "pigeon://127.0.0.1:1"])
def test_a_malformed_address_gets_one_line(address):
    assert f"{address}: cannot reach" in fails("tag", "--scheduler", address, stdin="Hello")
