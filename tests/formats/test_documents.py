"""Documents from JSON, tables, files and lines: their ids, their fields and their offsets."""

import csv
import io
import json
import re
import subprocess
import sys

import conllu
import pytest
from conftest import fails, run
from hypothesis import given, settings
from hypothesis import strategies as st
from library import logs, records, tag, with_warnings, words
from oracles import saved
from samples import set_preview_bytes, visible

import hmmtag
from hmmtag.core import limits
from hmmtag.formats.json import objects
from hmmtag.streams import source

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
NER = hmmtag.load("en-ner")

PIECES = [
    "Anna Berg",
    "Paris",
    " ",
    " ",
    "\n",
    "\r\n",
    "\r",
    "\n\n",
    ". ",
    '"',
    ",",
    "\t",
    "didn't",
]
PIECES += ["👩‍🎨", "Ma\u0301laga", "\u2028", "\xa0", "\ufeff", "\\", "{[", "]}", "\x85"]
TEXTS = st.lists(st.sampled_from(PIECES) | st.text(max_size=4), max_size=12).map("".join)


def as_table(texts, **dialect):
    stream = io.StringIO()
    csv.writer(stream, **dialect).writerows([("id", "text"), *enumerate(texts)])
    return stream.getvalue()


def as_objects(texts):
    return [{"id": str(k), "text": text} for k, text in enumerate(texts)]


CONTAINERS = {
    "a.jsonl": lambda texts: "".join(json.dumps(each) + "\n" for each in as_objects(texts)),
    "a.ndjson": lambda texts: "\r\n".join(
        json.dumps(each, ensure_ascii=False) for each in as_objects(texts)
    ),
    "a.json": lambda texts: json.dumps(as_objects(texts)),
    "indented.json": lambda texts: json.dumps(as_objects(texts), indent=1, ensure_ascii=False),
    "spread.json": lambda texts: "\n".join(json.dumps(o, indent=2) for o in as_objects(texts)),
    "a.csv": as_table,
    "semicolons.csv": lambda texts: "\ufeff" + as_table(texts, delimiter=";"),
    "a.tsv": lambda texts: as_table(texts, delimiter="\t"),
}


