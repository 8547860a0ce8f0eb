"""`train` as a process: what it leaves behind, and what it depends on."""

import json
import re

import pytest
from conftest import DATA, fails, run


def test_failed_train(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = tmp_path / "old.npz"
    old.write_bytes(b"an earlier model")
    for name, target in ("empty.tsv", old), ("blank.tsv", old), ("blank.tsv", "new.npz"):
        assert f"{case / name}: no sentences" in fails("train", case / name, "-o", target)
    assert "missing/m.npz" in fails("train", case / "train.tsv", "-o", "missing/m.npz")
    # Before the work starts: a corpus that would fail is not even read.
    assert "missing/m.npz" in fails("train", case / "empty.tsv", "-o", "missing/m.npz")
    assert list(tmp_path.iterdir()) == [old] and old.read_bytes() == b"an earlier model"


@pytest.mark.parametrize(
    "command", ["train train.tsv", "train train.tsv --type memm", "train-unsup text.txt --states 2"]
)
def test_reproducible(case, command, tmp_path):
    outcomes = set()
    # Zip files keep local time, so another zone is another time of day.
    for seed, zone in ("1", "UTC"), ("2", "UTC-5"):
        env, model = {"PYTHONHASHSEED": seed, "TZ": zone}, tmp_path / f"{seed}.npz"
        run(*command.split(), "-o", model, env=env, cwd=case)
        outcomes.add((model.read_bytes(), run("tag", "-m", model, case / "input.txt", env=env).out))
    assert len(outcomes) == 1


def test_a_column_of_confidences_is_not_learned_silently(tmp_path):
    rated = run("tag", DATA / "sample.tsv", "--confidence").stdout
    assert "see --column" in run("train", "-o", tmp_path / "m.npz", stdin=rated).err
    (tmp_path / "rated.tsv").write_bytes(rated)
    scored = run("eval", DATA / "sample.tsv", "--predicted", tmp_path / "rated.tsv")
    assert "--predicted-column" in scored.err


def test_predictions_are_those_of_the_other_folds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sentences = [each + "\n\n" for each in (DATA / "sample.tsv").read_text().strip().split("\n\n")]
    half = (len(sentences) + 1) // 2
    (tmp_path / "a.tsv").write_text("".join(sentences[:half]))
    (tmp_path / "b.tsv").write_text("".join(sentences[half:]))
    expected = ""
    for held_out, rest in ("a.tsv", "b.tsv"), ("b.tsv", "a.tsv"):
        run("train", rest, "--type", "crf", "-o", "m.npz")
        expected += run("tag", held_out, "-m", "m.npz", "--confidence").out
    run("train", "a.tsv", "b.tsv", "--type", "crf", "--folds", 2, "--predictions", "p.tsv")
    assert (tmp_path / "p.tsv").read_text() == expected


def test_predictions_of_several_columns_score_as_the_folds_do(tmp_path):
    corpus, path = tmp_path / "one.conllu", tmp_path / "p.conllu"
    corpus.write_text(((DATA / "sample.conllu").read_text().strip() + "\n\n") * 2)
    options = "--column", "all", "--folds", 2, "--predictions", path, "--json"
    folds = json.loads(run("train", corpus, *options).out)["columns"]
    scored = json.loads(run("eval", corpus, "--predicted", path, "--json").out)["columns"]
    assert {name: scored[name]["accuracy"] for name in folds} == pytest.approx(
        {name: each["mean"] for name, each in folds.items()}
    )
    assert "Confidence=" in path.read_text()


def test_predictions_for_a_format_without_confidence_are_tsv(tmp_path):
    corpus = "a/X b/Y\nb/Y a/X\n"
    run("train", "--format", "slash", "--folds", 2, "--predictions", tmp_path / "p", stdin=corpus)
    assert re.fullmatch(r"((\w\t[XY]\t[01]\.\d{4}\n){2}\n){2}", (tmp_path / "p").read_text())


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ("--predictions p", "goes with --folds"),
        ("--folds 2 --predictions -", "must name a file"),
        ("--folds 2 --predictions p -o ./p", "different files"),
    ],
)
def test_bad_options_for_predictions(options, problem, tmp_path):
    assert problem in fails("train", DATA / "sample.tsv", *options.split(), status=2, cwd=tmp_path)
