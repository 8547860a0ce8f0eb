import json
import shutil
import zlib
from pathlib import Path

import pytest
from conftest import BUNDLE, run

from hmmtag.storage.files import load
from hmmtag.storage.lookup import BUNDLED, locate


def test_the_default_model_tags_raw_text():
    result = run("tag", stdin="The old dog sleeps in Paris.\n")
    assert (
        result.out
        == "The\tDET\nold\tADJ\ndog\tNOUN\nsleeps\tVERB\nin\tADP\nParis\tPROPN\n.\tPUNCT\n\n"
    )
    assert result.err == ""


def test_the_entity_model_lists_entities():
    result = run(
        "tag",
        "-m",
        "en-ner",
        "--output-format",
        "entities",
        stdin="Ada Lovelace lived in London.\n",
    )
    rows = [line.split("\t") for line in result.out.splitlines()]
    assert [row[:4] + row[5:] for row in rows] == [
        ["1", "0", "12", "PER", "Ada Lovelace"],
        ["1", "22", "28", "LOC", "London"],
    ]


def test_en_has_every_column_and_the_entities_of_en_ner(tmp_path):
    text = "The mice left London.\n"
    rows = [
        line.split("\t") for line in run("tag", "-m", "en", stdin=text).out.splitlines() if line
    ]
    assert rows[1] == ["mice", "NOUN", "NNS", "Number=Plur", "mouse", "O"]
    assert [row[-1] for row in rows] == run("tag", "-m", "en-ner", stdin=text).out.split()[1::2]
    listed = {each["name"]: each["columns"] for each in json.loads(run("models", "--json").out)}
    assert listed["en"] == ["upos", "xpos", "feats", "lemma", "entity"]
    assert load(locate("en")).columns == listed["en"][:-1]  # so no weights are stored twice
    shutil.copy(BUNDLE / "they-fish.json", tmp_path / "en")
    assert run("tag", "-m", "en", stdin="they\n", cwd=tmp_path).out == "they\tN\n\n"


def test_they_leave_the_wheel_under_45_megabytes():
    """The kernels and the rest of the code take less than 5."""
    files = Path(locate("en")).parent.glob("*.npz")
    assert sum(len(zlib.compress(path.read_bytes())) for path in files) < 40e6


@pytest.mark.parametrize("name", BUNDLED)
def test_each_is_credited_and_carries_a_tokenizer(name):
    found = json.loads(run("inspect", "-m", name, "--json").out)
    assert (found["licence"], found["tokenizer"]) == ("CC BY-SA 4.0", "learned")
    assert "model-labelled" in found["credit"]


def test_confidences_see_past_the_beam_and_change_no_tag():
    text = "They can fish in that light.\n"
    plain, rated, exact = (
        json.loads(run("tag", "--output-format", "jsonl", *options, stdin=text).out)
        for options in ((), ("--confidence",), ("--confidence", "--exact"))
    )
    assert rated["tags"] == plain["tags"] and min(rated["confidence"]) < 0.999
    assert rated["confidence"] == pytest.approx(exact["confidence"], abs=1e-3)


@pytest.mark.parametrize("name", ["en-pos", "en", "en-ner"])
def test_the_treebanks_misspellings_split_no_correct_word(name):
    text = "Its doctors ate polenta with the soldiers"
    rows = run("tag", "-m", name, stdin=text + "\n").out.split("\n")
    assert [row.split("\t")[0] for row in rows if row] == text.split()
