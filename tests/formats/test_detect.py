"""Format detection: it warns where it may be wrong, and is silent where it is right."""

import re

import pytest
from conftest import call, run
from library import learned, scores, with_warnings
from samples import EVERY, ROWS, SENTENCES, TAGGED, WORDS, read, save, sheet, written

from hmmtag.core.errors import Error

PROSE = {
    "one word": "Hello\n",
    "equal lines": "The ferry leaves early.\nA gull follows it.\nWe watch the water.\n",
    "verse": "grey water\ncold wind\n\nold lamp\nlow tide\n",
    "commas": "Yes, she said.\nNo, he said.\nWell, they left.\n",
    "greetings": "Hello, Ann\nThanks, Bob\nGoodbye, Cy\n",
    "indented": "\tThe ferry leaves at dawn.\n\tA gull follows it out.\n",
    "one tab": "Notes\nThe ferry leaves at dawn.\nFare:\ttwo crowns\nA gull follows.\nWe wait.\n",
    "slashes": "Take the bus and/or the ferry on 1/2/2024.\n",
    "links": "https://example.org/a\nSee https://example.org/b.html today\n",
    "markdown": "# Harbour\n\nThe ferry leaves at dawn.\n\n# Island\n\nNobody lives there now.\n",
    "capitals": "NO ENTRY\nKEEP OFF THE GRASS\nMIND THE GAP\n",
    "speech": '"Wait," she said.\n"Why?"\n"The tide is out."\n',
    "no spaces": "渡し船は夜明けに出る。\nかもめが後を追う。\n私たちは海を見る。\n",
}


@pytest.mark.parametrize("name", PROSE)
def test_prose_is_read_as_prose_without_a_warning(tmp_path, name):
    path = save(tmp_path, "a.txt", PROSE[name])
    found, messages = with_warnings(read, path)
    assert (found, messages) == with_warnings(read, path, format="text")
    assert "cannot split" in messages if name == "no spaces" else not messages


@pytest.mark.parametrize("name", ["tsv", "conll", "conllu", "slash"])
def test_a_corpus_is_recognised_without_a_name_or_a_warning(tmp_path, name):
    path = save(tmp_path, "corpus", EVERY[name])
    assert with_warnings(read, path) == (WORDS, "")
    assert with_warnings(read, path, tagged=True) == (SENTENCES, "")


def test_a_first_row_is_data_if_its_tag_recurs(tmp_path):
    path = save(tmp_path, "a.tsv", "word\ttag\nis\tverb\n\nlabel\ttag\n")
    assert with_warnings(read, path) == ([["word", "is"], ["label"]], "")


@pytest.mark.parametrize(
    ("name", "contents", "warning"),
    [
        ("a.txt", "ferry\ngull\nlamp\ntide\n", "read as prose.*--format tsv"),
        ("a.tsv", TAGGED["tsv"].replace("\n\n", "\n"), "one sentence of 27 words"),
        ("a.tsv", "a\tX\n" * 501, "one sentence of 501 words"),
        ("a.tsv", "a\tX\n\tX\nb\tY\n", "a.tsv:2: skipped this row.*empty word"),
        ("a.csv", "1,a,X\n1,b,Y\n,,\n1,c,X\n2,d,Y\n", "a.csv:4: sentence '1' goes on"),
        ("a.csv", "sent,word,tag\n1,a,X\n?,b,Y\n1,c,X\n", "a.csv:4: sentence '1' goes on"),
        ("a.csv", "0,a,X\n1,b,Y\n\n2,c,X\n3,d,Y\n", "all numbers; see --word-column"),
        (
            "a.tsv",
            "We watch the grey water.\tgood\nThe lamp is out again.\tbad\n",
            "holds sentences",
        ),
    ],
)
def test_a_suspicious_layout_is_warned_of(tmp_path, name, contents, warning):
    assert re.search(warning, with_warnings(read, save(tmp_path, name, contents))[1])


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([row[::-1] for row in ROWS], "look like words"),
        ([row and (*row, "-", row[0].lower()) for row in ROWS], "look like words"),
        ([*ROWS, ("gull", "noun")], "'NOUN' and 'noun' count as two tags"),
        ([*ROWS, ("gull", "NOUN.")], "count as two tags"),
        ([*ROWS, ("gull", "")], "1 of 28 words has no tag"),
    ],
)
def test_suspicious_tags_are_warned_of(tmp_path, rows, warning):
    corpus = save(tmp_path, "a.tsv", sheet(rows, "\t"))
    assert warning in written(tmp_path, "train", corpus, "--smoothing", "laplace")[1]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("a\t_\nb\t_\n", "column 2 is empty"),
        ("word\ttag\na\t\nb\t\n", "column 2 is empty"),
        ("a\t\nb\t\n", "column 2 is empty"),
        (EVERY["text"], "has no tags"),
    ],
)
def test_a_corpus_without_tags_is_refused(tmp_path, contents, message):
    with pytest.raises(Error, match=message):
        written(tmp_path, "train", save(tmp_path, "a.tsv" if "\t" in contents else "a", contents))


