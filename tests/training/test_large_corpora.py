"""The options of `train` for a large or mixed corpus: weights, case copies, gazetteers, size."""

import random

import numpy as np
import pytest
from conftest import DATA, fails, run
from oracles import as_tokens, as_tsv, batch_of, saved, toy_corpus

import hmmtag
from hmmtag.linear import adagrad
from hmmtag.training.loglinear.examples import with_case_copies

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")


def name_corpus(n, seed):
    """Each name is new. `mr` comes before most, and only a capital shows the others."""
    rng, corpus = random.Random(seed), []
    for _ in range(n):
        name, other = ("".join(rng.choices("abdeiklmou", k=7)) for _ in range(2))
        person = [("mr", "O")] * (rng.random() < 0.7) + [(name.title(), "B-PER")]
        parts = [person, [(other, "O")], [("and", "O")], [("so", "O")]]
        corpus.append([pair for part in rng.sample(parts, 4) for pair in part])
    return corpus


def f1(tagger, corpus):
    return tagger.evaluate(corpus)["entities"]["f1"]


def test_a_weight_multiplies_the_counts_of_an_hmm(trained, tmp_path):
    (tmp_path / "gold").mkdir()
    gold = saved(tmp_path / "gold/a.tsv", as_tsv(toy_corpus(20)))
    other = saved(tmp_path / "b.tsv", as_tsv(toy_corpus(50, seed=1)))

    def likelihoods(*arguments):
        return run("likelihood", "-m", trained(*arguments), other).out

    thrice = likelihoods(gold, gold, gold, other)
    assert likelihoods(gold, other, "--weight", f"{gold}=3") == thrice != likelihoods(gold, other)
    assert likelihoods(tmp_path / "gold", other, "--weight", f"{tmp_path}/./gold/=3") == thrice


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_the_heavier_corpus_wins_in_every_column(tmp_path, kind):
    def corpus(name, n, *cells):
        return saved(tmp_path / name, ("\t".join(["1", *cells, *"_____"]) + "\n\n") * n)

    def answers(few, many):
        corpora = [corpus("few.conllu", 30, *few), corpus("many.conllu", 60, *many)]
        for weights in {}, {corpora[0]: 8}:
            tagger = hmmtag.train(corpora, type=kind, column="upos,xpos,lemma", weights=weights)
            yield list(tagger.annotate("saw").sentences[0].words[0].columns.values())

    see, saw = ["saw", "see", "VERB", "VBD"], ["saw", "saw", "VERB", "VB"]
    assert list(answers(see, saw)) == [["VERB", "VB", "saw"], ["VERB", "VBD", "see"]]
    assert [each[0] for each in answers(see, ["saw", "saw", "NOUN", "NN"])] == ["NOUN", "VERB"]


def test_case_copies_are_adjacent_to_their_sentences():
    corpus = name_corpus(1000, 0)
    batch, is_copy = with_case_copies(batch_of(corpus), 0.2, seed=0)
    assert batch.words[~is_copy].tolist() == [word for pairs in corpus for word, _ in pairs]
    sentences = [" ".join(each) for each in np.split(batch.words.tolist(), batch.bounds[1:-1])]
    copies = np.flatnonzero(is_copy[batch.firsts])
    assert all(sentences[k] in (sentences[k - 1].upper(), sentences[k - 1].lower()) for k in copies)
    for is_in_case in str.isupper, str.islower:
        assert 160 < sum(map(is_in_case, sentences)) < 240


def test_case_copies_teach_a_model_to_do_without_capitals():
    plain, copied = (hmmtag.train(name_corpus(300, 0), type="crf", case_copies=s) for s in (0, 0.3))
    assert f1(copied, name_corpus(100, 1)) > 0.9
    cases = str.upper, str.lower
    test = [
        [(case(word), tag) for word, tag in pairs]
        for pairs in name_corpus(100, 1)
        for case in cases
    ]
    assert f1(copied, test) > f1(plain, test) + 0.05


def test_a_gazetteer_of_the_corpus_does_no_harm_and_a_wider_one_helps(tmp_path):
    def without_capitals(corpus):
        return [[(word.lower(), tag) for word, tag in pairs] for pairs in corpus]

    def score(listed):
        names = (word + "\n" for pairs in listed for word, tag in pairs if tag != "O")
        gazetteers = [saved(tmp_path / "names", "".join(names))] if listed else []
        return f1(hmmtag.train(train, type="crf", gazetteers=gazetteers), test)

    train = without_capitals(name_corpus(300, 0) + name_corpus(60, 0))  # some names occur twice
    test = without_capitals(name_corpus(200, 1))
    assert score(train) > score([]) - 0.03
    assert score(train + test) > score([]) + 0.03


def test_max_size_is_met_closely_and_costs_little(trained, tmp_path):
    # With periods, the tokenizer is only a small part of the file.
    train, test = ([[*s, (".", "O")] for s in name_corpus(*each)] for each in [(300, 0), (100, 1)])
    corpus = saved(tmp_path / "a.tsv", as_tsv(train))
    whole = trained(corpus, "--type", "crf")
    size = whole.stat().st_size
    small = trained(corpus, "--type", "crf", "--max-size", 0.7 * size / 1e6)
    assert 0.68 * size < small.stat().st_size <= 0.7 * size
    assert f1(hmmtag.load(small), test) > f1(hmmtag.load(whole), test) - 0.02
    assert trained(corpus, "--type", "crf", "--max-size", 50).read_bytes() == whole.read_bytes()
    options = "--type", "crf", "--max-size", 0.001, "-o", tmp_path / "m"
    assert "the model still takes" in fails("train", corpus, *options)


def test_a_corpus_of_many_shards_learns_as_well(monkeypatch):
    monkeypatch.setattr(adagrad, "SHARD_WORDS", 100)
    assert hmmtag.train(toy_corpus(300), type="crf").evaluate(toy_corpus(100, 1))["accuracy"] > 0.97


def test_clusters_come_from_a_pipe_as_from_a_file(trained, tmp_path):
    text = saved(tmp_path / "a.txt", as_tokens(toy_corpus(100)))
    options = DATA / "sample.tsv", "--type", "crf", "--unlabelled"
    run("train", *options, "-", "-o", tmp_path / "m", stdin=text.read_bytes())
    assert (tmp_path / "m").read_bytes() == trained(*options, text).read_bytes()


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        (["--weight", "3"], "is not CORPUS=N"),
        (["--weight", f"{DATA / 'sample.tsv'}=0.5"], "with a whole number N"),
        (["--weight", f"{DATA / 'sample.tsv'}=0"], "a whole number from 1"),
        (["--weight", f"{DATA / 'entities.tsv'}=2"], "is not one of the corpora"),
        (["--case-copies", "0.1"], "does not apply to --type hmm"),
        (["--max-size", "1"], "does not apply to --type hmm"),
        (["--type", "crf", "--case-copies", "nan"], "a share from 0 to 1"),
        (["--type", "crf", "--max-size", "0"], "a positive number"),
    ],
)
def test_invalid_options_are_refused(tmp_path, options, problem):
    assert problem in fails("train", DATA / "sample.tsv", *options, "-o", tmp_path / "m", status=2)
