import json
import os

import pytest
from conftest import run

from hmmtag.storage.places import locate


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


@pytest.mark.parametrize(("name", "megabytes"), [("en-pos", 3), ("en-ner", 8)])
def test_each_is_small_and_credited_and_carries_a_tokenizer(name, megabytes):
    assert os.path.getsize(locate(name)) <= megabytes * 1e6
    found = json.loads(run("inspect", "-m", name, "--json").out)
    assert (
        found["licence"] == "CC BY-SA 4.0" and found["credit"] and found["tokenizer"] == "learned"
    )


def test_confidences_see_past_the_beam_and_change_no_tag():
    text = "They can fish in that light.\n"
    plain, rated, exact = (
        json.loads(run("tag", "--output-format", "jsonl", *options, stdin=text).out)
        for options in ((), ("--confidence",), ("--confidence", "--exact"))
    )
    assert rated["tags"] == plain["tags"] and min(rated["confidence"]) < 0.999
    assert rated["confidence"] == pytest.approx(exact["confidence"], abs=1e-3)
