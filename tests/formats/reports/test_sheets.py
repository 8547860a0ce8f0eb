"""`csv` and `entities-csv` output, and their counterparts in Python."""

import csv
import io
import json
import re

import pytest
from conftest import DATA, fails, run
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import set_preview_bytes

import hmmtag
from hmmtag.formats.reports.full_names import full_names

TEXTS = ["Nora Quist left Oslo on Friday.\nQuist didn't pay €5.", "", "Tom Lund stayed."]


def table(data):
    assert data.startswith(b"\xef\xbb\xbf") and data.endswith(b"\r\n")
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def lines(*objects):
    return "".join(json.dumps(each) + "\n" for each in objects)


def test_the_words_are_those_of_the_python_interface():
    documents = lines(*({"id": k, "text": text} for k, text in enumerate(TEXTS)))
    rows = table(run("tag", "-m", "en", "--output-format", "csv", stdin=documents).stdout)
    tagger = hmmtag.load("en")
    columns = tagger.table(TEXTS)
    assert [list(row.values()) for row in rows] == [
        list(map(str, row)) for row in zip(*columns.values(), strict=True)
    ]
    assert list(rows[0]) == list(columns) == list(tagger.table([]))
    words = [word for document in tagger.annotate_many(TEXTS) for word in document.words]
    assert [(w.start, w.upos, w.lemma) for w in words] == list(
        zip(columns["start"], columns["upos"], columns["lemma"], strict=True)
    )
    assert columns["sentence"][7:9] == [2, 2] and columns["id"][-1] == 2
    assert hmmtag.load("en-ner").annotate("Hi").words[0].lemma is None


@pytest.mark.parametrize("model", ["en", "en-pos"])
def test_a_document_as_a_dictionary_is_what_jsonl_has(model):
    tagger = hmmtag.load(model)
    for text in TEXTS:
        expected = json.loads(run("tag", "-m", model, stdin=lines({"text": text})).out)["predicted"]
        assert tagger.annotate(text).to_dict() == expected


def test_entities_come_with_their_names_sentences_and_fields(tmp_path):
    (tmp_path / "a.jsonl").write_text(
        lines(
            {"id": "a", "text": TEXTS[0], "year": -1.50, "type": "news", "list": [1]},
            {"text": "Quist won.", "meta": {"paid": True, "none": None}},
        )
    )
    run("tag", "-m", "en-ner", "--patterns", "en", "a.jsonl", "-o", "out.csv", cwd=tmp_path)
    rows = table((tmp_path / "out.csv").read_bytes())
    assert list(rows[0]) == [
        *("id", "start", "end", "type", "text", "name", "confidence", "sentence"),
        *("year", "document.type", "meta.paid", "meta.none"),
    ]
    assert [(row["id"], row["text"], row["name"]) for row in rows[3:]] == [
        ("a", "Quist", "Nora Quist"),
        ("a", "€5", "€5"),
        ("a.jsonl:2", "Quist", "Quist"),
    ]
    assert (rows[3]["sentence"], rows[3]["year"]) == ("Quist didn't pay €5.", "-1.5")
    assert [row["meta.paid"] for row in rows[-2:]] == ["", "true"]


def test_only_documents_let_the_name_of_the_output_choose_a_sheet(tmp_path):
    assert not run("tag", DATA / "articles.csv", "-o", tmp_path / "a.csv").err
    assert table((tmp_path / "a.csv").read_bytes())[0]["word"] == "Anna"
    assert "despite its name" in run("tag", DATA / "sample.txt", "-o", tmp_path / "b.csv").err
    (tmp_path / "words.csv").write_text("word,tag\nHi,X\n")
    assert run("tag", tmp_path / "words.csv").out == "word,tag,predicted\nHi,X,INTJ\n"
    rows = table(
        run("tag", tmp_path / "words.csv", "--output-format", "csv", "--confidence").stdout
    )
    assert list(rows[0])[4:] == ["word", "upos", "confidence"]
    assert "mark no entities" in fails("tag", "--output-format", "entities-csv")


@pytest.mark.parametrize("output", ["csv", "entities-csv", "html"])
@pytest.mark.parametrize("options", ["", "--documents file", "--paragraphs"])
def test_blocks_and_jobs_change_nothing(tmp_path, monkeypatch, output, options):
    (tmp_path / "in").mkdir()
    for name, n in ("a", 60), ("b", 0), ("c", 1):
        (tmp_path / "in" / name).write_text(f"{TEXTS[0]}\n\n" * n)
    arguments = "tag", "in", "-m", "en-ner", "--no-repeated-names", "--output-format", output
    whole = run(*arguments, *options.split(), cwd=tmp_path).stdout
    run(*arguments, *options.split(), "--output-dir", "out", cwd=tmp_path)
    assert all(path.stat().st_size > 20 for path in (tmp_path / "out").iterdir())
    set_preview_bytes(monkeypatch, 200)
    monkeypatch.setattr("hmmtag.streams.source.PIECE", 200)
    assert run(*arguments, *options.split(), cwd=tmp_path).stdout == whole


@settings(max_examples=30)
@given(st.lists(st.text('=+-@"\t\r\n,; a1＝', min_size=1, max_size=6), min_size=3, max_size=3))
def test_no_cell_becomes_a_formula_or_shifts_a_column(values):
    key, value, word = values
    document = lines({"id": value, "text": f"{word} Nora Quist {word}", key: value})
    for output in "csv", "entities-csv":
        out = run("tag", "-m", "en-ner", "--output-format", output, stdin=document).stdout
        header, *rows = csv.reader(io.StringIO(out.decode("utf-8-sig"), newline=""))
        assert all(len(row) == len(header) for row in rows)
        assert all(row[0] in (value, f"'{value}") for row in rows)
        cells = [cell for row in (header, *rows) for cell in row]
        assert not [cell for cell in cells if re.match(r"\s*[=+@＝]|\s*-(?!\d+$)|[\t\r]", cell)]


def test_a_long_sentence_is_clipped_around_its_entity():
    text = "and so on " * 1000 + "to Paris " + "and so on " * 1000
    (row,) = table(run("tag", "-m", "en-ner", "--output-format", "entities-csv", stdin=text).stdout)
    assert re.fullmatch("… .{1900,2000}Paris.{1900,2000} …", row["sentence"])


def test_a_name_is_the_longest_mention_unless_that_is_ambiguous():
    expected = {
        "PER Quist": "Nora B. Quist",
        "PER Nora Quist": "Nora B. Quist",
        "PER NORA B. QUIST": "Nora B. Quist",
        "PER Nora B. Quist": "Nora B. Quist",
        "PER Lund": "Lund",
        "PER Tom Lund": "Tom Lund",
        "PER Ann Lund": "Ann Lund",
        "PER Ann": "Ann Lund",
        "ORG Quist": "Quist Mills",
        "ORG Quist Mills": "Quist Mills",
        "ORG B.O.M.": "B.O.M.",
        "ORG BM": "Bank of Mars",
        "ORG Bank of Mars": "Bank of Mars",
        "LOC York": "York",
        "LOC New York": "New York",
    }
    names = full_names(tuple(mention.split(" ", 1)) for mention in expected)
    assert {" ".join(mention): name for mention, name in names.items()} == expected
