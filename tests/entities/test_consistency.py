"""Label consistency: within a document, the mentions of a name vote on its type."""

import gzip
import json
import random

import pytest
from conftest import DATA, fails, run
from library import records, scores, tags
from oracles import saved
from processes import ask, started, wait_for_exit

import hmmtag
from hmmtag.core import limits
from hmmtag.streams import source

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")

# Alone, `Byron` and `byron` are no entity, `Lee` is a place, and `Ames` surely one.
EMISSIONS = {
    "O": {"we": 0.4, "met": 0.3, "Byron": 0.02, "byron": 0.02, "May": 0.26},
    "B-PER": {"Ada": 0.985, "Byron": 0.005, "Lee": 0.01},
    "I-PER": dict.fromkeys(["Byron", "Lee", "Ames", "May"], 0.25),
    "B-LOC": {"Lee": 0.02, "Ames": 0.98},
}
OPENING = {"O": 0.6, "B-PER": 0.2, "B-LOC": 0.2}
AFTER_PERSON = {"O": 0.05, "I-PER": 0.95}
FULL, ALONE = "we met Ada Byron", "we met Byron"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    transitions = dict.fromkeys(EMISSIONS, OPENING) | {"B-PER": AFTER_PERSON}
    tables = {"start": OPENING, "transitions": transitions, "emissions": EMISSIONS}
    head = {"format": "hmmtag", "version": 2, "type": "tables"}
    return saved(tmp_path_factory.mktemp("model") / "m.json", json.dumps(head | tables))


def last_tags(model, folder, *lines, **options):
    path = saved(folder / "a.txt", "\n".join(lines) + "\n")
    (document,) = records(model, path, documents="file", repeated_names=True, **options)
    return [sentence["tags"][-1] for sentence in document["predicted"]["sentences"]]


def rows(*sentences):
    return "".join("".join(f"{word}\tO\n" for word in each.split()) + "\n" for each in sentences)


def test_a_missed_name_is_marked_before_and_after(model, tmp_path):
    assert last_tags(model, tmp_path, ALONE, FULL, ALONE) == ["B-PER", "I-PER", "B-PER"]
    assert last_tags(model, tmp_path, ALONE, ALONE) == ["O", "O"]


def test_only_a_mention_of_low_confidence_is_outvoted(model, tmp_path):
    assert last_tags(model, tmp_path, "we met Lee") == ["B-LOC"]
    for name, tag in ("Lee", "B-PER"), ("Ames", "B-LOC"), ("May", "O"):
        full = f"we met Ada {name}"
        assert last_tags(model, tmp_path, full, full, f"we met {name}")[-1] == tag


def test_a_lowercase_word_is_unchanged(model, tmp_path):
    assert last_tags(model, tmp_path, FULL, "we met byron")[-1] == "O"


def test_its_confidence_is_its_share_of_the_vote(model):
    text = f"{FULL}\n{ALONE}"
    before = hmmtag.load(model).annotate(text)
    full, outside = before.entities[0].confidence, before.sentences[1].words[-1].confidence
    _, found = hmmtag.load(model, repeated_names=True).annotate(text).entities
    assert (found.text, found.type) == ("Byron", "PER")
    assert found.confidence == pytest.approx(full**2 / (full**2 + outside**2))


def test_it_stops_at_the_end_of_a_document(model, tmp_path):
    lines = saved(tmp_path / "a.txt", f"{FULL}\n{ALONE}\n")
    assert tags(model, lines, repeated_names=True)[1][-1] == "O"
    _, second = records(model, lines, documents="line", repeated_names=True)
    assert second["predicted"]["entities"] == []
    mark = "-DOCSTART-\tO\n\n"
    text = rows(FULL, ALONE) + mark + rows(ALONE) + mark + rows(ALONE, FULL)
    found = tags(model, saved(tmp_path / "a.tsv", text), repeated_names=True)
    assert [each[-1] for each in found] == ["I-PER", "O", "O", "B-PER", "I-PER"]