def check(text, predicted, paragraphs):
    """The offsets index the text, nothing visible is left out, and Python says the same."""
    sentences, rest = predicted["sentences"], list(text)
    for sentence in sentences:
        for word, (start, end) in zip(sentence["words"], sentence["offsets"], strict=True):
            assert text[start:end] == word
            rest[start:end] = " " * len(word)
    assert not visible("".join(rest).replace("\0", ""))
    assert all(text[e["start"] : e["end"]] == e["text"] for e in predicted["entities"])

    document = NER.annotate(text, paragraphs=paragraphs)
    assert [
        [[w.text, w.tag, [w.start, w.end], pytest.approx(w.confidence)] for w in sentence.words]
        for sentence in document.sentences
    ] == [
        list(map(list, zip(s["words"], s["tags"], s["offsets"], s["confidence"], strict=True)))
        for s in sentences
    ]
    assert [(e.start, e.end, e.type) for e in document.entities] == [
        (e["start"], e["end"], e["type"]) for e in predicted["entities"]
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("documents")


def found_in(path, small_reads, **options):
    with pytest.MonkeyPatch.context() as patch:
        if small_reads:
            patch.setattr(source, "PIECE", 16)
            patch.setattr(objects, "PIECE", 16)
            set_preview_bytes(patch, 16)
        return records("en-ner", path, confidence=True, **options)


@pytest.mark.parametrize("name", CONTAINERS)
@settings(max_examples=25)
@given(texts=st.lists(TEXTS, min_size=1, max_size=4), paragraphs=st.booleans(), small=st.booleans())
def test_offsets_index_the_text_of_a_record(folder, name, texts, paragraphs, small):
    if "json" not in name:  # a file cannot hold it
        texts = [text.replace("\0", "") for text in texts]
    path = saved(folder / name, CONTAINERS[name](texts))
    found = found_in(path, small, paragraphs=paragraphs, text_field="text")
    for record, given_object in zip(found, as_objects(texts), strict=True):
        check(given_object["text"], record.pop("predicted"), paragraphs)
        assert record == given_object


@pytest.mark.parametrize("documents", ["file", "line"])
@settings(max_examples=40)
@given(text=TEXTS, mark=st.booleans(), paragraphs=st.booleans(), small=st.booleans())
def test_offsets_index_a_file_or_a_line(folder, documents, text, mark, paragraphs, small):
    text = "A " + text.replace("\0", "")
    path = saved(folder / "raw", "\ufeff" * mark + text)
    found = found_in(path, small, paragraphs=paragraphs, documents=documents, format="text")
    expected = {str(path): text}
    if documents == "line":
        lines = re.findall(r"[^\r\n]*(?:\r{0,2}\n|\r)|[^\r\n]+", text)
        expected = {f"{path}:{k}": line.removeprefix("\ufeff") for k, line in enumerate(lines, 1)}
    assert [record["id"] for record in found] == list(expected)
    for record in found:
        check(expected[record["id"]], record["predicted"], paragraphs)


def entity_rows(*arguments, **more):
    out = run("tag", "-m", "en-ner", "--output-format", "entities", *arguments, **more).out
    return [line.split("\t") for line in out.splitlines()]


def test_csv_documents(case):
    with open(case / "docs.csv", newline="") as file:
        texts = {row["id"]: row["text"] for row in csv.DictReader(file)}
    rows = entity_rows(case / "docs.csv")
    assert all(texts[name][int(start) : int(end)] == text for name, start, end, *_, text in rows)
    assert ("a2", "Paris") in [(row[0], row[-1]) for row in rows]
    assert rows == entity_rows(stdin=(case / "docs.csv").read_bytes())
    assert records("en-pos", case / "docs.csv")[2] == {
        "id": "a3",
        "date": "2024-03-03",
        "text": "",
        "predicted": {"sentences": []},
    }


def test_jsonl_documents(case):
    lines = run("tag", "-m", "en-ner", case / "docs.jsonl").out.splitlines()
    for line, own in zip(lines, (case / "docs.jsonl").read_text().splitlines(), strict=True):
        assert line.startswith(own[:-1] + ', "predicted": ')
    _, second, third = (json.loads(line)["predicted"] for line in lines)
    assert [(e["start"], e["end"], e["text"]) for e in second["entities"]] == [(10, 15, "Paris")]
    assert third == {"sentences": [], "entities": []}


def test_lines_as_documents(case):
    rows = entity_rows("--documents", "line", "lines.txt", cwd=case)
    assert [row[:3] for row in rows if row[-1] == "Paris"] == [["lines.txt:4", "19", "24"]]


@pytest.mark.parametrize(
    ("name", "text", "ids"),
    [
        ("a", '{"id": 1.50, "text": "Paris"}\n\n{"text": "Paris", "id": null}', ["1.50", "a:3"]),
        ("a", '{"id": ["x", 1], "text": "Paris"}', ['["x", 1]']),
        ("a", '[{"text": "Paris"}, {"text": "Paris"}]', ["a:1", "a:2"]),
        ("a", '[\n{"text":\n"Paris"},\n{"text": "Paris"}\n]', ["a:2", "a:4"]),
        ("a.csv", 'text\n"To\nParis."\nWe went, at last, to Paris.\n', ["a.csv:2", "a.csv:4"]),
        ("a", "ID;Text\n007;We like Paris.\n;We like Paris.\n", ["007", "a:3"]),
        ("a.csv", "sep=,\nid,text\n1,We like Paris.\n\ufeffid,text\n2,We like Paris.", ["1", "2"]),
    ],
)
def test_ids(tmp_path, monkeypatch, name, text, ids):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / name, text)
    lines = tag("en-ner", name, output="entities").decode().splitlines()
    assert [line.split("\t")[0] for line in lines] == ids


def test_other_fields_name_the_text_and_the_id(tmp_path):
    for name, text in ("a", "url,body\nx,Paris\n"), ("b", '{"url": "x", "body": "Paris"}'):
        path = saved(tmp_path / name, text)
        assert (
            tag("en-ner", path, output="entities", text_field="body", id_field="url")[:2] == b"x\t"
        )


def test_an_id_cannot_break_the_lines_of_the_output(tmp_path):
    path = saved(tmp_path / "a", json.dumps({"id": "a\tb\nc", "text": "Paris"}))
    for output, start in ("entities", b"a b c\t0\t5"), ("conllu", b"# newdoc id = a b c\n"):
        written, messages = with_warnings(tag, "en-ner", path, output=output)
        assert written.startswith(start) and "written with spaces" in messages


