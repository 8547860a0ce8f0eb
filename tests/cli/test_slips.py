"""Ordinary slips, and requests at the edge of what a command was made for."""

import bz2
import gzip
import json
import lzma

import pytest
from conftest import DATA, fails, run


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_output_is_compressed_as_its_name_says(tmp_path, ending, module):
    path = tmp_path / f"out.tsv.{ending}"
    run("tag", "-m", DATA / "they-fish.json", "-o", path, stdin="they fish\n")
    assert module.decompress(path.read_bytes()) == b"they\tN\nfish\tN\n\n"


def test_keep_tags_fills_in_entities_that_misc_lacks(trained):
    rows = [("Ulf", "NER=B-ORG"), ("sailed", "_"), ("to", "_"), ("Bergen", "_")]
    text = "".join(f"{k}\t{w}" + "\t_" * 7 + f"\t{misc}\n" for k, (w, misc) in enumerate(rows, 1))
    result = run("tag", "-m", trained(DATA / "entities.tsv"), "--keep-tags", stdin=text + "\n")
    found = [line.split("\t")[-1] for line in result.out.split("\n")[:4]]
    assert found == ["NER=B-ORG", "NER=O", "NER=O", "NER=B-LOC"]


def test_keep_tags_on_prose_says_how_it_was_read():
    assert "is the input conll" in fails("tag", "--keep-tags", stdin="They can fish.\n")


def test_a_column_of_confidences_is_not_learned_silently(tmp_path):
    rated = run("tag", DATA / "sample.tsv", "--confidence").stdout
    assert "see --column" in run("train", "-o", tmp_path / "m.npz", stdin=rated).err
    (tmp_path / "rated.tsv").write_bytes(rated)
    scored = run("eval", DATA / "sample.tsv", "--predicted", tmp_path / "rated.tsv")
    assert "--predicted-column" in scored.err


def test_far_more_states_than_words_train_with_a_warning(tmp_path):
    model = tmp_path / "m.npz"
    assert (
        "of the 500 states"
        in run("train-unsup", DATA / "sample.txt", "--states", 500, "-o", model).err
    )
    assert 1 < len(json.loads(run("inspect", "-m", model, "--json").out)["tags"]) < 20


def test_the_log_may_not_be_the_model(tmp_path):
    options = "--states", 2, "-o", tmp_path / "m", "--log", tmp_path / "m"
    assert "same file" in fails("train-unsup", DATA / "sample.txt", *options, status=2)
