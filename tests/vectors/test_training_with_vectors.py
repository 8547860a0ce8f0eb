"""`--vectors`, through the commands."""

import gzip
import json
import random
import re

import numpy as np
import pytest
from conftest import DATA, fails, run, spawn
from oracles import saved

import hmmtag
from hmmtag.core.strings.spans import Spans
from hmmtag.linear._adagrad import Learner, Loss
from hmmtag.linear.dense import DenseFeatures
from hmmtag.vectors.sources import open_vectors

RNG = random.Random(0)
# Nothing but its vector tells a word's class.
CLASSES = {"".join(RNG.choices("abcdefgh", k=8)): RNG.choice("AB") for _ in range(300)}
SEEN, UNSEEN = list(CLASSES)[:200], list(CLASSES)[200:]
ROWS = [
    f"{w} {(c == 'A') + RNG.gauss(0, 0.1):.3f} {RNG.random():.3f} 1" for w, c in CLASSES.items()
]
TYPES = ["hmm", "naive-bayes", "maxent", "memm", "crf"]


@pytest.fixture
def vectors(tmp_path):
    return saved(tmp_path / "words.vec", "\n".join(ROWS) + "\n")


def accuracy(tagger):
    return np.mean([tagger.tag([word])[0][1] == CLASSES[word] for word in UNSEEN])


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("name", ["model.npz", "model.json"])
def test_vectors_tell_unknown_words_apart_and_stay_in_the_model(kind, name, vectors, tmp_path):
    corpus = [[(word, CLASSES[word])] for word in SEEN]
    assert accuracy(hmmtag.train(corpus, type=kind)) < 0.7
    hmmtag.train(corpus, type=kind, vectors=vectors).save(tmp_path / name)
    vectors.unlink()
    assert accuracy(hmmtag.load(tmp_path / name)) > 0.95


@pytest.mark.parametrize("step", [1, -1])
def test_the_vector_of_a_neighbour_is_a_feature(vectors, step):
    corpus = [[("it", CLASSES[word]), (word, "X")][::step] for word in SEEN]
    tagger = hmmtag.train(corpus, type="maxent", vectors=vectors)
    tags = [dict(tagger.tag(["it", word][::step]))["it"] for word in UNSEEN]
    assert np.mean(np.equal(tags, [CLASSES[word] for word in UNSEEN])) > 0.95


def test_the_analyser_uses_the_vectors(vectors, trained, tmp_path):
    rows = (f"1\t{word}\t_\tNOUN\t_\tGender={CLASSES[word]}\t_\t_\t_\t_\n\n" for word in SEEN)
    corpus = saved(tmp_path / "nouns.conllu", "".join(rows))
    model = trained(corpus, "--column", "upos,feats", "--vectors", vectors)
    out = run("tag", "-m", model, "--format", "tokens", stdin="\n".join(UNSEEN)).out
    assert np.mean([CLASSES[w] == c for w, c in re.findall(r"(\w+)\tNOUN\tGender=(.)", out)]) > 0.95


def test_unsupervised_training_and_an_update_keep_the_vectors(vectors):
    labelled = [[(word, CLASSES[word])] for word in SEEN[:100]]
    text = [[word] for word in SEEN[100:] + UNSEEN[:50]]
    tagger = hmmtag.train_unsup(text, labelled=labelled, vectors=vectors)
    assert accuracy(tagger) > 0.9
    assert accuracy(hmmtag.train(labelled, update=tagger)) > 0.9
    assert accuracy(hmmtag.train_unsup(text, init=tagger)) > 0.9


def test_an_update_of_dense_weights_is_adagrad_on_the_gradient():
    rng, gold = np.random.default_rng(0), np.array([0, 2, 1, 2], np.int32)
    types = rng.integers(5, size=(4, 2), dtype=np.int32)
    dense = DenseFeatures(rng.normal(size=(5, 3)).astype(np.float32), types)
    learner = Learner(Loss.MAXENT, 1, 3, 4, dense=dense)
    x, weights, squares = dense.vectors[types].reshape(4, 6), np.zeros((6, 3)), 0.01
    for _ in range(3):
        arrays = np.full((4, 1), -1, np.int32), types, np.array([0, 4], np.int32), gold
        learner.epoch(*arrays, np.ones(4, np.float32), rate=0.1, dropout=0, l2=0, seed=0)
        exponentials = np.exp(x @ weights)
        gradient = x.T @ (exponentials / exponentials.sum(axis=1, keepdims=True) - np.eye(3)[gold])
        squares = squares + gradient**2
        weights -= 0.2 * gradient / np.sqrt(squares)
    assert learner.dense_weights[:, :3] == pytest.approx(weights, abs=1e-4)


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_explain_and_inspect_show_the_share_of_the_vectors(kind, trained):
    model = trained(DATA / "sample.tsv", "--type", kind, "--vectors", "multilingual")
    settings = json.loads(run("inspect", "-m", model, "--json").out)["settings"]
    assert settings["vectors"] == "multilingual (subwords-1)" and 0 < settings["vector_share"] < 1
    assert re.search(r"\bvector\b", run("explain", "-m", model, stdin="The zebras graze.").out)
    assert model.stat().st_size < 100_000


