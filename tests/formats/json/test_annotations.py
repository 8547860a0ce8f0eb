"""Corpora from annotation tools: JSON with lists of tokens, or with spans of characters."""

import json
import re

import pytest
from conftest import DATA, run
from hypothesis import given, settings
from hypothesis import strategies as st
from library import column_scores, learned, records, scores, tag, train, with_warnings
from oracles import saved

from hmmtag import Error
from hmmtag.storage.files import load

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    path = tmp_path_factory.mktemp("annotations") / "a.jsonl"
    return lambda *objects: saved(path, "".join(json.dumps(each) + "\n" for each in objects))


def test_jsonl_tokens(case):
    path = case / "train.jsonl"
    trained = train(path)
    assert trained.summary == "jsonl, column ner_tags: 3 sentences, 17 words, 5 tags (IOB2)"
    found = list(map(json.loads, tag(trained.pipeline, path).splitlines()))
    assert len(found) == 3 and all(each["predicted"] == each["ner_tags"] for each in found)
    assert scores(trained.pipeline, path)["entities"]["f1"] == 1
    assert b"NER=B-PER" in tag(trained.pipeline, path, output="conllu", column="ner_tags")


def test_the_list_of_tags_is_chosen(lines):
    path = lines({"words": ["Ada"], "pos_tags": ["PROPN"], "ner_tags": ["B-PER"], "My-Tag": ["x"]})
    assert learned(path)[1] == {"B-PER": {"Ada"}}
    assert learned(path, column="My-Tag")[1] == {"x": {"Ada"}}
    assert scores("en-pos", path)["accuracy"] == 1
    run("eval", path, "--column", "My-Tag")


def test_numeric_tags(lines):
    path = lines({"tokens": ["Ada", "ran", "in", 1999], "ner_tags": [1, 0, -100, 0]})
    (_, emitted), messages = with_warnings(learned, path)
    assert emitted == {"1": {"Ada"}, "0": {"ran", "1999"}} and "--tag-names" in messages
    assert learned(path, tag_names=("O", "B-PER"))[1] == {"B-PER": {"Ada"}, "O": {"ran", "1999"}}
    with pytest.raises(Error, match="has 1 names, and none for '1'"):
        train(path, tag_names=("O",))


def test_every_object_gets_its_list(lines):
    path = lines({"tokens": []}, {"tokens": ["Dogs", "", "bark"]})
    empty, second = records("en-pos", path, confidence=True, n_best=2)
    assert empty == {"tokens": [], "predicted": [], "confidence": [], "n_best": []}
    assert len(second["predicted"]) == len(second["confidence"]) == 3


def test_predictions_are_scored_beside_the_gold_tags(lines, tmp_path):
    gold = lines({"tokens": ["The", "dog"], "tags": ["DET", "VERB"]})
    tagged = saved(tmp_path / "tagged", tag("en-pos", gold).decode())
    assert column_scores(tagged, "predicted")["accuracy"] == 0.5
    assert json.loads(run("eval", gold, "--predicted", tagged, "--json").out)["accuracy"] == 0.5


@pytest.mark.parametrize("documents", [None, "file", "line", "record"])
def test_its_own_output_reads_back(lines, tmp_path, documents):
    path = DATA / "sample.txt"
    expected = tag("en-pos", path)
    if documents == "record":
        path, documents = lines({"text": path.read_text()}), None
    own = saved(tmp_path / "own", tag("en-pos", path, output="jsonl", documents=documents).decode())
    assert tag("en-pos", own, output="tsv") == expected
    assert scores("en-pos", own)["accuracy"] == 1


def test_jsonl_spans(case):
    summary, emitted = learned(case / "train.jsonl")
    assert "3 sentences" in summary
    assert (emitted["B-LOC"], emitted["I-LOC"]) == ({"Bergen", "Cairo", "New"}, {"York"})
    assert scores(train(case / "train.jsonl").pipeline, case / "train.jsonl")["entities"]["f1"] == 1


@pytest.mark.parametrize(
    "members",
    [
        {"label": [[2, 5, "PER"]]},
        {"labels": [[2, 5, "PER"], [2, 5, "PER"]], "label": ["a class of the text"]},
        {"label": [], "entities": [{"start_offset": 2, "end_offset": 5, "label": "PER"}]},
        {"spans": [{"start": 2, "end": 5, "label": "PER"}], "tokens": [{"text": "x"}]},
        {"ents": [{"start": 1, "end": 6, "label": "PER"}], "spans": {}},
        {"label": [{"start": 2, "end": 5, "text": "Zoë", "labels": ["PER"]}]},
    ],
)
def test_each_tool_writes_spans_its_own_way(lines, members):
    assert learned(lines({"text": "🙂 Zoë ran"} | members))[1] == {
        "B-PER": {"Zoë"},
        "O": {"🙂", "ran"},
    }


