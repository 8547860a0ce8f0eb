"""Small files are tagged together, and each gets what it would get alone."""

import os
import subprocess

import pytest
from conftest import COMMAND, DATA, run
from library import tag, with_warnings
from oracles import saved

from hmmtag.pipeline import batching
from hmmtag.tasks import tag as tag_task

PROSE = [
    "Ms. Okafor met Dr. Lindqvist in Leeds.They didn't stay\n",
    "",
    "\ufeffA well-\nknown com\xadmit-\ntee of Zoe\u0308's <b>met</b>. Lindqvist left.",
    "\n\n",
    "and so, Okafor said, the mice ran. 1. First item 2. Second item\n\nLeeds won.\n",
]
ROWS = ["Okafor\tB-PER\nwon\t_\n", "Leeds\t_\n\nOkafor\t_\n", "It\tO\nrained\t_\n"]
JOBS = [
    (PROSE, {"format": "text", "markup": True}),
    (PROSE, {"format": "text", "paragraphs": True, "output": "conllu"}),
    (PROSE, {"format": "text", "output": "jsonl", "confidence": True, "n_best": 3}),
    (PROSE, {"format": "text", "documents": "file", "output": "jsonl"}),
    (PROSE, {"format": "text", "documents": "line", "output": "vertical"}),
    (PROSE, {"format": "text", "documents": "file", "output": "entities"}),
    (PROSE, {"format": "tokens", "output": "jsonl"}),
    ([f"-DOCSTART-\tO\n\n{rows}" for rows in ROWS], {"format": "tsv"}),
    ([(DATA / "sample.conllu").read_text()] * 2, {"keep_tags": True}),
    ([(DATA / "doccano.jsonl").read_text()] * 2, {}),
]


def files_of(folder, texts):
    return [saved(folder / f"{k}.txt", text) for k, text in enumerate(texts)]


@pytest.fixture
def outcomes(monkeypatch):
    """For each group of several files, whether they could be tagged together."""
    found = []

    def watched(tag, batches):
        if len(batches) == 1:
            return batching.apply_jointly(tag, batches)
        found.append(False)
        tagged = batching.apply_jointly(tag, batches)
        found[-1] = True
        return tagged

    monkeypatch.setattr(tag_task, "apply_jointly", watched)
    return found


@pytest.mark.parametrize(("texts", "options"), JOBS)
def test_together_they_get_the_same_output(tmp_path, monkeypatch, outcomes, texts, options):
    paths = files_of(tmp_path, texts)
    together = with_warnings(tag, "en", *paths, **options)
    assert outcomes and all(outcomes)
    monkeypatch.setattr(batching, "GROUP_FILES", 1)
    assert with_warnings(tag, "en", *paths, **options) == together


def test_words_outside_any_document_do_not_join_that_of_the_file_before(tmp_path, outcomes):
    tag("en-ner", *files_of(tmp_path, [f"-DOCSTART-\tO\n\n{ROWS[0]}", ROWS[1]]), format="tsv")
    assert outcomes == [False]


def test_a_warning_names_its_own_file_once(tmp_path):
    paths = files_of(tmp_path, ["It rained.\n", "So.\n\nภาษาไทยไม่มีช่องว่าง\n", "It stopped.\n"])
    _, messages = with_warnings(tag, "en-pos", *paths, format="text")
    assert (
        messages.startswith(f"{paths[1]}:3: the model cannot split Thai") and "\n" not in messages
    )


def test_an_error_costs_only_its_own_file(tmp_path):
    paths = files_of(tmp_path, [f"It rained {k} times.\n" for k in range(9)])
    paths[4].write_bytes(b"It rained.\nIt \xff.\n")
    result = run("tag", tmp_path, "--output-format", "slash", status=1)
    assert len(result.out.splitlines()) == 9 and f"{paths[4]}:2: not valid UTF-8" in result.err


def test_no_file_waits_for_a_pipe_that_follows(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    command = [*COMMAND, "tag", *files_of(tmp_path, ["Go on\n", "Go on\n"]), pipe]
    with subprocess.Popen(
        [*command, "--output-format", "slash"], stdout=subprocess.PIPE
    ) as process:
        first, second = process.stdout.readline(), process.stdout.readline()
        pipe.write_text("Go on\n")
        assert first == second == process.stdout.read() != b""


def test_prose_that_opens_with_a_tag_is_no_vertical_file(tmp_path):
    paths = files_of(tmp_path, ['<style src="a.css" />\nWelcome\n', "It rained.\n"])
    assert b"Welcome\t" in tag("en-pos", *paths)
