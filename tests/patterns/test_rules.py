"""`tag --patterns`, the bundled rule files, and the merging of entities from several sources."""

import re

import pytest
from conftest import DATA, fails, run

import hmmtag


def entities(text, *options, **settings):
    arguments = "--format", "text", "--output-format", "entities", *options
    rows = run("tag", *arguments, stdin=text, **settings).out.splitlines()
    return [f"{row[3]} {row[5]}" for row in (line.split("\t") for line in rows)]


MARKED = {
    "en": """\
It opened on [DATE Monday, March 3, 1997] and closed in [DATE Sept. 2004], on the [DATE 5th of May].
From [DATE 2019-06-05] to [DATE 05/06/2021], as in the [DATE 1990s] and in [DATE 44 BC].
We may march 20 miles in 3 days with 1,990 men, who weigh 180 pounds, for the TOP 10.
It cost [MONEY $5.2bn], [MONEY €3,000], [MONEY 12 million Swiss francs] or [MONEY KES 400].
Pay [MONEY two hundred and fifty dollars], [MONEY 5€], [MONEY Rs. 500] or [MONEY ₹5 crore].
It rose [PERCENT 3.5%], then [PERCENT 50-60 per cent], at [TIME 10:30 am GMT] or [TIME 9 p.m.] now.
""",
    "contacts": """\
Mail [EMAIL a.b+c@example.co.uk] or [HANDLE @nora_q], or see [URL https://example.org/a?b=1].
Call [PHONE +44 20 7946 0958], [PHONE (555) 123-4567], [PHONE 555.123.4567] or [PHONE 030/1234567].
Appelez le [PHONE 06 12 34 56 78], [PHONE +1-800-555-0199] ou [URL www.example.fr] demain.
On 05.06.2020 or 2020-06-05, in 1999-2004, 12 345 678 people paid 3.14159265 at 10:30, e.g. here.
""",
}


@pytest.mark.parametrize("name", MARKED)
def test_the_bundled_rules(name):
    text = re.sub(r"\[[A-Z]+ (.*?)\]", r"\1", MARKED[name])
    assert entities(text, "--patterns", name) == re.findall(r"\[(.*?)\]", MARKED[name])


def test_a_copy_of_a_bundled_file_works_however_it_is_saved(tmp_path):
    rules = run("models", "--patterns", "en").out + '$TEA = "thé"%c  # a comment\nDRINK = $TEA+'
    (tmp_path / "mine").write_text(rules.replace("\n", "\r\n"), "utf-16")
    text = "THE\u0301 at noon"
    assert entities(text, "--patterns", tmp_path / "mine") == ["DRINK THE\u0301", "TIME noon"]


def test_the_order_of_the_sources(trained, tmp_path):
    text = "Ann Lee met Tom Lund in Oslo on Friday 5 May, for tea."
    (tmp_path / "corpus.tsv").write_text(
        "".join(
            f"{word}\t{'B-X' if word in ('Ann', 'Oslo', 'Friday', 'tea') else 'O'}\n"
            for word in re.findall(r"\w+|\S", text)
        )
    )
    (tmp_path / "names").write_text("Lee\n")
    (tmp_path / "rules").write_text('MINE = "Lee" "met" | "Lund" [upos="ADP"]')
    models, second = "en," + str(trained(tmp_path / "corpus.tsv")), trained(tmp_path / "corpus.tsv")
    options = "--patterns", "en", "--patterns", "rules", "--gazetteer", "LISTED=names"
    found = entities(text, "-m", models, *options, cwd=tmp_path)
    assert found == [
        "X Ann",
        "LISTED Lee",
        "MINE Lund in",
        "LOC Oslo",
        "X Friday",
        "DATE 5 May",
        "X tea",
    ]
    assert entities(text, "-m", f"{second},en-ner")[:3] == ["X Ann", "PER Tom Lund", "X Oslo"]

    hmmtag.load(f"{second},en-ner").save(tmp_path / "both.npz")
    assert entities(text, "-m", tmp_path / "both.npz") == entities(text, "-m", f"{second},en-ner")


def test_patterns_fill_the_misc_column_of_a_treebank():
    out = run("tag", "--patterns", "en", "--output-format", "conllu", stdin="Come on Friday\n").out
    assert "\tNER=B-DATE" in out and "NER" not in run("tag", DATA / "sample.conllu").out


@pytest.mark.parametrize(
    ("options", "message", "status"),
    [
        ("--patterns de", "de: no such rule file; the bundled ones are en and contacts", 1),
        ("--patterns rules", "rules: the pattern needs lemma, but the model gives only upos", 2),
        ("--patterns en --n-best 2", "--patterns overrides the model's tags", 2),
        ("--patterns en --column upos", "--patterns needs the column entity", 2),
        ("--patterns rules -m en -o rules", "the output would replace an input", 1),
    ],
)
def test_bad_usage(tmp_path, options, message, status):
    (tmp_path / "rules").write_text('X = [lemma="be"]')
    assert message in fails("tag", *options.split(), stdin="a", cwd=tmp_path, status=status)
