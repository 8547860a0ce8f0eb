import json
import os
import pty
import re
from contextlib import suppress
from decimal import Decimal
from subprocess import run as run_process

import numpy as np
import pytest
from conftest import BUNDLE, COMMAND, DATA, fails, run
from oracles import entity_corpus, fit, saved, toy_corpus
from pytest import approx

from hmmtag.cli.tables import width
from hmmtag.core.batch import Batch
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.tasks.explain import explain

FISH = "-m", BUNDLE / "they-fish.json"
SETTINGS = [{"type": kind} for kind in ("hmm", "naive-bayes", "maxent", "memm", "crf")]


@pytest.mark.parametrize("settings", [*SETTINGS, {"smoothing": "laplace"}], ids=str)
def test_the_trellis_agrees_with_the_decoders(settings):
    model, batch = fit(toy_corpus(60), **settings), Batch.of([["old", "zish", "watch", "fast"]])
    found = explain(SequenceTagger(model, DecodeOptions(exact=True)), batch)
    for decoder, mark in ("viterbi", "is_best"), ("greedy", "is_greedy"):
        tagger = SequenceTagger(model, DecodeOptions(decoder, exact=True))
        prediction = tagger.tag(batch, with_confidence=True)
        cells = [cell for column in found.columns for cell in column.cells if getattr(cell, mark)]
        assert [cell.tag for cell in cells] == [model.tags[k] for k in prediction.tags]
        assert [cell.posterior for cell in cells] == approx(prediction.confidence)
    for column in found.columns:
        assert np.logaddexp.reduce([c.forward + c.backward for c in column.cells]) == approx(
            found.total
        )


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_back_pointers_follow_the_best_path(settings):
    model = fit(entity_corpus("IOB1"), **settings)
    for pairs in entity_corpus("IOB1", 20, 1):
        columns = explain(
            SequenceTagger(model), Batch.of([[word for word, _ in pairs[::-1]]])
        ).columns
        best = [cell for column in columns for cell in column.cells if cell.is_best]
        assert [cell.back_pointer for cell in best] == [None, *(cell.tag for cell in best[:-1])]


@pytest.mark.parametrize("kind", ["maxent", "memm"])
def test_a_locally_normalised_model_shows_probabilities(kind):
    model, batch = fit(toy_corpus(60), type=kind), Batch.of([["old", "zish", "watch", "fast"]])
    found = explain(SequenceTagger(model, DecodeOptions(exact=True)), batch, max_shown=99)
    assert found.total == approx(0, abs=1e-9)
    for column in found.columns:
        assert np.logaddexp.reduce([cell.forward for cell in column.cells]) == approx(0, abs=1e-9)
    path = [cell for column in found.columns for cell in column.cells if cell.is_best]
    steps = np.cumsum([cell.emission + cell.transition for cell in path])
    assert steps == approx([cell.viterbi for cell in path]) and steps[-1] == approx(found.best)


def test_a_state_of_one_word_is_marked():
    found = json.loads(run("explain", "--json", stdin="Come back glorping").out)["trellis"]
    words = [column["candidates"][0]["state_word"] for column in found]
    assert words == ["come", "back", None]
    out = run("explain", stdin="Come back glorping").out
    assert "* ADV+ " in out and "+ marks a lexicalized state" in out


@pytest.mark.parametrize("columns", [30, 50, 80])
def test_it_fits_the_terminal(columns):
    text = f"The {'very' * 40} old 猫{'猫' * 60} man the boats \x1b[31m ."
    out = run("explain", stdin=text, env={"COLUMNS": str(columns)}).out
    assert max(map(width, out.splitlines())) <= columns and "\x1b" not in out
    assert re.search(r"\d\.\d+e-\d", out) and "Viterbi" in out


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_colour_unless_it_says_no(no_color):
    ours, theirs = pty.openpty()
    env = os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    command = [*COMMAND, "explain", "-m", BUNDLE / "they-fish.json"]
    run_process(command, input=b"they fish", stdout=theirs, env=env, check=True)
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while piece := terminal.read(4096):
            shown += piece
    assert b"best path" in shown and (b"\x1b[" in shown) == (not no_color)


def test_it_names_the_features_that_decided(trained):
    out = run("explain", stdin="They were glorping.").out
    assert "glorping (unknown)" in out and "VERB over" in out and "suffix" in out
    out = run("explain", "-m", trained(DATA / "sample.tsv", "--type", "crf"), stdin="The ferry").out
    assert out.count(" over ") == 2 and "P(words)" not in out


def test_it_shows_where_greedy_decoding_goes_wrong(tmp_path):
    tables = json.loads((BUNDLE / "they-fish.json").read_text())
    tables["transitions"] = {"N": {"N": 1}, "V": {"V": 1}}
    model = saved(tmp_path / "sticky.json", json.dumps(tables))
    out = run("explain", "-m", model, stdin="they fish fish").out
    assert "they/V fish/V fish/V" in out and "goes wrong: they/N for V" in out


def test_empty_input_is_an_error():
    assert fails("explain") == "hmmtag: <stdin>: no sentences"


def test_small_numbers_keep_their_digits():
    text = "they fish fish they fish they they fish"
    (found,) = map(json.loads, run("explain", "--json", *FISH, stdin=text).out.splitlines())
    out = run("explain", *FISH, stdin=text, env={"COLUMNS": "120"}).out
    assert found["best"] < 0.001 and f"P(words, path) = {found['best']:.4g};" in out
    long = run("explain", *FISH, stdin="fish " * 1000, env={"COLUMNS": "120"}).out
    best = Decimal("0.24") * Decimal("0.21") * Decimal("0.24") ** 998  # V, then N to the end
    assert f"P(words, path) = {best:.4g};" in long


def test_json_holds_the_textbook_trellis():
    first, second = map(
        json.loads, run("explain", "--json", *FISH, stdin="they fish\nfish").out.splitlines()
    )
    assert first["tags"] == ["N", "N"] and second["words"] == ["fish"]
    assert (first["best"], first["total"]) == approx((0.1008, 0.2136))
    noun, verb = first["trellis"][1]["candidates"]
    assert (noun["tag"], noun["from"], verb["tag"]) == ("N", "N", "V")
    assert (verb["emission"], verb["transition"], verb["viterbi"]) == approx((0.6, 0.2, 0.0504))
    assert (verb["forward"], verb["log_forward"]) == approx((0.0792, np.log(0.0792)))


def test_exact_shows_every_candidate():
    out = run("explain", "--exact", stdin="glorp").out
    assert len(re.findall(r"(?m)^[*g ] [A-Z]+ +\d", out)) == 17 and "more" not in out