def test_an_earlier_prediction_is_replaced_with_a_warning(tmp_path):
    path = saved(tmp_path / "a", '{"predicted": [1], "n": 1e3, "text": "", "x": {"predicted": 2}}')
    written, messages = with_warnings(tag, "en-pos", path)
    kept = b'{"n": 1e3, "text": "", "x": {"predicted": 2}'
    assert written == kept + b', "predicted": {"sentences": []}}\n' and "replaced" in messages


def test_half_a_surrogate_pair_keeps_the_offsets(tmp_path):
    path = saved(tmp_path / "a", '{"id": "\\ud83d", "text": "\\ud83d Paris"}')
    assert records("en-pos", path)[0]["predicted"]["sentences"][0]["offsets"] == [[2, 7]]
    assert tag("en-ner", path, output="entities").startswith(b"\\ud83d\t2\t7")


def test_conllu_marks_documents_and_paragraphs(tmp_path):
    texts = ["It rained. It snowed.\nIt stopped.", "", "Dogs bark."]
    path = saved(tmp_path / "a.jsonl", CONTAINERS["a.jsonl"](texts))
    sentences = conllu.parse(tag("en-pos", path, path, output="conllu").decode())
    assert [each.metadata["sent_id"] for each in sentences] == list("12345678")
    assert [each.metadata.get("newdoc id") for each in sentences[:4]] == ["0", None, None, "2"]
    assert ["newpar" in each.metadata for each in sentences[:4]] == [True, False, True, True]


@pytest.mark.parametrize("output", ["jsonl", "conllu", "vertical", "entities"])
def test_a_long_file_is_one_document_whatever_the_blocks(tmp_path, monkeypatch, output):
    path = saved(tmp_path / "a", "\n" * 40 + "Zoë Berg flew to Paris.\r\n\r\n" * 9)
    whole = tag("en-ner", path, path, output=output, documents="file")
    monkeypatch.setattr(source, "PIECE", 8)
    set_preview_bytes(monkeypatch, 8)
    assert tag("en-ner", path, path, output=output, documents="file") == whole
    assert whole.count(bytes(path)) == (36 if output == "entities" else 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("text,label\nthey,X\nfish,Y\n", [["they", "fish"]]),
        ("text\tlabel\nNew York\tX\nis\tY\nbig\tZ\n", [["New York", "is", "big"]]),
        ("text,word,tag\nthey fish,they,X\nthey fish,fish,Y\n", [["they", "fish"]]),
        ("text,label\nThey fish.,good\n", [["They", "fish", "."]]),
        (
            'text\tn\n"Row," I said\t1\n"Go on\t2\n',
            [['"', "Row", ",", '"', "I", "said"], ['"', "Go", "on"]],
        ),
        ('id, text\n1, "They fish, I say"\n', [["They", "fish", ",", "I", "say"]]),
    ],
)
def test_a_text_column_holds_documents_only_if_it_is_prose(tmp_path, text, expected):
    found = records("en-pos", saved(tmp_path / "a.csv", text))
    sentences = [
        s for each in found for s in each.get("predicted", {"sentences": [each]})["sentences"]
    ]
    assert [sentence["words"] for sentence in sentences] == expected


