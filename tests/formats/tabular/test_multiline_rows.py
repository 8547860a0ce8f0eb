"""Tables of documents with stray quotes: no document is lost in silence, and none is invented."""

import json

import pytest
from conftest import run
from hypothesis import given, settings
from hypothesis import strategies as st
from library import with_warnings
from oracles import saved
from samples import sheet

from hmmtag import Error
from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.formats.reader import read_batches

PIECES = ["Tom left early. ", "so", '"', '"', "\t", ",", "\n", "\r\n", " ", '15"']
TEXTS = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)
HEADINGS = st.sampled_from([("id", "text"), ("text", "id"), ("id", "text", "year")])


def rows_of(headings, texts):
    cells = ({"id": f"d{k}", "text": text, "year": "1999"} for k, text in enumerate(texts))
    return [headings, *([each[name] for name in headings] for each in cells)]


def documents(path, **options):
    """Return the texts by id, and any warnings or the error."""

    def read():
        request = ReadRequest(ReadOptions(text_field="text", **options))
        records = (each for batch in read_batches([str(path)], request) for each in batch.records)
        return {each["id"]: each["text"] for each in (json.loads(r.json) for r in records)}

    try:
        return with_warnings(read)
    except Error as error:
        return {}, str(error)


def ids_in(result):
    return [json.loads(line)["id"] for line in result.out.splitlines()]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table"


@settings(max_examples=400)
@given(HEADINGS, st.lists(TEXTS, min_size=1, max_size=5), st.sampled_from("\t,"))
def test_an_unquoted_table_gives_each_document_or_a_message(path, headings, texts, separator):
    path.write_bytes("".join(separator.join(r) + "\n" for r in rows_of(headings, texts)).encode())
    for on_error in "stop", "skip":
        found, messages = documents(path, on_error=on_error)
        assert messages or set(found) >= {f"d{k}" for k in range(len(texts))}


@settings(max_examples=200)
@given(HEADINGS, st.lists(TEXTS, min_size=1, max_size=5), st.sampled_from("\t,;"))
def test_a_spreadsheet_gives_each_document_or_a_message(path, headings, texts, separator):
    path.write_bytes(sheet(rows_of(headings, texts), separator).encode())
    expected = {f"d{k}": text for k, text in enumerate(texts)}
    found, messages = documents(path)
    assert found == expected or "quoting" in messages
    assert documents(path, quoting=True) == (expected, "")


@settings(max_examples=200)
@given(st.lists(TEXTS, min_size=2, max_size=5), st.data())
def test_skipping_drops_only_the_broken_row(path, texts, data):
    broken = data.draw(
        st.sampled_from(['"Tom left.', '"Tom left.\nThen, "he" said\nso, it went."'])
    )
    lines = [sheet([row]) for row in rows_of(("id", "text"), [f"Go {text}." for text in texts])]
    lines.insert(data.draw(st.integers(1, len(lines))), f"d9,{broken}\n")
    path.write_bytes("".join(lines).encode())
    found, messages = documents(path, on_error="skip")
    assert list(found) == [f"d{k}" for k in range(len(texts))] and "skipped" in messages


def test_prose_with_commas_and_line_breaks_draws_no_warning(path):
    text = "Dear Tom,\nthank you, and\nall the best, Ada"
    for headings in ("id", "text"), ("text", "id"):
        saved(path, sheet(rows_of(headings, [text, text])))
        assert documents(path) == ({"d0": text, "d1": text}, "")


def test_tsv_quote_merges_rows(case):
    result = run("tag", case / "docs.tsv")
    assert ids_in(result) == ["1", "2", "3", "4"] and "--no-quoting" in result.err
    assert json.loads(result.out.splitlines()[2])["text"] == 'The screen is 15"'


def test_skip_invents_record(case):
    for name, kept, count in ("a.csv", ["4"], "3 lines"), ("b.csv", ["2", "3", "4"], "1 line "):
        result = run("tag", "--on-error", "skip", case / name)
        assert ids_in(result) == kept and f"{name}:2: warning: skipped {count}" in result.err


def test_second_header_documents(case):
    for on_error in "stop", "skip":
        result = run("tag", case / "joined.csv", "--on-error", on_error, status=1)
        assert ids_in(result) == ["1"] and "joined.csv:3: this header names other" in result.err
        assert "--on-error" not in result.err
