"""Models with several columns, through the commands."""

import json
import subprocess
import sys
from pathlib import Path
from statistics import mean, stdev

import conllu
import pytest
from conftest import DATA, fails, run
from inflection import blanked, changed, rows, treebank, with_heads
from library import scores, train
from oracles import saved

import hmmtag

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
SAMPLE, TEXT = DATA / "sample.conllu", "The mice left Leith.\n"
MICE = {"upos": "NOUN", "xpos": "NNS", "feats": "Number=Plur", "lemma": "mouse"}


@pytest.fixture(scope="module")
def model(trained):
    return trained(SAMPLE, "--column", "all")


@pytest.fixture(scope="module")
def entity_model(trained):
    """A small stand-in for en-ner, which takes seconds to save as JSON."""
    return trained(DATA / "entities.tsv", "--type", "crf")


def mice(*options, stdin=TEXT):
    """Return the line that `tag` writes for the word `mice`."""
    lines = run("tag", *options, stdin=stdin).out.splitlines()
    return [line for line in lines if "mice" in line and line[0] != "#"].pop()


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("tsv", "mice\tNOUN\tNNS\tNumber=Plur\tmouse\tO"),
        ("conll", "mice NOUN NNS Number=Plur mouse O"),
        ("conllu", "2\tmice\tmouse\tNOUN\tNNS\tNumber=Plur\t_\t_\t_\tNER=O"),
        ("vertical", "mice\tNOUN\tmouse"),
        ("slash", "The/DET mice/NOUN left/VERB Leith/PROPN ./PUNCT"),
    ],
)
def test_each_format_shows_its_columns_in_one_order(model, output, expected):
    for name in f"{model},en-ner", f"en-ner,{model}":
        assert mice("-m", name, "--output-format", output) == expected


def test_jsonl_has_the_columns_and_the_entities(model, tmp_path):
    options = "-m", f"{model},en-ner", "--output-format", "jsonl"
    found = json.loads(mice(*options, stdin="The mice left London."))
    assert found["tags"] == found["columns"]["upos"]
    assert {name: own[1] for name, own in found["columns"].items()} == MICE | {"entity": "O"}
    assert [entity["text"] for entity in found["entities"]] == ["London"]
    document = json.loads(mice(*options, stdin='{"text": "The mice left London."}'))
    assert document["predicted"] == {"sentences": [found], "entities": found["entities"]}
    listed = json.loads(mice(*options, stdin=json.dumps({"tokens": found["words"]})))
    assert listed["columns"] == found["columns"]
    alone = run("tag", "-m", "en-ner", "--output-format", "entities", stdin="I left London.").out
    assert run("tag", *options[:3], "entities", stdin="I left London.").out == alone != ""


def test_conllu_keeps_all_but_those_columns(model, tmp_path):
    gold = with_heads(SAMPLE.read_text())
    blank = saved(tmp_path / "a.conllu", blanked(gold, 2, 3, 4, 5))
    assert run("tag", "-m", model, blank).out == gold
    assert run("tag", "-m", model, blank, "--column", "lemma").out == blanked(gold, 3, 4, 5)


def test_a_table_gets_a_heading_for_each_column(model):
    lines = run("tag", "-m", model, stdin="word\ttag\nThe\ta\nmice\tb\n").out.splitlines()
    assert lines[0] == "word\ttag\tpredicted_upos\tpredicted_xpos\tpredicted_feats\tpredicted_lemma"
    assert lines[2].split("\t") == ["mice", "b", *MICE.values()]


def test_column_chooses_among_them(model):
    assert mice("-m", model, "--column", "lemma,xpos") == "mice\tNNS\tmouse"
    assert "no column entity" in fails("tag", "-m", model, "--column", "entity", status=2)
    assert mice("-m", model, "--column", "Lemma") == "mice\tmouse"
    assert mice("-m", model, "--column", "all", "--output-format", "vertical").count("\t") == 4
    assert "no column lemmas" in fails("tag", "-m", model, "--column", "lemmas", status=2)
    assert "it gives no lemmas" in run("tag", "--column", "lemma", stdin=TEXT).err
    line = fails("tag", "-m", model, "--column", "lemma", "--confidence", status=2)
    assert "--confidence needs the column upos" in line


