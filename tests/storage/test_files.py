"""Model files: what is saved comes back, and what is wrong with one is said in a line."""

import io
import json
import struct
import sys
import zipfile

import numpy as np
import pytest
from conftest import BUNDLE, DATA, fails, run
from library import logs, tags

from hmmtag import Error
from hmmtag.cli.main import hmmtag
from hmmtag.core import limits
from hmmtag.core.batch import Batch
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.storage import files
from hmmtag.storage.migrations import VERSION

TRAININGS = ["", "--order 1", "--smoothing laplace", "--smoothing laplace --order 1"]
TRAININGS += [f"--type {kind}" for kind in ("naive-bayes", "maxent", "memm", "crf")]
ODD_ROWS = 'null\tNaN\n"\t\\\nZoë\t語\n1\t01\n\n'
TABLES = json.loads((BUNDLE / "they-fish.json").read_text())


def train(folder, options=""):
    corpus, path = folder / "a.tsv", folder / "a.npz"
    corpus.write_bytes((DATA / "sample.tsv").read_bytes() + b"\n" + ODD_ROWS.encode())
    arguments = ["train", "-q", str(corpus), "-o", str(path), *options.split()]
    hmmtag.main(arguments, standalone_mode=False)
    return path


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return train(tmp_path_factory.mktemp("whole")).read_bytes()


@pytest.fixture
def refusal(tmp_path):
    """Return a function from a file's contents to what loading says of it."""

    def refuse(contents):
        path = tmp_path / "model"
        path.write_bytes(contents if isinstance(contents, bytes) else json.dumps(contents).encode())
        with pytest.raises(Error) as caught:
            files.load(str(path))
        assert str(caught.value).startswith(f"{path}:") and "\n" not in str(caught.value)
        return str(caught.value)

    return refuse


def npy(array):
    np.save(stream := io.BytesIO(), array, allow_pickle=True)
    return stream.getvalue()


def repacked(archive, method=zipfile.ZIP_STORED, **members):
    with zipfile.ZipFile(io.BytesIO(archive)) as old:
        contents = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as new:
        for name, data in (contents | {f"{k}.npy": v for k, v in members.items()}).items():
            new.writestr(name, data)
    return stream.getvalue()


def with_header(archive, text):
    return repacked(archive, header=npy(np.frombuffer(text.encode(), np.uint8)))


@pytest.mark.parametrize("options", TRAININGS)
def test_npz_and_json_hold_the_same_model(tmp_path, options):
    first, text, again = train(tmp_path, options), tmp_path / "b.json", tmp_path / "c.npz"
    files.save(files.load(str(first)), str(text))
    misnamed = text.rename(tmp_path / "b.npz")  # loading goes by content
    files.save(files.load(str(misnamed)), str(again))
    assert again.read_bytes() == first.read_bytes()
    batch = Batch.of([["The", "unseen", "gull", "leaves", "."], ["null", '"', "Zoë", "1"]])
    one, other = (
        SequenceTagger(files.load(str(path)).model).tag(batch, with_confidence=True)
        for path in (first, misnamed)
    )
    assert one.tags.tolist() == other.tags.tolist()
    assert one.confidence.tolist() == other.confidence.tolist()


def test_hand_written_tables_come_back_as_written(tmp_path):
    files.save(files.load(str(BUNDLE / "they-fish.json")), str(tmp_path / "a.npz"))
    files.save(files.load(str(tmp_path / "a.npz")), str(tmp_path / "a.json"))
    assert json.loads((tmp_path / "a.json").read_text()) == TABLES | {
        "order": 1,
        "version": VERSION,
    }


