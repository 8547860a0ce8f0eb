"""Lemmas that are words: the cases, the checks on a guess, and `train --lexicon`."""

import json

import pytest
from conftest import CASES, corpus, fails, run
from inflection import blanked, changed, rows, treebank

import hmmtag
from hmmtag.core.strings.spans import Spans
from hmmtag.models.morphology.spelling import LemmaSpelling


def lemmas_of(model, *arguments, **options):
    out = run("tag", "-m", model, "--column", "upos,lemma", *arguments, **options).out
    return {row[0]: row[-1] for row in (line.split("\t") for line in out.splitlines())}


def expected_of(case):
    return dict(line.split(">") for line in (case / "expected.txt").read_text("utf-8").split())


def with_tags(model, tagged):
    """Return the lemmas of words whose tags are given, as in `geese/NOUN`."""
    cells = (pair.rpartition("/") for pair in tagged.split())
    text = "".join(
        f"{k}\t{w}\t_\t{tag}" + "\t_" * 6 + "\n" for k, (w, _, tag) in enumerate(cells, 1)
    )
    out = run("tag", "-m", model, "--keep-tags", "--format", "conllu", stdin=text + "\n").out
    return [row[2] for row in rows(out)]


@pytest.mark.parametrize(
    ("name", "tag", "known_errors"),
    [
        ("lemma-silent-e", "VERB", set()),
        ("lemma-irregular-verbs", "VERB", set()),
        # WordNet has `calory` too. The treebank has `criteria` as a singular, and the corpus wins.
        ("lemma-irregular-plurals", "NOUN", {"calories", "criteria"}),
    ],
)
def test_english_lemmas_are_right_if_the_tag_is(name, tag, known_errors):
    expected, text = expected_of(CASES / name), (CASES / name / "input.txt").read_text()
    words = text.replace(".", " .").replace(",", " ,").split()
    tagged = " ".join(f"{word}/{tag if word in expected else '_'}" for word in words)
    found = dict(zip(words, with_tags("en", tagged), strict=True))
    assert {word for word in expected if found[word] != expected[word]} <= known_errors


def test_lemma_clipped_words(case):
    found = lemmas_of("en", case / "input.txt")
    wrong = {
        word
        for word, lemma in expected_of(case).items()
        if found[word] not in (lemma, word, word[:-1].lower() if word.endswith("Us") else word)
    }
    # Neither the treebank nor WordNet has `sha`, and `GPUs` is analysed as a singular.
    assert wrong <= {"sha", "GPUs"}


def test_lemma_stress_marks(case, trained):
    found = lemmas_of(trained(*corpus("ud/ru/*"), "--column", "all"), case / "input.txt")
    assert expected_of(case).items() <= found.items()


def test_lemma_turkish_i(case, trained):
    found = lemmas_of(trained(*corpus("tr_imst/*-train.*"), "--column", "all"), case / "input.txt")
    assert expected_of(case).items() <= found.items()


def test_marks_hbo(case, trained):
    found = lemmas_of(trained(*corpus("ud/hbo/*-dev.*"), "--column", "all"), case / "input.txt")
    assert {"יעקב", "אברהם"} <= set(found.values())


def test_partial_xpos(case, trained):
    model = trained(case / "train.conllu", "--column", "all")
    assert lemmas_of(model, case / "input.txt")["la"] == "el"


@pytest.mark.parametrize(
    ("word", "lemma", "is_allowed"),
    [
        ("wiped", "wipe", True),
        ("wiped", "wi", False),
        ("ox", "ox", True),
        ("Ox", "ox", True),
        ("#cats", "#cat", False),
        ("@Cats", "@cats", False),
        ("3,000", "3000", False),
        ("1990s", "199", False),
        ("5'te", "5", True),
        ("чита", "читаti", False),
        ("書い", "書く", True),
        ("見", "見る", True),
        ("KAPILAR", "KAPIi", False),
        ("CPUs", "CPU", True),
        ("iPhones", "iPhone", True),
        ("nothin'", "nothin's", False),
        ("qu'", "que", True),
    ],
)
def test_a_guess_must_be_a_possible_word(word, lemma, is_allowed):
    assert LemmaSpelling(min_letters=3).allows(word, lemma, is_known=False) == is_allowed


def test_doubled_letters_survive_their_encoding():
    spelling, words = (
        LemmaSpelling(marks_doubles=True),
        ["stopped", "llama", "aaaa", "1100", "Мооре", ""],
    )
    encoded = spelling.encode(Spans.of(words))
    assert encoded.tolist()[0] != "stopped" and spelling.decode(encoded).tolist() == words


def test_undoubling_is_learned_for_any_consonant(trained, tmp_path):
    doubled = [(f"{a}{c}{c}ed", f"{a}{c}") for a in ("sto", "gra", "pli") for c in "pbgn"]
    silent = [(f"{a}{c}ed", f"{a}{c}e") for a in ("ba", "smo", "ti") for c in "kvl"]
    table = "".join(f"{word}\tVERB\t{lemma}\n\n" for word, lemma in doubled + silent)
    (tmp_path / "verbs.tsv").write_text(f"word\tupos\tlemma\n{table}")
    model = trained(tmp_path / "verbs.tsv", "--column", "upos,lemma")
    assert with_tags(model, "drummed/VERB wiped/VERB") == ["drum", "wipe"]


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    path = tmp_path_factory.mktemp("toy") / "train.conllu"
    path.write_text(treebank(100))
    return path


