import json

import pytest
from conftest import BUNDLE, DATA, fails, run
from oracles import TYPES, entity_corpus, fit, toy_corpus
from pytest import approx

from hmmtag.cli.inspect import _model_report, _word_report
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.files import load
from hmmtag.tasks.inspect import describe, look_up

SETTINGS = [{"type": kind} for kind in TYPES]
SETTINGS += [{"smoothing": "none"}, {"order": 1, "smoothing": "laplace"}]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize(
    ("corpus", "word", "tag"),
    [(toy_corpus(50), "the", "DET"), (entity_corpus("IOB2"), "Ada", "B-PER")],
)
def test_every_type_describes_itself_and_its_words(settings, corpus, word, tag):
    model = fit(corpus, **settings)
    pipeline = Pipeline.of(model)
    found = json.loads(json.dumps(describe(pipeline), allow_nan=False))
    assert found["training"]["tokens"] == sum(map(len, corpus)) and found["tags"] == model.tags
    assert sum(state["share"] for state in found["states"].values()) == approx(1)
    assert word in found["states"][tag]["words"]
    assert any(line.startswith(tag) and word in line for line in _model_report(found))

    known, unknown = look_up(pipeline, word), look_up(pipeline, "Zed")
    assert known["known"] and next(iter(known["tags"])) == tag
    assert known["tags"][tag]["count"] == sum(pairs.count((word, tag)) for pairs in corpus)
    total = sum(each["probability"] for each in unknown["tags"].values())
    assert total == approx(0 if settings.get("smoothing") == "none" else 1, abs=0.01)
    assert next(_word_report(unknown)) == "Zed: an unknown word"


def test_tables_show_their_own_numbers():
    options = "inspect", "-m", BUNDLE / "they-fish.json"
    found = json.loads(run(*options, "--json").out)
    assert found["transitions"][0] == {"from": "N", "to": "N", "probability": 0.8}
    assert found["states"]["N"]["share"] == approx(7 / 9, abs=0.01)  # the stationary distribution
    tags = json.loads(run(*options, "--word", "fish", "--json").out)["tags"]
    assert {tag: each["emission"] for tag, each in tags.items()} == {"N": 0.3, "V": 0.6}


def test_the_whole_tables_are_those_of_the_file():
    found = json.loads(run("inspect", "-m", "ice-cream", "--tables", "--json").out)
    written = json.loads((BUNDLE / "ice-cream.json").read_text())
    assert found == {key: written[key] for key in ("start", "transitions", "emissions")}


def test_the_whole_counts_add_up_to_the_corpus(trained):
    found = json.loads(run("inspect", "-m", trained(DATA / "sample.tsv"), "--counts", "--json").out)
    rows = [line.split("\t") for line in (DATA / "sample.tsv").read_text().splitlines() if line]
    assert found["emissions"]["NOUN"]["ferry"] == rows.count(["ferry", "NOUN"])
    for tag, emitted in found["emissions"].items():
        n_left = sum(found["transitions"][tag].values()) + found["final"][tag]
        assert sum(emitted.values()) == n_left == sum(row[1] == tag for row in rows)


def test_tables_that_cannot_be_shown_are_refused():
    assert "over 100,000 cells" in fails("inspect", "--tables")
    assert "only an HMM" in fails("inspect", "-m", "en-ner", "--tables")
    assert "no counts" in fails("inspect", "-m", "mimsy", "--counts")
    assert "only one of" in fails("inspect", "--tables", "--word", "a", status=2)


def test_the_transitions_of_a_crf_are_weights(trained):
    path = trained(DATA / "sample.tsv", "--type", "crf")
    model, out = load(str(path)).model, run("inspect", "-m", path).out
    first = json.loads(run("inspect", "-m", path, "--json").out)["transition_weights"][0]
    assert first["weight"] == model.transitions.max()
    assert "weight" in out and "probability" not in out


def test_the_default_model():
    out = run("inspect", env={"COLUMNS": "60"}).out
    assert "order 2" in out and "licence" in out and max(map(len, out.splitlines())) <= 60
    assert "ADV" in run("inspect", "--word", "back").out


@pytest.mark.parametrize("word", ["", "a b", "q\udcff", "x" * 70_000], ids=range(4))
def test_any_word_can_be_looked_up(word):
    assert json.loads(run("inspect", "--json", "--word", word).out)["known"] is False