def test_a_truncated_file_is_refused(whole, refusal):
    for size in range(2, len(whole), len(whole) // 40):
        assert "truncated" in refusal(whole[:size])
    text = json.dumps(TABLES).encode()
    for size in range(1, len(text), 7):
        assert "nor valid JSON" in refusal(text[:size])


def test_an_altered_byte_is_refused(whole, refusal):
    at = whole.index(b"ferry")
    assert "damaged" in refusal(whole[:at] + b"m" + whole[at + 1 :])


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"version": VERSION + 1}, f"version {VERSION + 1} needs a newer hmmtag"),
        ({"version": 0}, '"version" is 0'),
        ({"type": "lstm"}, "\"type\" is 'lstm'"),
        ({"start": {"N": 0.6, "V": 0.6}}, '"start" sums to 1.2'),
        ({"start": {"N": 0.6, "A": 0.4}}, "names 'A'"),
        ({"start": {"N": "0.6", "V": 0.4}}, "not a number from 0 to 1"),
        ({"start": {"N": 1.5, "V": -0.5}}, "not a number from 0 to 1"),
        ({"start": {"N": float("nan"), "V": 0.4}}, "not a number from 0 to 1"),
        ({"transitions": {"N": {"N": 1}}}, "\"transitions\" of 'V' sum to 0"),
        ({"final": {"N": 0.5}}, '"transitions" and "final"'),
        ({"emissions": None}, '"emissions" is missing'),
        ({"emissions": {str(k): {} for k in range(limits.TAGS + 1)}}, "10,000 tags"),
    ],
)
def test_wrong_tables_are_refused(refusal, change, problem):
    assert problem in refusal(TABLES | change)


def test_a_repeated_key_is_refused_and_a_misspelt_one_warned_of(refusal, tmp_path):
    assert "'N' comes twice" in refusal(json.dumps(TABLES).replace('"V": 0.4', '"N": 0.4').encode())
    (tmp_path / "a").write_text(json.dumps(TABLES | {"finals": {}}))
    with pytest.warns(match="ignored the key 'finals'"):
        files.load(str(tmp_path / "a"))


def test_a_newer_archive_is_refused(whole, refusal):
    header = json.dumps({"format": "hmmtag", "version": VERSION + 1, "type": "new"})
    assert "needs a newer hmmtag" in refusal(with_header(whole, header))


def test_deep_nesting_is_refused(whole, refusal):
    assert "nested too deeply" in refusal(b"[" * 200_000)
    assert "nested too deeply" in refusal(b'{"a":' * 200_000)
    assert "damaged" in refusal(with_header(whole, "[" * 200_000))


def test_pickles_are_never_loaded(whole, refusal):
    assert "other than numbers" in refusal(repacked(whole, extra=npy(np.array([{}], object))))


def test_an_oversized_file_is_refused_before_it_is_unpacked(whole, refusal, monkeypatch):
    at = whole.index(b"PK\x01\x02") + 24  # the first member's size, in the archive's directory
    claim = whole[:at] + struct.pack("<I", limits.MODEL_BYTES + 1) + whole[at + 4 :]
    assert "unpacks to more than 1 GiB" in refusal(claim)
    assert "not deflate" in refusal(repacked(whole, zipfile.ZIP_BZIP2))
    huge = npy(np.zeros(1)).replace(b"(1,), }" + b" " * 12, b"(1000000000000,), }")
    assert "damaged" in refusal(repacked(whole, extra=huge))
    monkeypatch.setattr(limits, "JSON_BYTES", 1 << 20)
    assert "more than 1 MiB of JSON" in refusal(json.dumps(TABLES).encode() + b" " * (1 << 20))


def test_what_is_no_file_is_named(tmp_path):
    assert "no such model; the bundled ones are" in fails("tag", "-m", tmp_path / "absent")
    problem = "Permission denied" if sys.platform == "win32" else "Is a directory"
    assert f"{tmp_path}: {problem}" in fails("tag", "-m", tmp_path)


def test_save_load(case, trained):
    npz, text = (trained(case / "train.tsv", extension=extension) for extension in ("npz", "json"))
    assert tags(npz, case / "input.txt") == tags(text, case / "input.txt")
    assert logs(npz, case / "input.txt") == pytest.approx(logs(text, case / "input.txt"), rel=1e-9)
    contents = json.loads(text.read_bytes(), parse_constant=pytest.fail)
    assert contents["version"] == VERSION
    assert {"1", "01", "null", "NaN"} <= set(contents["counts.words"])
    with np.load(npz, allow_pickle=False) as archive:
        assert all(archive[name].dtype.kind in "iuf" for name in archive)


def test_damaged_model(case, trained, tmp_path):
    model, half = trained(case / "train.tsv"), tmp_path / "half.npz"
    half.write_bytes(model.read_bytes()[: model.stat().st_size // 2])
    for path, problem in {
        case / "empty.json": "empty",
        case / "cut.json": "nor valid JSON",
        case / "other.json": '"format"',
        case / "text.npz": "neither npz",
        half: "truncated",
    }.items():
        result = run("tag", "-m", path, stdin="the otter\n", status=1)
        (line,) = result.err.splitlines()
        assert str(path) in line and problem in line and result.out == ""
