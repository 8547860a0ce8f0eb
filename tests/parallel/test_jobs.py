"""The number of jobs never changes a result."""

import threading

import pytest
from conftest import run
from oracles import as_tsv, saved, toy_corpus

from hmmtag.parallel.workers import Workers


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Enough for several blocks and shards."""
    folder = tmp_path_factory.mktemp("jobs")
    return [
        saved(folder / f"{k}.tsv", as_tsv(toy_corpus(100 if k % 2 else 6000, k))) for k in range(7)
    ]


@pytest.mark.parametrize(
    "command",
    [
        "tag --confidence",
        "eval --json",
        "likelihood --json",
        "train -o -",
        "train-unsup --plain --states 5 --iterations 4 -o -",
        "train-unsup --states 5 -o -",
    ],
)
def test_the_output_is_the_same(command, files, trained, tmp_path):
    model = {"HMMTAG_MODEL": str(trained(files[1]))}
    one, three = (run(*command.split(), *files, "-j", n, cwd=tmp_path, env=model) for n in (1, 3))
    assert one.stdout == three.stdout != b"" and one.err == three.err


def test_results_keep_their_order_when_the_first_ends_last():
    last_is_done = threading.Event()

    def work(k):
        if k == 2:
            last_is_done.set()
        return k, last_is_done.wait(60)

    assert list(Workers(3).map(work, range(3))) == [(0, True), (1, True), (2, True)]