@pytest.mark.parametrize(
    "text", ["Sound, text, and video\nare all, I think, media", "[1] {a} b", "text"]
)
def test_prose_is_no_container(tmp_path, text):
    assert "".join(sum(words(saved(tmp_path / "a", text)), [])) == "".join(text.split())  # noqa: RUF017


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a", '{"text": "a"}\n{"text": "b"', "a:2: not valid JSON"),
        ("a", '{"text": "a"}\n[1]', "a:2: expected a JSON object"),
        (
            "a",
            '{"body": "a"}',
            "a:1: no string under 'text'; the keys are 'body'; see --text-field",
        ),
        ("a", '{"text": "a"}\n{"text": 5}', "a:2: no string"),
        ("a", '{"text": "a"}\n{"text": null}', "a:2: 'text' is null"),
        ("a", '[{"text": "a"},\n7,\n{"text": "b"}]', "a:2: expected whole JSON objects"),
        ("a", '[{"text": "a"},\n{"text": "b"}', "a:2: expected whole JSON objects"),
        ("a", '[{"text": "a"}]\n[{"text": "b"}]', "a:2: expected whole JSON objects"),
        (
            "a",
            '{"text": "[[", "x": ' + "[" * 100 + "]" * 100 + "}",
            "a:1: JSON nested more than 100",
        ),
        ("a.json", "[\n" + "[" * 10**6, "a.json:2: JSON nested more than 100 deep"),
        ("a.json", '[\n{"x": ' + "[" * 10**6, "a.json:2: JSON nested more than 100"),
        ("a.csv", 'id,text\n1,They fish.\n2,"They\n3,row.\n', "a.csv:3: a quote opens a cell"),
        (
            "a.csv",
            "id,text\n1,They fish.\n2,They fish, and row.\n",
            "a.csv:3: expected 2 cells, found 3",
        ),
        ("a.csv", "id,text\n1,They fish\nand row.\n", "a.csv:3: expected 2 cells, found 1"),
    ],
    ids=range(14),
)
def test_an_error_has_its_line(tmp_path, monkeypatch, name, text, message):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / name, text)
    with pytest.raises(hmmtag.Error, match=re.escape(message)):
        tag("en-pos", name)


def test_a_missing_column_is_named(tmp_path):
    path = saved(tmp_path / "a.csv", "id,text\n1,They fish.\n")
    assert "the headings are 'id', 'text'" in fails("tag", path, "--text-field", "body")
    assert "see --id-field" in fails("tag", "--id-field", "url", stdin=path.read_text())


def test_sizes_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "JSON_BYTES", 1000)
    monkeypatch.setattr(limits, "LINE_BYTES", 1000)
    for name, message in ("a.json", "a JSON array of more"), ("a.jsonl", ":1: a record of more"):
        with pytest.raises(hmmtag.Error, match=message):
            tag("en-pos", saved(tmp_path / name, CONTAINERS[name](["a " * 600])))


def test_a_cell_may_be_longer_than_the_preview(tmp_path):
    path = saved(tmp_path / "a.csv", 'text,label\n"' + "They fish.\n" * 20_000 + '",x\n')
    (record,) = records("en-pos", path)
    assert len(record["predicted"]["sentences"]) == 20_000


def test_a_huge_cell_leaves_the_field_size_limit_of_the_process_alone(tmp_path):
    """It needs a new process, since an earlier test or an import might have changed the limit."""
    program = """
import csv, logging, sys
def settings():
    return csv.field_size_limit(), logging.root.manager.disable
before = settings()
from hmmtag.core.options import ReadRequest
from hmmtag.formats.reader import read_batches
n_words = sum(map(len, read_batches(sys.argv[1:], ReadRequest())))
assert n_words == 100_000 and settings() == before, (n_words, before, settings())"""
    text = "They fish.\n" * 50_000
    assert len(text) > csv.field_size_limit()
    path = saved(tmp_path / "a.csv", as_table([text]))
    subprocess.run([sys.executable, "-c", program, path], check=True, timeout=60)


def test_jobs_change_nothing(tmp_path):
    texts = [f"Anna {k} flew to Paris.\n" + " " * 3000 for k in range(1200)]
    for name in "a.jsonl", "a.csv":
        path = saved(tmp_path / name, CONTAINERS[name](texts))
        assert run("tag", "-j", 2, stdin=path.read_bytes()).stdout == tag("en-pos", path)


def test_likelihood_gives_a_line_to_each_document(tmp_path):
    path = saved(tmp_path / "a.csv", as_table(["It rained.\nIt snowed.", "", "Dogs bark."]))
    first, empty, _ = run("likelihood", path).out.splitlines()
    assert float(first.split("\t")[0]) == pytest.approx(sum(logs("en-pos", path)[:2])) and not empty


@pytest.mark.parametrize("output", ["entities", "conllu"])
def test_a_nul_in_an_id_is_written_as_a_space(output):
    record = '{"id": "a\\u0000b", "text": "Tom Lund left."}'
    result = run("tag", "-m", "en-ner", "--output-format", output, stdin=record)
    assert "a b" in result.out and "is written with spaces" in result.err
