from xml.etree import ElementTree

import pytest
from conftest import fails, run
from oracles import as_tsv, saved

ODD = ["$x^$", "<b>&amp;"]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Its words and tags would be mathematics or markup, and one of the tags is a mistake."""
    pairs = list(zip(ODD, ODD, strict=True))
    text = as_tsv([pairs, pairs, pairs, [pairs[0], (ODD[1], ODD[0])]])
    return saved(tmp_path_factory.mktemp("odd") / "odd.tsv", text)


def texts(path):
    return {"".join(node.itertext()) for node in ElementTree.parse(path).findall(".//{*}text")}


@pytest.mark.parametrize("command", ["explain", "inspect", "eval"])
def test_words_and_tags_stay_text(command, corpus, trained, tmp_path):
    files = [corpus] * (command != "inspect")
    run(command, *files, "-m", trained(corpus), "--plot", tmp_path / "plot.svg")
    assert set(ODD) <= texts(tmp_path / "plot.svg")


def test_the_likelihood_is_drawn(corpus, tmp_path):
    options = "--states", 2, "--plain", "--starts", 2, "-o", tmp_path / "model"
    run("train-unsup", corpus, *options, "--plot", tmp_path / "plot.PNG")
    assert (tmp_path / "plot.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_bad_name_is_refused_before_the_work(tmp_path):
    assert ".png or .svg" in fails("inspect", "--plot", tmp_path / "plot.gif", status=2)
    assert "no directory" in fails("inspect", "--plot", tmp_path / "missing" / "plot.png")
