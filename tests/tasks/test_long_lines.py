"""A long line is tagged in pieces, and a large batch in slices. Neither changes the output."""

import random

import pytest
from conftest import DATA
from library import logs, tag

from hmmtag.core.layout import Reading
from hmmtag.formats.reader import read_blocks
from hmmtag.models.base import Model
from hmmtag.models.loglinear.base import LogLinear
from hmmtag.pipeline import Reader
from hmmtag.tasks import long_lines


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
def test_pieces(path, monkeypatch, output, paragraphs, documents):
    options = {"output": output, "paragraphs": paragraphs, "documents": documents}
    expected = tag("en-ner", path, **options)
    monkeypatch.setattr(long_lines, "PIECE", 300)
    monkeypatch.setattr(long_lines, "WINDOW", 200)
    (block,) = read_blocks([str(path)], Reading())
    assert len(list(long_lines.in_pieces(block, Reader()))) > 20
    assert tag("en-ner", path, **options) == expected


def test_slices(path, monkeypatch):
    def results():
        return tag("en-ner", path, output="jsonl", confidence=True, n_best=2), logs("en-pos", path)

    expected = results()
    for kind in Model, LogLinear:
        monkeypatch.setattr(kind, "lattice_words", 100)
    assert results() == expected
