"""Every output format from every input format."""

import json
import re

import conllu
import library
import pytest
from conftest import ROOT, call, fails, run
from library import with_warnings
from oracles import saved
from samples import EVERY, SENTENCES, SLASH, TAGGED, WORDS, read, save, set_preview_bytes, written

import hmmtag
from hmmtag.core.errors import UsageError
from hmmtag.streams import source

pytestmark = pytest.mark.filterwarnings("ignore:.*header")
OUTPUTS = ["tsv", "conll", "conllu", "slash", "jsonl"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("writing")


@pytest.fixture(scope="module")
def tag(folder):
    """Return a function from a format, a text and options to the output and the warnings."""
    names = re.sub("/(?!PROPN|NOUN)[A-Z]+", "/O", SLASH).replace("/PROPN", "/B-PER")
    for name, text in ("pos", SLASH), ("ner", names.replace("/NOUN", "/B-THING")):
        call("train", "-q", save(folder, "train", text * 3), "-o", folder / name)

    def run(name, text, *options, model="pos"):
        path = save(folder, f"in.{name}", text)
        out, messages = written(
            folder, "tag", "-m", folder / model, "--format", name, path, *options
        )
        return out.decode(), re.sub(".*header.*", "", messages)

    return run


def read_back(folder, text, name, **options):
    if name != "jsonl":
        return read(save(folder, "out", text), format=name, tagged=True, **options)
    records = map(json.loads, text.splitlines())
    return [list(zip(record["words"], record["tags"], strict=True)) for record in records]


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("name", EVERY)
def test_output_reads_back(folder, tag, name, output):
    out, messages = tag(name, EVERY[name], "--output-format", output)
    assert (read_back(folder, out, output), messages) == (SENTENCES, "")
    assert tag(name, "", "--output-format", output) == ("", "")


@pytest.mark.parametrize("name", EVERY)
def test_confidence_is_the_same_in_every_format(tag, name):
    def out(output):
        return tag(name, EVERY[name], "--confidence", "--output-format", output)[0]

    records = map(json.loads, out("jsonl").splitlines())
    expected = [f"{value:.4f}" for record in records for value in record["confidence"]]
    assert len(expected) == 27
    for output in "tsv", "conll":
        assert [row.split()[-1] for row in out(output).splitlines() if row] == expected
    tokens = [token for sentence in conllu.parse(out("conllu")) for token in sentence]
    assert [token["misc"]["Confidence"] for token in tokens] == expected
    with pytest.raises(UsageError, match="cannot hold --confidence"):
        out("slash")


@pytest.mark.parametrize("name", EVERY)
def test_n_best_adds_a_column_for_each_path(tag, name):
    def out(output):
        return tag(name, EVERY[name], "--n-best", 3, "--output-format", output)[0]

    paths = [json.loads(line)["n_best"] for line in out("jsonl").splitlines()]
    expected = [list(row) for best in paths for row in zip(*(p["tags"] for p in best), strict=True)]
    for output in "tsv", "conll":
        assert [row.split()[-3:] for row in out(output).splitlines() if row] == expected
    for output in "conllu", "slash":
        with pytest.raises(UsageError, match="cannot hold --n-best"):
            out(output)


def test_a_header_gains_a_heading_for_each_new_column(tag):
    out, _ = tag("csv", TAGGED["csv"], "--n-best", 2, "--confidence")
    assert out.startswith("sentence,word,tag,predicted,predicted,confidence\n1,The,DET,DET,")


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("name", TAGGED)
def test_given_tags_stay_and_blank_ones_are_decoded(folder, tag, name, output):
    text = TAGGED[name].replace("VERB", "_").replace("NUM", "ADJ")
    out, _ = tag(name, text, "--keep-tags", "--output-format", output)
    expected = [[(word, t.replace("NUM", "ADJ")) for word, t in row] for row in SENTENCES]
    assert read_back(folder, out, output) == expected


@pytest.mark.parametrize("name", EVERY)
def test_a_dictionary_binds_its_words(folder, tag, name):
    dictionary = save(folder, "dictionary", "café\tADJ\n")
    out, _ = tag(name, EVERY[name], "--dictionary", dictionary, "--output-format", "jsonl")
    assert read_back(folder, out, "jsonl")[0][1] == ("café", "ADJ")


@pytest.mark.parametrize("name", EVERY)
def test_entities_count_characters_in_text_and_else_words(tag, name):
    out, _ = tag(name, EVERY[name], "--output-format", "entities", model="ner")
    rows = [line.split("\t") for line in out.splitlines()]
    assert [(row[0], row[3], row[5]) for row in rows] == [
        ("1", "THING", "café"),
        ("2", "PER", "Zoë"),
        ("3", "THING", "crowns"),
        ("4", "THING", "gull"),
    ]
    assert rows[0][1:3] == (["4", "8"] if name == "text" else ["1", "2"])
    for output in "entities", "jsonl":
        assert tag(name, "\n", "--output-format", output, model="ner") == ("", "")


@pytest.mark.parametrize("column", ["upos+feats", "feats", "misc:Kind"])
def test_named_columns_are_written_where_they_were_read(folder, tag, column):
    rows = [
        "1\towls\t_\tNOUN\t_\tCase=Nom|Number=Plur\t_\t_\t_\tGloss=x|Kind=bird",
        "2\thoot\t_\tVERB\t_\t_\t_\t_\t_\t_",
    ]
    gold = "\n".join(rows) + "\n\n"
    call("train", "-q", save(folder, "a.conllu", gold * 3), "--column", column, "-o", folder / "m")
    erased = {"upos+feats": "NOUN|VERB|Case.*Plur", "feats": "Case.*Plur", "misc:Kind": "bird"}
    assert tag("conllu", re.sub(erased[column], "_", gold), model="m") == (gold, "")
    out, _ = tag("tokens", "owls hoot", "--output-format", "conllu", "--confidence", model="m")
    expected = read_back(folder, gold, "conllu", column=column)
    assert read_back(folder, out, "conllu", column=column) == expected


@pytest.mark.parametrize("output", [None, "conllu", "slash", "jsonl", "entities"])
@pytest.mark.parametrize("name", [*EVERY, "paragraphs"])
def test_output_depends_on_neither_blocks_nor_jobs(tag, monkeypatch, name, output):
    options = ["--output-format", output] if output else []
    if name == "paragraphs":
        name, options = "text", [*options, "--paragraphs"]
    text = EVERY[name] + ("\n" if name in ("text", "tokens", "slash") else "")
    text += text.partition("\n")[2] * 5 if name == "csv" else text * 5
    text = "\ufeff" + text.replace("\n", "\r\n")
    whole = tag(name, text, *options, model="ner")
    set_preview_bytes(monkeypatch, 200)
    for piece, jobs in (7, 1), (100, 2):
        monkeypatch.setattr(source, "PIECE", piece)
        assert tag(name, text, *options, "-j", jobs, model="ner") == whole


@pytest.mark.parametrize("name", ["tsv", "conll", "conllu", "slash"])
@pytest.mark.parametrize("line_end", ["", "\n", "\r\n", "\n\n"])
def test_one_file_does_not_run_on_into_the_next(folder, tag, name, line_end):
    text = TAGGED[name].rstrip() + line_end
    out, _ = tag(name, text, save(folder, "empty", ""), save(folder, "second", text))
    assert read_back(folder, out, name) == SENTENCES * 2


@pytest.mark.parametrize("text", ["a\tX\n\tX\nb\tY\n", "1-2\tab\t_\n1\ta\tX\n2\tb\tY\n"])
def test_rows_that_get_no_tag_read_back(folder, tag, text):
    out, _ = tag("tsv", "# a comment\n" + text)
    assert with_warnings(read, save(folder, "out.tsv", out))[0][0] == ["a", "b"]


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(
    "word",
    ["12 400", "a\tb", "-DOCSTART-", '"a,b"', '""', '"', "#", "# a", "a/b", "/", "_", "\ufeffa"],
)
def test_a_word_reads_back_or_is_warned_of(folder, tag, word, output):
    cell = '"' + word.replace('"', '""') + '"'
    out, messages = tag("csv", f"tag,word\nA,{cell}\nB,waits\n", "--output-format", output)
    if messages:
        assert "in.csv:2: " in messages and f"will not read back from {output}" in messages
        assert output != "jsonl" and word not in ('"', "#", "a/b", "/", "_")
    else:
        assert [word for word, _ in read_back(folder, out, output)[0]] == [word, "waits"]


@pytest.mark.parametrize(("name", "output"), [("A/B", "slash"), ("A B", "conll")])
def test_a_tag_that_does_not_fit_is_warned_of(folder, tag, name, output):
    call("train", "-q", save(folder, "odd.tsv", f"a\t{name}\n"), "-o", folder / "odd")
    assert (
        f"'{name}' will not read" in tag("tokens", "a", "--output-format", output, model="odd")[1]
    )


def test_slash_gives_a_line_for_each_line_of_text(tag):
    out, _ = tag(
        "text", "\n" + EVERY["text"].replace("\n", " ", 2) + "\n", "--output-format", "slash"
    )
    sizes = [len(line.split()) for line in out.splitlines()]
    assert sizes == [0, sum(map(len, WORDS[:3])), len(WORDS[3]), 0]


def test_wrong_column(case, trained, tmp_path):
    model, gold = trained(case / "penn.tsv"), case / "gold.conllu"
    assert "are no universal tags" in (messages := run("tag", "-m", model, gold).err)
    assert "--column xpos" in messages
    from_text = "tag", "-m", model, "--output-format", "conllu", "--column"
    result = run(*from_text, 5, stdin="Dogs bark")
    assert "1\tDogs\t_\t_\tNNS\t" in result.out and not result.err
    for column in "form", "id":
        assert "cannot take the place" in fails(*from_text, column, stdin="Dogs bark", status=2)
        assert "see --column" in fails("tag", "-m", model, gold, "--column", column)

    expected = library.tag(model, gold, column="xpos")
    assert b"\tNOUN\tNNS\t" in expected
    filled = saved(tmp_path / "filled.conllu", expected.decode())
    for tagger in (
        hmmtag.train(filled, column=5),
        hmmtag.train(case / "penn.tsv", column="xpos"),
        hmmtag.train([[("Dogs", "NNS"), ("bark", "VBP")]], column="xpos"),
    ):
        tagger.save(tmp_path / "model")
        assert with_warnings(library.tag, tmp_path / "model", gold) == (expected, "")


def test_tab_in_token(case):
    for output, separator, width in ("conllu", "\t", 10), ("tsv", "\t", 6), ("conll", None, 6):
        result = run("tag", "-m", "en", case / "tokens.jsonl", "--output-format", output)
        rows = [row for row in result.out.splitlines() if row and not row.startswith("#")]
        assert [len(row.split(separator)) for row in rows] == [width] * 5
        assert "will not read back" in result.err
    assert len(run("tag", case / "tokens.jsonl", "--output-format", "slash").out.split()) == 5
    assert run("likelihood", case / "tokens.jsonl").out.count("\n") == 1


def test_output_name(case, tmp_path):
    for name in "out.xlsx", "out.tsv.gz":
        assert "--output-format" in run("tag", case / "docs.jsonl", "-o", tmp_path / name).err
    for name in "out.jsonl", "out.json", "out.txt", "out.vrt", "out":
        assert not run("tag", case / "docs.jsonl", "-o", tmp_path / name).err
    for name, opening in ("out.csv", "id,sentence,"), ("out.html", "<!doctype html>"):
        assert not run("tag", case / "docs.jsonl", "-o", tmp_path / name).err
        assert (tmp_path / name).read_text("utf-8-sig").lower().startswith(opening)


def test_formula_in_entities(case):
    result = run("tag", "-m", "en-ner", case / "docs.jsonl", "--output-format", "entities")
    assert result.out.startswith("=1+2\t")
    assert "not for spreadsheets" in (ROOT / "docs" / "formats.md").read_text("utf-8")
