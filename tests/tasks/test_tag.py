"""`tag` at the edges: blank lines, unknown words, long sentences and given tags."""

import math

import numpy as np
import pytest
from conftest import DATA, fails
from library import logs, tag, tags, train, with_warnings
from oracles import saved
from samples import FIVE

from hmmtag.core.batch import Batch
from hmmtag.inference.decoders import confidence
from hmmtag.inference.pruning import EXACT


def test_blank_input_lines(case):
    model = train(case / "train.tsv").pipeline
    out = tag(model, case / "input.txt", output="slash").decode()
    assert [len(line.split(" ")) if line else 0 for line in out.splitlines()] == [5, 0, 0, 5]
    assert out.count("/") == 10
    assert tag(model, case / "empty.txt") == b""


@pytest.mark.parametrize("kind", ["hmm", "memm"])
@pytest.mark.parametrize("decoder", ["viterbi", "posterior"])
def test_unknown_word(case, kind, decoder):
    model = train(case / "train.tsv", type=kind).pipeline
    assert with_warnings(tags, model, case / "input.txt", decoder=decoder) == ([FIVE] * 2, "")


def test_long_sentence(case):
    pipeline, path = train(case / "train.tsv").pipeline, case / "input.txt"
    for decoder in "viterbi", "posterior":
        assert tags(pipeline, path, format="tokens", decoder=decoder) == [FIVE * 1000]
    assert -math.inf < logs(pipeline, path, format="tokens")[0] < 0
    lattice = pipeline.model.scorer(EXACT).lattice(Batch.of([path.read_text().split()]))
    total = sum(confidence(lattice, pipeline.model.labels, np.full(5000, k)) for k in range(5))
    assert total == pytest.approx(np.ones(5000), abs=1e-6)


def test_keep_tags_fills_in_entities_that_misc_lacks(tmp_path):
    rows = [("Ulf", "NER=B-ORG"), ("sailed", "_"), ("to", "_"), ("Bergen", "_")]
    text = "".join(f"{k}\t{w}" + "\t_" * 7 + f"\t{misc}\n" for k, (w, misc) in enumerate(rows, 1))
    model, path = train(DATA / "entities.tsv").pipeline, saved(tmp_path / "a.conllu", text + "\n")
    lines = tag(model, path, keep_tags=True).decode().split("\n")[:4]
    assert [line.split("\t")[-1] for line in lines] == ["NER=B-ORG", "NER=O", "NER=O", "NER=B-LOC"]


def test_keep_tags_on_prose_says_how_it_was_read():
    assert "is the input conll" in fails("tag", "--keep-tags", stdin="They can fish.\n")