def test_given_tags_are_not_outvoted(model, tmp_path):
    text = "# newdoc\n" + rows(FULL).replace("\tO", "\t_") + rows(ALONE)
    found = tags(model, saved(tmp_path / "a.tsv", text), repeated_names=True, keep_tags=True)
    assert [each[-1] for each in found] == ["I-PER", "O"]


@pytest.mark.parametrize("mark", ["-DOCSTART-\tO\n\n", "# newdoc id = a\n", "<doc>\n"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_block_boundaries_do_not_matter(model, tmp_path, monkeypatch, mark, newline):
    rng = random.Random(0)
    documents = [rng.choices([FULL, *[ALONE] * 30], k=rng.randint(1, 40)) for _ in range(300)]
    text = "".join(mark + rows(*each) for each in documents).replace("\n", newline)
    path = tmp_path / ("a.vrt" if mark.startswith("<") else "a.tsv")
    path.write_bytes(text.encode())
    expected = [
        "I-PER" if sentence == FULL else "B-PER" if FULL in each else "O"
        for each in documents
        for sentence in each
    ]
    monkeypatch.setattr(source, "PIECE", 200)
    assert [each[-1] for each in tags(model, path, repeated_names=True)] == expected
    assert scores(model, path, repeated_names=True)["tags"]["O"]["recall"] == pytest.approx(
        (2 * len(expected) + expected.count("O")) / (3 * len(expected) + expected.count("I-PER"))
    )


def test_a_long_document_votes_in_parts(model, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "PIECE", 1000)
    lines = [FULL, *[ALONE] * 20_000, FULL, ALONE]
    assert "O" not in last_tags(model, tmp_path, *lines)
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 70_000)
    table = saved(tmp_path / "a.tsv", "# newdoc\n" + rows(*lines))
    in_rows = [each[-1] for each in tags(model, table, repeated_names=True)]
    for found in last_tags(model, tmp_path, *lines), in_rows:
        assert found[1] == found[-1] == "B-PER" and found[10_000] == "O"
    monkeypatch.setattr(source, "PIECE", 300_000)
    assert [each[-1] for each in tags(model, table, repeated_names=True)] == in_rows


def test_what_comes_before_an_error_is_written(model, tmp_path):
    text = "# newdoc\n" + rows(FULL, ALONE) * 60_000
    (tmp_path / "a.tsv.gz").write_bytes(gzip.compress(text.encode())[:-20])
    result = run("tag", "-m", model, "--repeated-names", tmp_path / "a.tsv.gz", status=1)
    assert "met\tO\tO\nByron\tO\tB-PER\n" in result.out and "ends too soon" in result.err


def test_a_pipe_waits_only_for_a_marked_document(model):
    answer = "we\tO\tO\nmet\tO\tO\nByron\tO\tO\n\n"
    with started("tag", "-m", model, "--repeated-names") as process:
        ask(process, rows(ALONE), answer)
        ask(process, f"# newdoc\n{rows(ALONE)}# newdoc\n{rows(FULL)}", f"# newdoc\n{answer}")
        process.stdin.close()
        assert wait_for_exit(process) == (0, b"")


def test_a_model_stores_the_setting_and_tag_overrules_it(trained, tmp_path):
    text = ("Mr\tO\nZed\tB-PER\n\n" + "so\tO\nZed\tO\n\n" * 3 + "so\tO\nZed\tB-PER\n\n") * 20
    path = saved(tmp_path / "a.tsv", text)

    def n_entities(model, *options):
        options = "--documents", "file", "--output-format", "entities", *options
        return run("tag", "-m", model, *options, stdin="Mr Zed\nso Zed\n").out.count("PER")

    plain, voting = (trained(path, "--type", "crf", *more) for more in ([], ["--repeated-names"]))
    assert (n_entities(plain), n_entities(plain, "--repeated-names")) == (1, 2)
    assert (n_entities(voting), n_entities(voting, "--no-repeated-names")) == (2, 1)
    updated = trained(path, "--update", trained(path, "--repeated-names"))
    assert json.loads(run("inspect", "-m", updated, "--json").out)["settings"]["repeated_names"]
    refusal = fails("train", DATA / "sample.tsv", "--repeated-names", "-o", tmp_path / "m")
    assert "its tags mark no entities" in refusal
