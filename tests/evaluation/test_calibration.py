import json

import numpy as np
import pytest
from conftest import DATA, run
from library import column_scores, records, scores
from oracles import as_tsv, entity_corpus, saved

from hmmtag.evaluation.statistics import calibration


def test_errors_of_both_signs_add_up_between_bins():
    confidence = np.array([0.55, 0.55, 0.95, 0.95, 1.0])
    is_right = np.array([True, True, True, False, True])
    assert calibration(confidence, is_right) == pytest.approx(
        {"mean_confidence": 0.8, "calibration_error": (abs(2 - 1.1) + abs(2 - 2.9)) / 5}
    )


def test_eval_judges_the_confidence_that_tag_gives():
    options = DATA / "sample.tsv", "--json"
    found = json.loads(run("eval", *options).out)
    tagged = records("en-pos", DATA / "sample.tsv", confidence=True)
    mean = np.mean([value for record in tagged for value in record["confidence"]])
    assert found["mean_confidence"] == pytest.approx(mean)
    assert abs(found["accuracy"] - mean) - 1e-9 <= found["calibration_error"] < 1
    assert f"at a mean confidence of {100 * mean:.2f}" in run("eval", options[0]).out


def test_an_entity_is_judged_by_its_least_confident_word(tmp_path):
    path = saved(tmp_path / "a.tsv", as_tsv(entity_corpus("IOB2", n=20)))
    found = scores("en-ner", path)["entities"]
    confidences = [
        each["confidence"] for record in records("en-ner", path) for each in record["entities"]
    ]
    assert found["mean_confidence"] == pytest.approx(np.mean(confidences))
    assert found["calibration_error"] >= abs(found["precision"] - np.mean(confidences)) - 1e-9


def test_predictions_have_no_confidence_to_judge(tmp_path):
    assert "calibration_error" not in column_scores(saved(tmp_path / "a.tsv", "a\tX\tX\nb\tY\tX\n"))
