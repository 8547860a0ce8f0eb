"""Names in a document: titles, ordinary words that are names, gaps, and the cases of gazetteers."""

import random
import re
import resource

import pytest
from conftest import CASES, corpus, run

import hmmtag


def entities(*arguments, **options):
    rows = run("tag", "--output-format", "entities", *arguments, **options).out.splitlines()
    return [f"{row[3]}\t{row[5]}" for row in (line.split("\t") for line in rows)]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("entity-across-columns", "--format text"),
        ("gazetteer-hyphen-variants", "--gazetteer X=names.txt"),
        ("gazetteer-name-in-word", "--gazetteer LOC=places.txt"),
        ("gazetteer-turkish-case", "--gazetteer LOC=places.txt"),
    ],
)
def test_the_entities_are_the_expected_ones(name, options, trained):
    model = trained(*corpus("tr_imst/*-train.*")) if "places" in options else "en-ner"
    found = entities("input.txt", "-m", model, *options.split(), cwd=CASES / name)
    assert found == (CASES / name / "expected.txt").read_text("utf-8").splitlines()


def test_a_gap_stops_every_source_but_an_indent_does_not(tmp_path):
    (tmp_path / "names").write_text("red tea\n")
    options = "-m", "en-ner", "--format", "text", "--paragraphs", "--patterns", "en"
    text = "red\ttea, 5     dollars, red  tea, and Nora\n     Quist"
    found = entities(*options, "--gazetteer", f"X={tmp_path / 'names'}", stdin=text)
    assert found == ["X\tred  tea", "PER\tNora      Quist"]


def test_a_listed_name_may_have_affixes_or_be_part_of_a_contraction(trained, tmp_path):
    (tmp_path / "names").write_text("TNF\nLe Havre\nCola\nCôte du Nord\n", "utf-8")
    model, text = trained(*corpus("fr_sequoia/*-train.*")), "anti-TNF au Havre, Côte du Nord"
    options = "-m", model, "--format", "text", "--gazetteer", f"X={tmp_path / 'names'}"
    found = entities(*options, stdin=f"{text}, Coca-Cola")
    assert found == ["X\tanti-TNF", "X\tau Havre", "X\tCôte du Nord"]


def test_names_that_are_words(case):
    options = "-m", "en", "--documents", "file", "--output-format", "tsv", case / "input.txt"
    rows = re.findall("(?m)^Skip.*", run("tag", *options).out)
    assert rows == ["Skip\tPROPN\tNNP\tNumber=Sing\tSkip\tB-PER"] * 5
    assert (
        re.findall(
            "(?m)^Skip\t(.*)", run("tag", *options, "--no-repeated-names", "--column", "entity").out
        )
        == ["O"] * 5
    )


def test_a_word_that_usually_has_a_capital_is_no_name():
    text = "We met on Monday, and I left. They came on Monday, so I spoke English, or English."
    assert not hmmtag.load("en-ner").annotate(text).entities


def test_a_listed_name_is_a_proper_noun(tmp_path):
    (tmp_path / "names").write_text("Skip\nbread\n")
    tagger = hmmtag.load("en", gazetteers={"X": tmp_path / "names"})
    skip, _, bread = tagger.annotate("Skip the bread").words
    assert (skip.upos, skip.lemma, bread.upos) == ("PROPN", "Skip", "NOUN")


def test_titles_as_people(case):
    options = "-m", "en-ner", "--documents", "file", "--paragraphs"
    found = entities(*options, *corpus("litbank/novels/105_*"))
    assert found.count("PER\tRussell") > 100
    assert not [each for each in found if re.match(r"PER\t(Lady|Captain|Miss|Mrs?|Sir)\b", each)]


def test_a_title_is_outside_every_name_once_it_has_several():
    text = "Lady Russell saw Lady Dalrymple. The Lady smiled."
    found = hmmtag.load("en-ner").annotate(text).entities
    assert [entity.text for entity in found] == ["Russell", "Dalrymple"]


def test_big_gazetteer(case, tmp_path):
    rng = random.Random(0)
    names = [
        f"N{rng.getrandbits(28):x} Q{rng.getrandbits(28):x}".translate(
            str.maketrans("0123456789", "ghiklmnopr")
        )
        for _ in range(300_000)
    ]
    (tmp_path / "names").write_text("\n".join(names))
    found = entities(
        *("--gazetteer", f"X={tmp_path / 'names'}"),
        stdin=f"{names[0]} met {names[-1].upper()}.",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
    )
    assert found == [f"X\t{names[0]}", f"X\t{names[-1].upper()}"]
