"""`train` as a process: what it leaves behind, and what it depends on."""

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
