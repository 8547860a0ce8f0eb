"""`hmmtag search`, and `Tagger.search`."""

import csv
import io
import json
import os
import pty
import subprocess

import pytest
from conftest import COMMAND, DATA, fails, run

import hmmtag

TEXT = "The old women met a young woman.\nNora Quist saw no woman at all today or tomorrow.\n"
PATTERN = '[upos="ADJ"] [lemma="woman"]'


def matches(pattern, *arguments, **options):
    return [
        row.split("\t")[2] for row in run("search", pattern, *arguments, **options).out.splitlines()
    ]


def test_raw_text_is_tagged_by_the_bundled_model_that_has_the_attributes():
    assert run("search", PATTERN, "--context", 2, stdin=TEXT).out == (
        "<stdin>:1\tThe\told women\tmet a\n<stdin>:1\tmet a\tyoung woman\t.\n"
    )
    assert matches('[entity="PER"]+ [pos="VERB"]', stdin=TEXT) == ["Nora Quist saw"]
    assert matches('"THE"%c []', stdin=TEXT) == ["The old"]
    assert matches('[tag="B-PER"]', "-m", "en-ner", stdin=TEXT) == ["Nora"]


@pytest.mark.parametrize("is_piped", [False, True])
@pytest.mark.parametrize(
    "options",
    ["conllu", "tsv", "conll", "jsonl", "jsonl --documents line", "vertical --column all"],
)
def test_a_tagged_file_is_searched_in_its_own_columns(tmp_path, options, is_piped):
    tagged = run("tag", "-m", "en", "--output-format", *options.split(), stdin=TEXT).out
    tagged = tagged.replace("ADJ", "INTJ").replace("PER", "CAT")
    (tmp_path / "tagged").write_text(tagged)
    given = ["--format", "conll"] if is_piped and options == "conll" else []
    given += [] if is_piped else [tmp_path / "tagged"]
    pattern = (
        '[upos="INTJ" & tag="INTJ" & xpos="JJ"] [lemma="woman" & feats=".*Plur"] | [entity="CAT"]+'
    )
    assert matches(pattern, *given, stdin=tagged) == ["old women", "Nora Quist"]
    assert matches('[upos="ADJ"]', *given, "-m", "en-pos", stdin=tagged) == ["old", "young"]


def test_a_corpus_with_one_column_of_tags(tmp_path):
    (tmp_path / "a.txt").write_text(
        "The/at old/jj dog/nn sleeps/vbz ./.\nA/at cat/nn sat/vbd ./.\n"
    )
    (tmp_path / "words.tsv").write_text("old\ndogs\n\nbark\n")
    assert matches('[tag="at"] [pos="jj"]?', tmp_path / "a.txt") == ["The old", "A"]
    assert matches('[upos="ADJ"]', tmp_path / "words.tsv") == ["old"]
    for attribute in "lemma", "entity":
        line = fails("search", f'[{attribute}="a"]', tmp_path / "a.txt", status=2)
        assert f"a.txt: it has no column {attribute}; give -m MODEL" in line


def test_counts_come_with_the_most_frequent_first():
    counted = ('[upos="ADJ"]? [lemma="woman"]', "--count")
    assert run("search", '"wom.n"', "--count", "lemma", stdin=TEXT).out == "3\twoman\n"
    assert run("search", *counted, "upos", stdin=TEXT).out == "2\tADJ NOUN\n1\tNOUN\n"
    out = run("search", *counted, "word", "--output-format", "jsonl", stdin=TEXT).out
    assert json.loads(out.splitlines()[0]) == {"count": 1, "word": "old women"}


def test_the_layouts_agree_and_keep_text_as_text(tmp_path):
    document = json.dumps({"id": "=a\tb", "text": 'Say = cmd("x") now'})
    (tmp_path / "in.jsonl").write_text(document)
    for name in "out.csv", "out.jsonl":
        run("search", '"="', "in.jsonl", "-o", name, cwd=tmp_path)
    found = json.loads((tmp_path / "out.jsonl").read_text())
    assert (found["location"], found["match"], found["start"], found["end"]) == ("=a b", "=", 4, 5)
    header, row = csv.reader(io.StringIO((tmp_path / "out.csv").read_text("utf-8-sig")))
    assert header == list(found)[:4] and row == ["'=a b", "Say", "'=", found["right"]]


def test_the_status_is_that_of_grep(tmp_path):
    assert run("search", '"zebra"', stdin=TEXT, status=1).err == ""
    assert run("search", '"zebra"', "--count", "word", stdin="", status=1).out == ""
    assert "at character 3" in fails("search", "[]]", status=2)
    assert "gives only upos" in fails("search", '[lemma="a"]', "-m", "en-pos", status=2)
    result = run("search", '"dog"', tmp_path / "missing", DATA / "sample.txt", status=2)
    assert "missing" in result.err and "\tdog\t" in result.out


def test_jobs_and_small_files_change_nothing(tmp_path):
    for k in range(12):
        (tmp_path / f"{k:02}.txt").write_text(TEXT * (20_000 if k == 5 else k))
    pattern = '[upos="ADJ"] "wom.n"'
    alone = [
        run("search", pattern, path, status=k == 0).out
        for k, path in enumerate(sorted(tmp_path.iterdir()))
    ]
    assert run("search", pattern, tmp_path, "--jobs", 2).out == "".join(alone)


def test_a_terminal_gets_an_aligned_concordance_as_lines_arrive():
    ours, theirs = pty.openpty()
    command = [*COMMAND, "search", '"woman"', "--format", "tokens"]
    environment = os.environ | {"NO_COLOR": ""}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=theirs, env=environment
    ) as process:
        os.close(theirs)
        lines = []
        with open(ours, encoding="utf-8") as screen:
            for text in (
                "a woman",
                "猫 \x1b[2J " + "very " * 3 + "extraordinarily" * 4 + " woman \x07",
            ):
                process.stdin.write(f"{text}\n".encode())
                process.stdin.flush()
                lines.append(screen.readline())
            process.stdin.close()
            assert process.wait() == 0
    assert len({line.index("\x1b[1;31mwoman\x1b[0m") for line in lines}) == 1
    assert "\x07" not in lines[1] and "…" in lines[1]


def test_python_yields_the_matches_with_their_documents():
    texts = ["", "Weak  tea, or thé vert.", "None here.", "Hot tea"]
    found = hmmtag.load().search('[upos="ADJ"] "tea"', iter(texts))
    assert list(found) == [hmmtag.Match("Weak  tea", 0, 9, 1), hmmtag.Match("Hot tea", 0, 7, 3)]
    with pytest.raises(hmmtag.Error, match="at character 1"):
        hmmtag.load().search("tea", texts)