def gold(path, model="en-ner", **options):
    """Return the sentences that the spans give."""
    written = tag(model, path, output="slash", keep_tags=True, **options)
    return written.decode().splitlines()


def test_spans_overrule_the_tokenizer(lines):
    spans = [[3, 8, "LOC"], [9, 11, "ORG"], [17, 27, "ORG"]]
    path = lines({"text": "ExxParisxBPx and Stop. Then go.", "label": spans})
    expected = "Exx/O Paris/B-LOC x/O BP/B-ORG x/O and/O Stop/B-ORG ./I-ORG Then/I-ORG go/O ./O"
    assert gold(path) == [expected]


def test_spans_count_the_markup(lines):
    path = lines({"text": "<p>To <b>AT&amp;T</b></p>", "label": [[6, 21, "ORG"]]})
    assert gold(path, markup=True) == ["To/O AT&T/B-ORG"]


def test_of_two_spans_that_overlap_the_longer_is_kept(lines):
    path = lines({"text": "New York Times", "label": [[0, 8, "LOC"], [0, 14, "ORG"]]})
    found, messages = with_warnings(gold, path)
    assert found == ["New/B-ORG York/I-ORG Times/I-ORG"] and "from 0 to 8 overlaps" in messages


def test_what_nobody_labelled_teaches_nothing(lines):
    path = lines(
        {"text": "a b", "spans": [{"start": 0, "end": 1, "label": "X"}], "answer": "accept"},
        {"text": "c", "answer": "accept"},
        {"text": "d", "spans": [{"start": 0, "end": 1, "label": "X"}], "answer": "reject"},
        {"text": "e"},
    )
    (_, emitted), messages = with_warnings(learned, path)
    assert emitted == {"B-X": {"a"}, "O": {"b", "c"}} and "2 of 5 words have no tag" in messages


@settings(max_examples=60)
@given(st.text("ab.é🙂 \nB'", min_size=1, max_size=20), st.sets(st.integers(0, 20), max_size=6))
def test_any_spans_come_back_as_entities(lines, text, edges):
    edges = sorted(edge for edge in edges if edge <= len(text))
    pairs = [(a, b) for a, b in zip(edges, edges[1:], strict=False) if text[a:b].strip()]  # noqa: RUF007
    path = lines({"text": text, "label": [[a, b, "PER"] for a, b in pairs]})
    (record,) = records("en-ner", path, keep_tags=True)
    assert [e["text"] for e in record["predicted"]["entities"]] == [
        text[a:b].strip() for a, b in pairs
    ]


def test_a_given_tokenizer_splits_the_corpus(lines):
    path = lines({"text": "Ada didn't.", "label": [[0, 3, "PER"]]})
    assert "n't" in learned(path, tokenizer=load("en-pos").tokenizer)[1]["O"]
    assert not train(path).pipeline.learned_tokenizer


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"text": "Ada"}, "no spans under"),
        ({"text": "Ada", "label": [[0, 4, "PER"]]}, "from 0 to 4 is no part of the text"),
        ({"text": "Ada", "label": [[2, 1, "PER"]]}, "from 2 to 1 is no part"),
        ({"text": "Ada", "label": [[0, 1.5, "PER"]]}, "expected a start, an end and a label"),
        ({"text": "Ada", "label": [[0, 1]]}, "expected a start, an end and a label"),
        ({"tokens": ["a", "b"], "tags": ["X"]}, "2 words, but 1 under 'tags'"),
        ({"tokens": ["a"], "other": 1}, "no list of tags; the keys are 'tokens', 'other'"),
    ],
)
def test_an_error_has_its_line(lines, members, message):
    with pytest.raises(Error, match=rf"a\.jsonl:1: .*{re.escape(message)}"):
        train(lines(members))


def test_words_beside_a_text_are_the_sentence_only_with_their_tags(lines):
    both = {"text": "I ran.", "words": ["the"], "labels": ["news", "short"]}
    assert records("en-pos", lines(both))[0]["predicted"]["sentences"][0]["words"][0] == "I"
    assert records("en-pos", lines(both), word_column="words")[0]["predicted"] == ["DET"]
    assert records("en-pos", lines(both | {"tags": ["X"]}))[0]["predicted"] == ["DET"]


def test_spans_that_are_shifted_into_words_are_warned_of(lines):
    _, messages = with_warnings(
        train, lines({"text": "😀 Take aspirin now", "label": [[8, 15, "DRUG"]]})
    )
    assert "a.jsonl:1: a span marks 'spirin ', or with --offset-unit utf-16 'aspirin'" in messages
    _, messages = with_warnings(train, lines({"text": "Take aspirin", "label": [[6, 12, "DRUG"]]}))
    assert "a.jsonl:1: a span marks 'spirin'; do the offsets count characters?" in messages
    assert (
        "offsets"
        not in with_warnings(train, lines({"text": "我住在上海", "label": [[3, 5, "LOC"]]}))[1]
    )
