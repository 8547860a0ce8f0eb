import json

import pytest
from conftest import BUNDLE, DATA, fails, run
from library import column_scores
from oracles import saved
from pytest import approx

SAMPLE = DATA / "sample.tsv"
# word, gold, predicted
TAGGED = "they\tN\tN\nfish\tV\tN\n\nthey\tN\tN\n\nthey\tN\tN\nthey\tN\tN\n\n"
ENTITIES = "Ada\tB-PER\tI-PER\nin\tO\tO\nNew\tB-LOC\tB-LOC\nYork\tI-LOC\tI-LOC\nor\tO\tB-LOC\n"


def scores(*options, **more):
    return json.loads(run("eval", "--json", *options, **more).out)


def test_a_model_a_column_and_a_file_score_alike(tmp_path):
    gold = saved(tmp_path / "gold.tsv", TAGGED)
    by_column = scores(gold, "--predicted-column", 3)
    by_file = scores(gold, "--column", 2, "--predicted", gold)
    by_model = scores(gold, "--column", 2, "-m", BUNDLE / "they-fish.json")
    own = {"known_accuracy": 0.8, "unknown_accuracy": None, "unknown_tokens": 0}
    own |= {key: by_model[key] for key in ("mean_confidence", "calibration_error")}
    assert by_file.pop("aligned") == {"words": 1, "sentences": 1, "upos": by_file["accuracy"]}
    assert by_column == by_file and by_model == by_file | own
    assert [by_file[key] for key in ("sentences", "tokens", "accuracy")] == [3, 5, 0.8]
    assert by_file["sentence_accuracy"] == approx(2 / 3)
    assert by_file["tags"]["V"] == {"precision": None, "recall": 0, "f1": 0, "support": 1}
    assert by_file["confusions"] == [{"gold": "V", "predicted": "N", "count": 1}]


@pytest.mark.parametrize("decoder", ["viterbi", "posterior", "greedy"])
def test_eval_scores_what_tag_writes(decoder):
    tagged = run("tag", SAMPLE, "--decoder", decoder).out
    expected = scores("--predicted-column", 3, stdin=tagged)
    assert scores(SAMPLE, "--decoder", decoder).items() >= expected.items()


def test_several_files_get_a_row_each_and_a_total(tmp_path):
    saved(tmp_path / "a.tsv", TAGGED), saved(tmp_path / "b.tsv", "fish\tV\tN\n")
    options = "a.tsv", "b.tsv", "--predicted-column", 3, "--errors"
    found = scores(*options, cwd=tmp_path)
    each = {name: part["accuracy"] for name, part in found["files"].items()}
    assert each == {"a.tsv": 0.8, "b.tsv": 0} and found["accuracy"] == approx(4 / 6)
    lines = [
        " ".join(line.split()) for line in run("eval", *options, cwd=tmp_path).out.splitlines()
    ]
    assert {"a.tsv 5 80.00", "b.tsv 1 0.00"} <= set(lines)
    assert lines[-2:] == ["a.tsv:2: N for V: they [fish]", "b.tsv:1: N for V: [fish]"]


def test_the_report_names_the_rule_for_entities():
    lenient = run("eval", "--predicted-column", 3, stdin=ENTITIES).out
    assert "IOB2, by the CoNLL rule" in lenient and "entity F1" in lenient
    strict = scores("--predicted-column", 3, "--strict", stdin=ENTITIES)["entities"]
    assert (strict["rule"], strict["precision"], strict["recall"]) == ("strict", 0.5, 0.5)


def test_fail_under_goes_by_the_headline_score():
    options = "eval", "--predicted-column", 3, "--fail-under"
    assert "80.00" in run(*options, 0.8, stdin=ENTITIES).out  # accuracy is 0.6
    assert "entity F1 0.8 is below" in fails(*options, 0.81, stdin=ENTITIES)
    assert "accuracy 0.8 is below" in fails(*options, "nan", stdin=TAGGED)
    assert "--fail-under" in fails(*options, 80, stdin=TAGGED, status=2)


def test_against_compares_two_models(trained):
    options = SAMPLE, "-m", trained(SAMPLE, "--type", "naive-bayes", "--smoothing", "laplace")
    found, alone = scores(*options, "--against", "en-pos"), scores(SAMPLE)
    other = found["against"]
    assert other["score"] == alone["accuracy"]
    assert other["low"] <= other["difference"] <= other["high"]
    assert other["difference"] == approx(found["accuracy"] - alone["accuracy"])
    assert "en-pos scores" in run("eval", *options, "--against", "en-pos").out


def test_against_a_model_without_feature_columns(trained, tmp_path):
    path = saved(tmp_path / "three.tsv", TAGGED.replace("fish\tV\tN", "fish\tN\tV"))
    plain = trained(path, "--type", "crf")
    rich = trained(path, "--type", "crf", "--feature-columns", 2)
    assert scores(path, "-m", plain, "--against", rich)["against"]["score"] >= 0.8


def test_predictions_must_line_up(tmp_path):
    (
        saved(tmp_path / "gold.tsv", TAGGED),
        saved(tmp_path / "ours.tsv", TAGGED.replace("fish", "swim")),
    )
    line = fails("eval", "gold.tsv", "--predicted", "ours.tsv", cwd=tmp_path)
    assert line.startswith("hmmtag: ours.tsv:2: ") and "gold.tsv:2" in line


def support(entities):
    return {name: row["support"] for name, row in entities["types"].items()}


def test_iob1_iob2(case):
    for strict, rule, expected in (False, "conll", [1, 1, 1]), (True, "strict", [1, 0.5, 2 / 3]):
        found = column_scores(case / "orphan.tsv", strict=strict)["entities"]
        assert [found[key] for key in ("precision", "recall", "f1")] == approx(expected)
        assert found["rule"] == rule
    assert (
        "by the strict rule"
        in run("eval", case / "orphan.tsv", "--predicted-column", 3, "--strict").out
    )
    found = column_scores(case / "iob1.tsv")["entities"]
    assert support(found) == {"PER": 2, "LOC": 1} and found["f1"] == 1
    assert support(column_scores(case / "boundary.tsv")["entities"]) == {"LOC": 2}


def test_label_parsing(case):
    found = column_scores(case / "hyphen.tsv")["entities"]
    assert support(found) == {"board-game": 1, "video-game": 1}
    assert found["precision"] == found["recall"] == found["f1"] == 0.5
    found = column_scores(case / "pos.tsv")
    assert found["accuracy"] == 0.75 and "entities" not in found
    report = run("eval", case / "pos.tsv", "--predicted-column", 3).out
    assert {"INTJ", "NOUN", "SYM", "-LRB-"} == set(found["tags"]) <= set(report.split())
