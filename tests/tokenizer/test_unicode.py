"""Grapheme clusters against those of `regex`, and what becomes of ignorable characters."""

import json
import unicodedata

import pytest
import regex
from conftest import run
from hypothesis import assume, given
from hypothesis import strategies as st
from library import parsed, tokenized

import hmmtag
from hmmtag.core.strings.characters import LONG_RUN, nfc
from hmmtag.core.strings.spans import Spans
from hmmtag.storage.files import load
from hmmtag.tokenizer.graphemes import Graphemes

CLUSTERED = [*"aéก한1#🙂👩🏽↔©🇳🇴🇸", "\u0301", "กำ", "\u200d", "\u200c", "\ufe0f", "\u20e3"]


@pytest.fixture(scope="module")
def english():
    return load("en-pos")


@given(st.lists(st.sampled_from(CLUSTERED), min_size=1, max_size=12).map("".join))
def test_graphemes_are_those_of_uax_29(text):
    assume(not regex.search(r"\u200d\p{GCB=Extend}*\u200d", text))  # we join emoji across both
    graphemes = Graphemes(Spans.of([text]))
    found = Spans(graphemes.data, graphemes.byte[:-2], graphemes.byte[1:-1]).tolist()
    assert found == regex.findall(r"\X", text)


@given(st.lists(st.text("\u0301\u0323\u0344\u0f73\u093e", max_size=3 * LONG_RUN), max_size=3))
def test_long_runs_of_marks_are_normalized_as_python_does(runs):
    text = "".join("e" + run * 9 for run in runs)
    assert nfc(text) == unicodedata.normalize("NFC", text)


@given(st.data())
def test_an_ignorable_changes_no_word_and_no_sentence(english, data):
    text = "Prof. Imre didn't go.[2] “It's 3.5 km,” he said.The end: www.a.example/x"
    ignorable = st.sampled_from("\xad\u200e\u200f\u202a\u2060\u2066\ufeff\u061c")
    altered = list(text)
    for at in data.draw(st.lists(st.integers(0, len(text)), min_size=1, max_size=6)):
        altered.insert(at, data.draw(ignorable))
    assert tokenized(english, "".join(altered)) == tokenized(english, text)


def test_a_word_keeps_the_ignorables_inside_it_and_none_at_its_edges(english):
    surface = parsed(english, "\u200ea\u200eb\u200e \u2060 cat\xad.\u200bd").spacing.surface
    assert surface.tolist() == ["a\u200eb", "cat", ".", "d"]


WRAPPED = "The com\xadmit-\n  tee can-\nnot meet in Ger-\r\nmany."


@pytest.mark.parametrize("output", ["tsv", "conll", "slash", "conllu", "vertical", "entities"])
def test_a_wrapped_word_stays_in_its_row(output):
    options = "--paragraphs", "--format", "text", "--output-format", output
    result = run("tag", "-m", "en-ner", *options, stdin=WRAPPED)
    assert "Ger-many" in result.out and "-\n" not in result.out and not result.err


def test_json_and_python_give_a_wrapped_word_in_its_surface_form():
    record = json.loads(run("tag", "--paragraphs", "--output-format", "jsonl", stdin=WRAPPED).out)
    assert record["words"] == [WRAPPED[start:end] for start, end in record["offsets"]]
    assert record["words"][1:4] == ["com\xadmit-\n  tee", "can", "not"]
    document = hmmtag.load("en-pos").annotate(WRAPPED, paragraphs=True)
    assert [word.text for word in document.sentences[0].words] == record["words"]
    assert (
        document.to_conllu()[0].metadata["text"] == "The com\xadmit-tee can-not meet in Ger-many."
    )
