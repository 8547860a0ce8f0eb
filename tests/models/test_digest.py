"""A large HMM starts from its digest, and answers as its counts would."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from conftest import DATA, fails, run
from library import likelihood, load_model, tagger_of
from oracles import as_tsv, batch_of, saved, toy_corpus

from hmmtag.decoding import DecodeOptions, ModelRunner
from hmmtag.storage.lookup import locate


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("digest") / "a.tsv", as_tsv(toy_corpus(400)))


@pytest.mark.parametrize("ending", ["npz", "json"])
@pytest.mark.parametrize("order", [1, 2])
def test_it_changes_no_answer(trained, corpus, order, ending):
    model = load_model(
        trained(corpus, "--weight", f"{corpus}=1000", "--order", order, ending=ending)
    )
    plain, batch = replace(model, digest=None), batch_of(toy_corpus(50, seed=1))
    assert model.digest and not model.knows(batch.words).all()
    ours, theirs = (
        ModelRunner(m, DecodeOptions(confidence=True)).tag(batch) for m in (model, plain)
    )
    assert ours.tags.tolist() == theirs.tags.tolist()
    assert ours.confidence == pytest.approx(theirs.confidence)
    for of in "words", "tags":
        assert likelihood(model, of, batch) == pytest.approx(
            likelihood(plain, of, batch), rel=1e-12
        )


def test_the_bundled_one_guesses_the_words_that_it_lacks():
    model, words = load_model("en-pos"), (DATA / "sample.txt").read_text().split()
    assert model.digest and not model.knows(batch_of([[(w, "X") for w in words]]).words).all()
    assert tagger_of(model).tag(words) == tagger_of(replace(model, digest=None)).tag(words)


def test_a_small_model_has_none(trained, corpus):
    assert load_model(trained(corpus)).digest is None


def test_its_counts_still_serve_update(trained, corpus, tmp_path):
    large = trained(corpus, "--weight", f"{corpus}=1000")
    run("train", corpus, "--update", large, "-o", tmp_path / "more")
    before, after = (load_model(path).counts.count.sum() for path in (large, tmp_path / "more"))
    assert after == before * 1001 / 1000


def test_damage_to_unread_counts_is_told_when_they_are_read(tmp_path):
    data = bytearray(Path(locate("en-pos")).read_bytes())
    with zipfile.ZipFile(locate("en-pos")) as archive:
        data[archive.getinfo("counts.trigram.npy").header_offset + 1000] ^= 1
    (path := tmp_path / "flipped.npz").write_bytes(data)
    assert json.loads(run("tag", "-m", path, "--output-format", "jsonl", stdin="Hi").out)["tags"]
    said = fails("train", DATA / "sample.conllu", "--update", path, "-o", tmp_path / "more")
    assert f"{path}: not a usable model: the archive is cut short or damaged" in said
