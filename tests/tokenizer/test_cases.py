"""The cases of raw text, through the real command."""

import json
import unicodedata

import conllu
from conftest import run
from samples import visible


def sentences(case, *options):
    """Return each sentence as a list of (word, tag)."""
    result = run("tag", "--output-format", "conllu", *options, case / "input.txt")
    assert not result.err
    return [
        [(token["form"], token["upos"]) for token in sentence if isinstance(token["id"], int)]
        for sentence in conllu.parse(result.out)
    ]


def joined(found):
    return [" ".join(word for word, _ in sentence) for sentence in found]


def tags(found):
    return {word: tag for sentence in found for word, tag in sentence}


def test_abbreviation_before_number(case):
    assert joined(sentences(case)) == [
        "Output fell by approx. 12 tonnes .",
        "The table is on p. 41 of the report .",
        "Okafor et al. ( 2016 ) found the same .",
    ]


def test_combining_marks(case):
    """Marks of two classes in turn are the worst case for putting them in order."""
    word = "a" + "\u0301\u0323" * 16_000
    assert run("tag", "--format", "text", stdin=f"{word} b\n").out.split()[::2] == [word, "b"]
    rows = run("tag", "--format", "text", "--output-format", "conllu", stdin=word).out
    assert conllu.parse(rows)[0][0]["form"] == "ạ" + "\u0323" * 15_999 + "\u0301" * 16_000


def test_comparison_signs(case):
    found = sentences(case)
    assert joined(found)[0].startswith("We kept the rows where n >= 3 and the heat was 21 °")
    assert tags(found)["3"] == tags(found)["21"] == "NUM"


def test_footnote_after_stop(case):
    found = sentences(case)
    assert joined(found) == [
        "The mill closed in 1958 . [ 2 ]",
        "The town shrank . [ 3 ] [ 4 ]",
        "Traffic halved . ¹",
        "Few people returned .",
    ]
    assert tags(found)["shrank"] == tags(found)["halved"] == "VERB"


def test_hashtag_marks(case):
    assert joined(sentences(case)) == [
        unicodedata.normalize("NFC", line)
        for line in (case / "input.txt").read_text("utf-8").splitlines()
    ]


def test_hyphens_as_in_corpus(case, trained):
    result = run("tag", "-m", trained(case / "train.tsv"), case / "input.txt")
    assert " ".join(result.out.split()[::2]) == "The north - east X - ray failed ."


def test_inline_lists(case):
    assert joined(sentences(case)) == [
        "1 . Rinse the jars .",
        "2 . Dry them well .",
        "3 . Fill them to the neck .",
        "• Bring a coat",
        "• Leave the dog at home",
    ]


def test_line_end_hyphen(case):
    found = sentences(case, "--paragraphs")
    assert joined(found) == ["The commit-tee has al-ready sent the well - known plan to Ger-many ."]
    broken = "commit-tee", "al-ready", "Ger-many"
    assert [tags(found)[word] for word in broken] == ["NOUN", "ADV", "PROPN"]


def test_markdown_marks(case):
    found = sentences(case)
    assert joined(found) == [
        "Open [ https://a.example/docs ] ( https://a.example/docs ) today .",
        "It was _ very _ cold , and she _ never _ came to _ London _ .",
    ]
    assert [tags(found)[word] for word in ("very", "never", "London")] == ["ADV", "ADV", "PROPN"]


def test_no_space_after_stop(case):
    assert joined(sentences(case)) == [
        "The shop closed early .",
        "The owner went home .",
        "Did he return ?",
        "Nobody knows .",
    ]
    assert run("tag", "--output-format", "conllu", case / "input.txt").out.count("=No") == 7


def test_opening_quote(case):
    found = sentences(case)
    quoted = [pair for sentence in found for pair in sentence if set(pair[0]) & set("‘’“”'")]
    assert len(quoted) == 15 and quoted.pop() == ("’s", "PART")
    assert all(len(word) == 1 and tag == "PUNCT" for word, tag in quoted)


def test_soft_hyphen(case):
    text = (case / "input.txt").read_text("utf-8")
    (found,) = sentences(case)
    clean = run("tag", stdin=text.replace("\xad", "")).out.split()
    assert len(found) == 11 and [tag for _, tag in found] == clean[1::2]
    assert "".join(word for word, _ in found) == "".join(text.split())
    result = run("tag", "-m", "en-ner", "--output-format", "jsonl", case / "input.txt")
    (entity,) = json.loads(result.out)["entities"]
    assert (text[entity["start"] : entity["end"]], entity["type"]) == ("Ger\xadmany", "LOC")


def test_titles_and_initials(case):
    assert joined(sentences(case)) == [
        "Yesterday Prof. Imre and Capt. Vane met Sgt. Holt .",
        "The prize went to J. K. Marlow and Anna V. Sorel .",
        "The court cited Doyle v. Marsh twice .",
    ]


def test_zero_width_space(case):
    found = sentences(case)
    assert len(found) == 4 and tags(found)["home"] != "PUNCT"
    assert all(word == visible(word) for word in tags(found))
