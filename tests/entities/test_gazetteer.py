"""Gazetteers at tagging time: `tag --gazetteer TYPE=FILE`."""

import json

import pytest
from conftest import DATA, fails, run
from oracles import SCHEMES, SPELLINGS, as_tsv, entity_corpus, in_scheme, saved

import hmmtag

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")


def lists(folder, **names):
    return {kind: saved(folder / kind, "\n".join(own) + "\n") for kind, own in names.items()}


def found(folder, text, model="en-pos", **names):
    document = hmmtag.load(model, gazetteers=lists(folder, **names)).annotate(text)
    return [(entity.text, entity.type) for entity in document.entities]


def test_a_listed_name_joins_those_of_the_model(tmp_path):
    option = f"DRUG={saved(tmp_path / 'a=b', 'aspirin')}"
    options = "-m", "en-ner", "--gazetteer", option, "--output-format", "entities"
    first, second = run("tag", *options, stdin="He sold aspirin in London.\n").out.splitlines()
    assert first == "1\t8\t15\tDRUG\t1.0000\taspirin"
    assert second.split("\t")[3::2] == ["LOC", "London"]


def test_a_model_without_entities_gains_the_column(tmp_path):
    option = f"PET={saved(tmp_path / 'pets', 'old dog')}"
    out = run("tag", "--gazetteer", option, "-j", 2, stdin="The old dog\n").out
    assert out == "The\tDET\tO\nold\tADJ\tB-PET\ndog\tNOUN\tI-PET\n\n"
    options = "--gazetteer", option, "--column", "entity", "--output-format", "slash"
    assert run("tag", *options, stdin="old dog\n").out == "old/B-PET dog/I-PET\n"


def test_python_saves_the_model_without_its_lists(tmp_path):
    tagger = hmmtag.load("en-pos", gazetteers=lists(tmp_path, PET=["dog"]))
    tagger.save(tmp_path / "m")
    assert hmmtag.load(tmp_path / "m").annotate("dog").sentences[0].words[0].columns.keys() == {
        "upos"
    }
    with pytest.raises(hmmtag.Error, match="cannot go with `n_best`"):
        tagger.n_best(["dog"], 2)
    with pytest.raises(TypeError, match="maps types to files"):
        hmmtag.load(gazetteers=["pets.txt"])


def test_the_longest_match_comes_first(tmp_path):
    names = {"A": ["red", "red fox", "den"], "B": ["fox den door", "red"]}
    assert found(tmp_path, "red fox den door", **names) == [("red", "A"), ("fox den door", "B")]
    assert found(tmp_path, "ha ha ha\nha", A=["ha ha"]) == [("ha ha", "A")]


def test_case_counts_only_in_a_name_with_capitals(tmp_path):
    text = "Flu, flu and FLU: an apple from Apple or APPLE"
    names = [name for name, _ in found(tmp_path, text, A=["flu", "Apple"])]
    assert names == ["Flu", "flu", "FLU", "Apple", "APPLE"]


@pytest.mark.parametrize("name", ["Acme Inc.", "Don't Go", "Coca-Cola", "A&B (UK)", "Zoë 2"])
def test_a_name_matches_however_it_is_tokenized(tmp_path, name):
    written = name.replace("'", "’").replace("ë", "e\u0308")
    assert found(tmp_path, f"We saw {written} there", A=[name]) == [(written, "A")]


def test_a_name_matches_only_whole_words(tmp_path):
    assert found(tmp_path, "Let the car go, with its cargoes", A=["cargo", "it"]) == []
    tagger = hmmtag.load("en-ner", gazetteers=lists(tmp_path, A=["北京大学"]))
    assert tagger.tag(["北京", "大学"]) == [("北京", "B-A"), ("大学", "I-A")]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_writes_the_scheme_of_the_model(tmp_path, scheme):
    """The model's `New York` goes whole, and listed names touch each other and its own."""
    hmmtag.train(entity_corpus(scheme)).save(tmp_path / "m")
    gazetteers = lists(tmp_path, PER=["today"], NEW=["York and", "saw the saw", "in"])
    chunks = [(None, "met"), ("PER", "Grace Hopper"), ("PER", "today"), (None, "left New")]
    chunks += [("NEW", "York and"), ("NEW", "saw the saw"), ("NEW", "in")]
    expected = in_scheme([(kind, words.split()) for kind, words in chunks], scheme)
    words = [word for word, _ in expected]
    tagger = hmmtag.load(tmp_path / "m", gazetteers=gazetteers)
    assert tagger.tag_sents([words, ["in"]]) == [expected, in_scheme([("NEW", ["in"])], scheme)]


@pytest.mark.parametrize("spelling", ["lower", "underscore", "suffix"])
def test_a_new_type_is_spelt_like_the_others(trained, tmp_path, spelling):
    def spelt(tag):
        return tag if tag == "O" else SPELLINGS[spelling](*tag.split("-"))

    corpus = [[(word, spelt(tag)) for word, tag in pairs] for pairs in entity_corpus("IOB2")]
    model = trained(saved(tmp_path / "a.tsv", as_tsv(corpus)))
    options = "-m", model, "--gazetteer", f"DAY={saved(tmp_path / 'a', 'in today')}"
    record = json.loads(run("tag", *options, "--output-format", "jsonl", stdin="Ada in today").out)
    assert record["tags"] == [spelt("B-PER"), spelt("B-DAY"), spelt("I-DAY")]
    assert [entity["type"] for entity in record["entities"]] == ["PER", "DAY"]


def test_invalid_gazetteer_options_are_refused(tmp_path):
    names, text = saved(tmp_path / "names", "Oslo\n"), DATA / "sample.txt"
    for options, problem in {
        ("--gazetteer", names): "is not TYPE=FILE",
        ("--gazetteer", f"A B={names}"): "the type 'A B' is not one word",
        ("--gazetteer", f"A={names}", "--n-best", 2): "cannot go with --n-best",
        ("--gazetteer", f"A={names}", "--keep-tags"): "cannot go with --keep-tags",
        ("--gazetteer", f"A={names}", "-m", "en", "--column", "lemma"): "needs the column entity",
    }.items():
        assert problem in fails("tag", text, *options, status=2)
    prose = saved(tmp_path / "prose", "Oslo\n" + "word " * 51)
    assert "has over 50 words" in fails("tag", text, "--gazetteer", f"A={prose}")
    assert "No such file" in fails("tag", text, "--gazetteer", f"A={tmp_path / 'none'}")
    fails("tag", text, "--gazetteer", f"A={names}", "-o", names)
    assert names.read_text() == "Oslo\n"