LEXICON = "wuzux\twolla\tNOUN\nzunaux\tzunau\nmit\tmat\tADP\nlotet\tlote\tVERB\nlotet\tlo\tVERB\n"
LEXICON += "Kuxe\tKux\tPROPN\nbarux\tbarux\tNOUN\nxyz\tx\tINTJ\n"


@pytest.mark.parametrize("extension", ["npz", "json"])
def test_a_lexicon_gives_the_lemmas_that_the_corpus_lacks(toy, tmp_path, extension):
    (tmp_path / "lexicon.tsv").write_text(LEXICON)
    model = tmp_path / f"model.{extension}"
    result = run(
        "train", toy, "--column", "all", "--lexicon", tmp_path / "lexicon.tsv", "-o", model
    )
    assert "lexicon.tsv:8: warning: the corpus has no tag 'INTJ'" in result.err
    found = with_tags(
        model, "Wuzux/NOUN zunaux/NOUN zunaux/ADJ mit/ADP lotet/VERB Kuxe/PROPN wuzux/ADJ"
    )
    assert found == ["wolla", "zunau", "zunau", "mit", "lote", "Kux", "wuzux"]


@pytest.mark.parametrize(
    "saved",
    [
        "\ufeffwuzux\twolla\tNOUN\r\n\r\n# a comment\r\n".encode(),
        "wuzux\twolla\t_\n".encode("utf-16"),
        b"lemma\tUPOS\tform\nwolla\tNOUN\twuzux\n",
        b"wuzux\twolla\tNOUN\tCase=Dat\n",
        b"word;lemma\nwuzux;wolla\n",
        b'"wuzux","wolla","NOUN"\n',
    ],
)
def test_a_lexicon_reads_however_it_was_saved(toy, tmp_path, saved):
    (tmp_path / "lexicon").write_bytes(saved)
    run("train", toy, "--column", "all", "--lexicon", "lexicon", "-o", "m.npz", cwd=tmp_path)
    assert with_tags(tmp_path / "m.npz", "wuzux/NOUN") == ["wolla"]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("a\tb\nwuzux\n", "all", "lexicon:2: expected a word, its lemma and optionally its UPOS"),
        ("a\tNOUN\tb\n", "all", "lexicon:1: the lemmas look like tags"),
        ("\n", "all", "the lexicon has no words"),
        ("a\tb\n", "upos", "--lexicon is for lemmas"),
    ],
)
def test_a_bad_lexicon_gets_one_line(toy, tmp_path, text, column, message):
    (tmp_path / "lexicon").write_text(text)
    arguments = "train", toy, "--column", column, "--lexicon", "lexicon", "-o", "m.npz"
    assert message in fails(*arguments, cwd=tmp_path, status=1 if column == "all" else 2)


def test_a_lexicon_can_stand_in_for_the_lemmas_of_a_corpus(toy, tmp_path):
    lexicon = {f"{row[1].lower()}\t{row[2].lower()}\n" for row in rows(toy.read_text())}
    (tmp_path / "lexicon.tsv").write_text("".join(sorted(lexicon)))
    (tmp_path / "bare.conllu").write_text(blanked(toy.read_text(), 2))
    tagger = hmmtag.train(
        tmp_path / "bare.conllu", column="all", lexicons=[tmp_path / "lexicon.tsv"]
    )
    tagger.save(tmp_path / "m.npz")
    assert with_tags(tmp_path / "m.npz", "gezuzupst/VERB zuzupom/NOUN") == ["zuzupen", "zuzupa"]


def test_gaps_in_xpos_cost_the_other_columns_nothing(toy, trained, tmp_path):
    def without_some_xpos(row):
        return [*row[:4], "_" if "Case=Dat" in row[5] else row[4], *row[5:]]

    (tmp_path / "gaps.conllu").write_text(changed(toy.read_text(), without_some_xpos))
    (tmp_path / "test.conllu").write_text(treebank(60, 1))
    whole, gaps = (
        json.loads(run("eval", tmp_path / "test.conllu", "-m", model, "--json").out)["columns"]
        for model in (trained(path, "--column", "all") for path in (toy, tmp_path / "gaps.conllu"))
    )
    for column in "feats", "lemma":
        assert gaps[column]["accuracy"] > whole[column]["accuracy"] - 0.01


def test_a_column_that_only_punctuation_has_is_left_out(toy, tmp_path):
    text = changed(toy.read_text(), lambda row: [*row[:2], "." if row[1] == "." else "_", *row[3:]])
    result = run("train", "--column", "all", "-o", tmp_path / "m.npz", stdin=text)
    assert "left out lemma, which hardly any word with letters has" in result.err
    assert "also xpos and feats\n" in result.err


@pytest.mark.parametrize(("separator", "expected"), [("", "7250000"), (",", "7,250,000")])
def test_numbers_lose_their_separators_if_the_corpus_says_so(separator, expected, tmp_path):
    numbers = [(f"{k},500", f"{k}{separator}500") for k in range(1, 5)] + [("2.125", "2.125")]
    table = "".join(f"{word}\tNUM\t{lemma}\n\n" for word, lemma in numbers)
    (tmp_path / "numbers.tsv").write_text(f"word\tupos\tlemma\n{table}")
    run("train", tmp_path / "numbers.tsv", "--column", "upos,lemma", "-o", tmp_path / "m.npz")
    found = with_tags(tmp_path / "m.npz", "7,250,000/NUM 3,40/NUM 9.375/NUM")
    assert found == [expected, "3,40", "9.375"]


def test_a_lemma_that_is_also_a_listed_form_follows_its_analysis():
    found = lemmas_of("en", stdin="I drank a cola, and he wound the clock.\n")
    assert (found["cola"], found["wound"]) == ("cola", "wind")
