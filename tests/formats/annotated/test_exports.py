"""The exports of annotation tools, and the units in which their offsets count."""

import csv
import json
import shutil
from itertools import pairwise

import pytest
from conftest import fails, run
from hypothesis import given, settings
from hypothesis import strategies as st
from library import scores, with_warnings
from oracles import saved
from samples import sheet

import hmmtag
from hmmtag.core import limits
from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.core.schemes import SpanTags
from hmmtag.formats.reader import read_blocks
from hmmtag.pipeline.reader import BatchReader

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
NAMES = [[("Nora Quist", "PER"), ("Leeds", "LOC")], [("Tom Baker", "PER"), ("Oslo", "LOC")]]
WEBANNO = (
    "#FORMAT=WebAnno TSV 3.3\n#T_SP=a.lexmorph.type.POS|PosValue\n#T_SP=a.Name|identifier|value\n\n"
)


def entities(*paths, **options):
    """Return the (text, type) of the annotated entities, for each sentence."""
    sentences, request = [], ReadRequest(ReadOptions(**options), tagged=True)
    for batch in map(BatchReader(), read_blocks(map(str, paths), request)):
        words, (names, tags) = batch.words.tolist(), batch.values("tag").distinct()
        spans = SpanTags(names.tolist())
        found = list(zip(*spans.entities(tags, batch.bounds), strict=True))
        for low, high in pairwise(batch.bounds):
            own = [(a, b, kind) for a, b, kind in found if low <= a < high]
            sentences.append([(" ".join(words[a:b]), spans.types[kind]) for a, b, kind in own])
    return sentences


def test_brat_standoff(case):
    folder = case / "corpus"
    for paths in [folder], [folder / "a.ann"], [folder / "a.txt"], sorted(folder.iterdir()):
        assert with_warnings(entities, *paths) == (NAMES, "")
    assert run("tag", folder).out == run("tag", folder / "a.txt").out


def test_brat_files_as_users_have_them(tmp_path):
    saved(tmp_path / "annotation.conf", "[entities]\nPER\n")
    spans = "T1\tPER 4 7;8 11\tTom Lee\n#1\tAnnotatorNotes T1\tok\nT2\tLOC 16 20\tOslo\n"
    for encoding, line_end in ("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"):
        (tmp_path / "a.txt").write_text("Hi.\nTom Lee saw Oslo.", encoding, newline=line_end)
        (tmp_path / "a.ann").write_text(spans, encoding, newline=line_end)
        assert with_warnings(entities, tmp_path) == (
            [[], [("Tom Lee", "PER"), ("Oslo", "LOC")]],
            "",
        )


def test_bad_brat_files_are_named(tmp_path):
    spans = saved(tmp_path / "a.ann", "T1\tPER 0 3\tTom\n")
    assert "a brat document needs two files" in fails("train", spans, "-o", tmp_path / "m")
    saved(tmp_path / "a.txt", "Tom and Ada left.")
    saved(spans, "T1\tPER 0 3\tTom\nT2\tPER 8\tAda\n")
    message = fails("train", spans, "-o", tmp_path / "m")
    assert "a.ann:2: expected a line of brat" in message and "--on-error" not in message
    saved(spans, "T1\tPER 0 3;8 11\tTom Ada\n")
    found, messages = with_warnings(entities, spans)
    assert found == [[("Tom", "PER"), ("Ada", "PER")]] and "discontinuous" in messages


def test_large_files_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 1 << 20)
    saved(tmp_path / "a.txt", "Tom left.\n")
    saved(tmp_path / "a.ann", "T1\tPER 0 3\tTom\n" * 100_000)
    with pytest.raises(hmmtag.Error, match=r"a\.ann: a brat file of more than 1 MiB"):
        entities(tmp_path)