def test_other_paths_and_the_confidence_come_last(model):
    cells = mice("-m", model, "--n-best", 30, "--confidence").split("\t")
    assert cells[1:5] == list(MICE.values()) and len(cells) == 35 and float(cells[-1]) > 0.5
    assert len(mice("--n-best", 30).split("\t")) == 31


def test_kept_tags_guide_the_other_columns_and_given_values_stay(model):
    text = "1\tleaves\t_\t{}\t_\t_\t_\t_\t_\t_\n2\tmice\tmicro\t_\tMINE\t_\t_\t_\t_\t_\n\n"
    for upos, lemma in ("NOUN", "leaf"), ("VERB", "leave"):
        first, second = rows(run("tag", "-m", model, "--keep-tags", stdin=text.format(upos)).out)
        assert first[2:4] == [lemma, upos] and second[2:5] == ["micro", "NOUN", "MINE"]


def test_jobs_change_nothing(model, tmp_path):
    corpus = saved(tmp_path / "a.conllu", treebank(6000))
    assert run("tag", "-m", model, corpus, "-j", 2).out == run("tag", "-m", model, corpus).out


def test_the_output_is_valid_at_level_2_given_heads(model, tmp_path):
    text = (DATA / "sample.txt").read_text() + "Zoe\u0308s 10\xa0000s <b> _ s ies İs ßs.\n"
    written = run("tag", "-m", f"{model},en-ner", "--output-format", "conllu", stdin=text).out
    path = saved(tmp_path / "a.conllu", with_heads(written))
    command = [Path(sys.executable).with_name("udvalidate"), "--lang", "ud", "--level", "2", path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


# Joining


def test_a_file_of_that_very_name_wins(model, tmp_path):
    (tmp_path / "en-pos,en-ner").write_bytes(model.read_bytes())
    found = run("tag", "-m", "en-pos,en-ner", stdin="mice", cwd=tmp_path).out
    assert found.split() == ["mice", *MICE.values()]


def test_the_first_model_tokenizes_the_text(trained, tmp_path):
    other = trained(saved(tmp_path / "a.conllu", treebank(100)), "--column", "xpos")
    for name, words in (f"{other},en-ner", "zu dem"), (f"en-ner,{other}", "zum"):
        lines = run("tag", "-m", name, stdin="zum").out.split("\n")
        assert " ".join(line.split("\t")[0] for line in lines).strip() == words


def test_bad_joins_get_one_line(model, tmp_path):
    assert "two models fill the column upos" in fails("tag", "-m", f"en-pos,{model}")
    assert "nothing: no such model" in fails("tag", "-m", "en-pos,nothing")
    assert "would replace an input" in fails("tag", "-m", f"en-ner,{model}", "-o", model)


@pytest.mark.parametrize("extension", ["npz", "json"])
def test_joined_models_are_saved_as_one(model, entity_model, tmp_path, extension):
    joined = hmmtag.load(f"{model},{entity_model}")
    joined.save(tmp_path / f"both.{extension}")
    text = (DATA / "sample.txt").read_text()
    assert hmmtag.load(tmp_path / f"both.{extension}").annotate(text) == joined.annotate(text)


@pytest.mark.parametrize("extension", ["npz", "json"])
def test_plain_tables_take_other_columns_and_models_without_a_warning(
    trained, entity_model, tmp_path, extension
):
    tables = trained(SAMPLE, "--column", "all", "--smoothing", "laplace", "--order", 1)
    hmmtag.load(f"{tables},{entity_model}").save(tmp_path / f"both.{extension}")
    result = run("tag", "-m", tmp_path / f"both.{extension}", stdin=TEXT)
    assert "\tmouse\tO\n" in result.out and result.err == ""


# The other commands


@pytest.mark.parametrize("command", ["likelihood", "explain", "sample", "inspect --word mice"])
def test_a_command_for_one_column_says_which(model, trained, command):
    ours, theirs = (run(*command.split(), "-m", m, stdin=TEXT) for m in (model, trained(SAMPLE)))
    assert ours.out == theirs.out and "first column, upos" in ours.err and not theirs.err


def test_continued_training_says_what_is_left_out(model, tmp_path):
    output = "-o", tmp_path / "model"
    assert "lacks xpos, feats and lemma" in run("train", SAMPLE, "--update", model, *output).err
    assert "first column, upos" in run("train-unsup", "--init", model, *output, stdin=TEXT).err


def test_inspect_lists_the_columns(model):
    found = json.loads(run("inspect", "-m", f"{model},en-ner", "--json").out)["columns"]
    assert list(found) == [*MICE, "entity"] and found["entity"]["licence"] == "CC BY-SA 4.0"
    assert found["lemma"]["values"] == len({row[2] for row in rows(SAMPLE.read_text())})
    assert "lemma   lemmatizer" in run("inspect", "-m", model).out


def test_python_gives_what_the_command_does(model):
    tagger = hmmtag.train(SAMPLE, column=list(MICE))
    document = tagger.annotate(TEXT)
    assert document.sentences[0].words[1].columns == MICE
    written = run("tag", "-m", model, "--output-format", "conllu", stdin=TEXT).out
    assert document.to_conllu()[0].serialize() == written
    assert tagger.tag_conllu(conllu.parse(blanked(written, 2, 3, 4, 5))[0]).serialize() == written
    assert tagger.tag(["mice"]) == [("mice", "NOUN")]
    printed = run("eval", SAMPLE, "-m", model, "--json", "--from-text").out
    assert tagger.evaluate(SAMPLE, from_text=True) == json.loads(printed)


# Training


@pytest.mark.parametrize(
    ("asked", "blank", "learned", "message"),
    [
        ("all", [4], "upos feats lemma", "left out xpos,"),
        ("all", [3, 5], "xpos lemma", "left out upos and feats,"),
        ("all", [2, 4, 5], "upos", "left out xpos, feats and lemma,"),
        ("lemma,upos", [], "upos lemma", "also lemma"),
        ("feats,xpos", [3], "xpos feats", "column xpos"),
    ],
)
def test_the_columns_that_are_asked_for_and_filled_are_learned(
    tmp_path, asked, blank, learned, message
):
    corpus = blanked(SAMPLE.read_text(), *blank)
    assert message in run("train", "--column", asked, "-o", tmp_path / "a", stdin=corpus).err
    assert mice("-m", tmp_path / "a").split("\t")[1:] == [MICE[name] for name in learned.split()]


def test_tables_and_json_may_name_the_columns_too(model, tmp_path):
    table = "word\tlemma\tUPOS\n" + "".join(
        "\t".join(row[1:4]) + ("\n\n" if row[1] == "." else "\n")
        for row in rows(SAMPLE.read_text())
    )
    texts = {"a.tsv": table, "b.tsv": table.replace("UPOS", "POS")}
    for name, output in ("a.jsonl", "jsonl"), ("a.vrt", "vertical"):
        texts[name] = run("tag", "-m", model, SAMPLE, "--output-format", output).out
    for name, text in texts.items():
        pipeline = train(saved(tmp_path / name, text), column="upos,lemma").pipeline
        assert scores(pipeline, SAMPLE)["columns"]["lemma"]["accuracy"] == 1
        found = scores(model, tmp_path / name)["columns"]
        assert found["lemma"]["accuracy"] == found["upos"]["accuracy"] == 1


@pytest.mark.parametrize(
    ("options", "corpus", "status", "message"),
    [
        ("--column all", "a\tX\n", 1, "does not name its columns"),
        ("--column all", "", 1, "no sentences"),
        ("--column upos,lemma", blanked(treebank(3), 3), 1, "no word has upos"),
        ("--column upos,deprel", treebank(3), 2, "has no column deprel"),
        ("--column all --update en-pos", treebank(3), 2, "--update adds to one column"),
        (
            "--column all --type crf --feature-columns xpos",
            treebank(3),
            2,
            "xpos cannot be in both",
        ),
        ("--folds 4", treebank(3), 1, "3 sentences cannot fill 4 folds"),
        ("--json", treebank(3), 2, "--json goes with --folds"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_learned_gets_one_line(tmp_path, options, corpus, status, message):
    command = "train", *options.split(), "-o", tmp_path / "a"
    assert message in fails(*command, stdin=corpus, status=status)
    assert not (tmp_path / "a").exists()


def test_one_word_is_enough(tmp_path):
    corpus = "1\tmice\tmouse\tNOUN\tNNS\tNumber=Plur\t_\t_\t_\t_\n"
    run("train", "--column", "all", "-o", tmp_path / "a", stdin=corpus)
    assert mice("-m", tmp_path / "a").split("\t") == ["mice", *MICE.values()]


@pytest.mark.parametrize("column", ["upos", "all"])
def test_each_fold_scores_as_training_on_the_others_would(tmp_path, column):
    noisy = changed(treebank(31), lambda r: [*r[:3], "X", *r[4:]] if "ak" in r[1] else r)
    sentences = [each + "\n\n" for each in noisy.strip().split("\n\n")]
    command = "train", "--column", column, "--folds", 3
    found = json.loads(run(*command, "--json", stdin="".join(sentences)).out)
    expected = []
    for low, high in (0, 11), (11, 21), (21, 31):
        rest = saved(tmp_path / "rest.conllu", "".join(sentences[:low] + sentences[high:]))
        fold = saved(tmp_path / "fold.conllu", "".join(sentences[low:high]))
        expected.append(scores(train(rest, column=column).pipeline, fold))
    values = [each["accuracy"] for each in expected]
    assert found["folds"] == values and len(set(values)) > 1
    assert [found["mean"], found["deviation"]] == pytest.approx([mean(values), stdev(values)])
    for name, own in found.get("columns", {}).items():
        assert own["folds"] == [each["columns"][name]["accuracy"] for each in expected]
    assert len(found.get("columns", ())) == (4 if column == "all" else 0)


def test_a_fold_that_lacks_a_column_gets_one_line(tmp_path):
    full = saved(tmp_path / "a.conllu", treebank(6))
    bare = saved(tmp_path / "b.tsv", "word\tupos\n" + "mice\tNOUN\nran\tVERB\n\n" * 3)
    messages = run("train", full, bare, "--column", "all", "--folds", 3, status=1).err
    assert "b.tsv: there is no xpos to score (in fold 3)" in messages


def test_folds_with_an_output_also_train_on_everything(model, tmp_path):
    command = "train", "--column", "all", "--folds", 2, "-o", tmp_path / "a"
    lines = run(*command, stdin=SAMPLE.read_text()).out.splitlines()
    assert [line.split()[0] for line in lines] == ["fold", "1", "2", "mean", "deviation"]
    assert (tmp_path / "a").read_bytes() == model.read_bytes()


def test_only_the_users_own_blanks_draw_a_warning(tmp_path):
    """Training adds a word for each default tag that is missing, and that word has no lemma."""
    arguments = "--column", "all", "-o", tmp_path / "model.npz"
    assert "warning: no " not in run("train", SAMPLE, *arguments).err
    partial = tmp_path / "partial.conllu"
    partial.write_text(SAMPLE.read_text().replace("\tthe\tDET", "\t_\tDET"))
    assert "warning: no lemma on " in run("train", partial, *arguments).err
