"""Dictionaries, gazetteers and hand-written tables, however they were saved."""

import gzip
import json
import unicodedata
from itertools import pairwise

import pytest
from library import load_model, with_warnings
from samples import save, sheet

from hmmtag.core.errors import Error
from hmmtag.formats.lists import read_dictionary, read_gazetteer

ENTRIES = {"café": ["ADJ", "NOUN"], ",": ["PUNCT"], '"': ["PUNCT"], "#": ["SYM"], "a b": ["X"]}
WIDE = [(word, *tags) for word, tags in ENTRIES.items()]
LONG = [(word, tag) for word, tags in ENTRIES.items() for tag in tags]
DICTIONARY = "".join("\t".join(row) + "\n" for row in WIDE)
NAMES = ["New York", "St. John's", "São Paulo", "Washington, D.C."]
VARIANTS = [
    str.encode,
    lambda text: text.replace("\n", "\r").encode(),
    lambda text: text.replace("\n", " \t\r\n\r\n").encode("utf-8-sig"),
    lambda text: unicodedata.normalize("NFD", text).encode("utf-16"),
    lambda text: gzip.compress(text.encode()),
]


def entries(path, tags=None):
    found = read_dictionary(path, None, tags)
    rows = ([found.tags[k] for k in found.allowed[a:b]] for a, b in pairwise(found.bounds))
    return dict(zip(found.words.tolist(), rows, strict=True))


@pytest.mark.parametrize("variant", VARIANTS)
def test_file_variants_read_alike(tmp_path, variant):
    assert with_warnings(entries, save(tmp_path, "a", variant(DICTIONARY))) == (ENTRIES, "")
    gazetteer = save(tmp_path, "a", variant("\n".join(NAMES)))
    assert with_warnings(read_gazetteer, gazetteer, None) == (NAMES, "")
    tables = {"format": "hmmtag", "version": 1, "type": "tables", "start": {"N": 1}}
    tables |= {"transitions": {"N": {"N": 1}}, "emissions": {"N": {"café": 1}}}
    model = save(tmp_path, "a", variant(json.dumps(tables, indent=1, ensure_ascii=False)))
    assert load_model(model).words.tolist() == ["café"]


@pytest.mark.parametrize(
    "text",
    [
        sheet(WIDE),
        sheet(LONG, "\t"),
        "sep=;\n" + sheet(WIDE, ";"),
        "# Checked in May\n" + DICTIONARY,
        "Harbour words\n\nword\ttags\n" + DICTIONARY,
        sheet([("word", "tag 1", "tag 2"), *WIDE]),
        sheet([("tag", "word", "notes"), *((tag, word, "ok") for word, tag in LONG)]),
    ],
)
def test_a_dictionary_from_a_spreadsheet(tmp_path, text):
    assert with_warnings(entries, save(tmp_path, "a", text))[0] == ENTRIES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\tX\nb X\n", "a:2: expected a word, a tab and its tags, found 'b X'"),
        ("a\tX\nb\tY\n", "a:2: the model has no tag 'Y'"),
        ("\n", "no words"),
    ],
)
def test_a_bad_dictionary_is_refused(tmp_path, text, message):
    with pytest.raises(Error, match=message):
        entries(save(tmp_path, "a", text), ["X"])


def test_a_tag_that_the_model_lacks_is_dropped_with_a_warning(tmp_path):
    with pytest.warns(match="a:1: the model has no tag 'Y'"):
        assert entries(save(tmp_path, "a", "a\tX\tY\n"), ["X"]) == {"a": ["X"]}


@pytest.mark.parametrize("above", ["", "Name\n", "Ports\n\nname\n", "sep=,\nname\n", "# Ports\n"])
@pytest.mark.parametrize("padding", [(), ("",)])
def test_a_gazetteer_from_a_spreadsheet(tmp_path, above, padding):
    path = save(tmp_path, "a.csv", above + sheet((name, *padding) for name in NAMES))
    names, messages = with_warnings(read_gazetteer, path, None)
    assert names == NAMES and ("header" in messages) == ("name" in above.lower())


def test_a_gazetteer_with_a_second_column_is_refused(tmp_path):
    for name, separator in ("a.csv", ","), ("a.csv", ";"), ("a.txt", "\t"):
        with pytest.raises(Error, match=":1: expected one name, found 2 columns"):
            read_gazetteer(save(tmp_path, name, f"Oslo{separator}city\n"), None)
