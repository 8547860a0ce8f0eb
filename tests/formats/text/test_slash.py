"""`word_TAG` and `word|POS|tag`."""

import pytest
from conftest import fails, run
from library import learned, tag, with_warnings, words
from oracles import saved


def test_word_underscore_tag(case):
    assert learned(case / "train.txt")[0] == "slash: 3 sentences, 18 words, 5 tags"


def test_word_pos_tag_pipes(case):
    summary, emitted = learned(case / "train.txt")
    assert summary == "slash, column 3: 3 sentences, 17 words, 5 tags (IOB2)"
    assert emitted["I-LOC"] == {"York"}
    assert list(learned(case / "train.txt", column="2")[1]) == ["NN"]


def test_words_may_hold_the_separator_or_lack_a_tag(tmp_path):
    text = "New_York_N __S and/or_C a_N a_N a_N a_N a_N a_N b__ M. _UH\n"
    path = saved(tmp_path / "a", text + "a_N " * 9)
    (_, emitted), messages = with_warnings(learned, path)
    assert emitted == {"N": {"New_York", "a"}, "S": {"_"}, "C": {"and/or"}}
    assert "a:1: 3 of 21 words have no tag" in messages
    assert words(path)[0][-3:] == ["b", "M.", "_UH"]


def test_tagging_rewrites_one_part(tmp_path):
    path = saved(tmp_path / "a", "The|X|O  dog|X|O\r\n")
    assert tag("en-pos", path) == b"The|X|DET  dog|X|NOUN\r\n"
    assert tag("en-pos", path, column="2") == b"The|DET|O  dog|NOUN|O\r\n"
    path = saved(tmp_path / "b", "The_X dog\n")
    assert tag("en-pos", path, format="slash", separator="_") == b"The_DET dog_NOUN\n"


def test_the_separator_serves_the_output_too():
    written = run("tag", "--output-format", "slash", "--separator", "#", stdin="The dog\n").out
    assert written == "The#DET dog#NOUN\n"
    assert run("tag", "--separator", "#", stdin=written).out == written
    assert run("tag", "--format", "slash", stdin="The_X dog_X\n").out == "The_DET dog_NOUN\n"
    assert "not one ASCII punctuation character" in fails("tag", "--separator", "ab", status=2)


@pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
def test_names_with_underscores_are_prose(tmp_path):
    assert b"\t" in tag("en-pos", saved(tmp_path / "a", "open_file close_file\n"))
