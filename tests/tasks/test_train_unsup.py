"""`train-unsup` from files to a file."""

import json
import math
from itertools import pairwise

import pytest
from conftest import DATA, fails, run
from library import load_model, logs, records, tags
from samples import FIVE

from hmmtag.parallel.workers import Workers
from hmmtag.storage.files import load
from hmmtag.tasks.train_unsup import train_unsup
from hmmtag.training.unsupervised.initialization import UnsupervisedOptions
from hmmtag.training.unsupervised.runs import EmSchedule


def learn(text, folder, start, schedule):
    return train_unsup([str(text)], str(folder / "model"), start, schedule, Workers())


def test_em_flat_start(case, tmp_path):
    def separates(seed):
        start, schedule = UnsupervisedOptions(states=2, plain=True), EmSchedule(200, seed=seed)
        pipeline, _ = learn(case / "text.txt", tmp_path, start, schedule)
        one, other = pipeline.model.parameters.emission.T
        assert one != pytest.approx(other, abs=1e-6)
        found = {}
        for record in records(pipeline, case / "text.txt"):
            for word, tag in zip(record["words"], record["tags"], strict=True):
                found.setdefault(tag, set()).add(word)
        return sorted(map(sorted, found.values())) == [
            ["blue", "red", "tall"],
            ["cup", "hat", "jar"],
        ]

    assert any(map(separates, range(5)))


def test_em_forgets(case, trained, tmp_path):
    old = trained(case / "train.tsv")
    before = old.read_bytes()
    learn(case / "text.txt", tmp_path, UnsupervisedOptions(init=load(str(old))), EmSchedule(3))
    assert tags(tmp_path / "model", case / "input.txt") == [FIVE] * 2
    assert list(map(math.isfinite, logs(tmp_path / "model", case / "input.txt"))) == [True] * 2
    assert old.read_bytes() == before


def test_em_monotone(case, tmp_path):
    for seed in range(5):
        options = "--plain", "--states", 3, "--iterations", 50, "--seed", seed, "--log", "log"
        messages = run("train-unsup", case / "text.txt", *options, "-o", "model", cwd=tmp_path).err
        log = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
        assert len(log) > 1
        for before, after in pairwise(step["objective"] for step in log):
            assert after >= before - 1e-9 * abs(before)
        assert ("converged" if log[-1]["converged"] else "limit") in messages
    each = logs(tmp_path / "model", case / "text.txt")
    assert len(each) == 8
    for name in "text.txt", "reversed.txt":
        total = json.loads(run("likelihood", "--json", "-m", tmp_path / "model", case / name).out)
        assert total["log_likelihood"] == pytest.approx(sum(each), rel=1e-9)


def test_far_more_states_than_words_train_with_a_warning(tmp_path):
    with pytest.warns(match="of the 500 states"):
        learn(DATA / "sample.txt", tmp_path, UnsupervisedOptions(states=500), EmSchedule())
    assert 1 < len(load_model(tmp_path / "model").tags) < 20


def test_the_log_may_not_be_the_model(tmp_path):
    options = "--states", 2, "-o", tmp_path / "m", "--log", tmp_path / "m"
    assert "same file" in fails("train-unsup", DATA / "sample.txt", *options, status=2)
