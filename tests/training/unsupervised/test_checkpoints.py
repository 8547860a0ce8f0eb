"""The checkpoints of every release resume, and only in the run that wrote them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, call, run
from fixtures.checkpoints.make import COMMON, FOLDER, RUNS

import hmmtag
from hmmtag.core.errors import Error
from hmmtag.storage import files
from hmmtag.training.unsupervised.checkpoint import Checkpoint

CURRENT = "current"  # in place of a release: a checkpoint that this code writes


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    """Work on a copy of the inputs, with the models of `--init` beside it."""
    for version in "v1", "v2":
        (tmp_path / version).symlink_to(ROOT / "tests" / "fixtures" / version)
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "checkpoints"))


def train(options, output, *more):
    call(*COMMON.split(), *options.split(), "-o", output, *more)


def read_log(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def checkpoint_of(release, name):
    """Return the options of a run, and the output whose checkpoint it left."""
    if release != CURRENT:
        return RUNS[release][name], f"{release}/{name}"
    options = RUNS["f5f0061"][name]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Checkpoint, "save_if_due", Checkpoint.save)
        patch.setattr(Checkpoint, "discard", lambda _: None)
        train(options, name)
    return options, name


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in RUNS for name in RUNS[r]])
def test_a_released_checkpoint_resumes_to_the_model_of_an_uninterrupted_run(release, name):
    options, output = checkpoint_of(release, name)
    saved = files.read(f"{output}.checkpoint", lambda f: f.floats("resume.steps", (6, 5), -np.inf))
    train(options, "uninterrupted", "--log", "uninterrupted.log")
    train(options, output, "--resume", "--log", "resumed.log")

    log, expected_log = read_log("resumed.log"), read_log("uninterrupted.log")
    assert [step["seconds"] for step in log[:6]] == saved[:, -1].tolist()  # restored, not rerun
    objectives = [step["objective"] for step in expected_log]
    assert [step["objective"] for step in log] == pytest.approx(objectives, rel=1e-9)

    # The sums of an older release, or of another processor, may round differently.
    model, expected = (files.load(path).model for path in (output, "uninterrupted"))
    assert model.tags == expected.tags and model.words.tolist() == expected.words.tolist()
    assert model.transition_table() == pytest.approx(expected.transition_table())
    words = model.words.spans
    assert model.tag_emissions(words) == pytest.approx(expected.tag_emissions(words))


@pytest.mark.parametrize("release", [*RUNS, CURRENT])
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("plain", "--states 3", "--states 4"),
        ("plain", "--plain", ""),
        ("plain", "--plain", "--plain --alpha 0.2"),
        ("plain", "--plain", "--plain --dev dev.tsv"),
        ("states", "--seed 7", "--seed 8"),
        ("labelled", "labelled.tsv", "dev.tsv"),
        ("init-counts", "hmm.npz", "hmm-dictionary.npz"),
    ],
)
def test_other_options_are_refused(release, name, old, new):
    options, output = checkpoint_of(release, name)
    with pytest.raises(Error, match="another text or other options"):
        train(options.replace(old, new), output, "--resume")


@pytest.mark.parametrize("release", [*RUNS, CURRENT])
@pytest.mark.parametrize(
    ("path", "old", "new"),
    [("raw.tok", "the", "that"), ("words.dict", "the\tDET", "the\tNOUN")],
)
def test_another_text_or_dictionary_of_the_same_size_is_refused(release, path, old, new):
    options, output = checkpoint_of(release, "dictionary")
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))
    with pytest.raises(Error, match="another text or other options"):
        train(options, output, "--resume")


@pytest.mark.parametrize("name", ["plain", "states", "dictionary", "init-counts", "init-tables"])
def test_the_saved_identity_is_stable(name):
    """It names no class, and a change to it would refuse the checkpoints that users have."""
    options, output = checkpoint_of(CURRENT, name)
    identity = json.loads(files.read(f"{output}.checkpoint", lambda f: f.text("resume.identity")))
    assert list(identity) == ["method", "alpha", "text", "dictionary", "seed", "dev"]
    assert identity["method"] == name.removeprefix("init-")
    train(options, output, "--resume")


def test_old_checkpoint(case, tmp_path):
    shutil.copyfile(case / "em.npz.checkpoint", tmp_path / "em.npz.checkpoint")
    options = "--plain", "--states", 3, "--iterations", 2000, "--tolerance", 0, "--resume"
    result = run("train-unsup", case / "raw.tok", *options, "-o", tmp_path / "em.npz")
    assert "2,000 iterations" in result.err and hmmtag.load(tmp_path / "em.npz").tags