def test_gold_tags_that_the_model_lacks_are_warned_of(tmp_path):
    gold = save(tmp_path, "a.tsv", sheet([row and (*row, "O") for row in ROWS], "\t"))
    assert "is --column the right one?" in call("eval", gold)
    assert call("eval", gold, "--column", 2) == ""
    with pytest.raises(Error, match=r"a\.tsv:1: the model has no tag 'O'"):
        written(tmp_path, "tag", "--keep-tags", gold)


@pytest.mark.parametrize(
    ("predicted", "message"),
    [
        (TAGGED["tsv"].replace("café\tNOUN\n", ""), "p.tsv:2: .*'opens' stands where .*g.tsv:2"),
        (TAGGED["tsv"].removesuffix(".\tPUNCT\n\n"), "they end before .*g.tsv:30"),
        (TAGGED["tsv"] + "more\tADJ\n", "p.tsv:32: .*they continue after the gold words"),
    ],
)
def test_predictions_must_line_up(tmp_path, predicted, message):
    gold = save(tmp_path, "g.tsv", TAGGED["tsv"])
    with pytest.raises(Error, match=message):
        call("eval", gold, "--predicted", save(tmp_path, "p.tsv", predicted))


def test_headerless_id_text(case):
    for name in "docs.tsv", "memo.txt":
        message = run("tag", case / name).err
        assert "column 2 holds sentences" in message and "--format text" in message


def test_prose_far_down_a_list_of_words_is_warned_of():
    text = "The\ndog\nsleeps\n\n" * 200 + "Then it ran away from us.\n" * 3
    assert "<stdin>:801: warning: column 1 holds" in run("tag", "--format", "tsv", stdin=text).err


def test_unspaced_file(case, tmp_path):
    path = case / "input.txt"
    assert run("tag", path).out == run("tag", path, "--format", "text").out
    (tmp_path / "words").write_text("我们\n去\n北京\n。\n\n天气\n很\n好\n", "utf-8")
    assert run("tag", tmp_path / "words").out.count("\n\n") == 1  # so the table is kept


def test_klue_comments(case):
    summary, emitted = learned(case / "dev.tsv")
    assert "2 sentences" in summary and (emitted["B-PS"], emitted["B-LC"]) == ({"민", "지"}, {"부"})


def test_hashes_stay_words(tmp_path):
    for name, text in ("a.tsv", "##\tX\n##ing\tX\n"), ("a.conll", "## X\n##ing X\nand X\n"):
        (tmp_path / name).write_text(text)
        assert learned(tmp_path / name)[1]["X"] >= {"##", "##ing"}


def test_rows_from_zero(case):
    for name in "val.conllu", "val.tsv":
        assert scores("en-ner", case / name)["entities"]["f1"] == 1
    assert "read as --format tsv" in run("tag", case / "val.conllu").err


def test_treetagger_output(case, trained, tmp_path):
    assert learned(case / "tagged.txt")[0] == "vertical, column 2: 3 sentences, 16 words, 8 tags"
    padded = tmp_path / "padded"
    padded.write_text((case / "tagged.txt").read_text() + "\n\n", "utf-8-sig", newline="\r\n")
    assert learned(padded) == learned(case / "tagged.txt")
    with_breaks = tmp_path / "a.tsv"
    with_breaks.write_text((case / "tagged.txt").read_text().replace("\t.\n", "\t.\n\n"))
    for corpus in case / "tagged.txt", with_breaks:
        rows = run("tag", "-m", trained(corpus, "--column", "all"), case / "input.txt").out
        assert rows.split()[2::3] == ["Zorbia", "sell", "20", "quandong", "."]


def test_peoples_daily(case, tmp_path):
    assert "People's Daily" in run("train", case / "train.txt", "-o", tmp_path / "m").err


def test_srt_subtitles(case):
    assert "subtitles" in run("tag", case / "film.srt").err
    assert "subtitles" in run("tag", stdin=(case / "film.srt").read_bytes()).err
