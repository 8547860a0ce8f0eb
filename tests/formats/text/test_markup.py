"""XML and HTML in raw text."""

import html
import re
from xml.etree import ElementTree

import pytest
from conftest import run
from hypothesis import given, settings
from hypothesis import strategies as st
from library import records, tag, with_warnings, words
from oracles import saved
from samples import set_preview_bytes

from hmmtag.streams import source


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("markup") / "a.html"
    return lambda text: saved(path, text)


def test_html_in_text(case):
    path, options = case / "input.txt", ("tag", "-m", "en-ner", "--output-format", "entities")
    result = run(*options, "--markup", path)
    rows = [line.split("\t") for line in result.out.splitlines()]
    found = [path.read_text()[int(row[1]) : int(row[2])] for row in rows]
    assert found == [row[-1] for row in rows] == ["Paris", "Anna Berg", "Berlin"]
    assert not result.err and "--markup" in run(*options, path).err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("un<b>believ</b>able<br>yes", "unbelievable|yes"),
        ("<h1>Title</h1><P>AT&amp;T &lt;3 &#233;&#xE9;&nbsp;x</P>", "Title|AT&T <3 éé x"),
        ("<a href='x>y'\n title=\"<z>\">one</a> two", "one two"),
        ("<first>Ada</first><last>Berg</last>", "Ada Berg"),
        ('<?xml version="1.0"?><!DOCTYPE x>a <!-- <b>\n c --> b', "a b"),
        ("<style>p {}</style>a<script>\nif (1<2) f('</p>')</script> b<script src='x'/> c", "a b c"),
        ("<![CDATA[one two]]>", "one two"),
    ],
)
def test_tags_are_no_words(file, text, expected):
    found = words(file(text), markup=True, format="tokens" if "nbsp" not in text else "text")
    assert "|".join(map(" ".join, found)).replace("< 3", "<3") == expected


@pytest.mark.parametrize(
    "text", ["1 < 2 > 0", "a<b and c", "<ada@a.example>", "<http://a.example>", "&x; &"]
)
def test_what_is_no_markup_is_text(file, text):
    assert words(file(text), markup=True) == words(file(text))


def test_a_comment_that_never_ends_is_warned_of(file):
    found, messages = with_warnings(words, file("one\ntwo <!-- three\nfour"), markup=True)
    assert found == [["one"], ["two"]] and "a.html:2: a comment or a script never ends" in messages


PIECES = ["Zoë", "ran", ".", " ", "\n", "\r\n", "\n\n", "&amp;", "&#x1F642;", "<!-- a\n\nb -->"]
PIECES += ["<p>", "</p>", "<b>", "</b>", '<a\nhref=">">', "<x/>", "<br>"]


@settings(max_examples=80)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), st.booleans())
def test_offsets_index_the_input_as_it_is(file, text, paragraphs):
    options = {"markup": True, "documents": "file", "format": "text", "paragraphs": paragraphs}
    (record,) = records("en-pos", file(text), **options)
    bare = re.compile(r'(?s)<!--.*?-->|<a\nhref=">">|<[^>]*>')
    for sentence in record["predicted"]["sentences"]:
        for word, (start, end) in zip(sentence["words"], sentence["offsets"], strict=True):
            assert html.unescape(bare.sub("", text[start:end])) == word
            assert text[start] != "<" and text[end - 1] != ">"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "PIECE", 3)
        set_preview_bytes(patch, 3)
        assert records("en-pos", file(text), **options) == [record]


def test_vertical_output_keeps_the_elements_well_nested(file):
    text = '<body><p n="1"><i>Ada</i> ran &amp; <b>hid</b></p>\n<s n="2">Go<lb/> on</s></body>'
    written = tag("en-pos", file(text), output="vertical", markup=True).decode()
    expected = (
        '<body>|<p n="1">|<s>|<i>|Ada|</i>|ran|&amp;|<b>|hid|</b>|</s>|</p>|'
        '<s n="2">|Go|<lb/>|on|</s>|</body>'
    )
    assert [line.split("\t")[0] for line in written.splitlines()] == expected.split("|")
    assert ElementTree.fromstring(written).tag == "body"


def test_html_footnote(case):
    result = run(
        "tag", "-m", "en-ner", "--markup", "--output-format", "entities", case / "input.html"
    )
    found = ["\t".join(row.split("\t")[3::2]) for row in result.out.splitlines()]
    assert found == (case / "expected.txt").read_text().splitlines()


def test_links_and_footnotes_separate_words_and_other_superscripts_do_not():
    text = '<sup>7</sup>On the 1<sup>st</sup> see <a href="p">Paris</a><a>London</a>'
    words = run("tag", "--markup", stdin=text).out.split()[::2]
    assert words == ["7", "On", "the", "1st", "see", "Paris", "London"]


def test_markup_open_quote(case):
    assert "page.html:1: warning: a quote" in run("tag", "--markup", case / "page.html").err
    assert not run("tag", "--markup", stdin='<a title="<b>x</b>" id="a\nb">Tom</a>').err
