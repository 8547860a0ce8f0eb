"""The two HMMs in data/ are small enough to check on paper."""

import json
from math import log

import pytest
from conftest import BUNDLE, fails, run
from library import load_model
from pytest import approx

import hmmtag
from hmmtag.core.batch import Batch
from hmmtag.parallel.workers import Workers
from hmmtag.training.unsupervised.baum_welch import e_step
from hmmtag.training.unsupervised.text import ShardedText

FISH, MIMSY = BUNDLE / "they-fish.json", BUNDLE / "mimsy.json"
VERSE = "All mimsy were the borogoves"


def test_they_fish_paths_and_posteriors():
    options = "--n-best", 9, "--confidence", "--output-format", "jsonl"
    found = json.loads(run("tag", "-m", FISH, *options, stdin="they fish").out)
    paths = {"".join(path["tags"]): path["probability"] * 0.2136 for path in found["n_best"]}
    assert list(paths) == ["NN", "NV", "VN", "VV"] and found["tags"] == ["N", "N"]
    assert list(paths.values()) == approx([0.1008, 0.0504, 0.0336, 0.0288])
    assert found["confidence"] == approx([0.1512 / 0.2136, 0.1344 / 0.2136])


def test_they_fish_trellis():
    lines = run("explain", "-m", FISH, stdin="they fish", env={"COLUMNS": "100"}).out.splitlines()
    assert [" ".join(line.split()) for line in lines] == [
        "tag emission transit. Viterbi from forward backward posterior",
        "they",
        "* N 0.7 0.6 0.42 start 0.42 0.36 0.7079",
        "V 0.4 0.4 0.16 start 0.16 0.39 0.2921",
        "fish",
        "* N 0.3 0.8 0.1008 N 0.1344 1 0.6292",
        "V 0.6 0.2 0.0504 N 0.0792 1 0.3708",
        "",
        "best path (*): they/N fish/N",
        "P(words, path) = 0.1008; P(words) = 0.2136; P(path | words) = 0.4719",
        "greedy decoding finds the same path",
    ]


@pytest.mark.parametrize(
    ("of", "expected"),
    [("words", 0.2136), ("joint", 0.0504), ("tags", 0.6 * 0.2), ("conditional", 0.0504 / 0.2136)],
)
def test_they_fish_likelihoods(of, expected):
    out = run("likelihood", "-m", FISH, "--of", of, stdin="they\tN\nfish\tV\n").out
    *numbers, words = out.split("\t")
    assert list(map(float, numbers)) == approx([log(expected), expected**-0.5])
    assert words == "they fish\n"


def test_partial_tables_are_used_as_written_if_they_say_so(tmp_path):
    tables, path = json.loads(FISH.read_text()), tmp_path / "part.json"
    tables["start"]["V"], tables["emissions"]["N"]["fish"] = 0.1, 0.03
    path.write_text(json.dumps(tables))
    assert 'add "partial": true' in fails("tag", "-m", path, stdin="they fish")

    path.write_text(json.dumps(tables | {"partial": True}))
    hmmtag.load(path).save(tmp_path / "part.npz")
    for model in path, tmp_path / "part.npz":
        found = json.loads(run("explain", "--json", "-m", model, stdin="they fish").out)
        assert (found["tags"], found["best"]) == (["N", "V"], approx(0.6 * 0.7 * 0.2 * 0.6))

    tables["start"]["V"] = 0.9
    path.write_text(json.dumps(tables | {"partial": True}))
    assert fails("tag", "-m", path, stdin="they fish").endswith('"start" sums to 1.5, not 1')


def test_ice_cream_has_the_figures_of_the_textbook():
    found = json.loads(run("explain", "--json", "-m", "ice-cream", stdin="3 1 3").out)
    second = {cell["tag"]: cell for cell in found["trellis"][1]["candidates"]}
    assert [second[tag]["forward"] for tag in ("HOT", "COLD")] == approx([0.0404, 0.069])
    assert [second[tag]["viterbi"] for tag in ("HOT", "COLD")] == approx([0.0384, 0.064])


def test_mimsy_likelihood_and_posterior():
    first, second = run("likelihood", "-m", MIMSY, stdin=f"{VERSE}\nAll brillig\n").out.splitlines()
    assert float(first.split("\t")[0]) == approx(log(5 / 26244))
    assert second == "-inf\tinf\tAll brillig"
    lines = run("explain", "-m", MIMSY, stdin=VERSE).out.splitlines()
    cells = [line.lstrip("*g ").split() for line in lines[lines.index("mimsy") + 1 :][:2]]
    assert [(cell[0], float(cell[-1])) for cell in cells] == [("N", 0.6), ("O", 0.4)]


def test_mimsy_expected_transitions():
    model, text = load_model(MIMSY), ShardedText(Workers())
    text.words.add(model.words.spans)
    text.add([Batch.of([VERSE.split()])])
    expected, _ = e_step(model.parameters, text)
    out_of_o = dict(zip(model.tags, expected.transition[model.tags.index("O")], strict=True))
    assert out_of_o == approx({"N": 1.1, "V": 0.9, "O": 0.4})


def test_mimsy_after_one_iteration(tmp_path):
    options = "--plain", "--smoothing", "none", "--iterations", 1, "-o", tmp_path / "next.json"
    run("train-unsup", "--init", MIMSY, *options, stdin=VERSE)
    tables = json.loads((tmp_path / "next.json").read_text())
    assert tables["transitions"]["O"]["V"] == approx(0.375) and "final" not in tables


@pytest.mark.parametrize("command", ["tag", "explain"])
def test_any_other_word_is_named(command):
    line = fails(command, "-m", MIMSY, stdin="All brillig")
    assert line.startswith("hmmtag: <stdin>:1: ") and "'brillig'" in line
