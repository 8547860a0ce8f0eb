"""`eval` on several columns, and on other tokenizations against the CoNLL 2018 scorer."""

import json
import random
import re
from itertools import pairwise

import pytest
from conftest import DATA, fails, run
from inflection import blanked, changed, rows, treebank, with_heads
from library import scores, tag
from oracles import saved
from pytest import approx
from udtools import udeval

from hmmtag.core.options import ReadOptions
from hmmtag.evaluation.report import ScoreOptions
from hmmtag.parallel.workers import Workers
from hmmtag.tasks.evaluate_predictions import evaluate_file

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
SAMPLE = DATA / "sample.conllu"
THEIRS = {"words": "Words", "sentences": "Sentences", "upos": "UPOS", "xpos": "XPOS"}
THEIRS |= {"feats": "UFeats", "lemma": "Lemmas"}


@pytest.fixture(scope="module")
def model(trained):
    return trained(SAMPLE, "--column", "all")


def official(gold, system):
    found = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in (gold, system)))
    return approx({ours: found[theirs].f1 for ours, theirs in THEIRS.items()})


def predicted(gold, system, options=None):
    found = evaluate_file(
        str(system), None, [str(gold)], options or ReadOptions(), ScoreOptions(), Workers()
    )
    return found.scores


def tokenize_at_random(text, rng):
    """Return CoNLL-U with any tokens, any words within them, and any sentences."""
    boundaries = [0, *(k for k in range(1, len(text)) if rng.random() < 0.55), len(text)]
    lines, n = [], 0
    for start, end in pairwise(boundaries):
        token = text[start:end]
        forms = rng.choices(["a", "b", "A", "ab"], k=rng.randint(2, 3))
        if rng.random() < 0.3:
            lines.append(f"{n + 1}-{n + len(forms)}\t{token}" + "\t_" * 8)
        else:
            forms = [rng.choice([token, " ".join(token)])]
        for form in forms:
            n += 1
            feats = rng.choice(["_", "Case=Nom", "Case=Nom|Typo=Yes", "Typo=Yes", "Case=Acc"])
            values = rng.choice("ab_"), rng.choice("XY"), rng.choice("XY_"), feats
            lines.append("\t".join([str(n), form, *values, *"____"]))
        if rng.random() < 0.2 or end == len(text):
            lines, n = [*lines, ""], 0
    return with_heads("\n".join(lines) + "\n")


@pytest.mark.parametrize("seed", range(60))
def test_any_two_tokenizations_score_as_the_official_scorer_says(tmp_path, seed):
    rng = random.Random(seed)
    text = "".join(rng.choices("abé", k=60))
    gold, system = (saved(tmp_path / f"{n}.conllu", tokenize_at_random(text, rng)) for n in "gs")
    found = predicted(gold, system)
    assert found["aligned"] == official(gold, system)
    recall = udeval.evaluate(*(udeval.load_conllu_file(str(p)) for p in (gold, system)))[
        "UPOS"
    ].recall
    assert found["accuracy"] == approx(recall)


def test_from_text_is_tag_on_the_paragraphs_and_then_the_official_scorer(trained, tmp_path):
    """The model is too small to know `zum`, and a paragraph without periods hides its sentences."""
    model = trained(saved(tmp_path / "train.conllu", treebank(2, seed=3)), "--column", "all")
    sentences = treebank(30, seed=1).strip().split("\n\n")
    for k in range(0, 30, 4):
        sentences[k] = re.sub(r"\.\n(?s:(.*))SpaceAfter=No\n.*", r"\n\1_", sentences[k])
    paragraphs = ["\n\n".join(sentences[k : k + 5]) for k in range(0, 30, 5)]
    gold = saved(tmp_path / "gold.conllu", "".join(f"# newpar\n{p}\n\n" for p in paragraphs))
    text = "\n\n".join(" ".join(re.findall("# text = (.*)", each)) for each in paragraphs)
    written = tag(model, saved(tmp_path / "a.txt", text), output="conllu", paragraphs=True)
    system = saved(tmp_path / "system.conllu", with_heads(written.decode()))

    found = scores(model, gold, from_text=True)
    assert found["aligned"] == official(gold, system) == predicted(gold, system)["aligned"]
    assert max(found.pop("aligned").values()) < 1 and found == scores(model, gold)
    line = fails("eval", gold, "-m", model, "--from-text", "--fail-under", 1)
    assert f"aligned F1 {predicted(gold, system)['aligned']['upos']:.6g} is below" in line


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# text = A gull watches the boats.\n", "", "a.conllu:21: this sentence has no `# text`"),
        ("A gull watches", "A gull sees", "'sees' stands where .*a.conllu:24 has 'watches'"),
    ],
)
def test_from_text_needs_the_text_of_the_words(model, tmp_path, old, new, message):
    gold = saved(tmp_path / "a.conllu", SAMPLE.read_text().replace(old, new))
    assert re.search(message, fails("eval", gold, "-m", model, "--from-text"))


def test_each_column_scores_as_its_predictions_do_alone(model, tmp_path):
    gold = saved(
        tmp_path / "gold.conllu", SAMPLE.read_text().replace("ou", "ea").replace("NS", "S")
    )
    system = saved(tmp_path / "system.conllu", tag(model, gold).decode())
    found = scores(model, gold)
    assert found == found["columns"]["upos"] | {"columns": found["columns"]}
    assert list(found["columns"]) == ["upos", "xpos", "feats", "lemma"]
    for name, own in found["columns"].items():
        field = {"lemma": 2, "upos": 3, "xpos": 4, "feats": 5}[name]
        pairs = zip(rows(gold.read_text()), rows(system.read_text()), strict=True)
        assert own["accuracy"] * own["tokens"] == approx(
            sum(a[field] == b[field] for a, b in pairs)
        )
        assert own.keys() == found.keys() - {"columns"}
        assert scores(model, gold, column=name)["columns"] == {name: own}
        assert predicted(gold, system)["columns"][name]["accuracy"] == own["accuracy"]
        assert predicted(gold, system, ReadOptions(column=name))["accuracy"] == own["accuracy"]
    assert found["columns"]["xpos"]["accuracy"] < 1


