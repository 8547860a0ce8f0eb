"""The cases of raw text in many languages. Most train on a public treebank."""

import json

import pytest
from conftest import CASES, corpus, run

SEQUOIA = "fr_sequoia/*-train.*"


def tokenized(model, *arguments, **options):
    """Return the words, joined by `|` within a sentence."""
    out = run("tag", "-m", model, "--output-format", "jsonl", *arguments, **options).out
    return ["|".join(json.loads(line)["words"]) for line in out.splitlines()]


def rows(model, case):
    return [row.split("\t") for row in run("tag", "-m", model, case / "input.txt").out.splitlines()]


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("comma-without-space", SEQUOIA),
        ("hyphen-pronouns", SEQUOIA),
        ("number-with-spaces", SEQUOIA),
        ("contraction-in-capitals", "ud/it/*"),
        ("verb-clitics", "ud/it/*"),
        ("lookalike-signs-hebrew", "ud/he/*"),
        ("spaced-abbreviations", "ud/de/*"),
        ("dash-aside", "en-pos"),
        ("lookalike-signs-english", "en-pos"),
    ],
)
def test_the_words_are_the_expected_ones(name, source, trained):
    model = trained(*corpus(source)) if "*" in source else source
    expected = (CASES / name / "expected.txt").read_text("utf-8")
    assert "\n".join(row[0] for row in rows(model, CASES / name)) + "\n" == expected


def test_middle_dot(case, trained):
    found = [row[0] for row in rows(trained(case / "train.txt"), case)]
    assert found == (case / "expected.txt").read_text("utf-8").splitlines()


def test_dash_before_word(case):
    (sentence,) = tokenized("en-pos", case / "input.txt")
    assert "low|--|a|very" in sentence and "voice|--|and" in sentence


def test_quoted_mail(case):
    options = "-m", "en-ner", "--paragraphs", "--output-format", "entities"
    found = [row.split("\t") for row in run("tag", case / "input.txt", *options).out.splitlines()]
    expected = (case / "expected.txt").read_text("utf-8").splitlines()
    assert [f"{row[3]}\t{row[5]}" for row in found] == expected
    assert len(tokenized("en-pos", case / "input.txt", "--paragraphs")) == 1


def test_apostrophe_gd(case, trained):
    assert (
        "|e|an|a|thidsear|" in tokenized(trained(*corpus("ud/gd/*-dev.*")), case / "input.txt")[1]
    )


def test_clitics_pl(case, trained):
    model = trained(*corpus("ud/pl/*-dev.*"), "--column", "upos,lemma")
    lemmas = {row[0]: row[-1] for row in rows(model, case)}
    expected = {"pracował": "pracować", "em": "być", "czytała": "czytać", "m": "być"}
    assert expected.items() <= lemmas.items()


def test_initials_ta(case, trained):
    (sentence,) = tokenized(trained(*corpus("ud/ta/*-train.*")), case / "input.txt")
    assert "|டி.|" in sentence


def test_sandhi_ta(case, trained):
    _, sentence = tokenized(trained(*corpus("ud/ta/*-train.*")), case / "input.txt")
    assert sentence.startswith("மாணவர்கள்|உம்|ஆசிரியர்கள்|உம்|") and sentence.endswith("|உள்ளனர்|.")


def test_no_punctuation_lzh(case, trained):
    found = tokenized(trained(*corpus("ud/lzh/*-dev.*")), case / "input.txt")
    assert len(found) > 2 and found[0] == "子|曰"


def test_slash_ends_pcm(case, trained):
    found = tokenized(trained(*corpus("ud/pcm/*-dev.*")), case / "input.txt")
    assert [sentence.rpartition("|")[2] for sentence in found] == ["//", "?//", "//"]


def test_other_script_sr(case, trained):
    model = trained(*corpus("ud/sr/*-dev.*"), "--column", "upos,lemma")
    assert "hardly seen Cyrillic script" in run("tag", "-m", model, case / "input.txt").err
    assert not any(set(row[-1]) & set("abcdefghijklmnopqrstuvz") for row in rows(model, case))


def test_unseen_digits(case, trained):
    czech = trained(*corpus("ud/cs/*-dev.*"), "--column", "upos,lemma")
    numbers = [row for row in rows(czech, case) if row[0].isdigit()]
    assert numbers == [[number, "NUM", number] for number in ("1989", "1200000", "15")]
    gothic = trained(*corpus("ud/got/*-dev.*"), "--column", "all")
    out = run("tag", "-m", gothic, "--format", "text", stdin="jah qaþ, 12 dagos!").out
    assert ",\tPUNCT\t_\t_\t,\n12\tNUM\t" in out and "!\tPUNCT\t_\t_\t!\n" in out


def test_a_heading_is_found_only_inside_a_paragraph(trained):
    model, heading = trained(*corpus(SEQUOIA)), "Effets indésirables"
    text = f"{heading} Les patients doivent consulter un médecin. Il les reçoit.\n"
    assert tokenized(model, "--format", "text", stdin=text)[0] == "Effets|indésirables"
    line = text.partition(" Il")[0]  # a sentence on each line is taken at its word
    assert len(tokenized(model, "--format", "text", stdin=line)) == 1
