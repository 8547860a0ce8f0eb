"""`train-unsup --labelled`: its confidence, and its combination with a dictionary."""

import random

import numpy as np
import pytest
from conftest import fails
from oracles import as_dictionary, as_tokens, as_tsv, saved, toy_corpus
from sklearn.linear_model import LogisticRegression

import hmmtag
from hmmtag.models.metadata import Calibration

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")


def words(corpus):
    return [[word for word, _ in pairs] for pairs in corpus]


def test_platt_scaling_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    logit = rng.uniform(-3, 4, 20_000)
    is_correct = rng.random(len(logit)) < 1 / (1 + np.exp(0.7 - 0.4 * logit))
    theirs = LogisticRegression().fit(logit[:, None], is_correct)
    ours = Calibration.fit(1 / (1 + np.exp(-logit)), is_correct)
    assert ours == pytest.approx((theirs.coef_[0, 0], theirs.intercept_[0]), abs=0.01)


@pytest.mark.parametrize("is_correct", [True, False])
def test_calibration_stays_finite_and_increasing_on_one_sided_data(is_correct):
    confidence = Calibration.fit(np.ones(500), np.full(500, is_correct))(np.array([0, 0.5, 1]))
    assert 0 <= confidence[0] < confidence[1] < confidence[2] <= 1
    assert round(confidence[2]) == is_correct


@pytest.mark.parametrize("extension", ["npz", "json"])
def test_confidence_follows_accuracy(tmp_path, extension):
    """Nothing tells a rare noun from a name, so half of those are wrong however often they come."""
    rng = random.Random(0)
    nouns = {"".join(rng.choices("bdklmao", k=6)): rng.choice(["N", "P"]) for _ in range(600)}
    drawn = rng.choices(list(nouns), k=6000)
    corpus = [[("the", "D"), (noun, nouns[noun]), ("ran", "V")] for noun in drawn]
    hmmtag.train_unsup(words(corpus[200:]), labelled=corpus[:200]).save(tmp_path / f"m.{extension}")
    scores = hmmtag.load(tmp_path / f"m.{extension}").evaluate(corpus[200:])
    assert scores["accuracy"] < 0.9
    assert scores["mean_confidence"] == pytest.approx(scores["accuracy"], abs=0.05)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_a_few_sentences_give_a_model_and_a_warning(n):
    corpus = toy_corpus(100)
    with pytest.warns(hmmtag.DataWarning, match="too few labels"):
        tagger = hmmtag.train_unsup(words(corpus), labelled=corpus[:n])
    assert 0.3 < tagger.evaluate(corpus)["mean_confidence"] <= 1


@pytest.mark.parametrize("plain", [False, True])
def test_labels_and_a_dictionary_each_add_what_the_other_lacks(tmp_path, plain):
    corpus = toy_corpus(300)
    labelled = [pairs for pairs in corpus if "ADJ" not in dict(pairs).values()][:5]
    listed = [[pair for pair in pairs if pair[1] in ("ADJ", "NOUN")] for pairs in corpus]
    dictionary = saved(tmp_path / "words.tsv", as_dictionary(listed).replace("watch\tNOUN\n", ""))
    alone = hmmtag.train_unsup(words(corpus), labelled=labelled, plain=plain)
    both = hmmtag.train_unsup(words(corpus), labelled=labelled, dictionary=dictionary, plain=plain)
    assert set(both.tags) == {*alone.tags, "ADJ"}
    assert both.evaluate(corpus)["accuracy"] > alone.evaluate(corpus)["accuracy"]
    assert both.tag(["the", "dog", "bish", "."])[2] == ("bish", "ADJ")


def test_a_label_widens_the_dictionary(tmp_path):
    labelled = [[("they", "P"), ("fish", "V")], [("the", "D"), ("dog", "N")]] * 3
    dictionary = saved(tmp_path / "words.tsv", "fish\tN\n")
    tagger = hmmtag.train_unsup(words(labelled), labelled=labelled, dictionary=dictionary)
    assert tagger.tag(["they", "fish"]) == labelled[0]


def test_a_dictionary_of_other_tags_is_refused(tmp_path):
    text = saved(tmp_path / "a.txt", as_tokens(toy_corpus(20)))
    options = "--labelled", saved(tmp_path / "a.tsv", as_tsv(toy_corpus(5))), "-o", tmp_path / "m"
    refusal = fails("train-unsup", text, *options, "--dictionary", saved(tmp_path / "d", "dog\tNN"))
    assert "none of its tags, such as 'NN', is in the labelled text" in refusal
