"""Vertical files, in and out."""

import json
import re
from xml.etree import ElementTree

import pytest
from conftest import run
from hypothesis import given, settings
from hypothesis import strategies as st
from library import learned, scores, tag, train, with_warnings, words
from oracles import saved
from samples import set_preview_bytes

from hmmtag.core.options import ReadRequest
from hmmtag.formats import reader
from hmmtag.formats.tabular import vertical_writer
from hmmtag.streams import source

ROW = "\t_" * 8


def test_vertical_xml(case, tmp_path):
    summary, emitted = learned(case / "corpus.vrt", column="2")
    assert summary == "vertical, column 2: 3 sentences, 18 words, 5 tags"
    nameless = saved(tmp_path / "corpus", (case / "corpus.vrt").read_text())
    assert learned(nameless) == (summary, emitted)


def test_vertical_passthrough(case):
    text = (case / "input.vrt").read_text()
    expected = text.replace("The\ndog\nsleeps\n.", "The\tDET\ndog\tNOUN\nsleeps\tVERB\n.\tPUNCT")
    assert run("tag", case / "input.vrt").out == run("tag", stdin=text).out == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("<doc>|<p>|<s n='1'>|a|<g/>|.|<name>|b|</name>|</s>|  <s>|c|</s>|</p>", "a . b|c"),
        ("<s>|<|&lt;b&gt;|AT&T|<3|#|</s>", "< <b> AT&T <3 #"),
        ("<s>|<b>\tSYM|</s>", "<b>"),
        ("<text>|a|.|b|!|c|</text>|<text>|d", "a .|b !|c|d"),  # TreeTagger marks no sentences
        ("<text>|a|.|b||c", "a . b|c"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_sentences(tmp_path, text, expected, line_end):
    path = saved(tmp_path / "a.vert", text.replace("|", line_end))
    assert "|".join(map(" ".join, words(path))) == expected


@pytest.mark.parametrize("sentence", ["<s>\nthey\tX\n.\tY\n</s>\n", "they\tX\n.\tY\n"])
def test_it_streams(tmp_path, monkeypatch, sentence):
    path = saved(tmp_path / "a.vrt", f"<text id='a'>\n{sentence * 9}</text>\n" * 3)
    whole = tag("en-pos", path, output="conllu")
    monkeypatch.setattr(source, "PIECE", 30)
    set_preview_bytes(monkeypatch, 30)
    assert len(list(reader.read_blocks([str(path)], ReadRequest()))) > 5
    assert tag("en-pos", path, output="conllu") == whole and whole.count(b"sent_id") == 27


def test_prose_between_lines_of_markup_is_no_vertical_file(tmp_path):
    text = '<doc id="1">\nDogs\n\nDogs bark at night.\n</doc>\n'
    for result in run("tag", saved(tmp_path / "a", text)), run("tag", stdin=text):
        assert "bark\t" in result.out and "--markup" in result.err


def test_the_documents_of_a_corpus_keep_their_ids(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    french = f"# newdoc id = a&b\n1-2\tdu{ROW}\n1\tde{ROW}\n2\tle{ROW}\n\n# newdoc\n1\tle{ROW}\n"
    saved(tmp_path / "a.conllu", french)
    saved(tmp_path / "b.conll", "-DOCSTART- O\n\nle O\n")
    model = train(saved(tmp_path / "fr.tsv", "de\tADP\nle\tDET\n")).pipeline
    assert tag(model, "a.conllu", "b.conll", output="vertical").decode().split("\n") == [
        *('<text id="a&amp;b">', "<s>", "du\tADP+DET", "</s>", "</text>"),
        *('<text id="a.conllu:6">', "<s>", "le\tDET", "</s>", "</text>"),
        *('<text id="b.conll:1">', "<s>", "le\tDET", "</s>", "</text>", ""),
    ]


def test_documents_have_their_fields_and_paragraphs(tmp_path):
    first = {"id": 7, "text": "Dogs\nbark. Go.\n\nStop.", "1 st": 1.5, "meta": {}}
    path = saved(tmp_path / "a", f'{json.dumps(first)}\n{{"id": "b", "text": ""}}')
    written = tag("en-pos", path, output="vertical", paragraphs=True).decode()
    first, second = ElementTree.fromstring(f"<all>{written}</all>")
    assert (first.attrib, second.attrib) == ({"id": "7", "_1_st": "1.5"}, {"id": "b"})
    assert [len(paragraph) for paragraph in first] == [2, 1] and not len(second)


ODD = st.lists(st.sampled_from([*"<>&\"'\t\n\r a;\x01\uffff", "&amp;", "</s>"]), min_size=1).map(
    "".join
)


@settings(max_examples=60)
@given(tokens=st.lists(ODD.filter(lambda word: word.strip(" ") == word), min_size=1), name=ODD)
def test_any_text_stays_text(tmp_path_factory, tokens, name):
    folder = tmp_path_factory.getbasetemp()
    path = saved(folder / "odd.jsonl", json.dumps({"id": name, name + "x": name, "tokens": tokens}))
    written, messages = with_warnings(tag, "en-pos", path, output="vertical", id_field="id")
    root = ElementTree.fromstring(written)
    assert [element.tag for element in root.iter()] == ["text", "s"]
    fit = str.maketrans("\x01\uffff", "\ufffd\ufffd")
    assert root.get("id") == re.sub(r"\r\n|[\t\r\n]", " ", name.translate(fit))
    (back,) = words(saved(folder / "odd.vrt", written.decode()))
    assert back == [word.translate(fit) for word in tokens] and (back == tokens) == (not messages)


def test_tags_are_escaped_too(tmp_path):
    model = train(saved(tmp_path / "a.vrt", "<s>\na\t&lt;X&gt;\n</s>\n")).pipeline
    assert model.model.tags == ["<X>"]
    for text, name in ("<s>\na\n</s>\n", "b.vrt"), ("a", "b.txt"):
        assert (
            tag(model, saved(tmp_path / name, text), output="vertical")
            == b"<s>\na\t&lt;X&gt;\n</s>\n"
        )


def test_fields_whose_names_clash_are_all_kept(tmp_path):
    path = saved(tmp_path / "a.csv", "id,text,pub date,pub_date\n1,They ran.,a,b\n")
    text = ElementTree.fromstring(tag("en-pos", path, output="vertical"))
    assert text.attrib == {"id": "1", "pub_date": "a", "pub_date_": "b"}


def test_vertical_entity_contraction(case, tmp_path):
    run("tag", "-m", "en-ner", case / "in.txt", "-o", tmp_path / "a.vrt")
    rows = (tmp_path / "a.vrt").read_text().splitlines()
    assert "Lund's\tI-PER" in rows and "Oslo's\tB-LOC" in rows
    assert set(scores("en-ner", tmp_path / "a.vrt")["entities"]["types"]) == {"PER", "LOC"}


@pytest.mark.parametrize(
    ("tags", "expected"),
    [("O O", "O"), ("O S-X", "S-X"), ("B-X E-X", "S-X"), ("I-X E-X", "E-X"), ("B-X I-X", "B-X")],
)
def test_a_multiword_token_has_one_entity_tag(tags, expected):
    assert vertical_writer._entity_tag("IOBES", tags.replace(" ", "\t")) == expected


def test_split_tokens_read_back_in_every_column(tmp_path):
    path, options = tmp_path / "a.vrt", ("--column", "upos,lemma,entity", "--split-tokens")
    run("tag", "-m", "en", *options, "-o", path, stdin="Tom Lund's dog saw Oslo's harbour.")
    columns = scores("en", path)["columns"]
    assert {name: own["accuracy"] for name, own in columns.items()} == dict.fromkeys(
        ["upos", "lemma", "entity"], 1
    )
    text = run("tag", path, "--output-format", "conllu").out.splitlines()[1]
    assert text == "# text = Tom Lund's dog saw Oslo's harbour."


def test_vertical_for_corpus_tools(case):
    options = "-m", "en", "--column", "xpos,lemma", case / "input.txt", "--output-format"
    rows = run("tag", *options, "vertical", "--split-tokens").out.splitlines()
    words = "<s> London <g/> 's mayor ca <g/> n't go <g/> . </s>"
    assert " ".join(row.split("\t")[0] for row in rows) == words and "n't\tRB\tnot" in rows
    assert (
        "# text = Hello, x < y.\n"
        in run("tag", case / "glue.vert", "--output-format", "conllu").out
    )
    items = run("tag", *options, "slash", "--separator", "_").out
    assert " n't_RB_not " in items
    assert '"accuracy": 1.0' in run("eval", "-m", "en", "--json", stdin=items).out
    assert "slash output has only xpos" in run("tag", *options, "slash").err


def test_words_that_do_not_spell_their_token_keep_a_space():
    rows = ["1-2\tdu", "1\tde", "2\tle", "3\tpain"]
    text = "".join(row + "\t_" * 8 + "\n" for row in rows)
    result = run("tag", "--output-format", "vertical", "--split-tokens", stdin=text)
    assert [row.split("\t")[0] for row in result.out.splitlines()] == [
        "<s>",
        "de",
        "le",
        "pain",
        "</s>",
    ]


def test_attributes_have_only_the_entities_of_xml():
    record = {
        "id": "a\tb",
        "title": 'A\n"B" & <C>',
        "text": '<i title="caf&eacute;&#39;&amp;">x</i>',
    }
    rows = run("tag", "--markup", "--output-format", "vertical", stdin=json.dumps(record)).out
    assert '<text id="a b" title="A &quot;B&quot; &amp; &lt;C&gt;">\n' in rows
    assert '<i title="café&apos;&amp;">\n' in rows