def test_columns_that_the_gold_file_lacks_are_left_out(model, tmp_path):
    both = f"{model},en-ner"
    gold = saved(tmp_path / "a.conllu", blanked(SAMPLE.read_text(), 3, 5))
    assert list(scores(both, gold)["columns"]) == ["xpos", "lemma"]
    found = json.loads(run("eval", gold, SAMPLE, "-m", both, "--json").out)["columns"]
    assert found["lemma"]["tokens"] == 2 * found["feats"]["tokens"]
    assert "it has no upos, xpos" in fails(
        "eval", "-m", both, stdin=blanked(treebank(2), 2, 3, 4, 5)
    )


@pytest.mark.parametrize(("gold", "name"), [("sample.tsv", "en-pos"), ("entities.tsv", "en-ner")])
def test_unnamed_tags_are_scored_against_the_column_that_they_fit(gold, name):
    found = scores("en-pos,en-ner", DATA / gold)
    assert list(found.pop("columns").values()) == [found] == [scores(name, DATA / gold)]


@pytest.mark.parametrize("name", ["gold.tsv", "gold.jsonl"])
@pytest.mark.parametrize("column", [None, "xpos", "lemma"])
def test_copies_of_the_gold_columns_are_not_taken_for_predictions(model, tmp_path, name, column):
    words = [["The", "the", "X", "DT"], ["mice", "mice", "NOUN", "X"], ["left", "left", "X", "X"]]
    keys = "words", "lemma", "upos", "xpos"
    text = "\n".join(map("\t".join, [keys, *words]))
    if name.endswith("jsonl"):
        text = json.dumps(dict(zip(keys, zip(*words, strict=True), strict=True)))
    gold = saved(tmp_path / name, text)
    system = saved(tmp_path / name.replace("gold", "system"), tag(model, gold).decode())
    found = predicted(gold, system, ReadOptions(column=column))
    assert [own["accuracy"] for own in found.get("columns", {"": found}).values()] == approx(
        [1 / 3] * (1 if column else 3)
    )


@pytest.mark.parametrize(("column", "name"), [(None, "lemma"), ("2", "upos"), ("3", "lemma")])
def test_a_table_without_headings_is_scored_in_one_column(model, tmp_path, column, name):
    gold = saved(tmp_path / "a.tsv", "The\tDET\tthe\nmice\tNOUN\tmouse\n.\tPUNCT\t.\n")
    assert list(scores(model, gold, column=column)["columns"]) == [name]


def test_a_numbered_gold_column_is_the_one_that_is_scored():
    found = predicted(SAMPLE, SAMPLE, ReadOptions(column="5"))
    assert "NNS" in found["tags"] and found["accuracy"] == 0


def test_lemmas_never_mark_entities(model, tmp_path):
    text = changed(SAMPLE.read_text(), lambda row: [*row[:2], "B-52", *row[3:]])
    assert "entities" not in scores(model, saved(tmp_path / "a.conllu", text))["columns"]["lemma"]


def test_a_rival_is_compared_in_the_columns_that_it_has(model):
    printed = run("eval", SAMPLE, "-m", model, "--against", "en-ner,en-pos").out
    assert re.findall(r"(?m)^(\w+): en-ner,en-pos scores", printed) == ["upos"]
    assert re.search(r"(?m)^lemma +100.00 +100.00 +- +accuracy$", printed)
    assert "has no upos" in fails("eval", SAMPLE, "-m", model, "--against", "en-ner", status=2)


ENTITIES = """Ada B-PER B-ORG
Lovelace I-PER I-ORG
met O O
New B-LOC O
York I-LOC B-LOC
in O O
Oslo B-LOC B-LOC
with O B-PER
Tom B-PER O
"""


def test_errors_list_whole_entities():
    command = "eval", "--predicted-column", 3, "--errors"
    assert [line for line in run(*command, stdin=ENTITIES).out.splitlines() if " for " in line] == [
        "<stdin>:1: ORG for PER: [Ada Lovelace] met New York in",
        "<stdin>:4: LOC (York) for LOC: Ada Lovelace met [New York] in Oslo with Tom",
        "<stdin>:8: PER for O: New York in Oslo [with] Tom",
        "<stdin>:9: O for PER: York in Oslo with [Tom]",
    ]
    found = json.loads(run(*command, "--json", stdin=ENTITIES).out)
    assert len(found["errors"]) == 6
    assert found["entity_errors"][1]["predicted"] == [{"type": "LOC", "text": "York"}]


def test_entities_are_aligned_by_their_characters(tmp_path):
    gold = saved(tmp_path / "g.tsv", "Jean\tB-PER\n-\tI-PER\nLuc\tI-PER\nin\tO\nOslo\tB-LOC\n")
    system = saved(tmp_path / "s.tsv", "Jean-Luc\tB-PER\nin\tB-LOC\nOslo\tB-LOC\n")
    assert predicted(gold, system)["aligned"] == {"words": 0.5, "sentences": 1, "entity": 0.8}