def test_webanno_tsv3(case, tmp_path):
    for options in {}, {"word_column": "3", "column": "4"}, {"column": "NamedEntity"}:
        assert with_warnings(entities, case / "doc.tsv", **options) == (NAMES, "")
    text = (case / "doc.tsv").read_text()
    (tmp_path / "windows.tsv").write_text(text * 2, "utf-8-sig", newline="\r\n")
    assert entities(tmp_path / "windows.tsv") == NAMES * 2
    rows = [line.split("\t") for line in text.splitlines()]
    assert entities(saved(tmp_path / "b.tsv", sheet(rows, "\t", quoting=csv.QUOTE_ALL))) == NAMES
    assert (
        run("tag", "-m", "en-ner", "--output-format", "entities", stdin=text).out.count("\n") == 4
    )


def test_webanno_layers_escapes_and_parts_of_tokens(tmp_path):
    rows = [
        "1-1\t0-2\t😀\tX\t_\t_",
        "1-2\t3-7\tBank\tN\t*[1]\tMY\\_ORG[1]",
        "1-3\t8-12\tOslo\tN\t*[1]|*\tMY\\_ORG[1]|LOC",
        "1-4\t13-22\tantiLeeds\tA\t_\t_",
        "1-4.1\t17-22\tLeeds\t_\t*\tLOC",
    ]
    path = saved(tmp_path / "a.tsv", WEBANNO + "\n".join(rows))
    assert entities(path) == [[("Bank Oslo", "MY_ORG"), ("Leeds", "LOC")]]
    assert "export CoNLL-U" in fails("train", path, "--column", "PosValue", "-o", tmp_path / "m")
    saved(path, f"{WEBANNO}1-1\t0-3\tTom\n\n{rows[1]}\n")
    assert "a.tsv:5: expected an id" in fails("train", path, "-o", tmp_path / "m")
    assert entities(path, on_error="skip") == [[("Bank", "MY_ORG")]]


def test_label_studio_export(case, tmp_path):
    path = case / "export.json"
    older = saved(tmp_path / "a.json", path.read_text().replace("annotations", "completions"))
    assert entities(path) == entities(older) == NAMES
    tagged = map(json.loads, run("tag", "-m", "en-ner", path).out.splitlines())
    assert [each["predicted"]["entities"][0]["text"] for each in tagged] == [
        "Nora Quist",
        "Tom Baker",
    ]


def test_label_studio_uses_one_finished_annotation(tmp_path):
    def work(label, **flags):
        span = {"value": {"start": 0, "end": 3, "labels": [label]}}
        return {"result": [span, {"value": {"choices": ["a"]}}, {"type": "relation"}], **flags}

    tasks = [
        [work("A", was_cancelled=True), work("B"), work("C")],
        [work("D"), work("E", ground_truth=True)],
        [],
    ]
    path = tmp_path / "a.json"
    saved(path, json.dumps([{"data": {"body": "Tom ran"}, "annotations": own} for own in tasks]))
    assert "the keys are 'data.body'" in fails("tag", path)
    assert entities(path, text_field="data.body") == [[("Tom", "B")], [("Tom", "E")], []]
    assert (
        "2 of 6 words have no tag"
        in run("train", path, "--text-field", "data.body", "-o", tmp_path / "m").err
    )


def test_an_id_may_be_a_dotted_path():
    record = '{"meta": {"id": 7}, "a.b": "Tom Lund left."}'
    options = "--text-field", "a.b", "--id-field", "meta.id", "--output-format", "entities"
    assert run("tag", "-m", "en-ner", *options, stdin=record).out.startswith("7\t0\t8\tPER")


def test_partial_annotations(case, tmp_path):
    message = fails("train", case / "binary.jsonl", "-o", tmp_path / "m")
    assert "binary.jsonl:2: Prodigy's binary annotations" in message
    assert scores("en-ner", case / "min.json")["sentences"] == 2


