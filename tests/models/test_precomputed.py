"""A large HMM starts from its precomputed tables, and answers as its counts would."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from conftest import DATA, fails, run
from library import likelihood, load_model, tagger_of
from oracles import as_tsv, batch_of, saved, toy_corpus

from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.storage.lookup import locate


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("precomputed") / "a.tsv", as_tsv(toy_corpus(400)))


@pytest.mark.parametrize("extension", ["npz", "json"])
@pytest.mark.parametrize("order", [1, 2])
def test_precomputed_tables_change_no_answer(trained, corpus, order, extension):
    model = load_model(
        trained(corpus, "--weight", f"{corpus}=1000", "--order", order, extension=extension)
    )
    plain, batch = replace(model, precomputed=None), batch_of(toy_corpus(50, seed=1))
    assert model.precomputed and not model.knows(batch.words).all()
    ours, theirs = (SequenceTagger(m).tag(batch, with_confidence=True) for m in (model, plain))
    assert ours.tags.tolist() == theirs.tags.tolist()
    assert ours.confidence == pytest.approx(theirs.confidence)
    for of in "words", "tags":
        assert likelihood(model, of, batch) == pytest.approx(
            likelihood(plain, of, batch), rel=1e-12
        )


def test_the_bundled_model_guesses_words_without_precomputed_candidates():
    model, words = load_model("en-pos"), (DATA / "sample.txt").read_text().split()
    assert model.precomputed and not model.knows(batch_of([[(w, "X") for w in words]]).words).all()
    assert tagger_of(model).tag(words) == tagger_of(replace(model, precomputed=None)).tag(words)


def test_a_small_model_has_no_precomputed_tables(trained, corpus):
    assert load_model(trained(corpus)).precomputed is None


def test_a_large_model_keeps_its_counts_for_update(trained, corpus, tmp_path):
    large = trained(corpus, "--weight", f"{corpus}=1000")
    run("train", corpus, "--update", large, "-o", tmp_path / "more")
    before, after = (load_model(path).counts.count.sum() for path in (large, tmp_path / "more"))
    assert after == before * 1001 / 1000


def test_damage_to_unread_counts_is_reported_when_they_are_read(tmp_path):
    data = bytearray(Path(locate("en-pos")).read_bytes())
    with zipfile.ZipFile(locate("en-pos")) as archive:
        data[archive.getinfo("counts.trigram.npy").header_offset + 1000] ^= 1
    (path := tmp_path / "flipped.npz").write_bytes(data)
    assert json.loads(run("tag", "-m", path, "--output-format", "jsonl", stdin="Hi").out)["tags"]
    messages = fails("train", DATA / "sample.conllu", "--update", path, "-o", tmp_path / "more")
    assert f"{path}: not a usable model: the archive is truncated or damaged" in messages