def test_jobs_give_the_same_tags(trained):
    model = trained(DATA / "sample.tsv", "--type", "crf", "--vectors", "multilingual")
    arguments = "tag", "-m", model, "--confidence", *[DATA / "sample.txt"] * 3
    assert spawn(*arguments, "--jobs", 2).out == run(*arguments).out


def test_a_model_of_another_table_is_refused(trained, tmp_path):
    text = trained(DATA / "sample.tsv", "--vectors", "multilingual", extension="json").read_text()
    for old, new, message in ("subwords-1", "../en", "upgrade"), ("b147c6", "0", "another table"):
        assert message in fails("tag", "-m", saved(tmp_path / "m.json", text.replace(old, new)))


def test_a_model_without_a_guesser_refuses_vectors(tmp_path):
    options = "--vectors", "multilingual", "-o", tmp_path / "model.npz"
    laplace = "train", DATA / "sample.tsv", "--smoothing", "laplace"
    plain = "train-unsup", DATA / "sample.txt", "--states", 2, "--plain"
    for command in laplace, plain:
        assert "--smoothing interpolated" in fails(*command, *options, status=2)


@pytest.mark.parametrize(
    "data",
    [
        ("300 3\n" + " \n".join(ROWS)).encode(),
        "\r\n".join(ROWS).encode("utf-8-sig"),
        "\r".join(ROWS).replace(" ", "\t").encode("utf-16"),
        gzip.compress("\n\n".join([*ROWS, ROWS[0].replace(" 1", " 9")]).encode(), mtime=0),
    ],
    ids=["fasttext", "windows", "spreadsheet", "compressed"],
)
def test_a_file_reads_like_a_clean_one(data, vectors, tmp_path, monkeypatch):
    monkeypatch.setattr("hmmtag.streams.source.PIECE", 100)
    (tmp_path / "other").write_bytes(data)
    clean, other = open_vectors(str(vectors)), open_vectors(str(tmp_path / "other"))
    assert other.words.tolist() == list(CLASSES) and (other.table == clean.table).all()


def test_words_may_have_spaces_and_are_tried_in_lower_case(tmp_path):
    found = open_vectors(str(saved(tmp_path / "v", "tea 1 0\n. . . 0 1\n\xa0 1 1\n7 2 1\n")))
    assert found.words.tolist() == ["tea", ". . .", "\xa0", "7"]
    tea, capitalised, unknown = found.of(Spans.of(["tea", "Tea", "coffee"]))
    assert tea.any() and (tea == capitalised).all() and not unknown.any()


def test_only_the_start_of_a_long_file_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("hmmtag.core.limits.VECTOR_WORDS", 10)
    path = saved(tmp_path / "v", "\n".join([*ROWS, "a bad row"]))
    with pytest.warns(hmmtag.DataWarning, match="kept its first 10 words"):
        assert len(open_vectors(str(path)).words) == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 1 2\nb 1\n", ":2: expected a word and 2 numbers"),
        ("a 1 2\nb 1 2 3\n", ":2: expected a word and 2 numbers"),
        ("a 1 2\nb nan 2\n", ":2: expected a word and its vector"),
        ("a 1,5 2\n", ":1: expected a word and its vector"),
        ("a\nb\n", ":1: expected a word and its vector"),
        ("a" + " 1" * 2000, ":1: a vector has at most 1,024"),
        ("2 2\na \0\0", ":2: a NUL byte"),
        ("", "fewer than two words"),
    ],
    ids=range(8),
)
def test_a_bad_file_gets_one_line(text, message, tmp_path):
    options = "--vectors", saved(tmp_path / "v", text), "-o", tmp_path / "model.npz"
    assert message in fails("train", DATA / "sample.tsv", *options)