def test_pipeline_output(case, tmp_path):
    assert entities(case / "spans.jsonl") == [NAMES[0], NAMES[1][:1]]
    pieces = [("B-PER", 0, 2), ("B-PER", 2, 4), ("I-PER", 5, 10), ("B-PER", 11, 14)]
    listed = [{"entity": tag, "start": start, "end": end} for tag, start, end in pieces]
    path = saved(tmp_path / "a.jsonl", json.dumps({"text": "Nora Quist Tom", "entities": listed}))
    assert entities(path) == [[("Nora Quist", "PER"), ("Tom", "PER")]]


def test_spacy_pairs_json(case, tmp_path):
    pairs = json.loads((case / "train.json").read_text())
    on_lines = saved(tmp_path / "lines", "".join(json.dumps(pair) + "\n" for pair in pairs))
    unnamed = shutil.copyfile(case / "train.json", tmp_path / "array")
    for path in case / "train.json", case / "annotator.json", on_lines, unnamed:
        assert entities(path) == NAMES


def test_span_as_pair(case, tmp_path):
    assert entities(case / "train.json") == NAMES
    path = saved(tmp_path / "a.jsonl", '{"text": "Tom", "label": [[0.0, "3", "PER"]]}')
    assert entities(path) == [[("Tom", "PER")]]
    bad = '{"text": "Tom", "entities": [{"span": [0, 3]}]}'
    assert "found {'span': [0, 3]}" in fails("eval", stdin=bad)


def test_json_tag_spaces(case):
    assert hmmtag.train(case / "tags.jsonl").tags == ("DET", "NOUN", "VERB")


def test_utf16_offsets(case):
    found, messages = with_warnings(entities, case / "emoji.jsonl", case / "crlf.jsonl")
    assert list(filter(None, found)) == [NAMES[0], [("Tom", "PER"), ("Oslo", "LOC")], NAMES[0]]
    assert not messages
    arabic = case / "arabic.jsonl"
    assert "--offset-unit utf-16" in run("eval", "-m", "en-ner", arabic).err
    assert with_warnings(entities, arabic, offset_unit="utf-16") == ([[("القاهرة", "LOC")]], "")
    at_the_end = '{"text": "😀 Oslo", "label": [[3, 7, "LOC"]]}'
    assert "try --offset-unit utf-16" in fails("eval", "-m", "en-ner", stdin=at_the_end)
    assert not run("eval", "-m", "en-ner", "--offset-unit", "utf-16", stdin=at_the_end).err


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.sampled_from(["😀", "𝒳y", "é", "Oslo", "a😀\r\n"]), st.booleans()), min_size=1
    )
)
def test_spans_in_either_unit_mark_the_same_text(tmp_path_factory, pieces):
    path, text = tmp_path_factory.getbasetemp() / "units.jsonl", ""
    edges = []
    for piece, is_marked in pieces:
        if is_marked:
            edges.append((len(text), len(text + piece.strip())))
        text += piece + " "

    def read(size, has_text, **options):
        spans = [{"start": size(text[:a]), "end": size(text[:b]), "label": "X"} for a, b in edges]
        for span, (a, b) in zip(spans, edges, strict=True):
            span |= {"text": text[a:b]} if has_text else {}
        saved(path, json.dumps({"text": text, "spans": spans}))
        found, messages = with_warnings(entities, path, **options)
        return ["".join(name.split()) for own in found for name, _ in own], messages

    def in_utf16(part):
        return len(part.encode("utf-16-le")) // 2

    expected = [text[a:b] for a, b in edges], ""
    assert read(len, False, offset_unit="characters") == expected
    assert read(in_utf16, False, offset_unit="utf-16") == expected
    assert read(len, True) == read(in_utf16, True) == expected


def test_tei_words(case, tmp_path):
    assert "TEI" in fails("train", case / "doc.xml", "-o", tmp_path / "m")
    result = run("tag", "--markup", case / "doc.xml", "--output-format", "jsonl")
    sentences = [" ".join(json.loads(line)["words"]) for line in result.out.splitlines()]
    assert sentences == ["The farmers sold pears .", "We bought them ."]
