import json
import math
from collections import Counter
from dataclasses import replace

import pytest
from conftest import BUNDLE, DATA, fails, run
from library import load_model
from oracles import as_tsv, entity_corpus, fit_hmm, is_legal, saved, textbook
from pytest import approx

from hmmtag.core.errors import Error
from hmmtag.formats.registry import output_formats
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.tasks.sample import sample

FISH = BUNDLE / "they-fish.json"


def test_training_on_a_large_sample_recovers_the_tables(tmp_path):
    tables = json.loads(FISH.read_text())
    tables["transitions"] = {"N": {"N": 0.2, "V": 0.6}, "V": {"N": 0.5}}
    tables["final"] = {"N": 0.2, "V": 0.5}
    drawn = run("sample", "-m", saved(tmp_path / "true.json", json.dumps(tables)), "-n", 10_000).out
    run("train", "--order", 1, "--smoothing", "none", "-o", tmp_path / "found.json", stdin=drawn)
    found = json.loads((tmp_path / "found.json").read_text())
    for name in "start", "final":
        assert found[name] == approx(tables[name], abs=0.02)
    for name in "transitions", "emissions":
        assert found[name] == {tag: approx(row, abs=0.02) for tag, row in tables[name].items()}


@pytest.mark.parametrize("order", [0, 2])
def test_sentences_come_as_often_as_the_model_says(order):
    corpus = [[("a", "X"), ("b", "Y")], [("b", "X")], [("a", "Y"), ("a", "X"), ("b", "X")]]
    model, drawn = fit_hmm(corpus, order, "none"), Counter()
    for batch in sample(Pipeline.of(model), 4000):
        tags = batch.first_prediction.tags
        for own in map(slice, batch.bounds, batch.bounds[1:]):
            drawn[tuple(batch.words[own].tolist()), tuple(model.tags[k] for k in tags[own])] += 1
    for sentence, count in drawn.most_common(6):
        assert count / 4000 == approx(math.prod(textbook(corpus, order, 0)(*sentence)), abs=0.02)


def test_the_seed_decides_and_the_length_holds():
    options = "sample", "-m", FISH, "-n", 3, "--output-format", "slash"
    first = run(*options, "--seed", 1).out
    assert first == run(*options, "--seed", 1).out != run(*options).out
    assert [len(line.split()) for line in first.splitlines()] == [20] * 3
    assert [len(line.split()) for line in run(*options, "--length", 2).out.splitlines()] == [2] * 3


def test_the_default_model_ends_its_own_sentences():
    result = run("sample", "-n", 5, "--length", 3, "--output-format", "conllu")
    assert result.out.count("# sent_id") == 5 and "--length is ignored" in result.err


def test_sampled_entities_are_legal(trained, tmp_path):
    model = trained(saved(tmp_path / "ner.tsv", as_tsv(entity_corpus("IOBES"))))
    lines = run("sample", "-m", model, "-n", 300, "--output-format", "jsonl").out.splitlines()
    assert len(lines) == 300 and all(is_legal(json.loads(line)["tags"], "IOBES") for line in lines)


@pytest.mark.parametrize("name", output_formats())
def test_a_sample_is_written_in_every_format(name, trained, tmp_path):
    model = trained(saved(tmp_path / "ner.tsv", "Zoë\tB-PER\n"))
    written = run("sample", "-m", model, "-n", 20, "--output-format", name).out
    assert "Zoë" in written and "PER" in written
    assert written.endswith("</html>\n") == (name == "html")


def test_a_model_that_never_ends_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("hmmtag.core.limits.SENTENCE_WORDS", 100)
    tables = json.loads(FISH.read_text()) | {"final": {}}
    model = load_model(saved(tmp_path / "endless.json", json.dumps(tables)))
    with pytest.raises(Error, match=r"^endless\.json: a sentence did not end in 100 words"):
        next(sample(replace(Pipeline.of(model), name="endless.json"), 1))


def test_a_discriminative_model_cannot_sample(trained):
    assert "cannot generate" in fails("sample", "-m", trained(DATA / "sample.tsv", "--type", "crf"))
