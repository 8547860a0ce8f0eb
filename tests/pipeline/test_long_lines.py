"""A long line is tagged in pieces, and a large batch in slices. Neither changes the output."""

import random

import pytest
from conftest import DATA
from library import logs, tag

from hmmtag.core.options import ReadRequest
from hmmtag.formats.reader import read_blocks
from hmmtag.models.base import Model
from hmmtag.models.loglinear.base import LogLinear
from hmmtag.pipeline import batching
from hmmtag.pipeline.reader import BatchReader


@pytest.fixture
def path(tmp_path):
    rng, sentences = random.Random(0), (DATA / "sample.txt").read_text().splitlines()
    gaps = [" "] * 60 + ["\u2003", "  Zoë said “no.” ", "\r\n", "\n\n", "\n\ufeff"]
    text = "\ufeff\n" + "".join(rng.choice(sentences) + rng.choice(gaps) for _ in range(300))
    (tmp_path / "a.txt").write_bytes(text.encode())
    return tmp_path / "a.txt"


@pytest.mark.parametrize("output", ["tsv", "slash", "conllu", "vertical", "jsonl", "entities"])
@pytest.mark.parametrize("paragraphs", [False, True])
@pytest.mark.parametrize("documents", [None, "file"])
def test_splitting_a_long_line_changes_no_output(path, monkeypatch, output, paragraphs, documents):
    options = {"output": output, "paragraphs": paragraphs, "documents": documents}
    expected = tag("en-ner", path, **options)
    monkeypatch.setattr(batching, "PIECE_BYTES", 300)
    monkeypatch.setattr(batching, "WINDOW_BYTES", 200)
    (block,) = read_blocks([str(path)], ReadRequest())
    assert len(list(batching.split_long_lines(block, BatchReader()))) > 20
    assert tag("en-ner", path, **options) == expected


def test_slicing_a_large_batch_changes_no_output(path, monkeypatch):
    def results():
        return tag("en-ner", path, output="jsonl", confidence=True, n_best=2), logs("en-pos", path)

    expected = results()
    for kind in Model, LogLinear:
        monkeypatch.setattr(kind, "lattice_words", 100)
    assert results() == expected
