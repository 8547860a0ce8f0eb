"""The folders of tests/cases through the real command. Each EXPECT.md says what must hold."""

import json
import math
import os
import select
import subprocess
from itertools import pairwise

import numpy as np
import pytest
from conftest import CASES, COMMAND, fails, run

FIVE = ["DET", "NOUN", "VERB", "ADV", "PUNCT"]
KINDS = [(kind, decoder) for kind in ("hmm", "memm") for decoder in ("viterbi", "posterior")]


@pytest.fixture
def case(request):
    """The folder that the test is named after."""
    return CASES / request.node.originalname.removeprefix("test_").replace("_", "-")


@pytest.fixture
def model(case, trained):
    return trained(case / "train.tsv")


def records(*arguments, **more):
    out = run("tag", "--output-format", "jsonl", *arguments, **more).out
    return [json.loads(line) for line in out.splitlines()]


def tags(*arguments):
    return [record["tags"] for record in records(*arguments)]


def words(*arguments):
    return [record["words"] for record in records(*arguments)]


def as_json(command, *arguments):
    return json.loads(run(command, "--json", *arguments).out)


def learned(corpus, *arguments):
    """Return the summary of training, and the words that a maximum-likelihood model gives a tag."""
    result = run("train", corpus, "--order", 1, "--smoothing", "none", "-o", "m.json", *arguments)
    with open("m.json", "rb") as stream:
        emissions = json.load(stream)["emissions"]
    return result.err, {tag: set(row) for tag, row in emissions.items()}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(CASES.parent.parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


def test_every_folder_has_its_test():
    folders = {folder.name.replace("-", "_") for folder in CASES.iterdir() if folder.is_dir()}
    assert {f"test_{name}" for name in folders} <= set(globals())


def test_blank_input_lines(case, model):
    result = run("tag", "-m", model, "--output-format", "slash", case / "input.txt")
    assert [len(line.split(" ")) if line else 0 for line in result.out.splitlines()] == [5, 0, 0, 5]
    assert result.out.count("/") == 10
    assert run("tag", "-m", model, case / "empty.txt").out == ""


def test_blank_tag_column(case, trained):
    blank = case / "blank.conllu"
    assert "is empty" in fails("train", blank, "--column", "xpos", "-o", "m.npz")
    assert "is empty" in fails("eval", blank, "--column", "xpos", "-m", trained(blank))
    assert as_json("eval", blank, "-m", trained(blank))["accuracy"] == 1
    said, emitted = learned(case / "partial.conllu", "--column", "xpos")
    assert "partial.conllu:5: warning: 1 of 4 words has no tag" in said
    assert set(emitted) == {"NNS", "VBP"}


def test_crlf_bom(case, trained):
    assert trained(case / "crlf-bom.tsv").read_bytes() == trained(case / "lf.tsv").read_bytes()
    said, emitted = learned(case / "crlf-bom.tsv")
    assert "8 sentences, 40 words, 5 tags" in said
    assert set(emitted) == set(FIVE)
    assert not {"\r", "\ufeff"} & set("".join(set().union(*emitted.values())))
    said, joined = learned(case / "joined.tsv")
    assert "16 sentences, 80 words" in said and joined == emitted
    assert tags("-m", trained(case / "crlf-bom.tsv"), case / "input-crlf.txt") == [FIVE] * 2


def test_damaged_model(case, model, tmp_path):
    half = tmp_path / "half.npz"
    half.write_bytes(model.read_bytes()[: model.stat().st_size // 2])
    for path, problem in {
        case / "empty.json": "empty",
        case / "cut.json": "nor valid JSON",
        case / "other.json": '"format"',
        case / "text.npz": "neither npz",
        half: "cut short",
    }.items():
        result = run("tag", "-m", path, stdin="the otter\n", status=1)
        (line,) = result.err.splitlines()
        assert str(path) in line and problem in line and result.out == ""


@pytest.mark.parametrize("name", ["four.conll", "glued.conll", "trailing.conll"])
def test_docstart(case, name):
    said, emitted = learned(case / name)
    assert "2 sentences, 4 words" in said
    assert set().union(*emitted.values()) == {"Mira", "rows", "Oslo", "wakes"}
    scores = as_json("eval", "-m", "m.json", case / name)
    assert (scores["sentences"], scores["tokens"]) == (2, 4)
    expected = [
        line if line.startswith("-DOCSTART-") or not line else f"{line} {line.split()[-1]}"
        for line in (case / name).read_text().splitlines()
    ]
    assert run("tag", "-m", "m.json", case / name).out.splitlines() == expected


def test_em_flat_start(case, tmp_path):
    def separates(seed):
        options = "--plain", "--states", 2, "--iterations", 200, "--seed", seed
        run("train-unsup", case / "text.txt", *options, "-o", "m.json")
        one, other = json.loads((tmp_path / "m.json").read_text())["emissions"].values()
        assert one != pytest.approx(other, abs=1e-6)
        found = {}
        for record in records("-m", "m.json", case / "text.txt"):
            for word, tag in zip(record["words"], record["tags"], strict=True):
                found.setdefault(tag, set()).add(word)
        return sorted(map(sorted, found.values())) == [
            ["blue", "red", "tall"],
            ["cup", "hat", "jar"],
        ]

    assert any(map(separates, range(5)))


def test_em_forgets(case, model):
    before = model.read_bytes()
    run("train-unsup", case / "text.txt", "--init", model, "--iterations", 3, "-o", "m.npz")
    assert tags("-m", "m.npz", case / "input.txt") == [FIVE] * 2
    lines = run("likelihood", "-m", "m.npz", case / "input.txt").out.splitlines()
    assert [math.isfinite(float(line.split("\t")[0])) for line in lines] == [True] * 2
    assert model.read_bytes() == before


def test_em_monotone(case, tmp_path):
    for seed in range(5):
        options = "--plain", "--states", 3, "--iterations", 50, "--seed", seed, "--log", "log"
        said = run("train-unsup", case / "text.txt", *options, "-o", "m.npz").err
        log = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
        assert len(log) > 1
        for before, after in pairwise(step["objective"] for step in log):
            assert after >= before - 1e-9 * abs(before)
        assert ("converged" if log[-1]["converged"] else "limit") in said
    lines = run("likelihood", "-m", "m.npz", case / "text.txt").out.splitlines()
    each = [float(line.split("\t")[0]) for line in lines]
    assert len(each) == 8
    for name in "text.txt", "reversed.txt":
        total = as_json("likelihood", "-m", "m.npz", case / name)["log_likelihood"]
        assert total == pytest.approx(sum(each), rel=1e-9)


def test_encoding(case, trained):
    latin, utf8 = case / "latin1.conll", case / "utf8.conll"
    message = fails("train", latin, "-o", "m.npz")
    assert f"{latin}:2:" in message and "--encoding" in message
    model = trained(utf8)
    assert trained(latin, "--encoding", "latin-1").read_bytes() == model.read_bytes()
    assert words("-m", model, "--encoding", "latin-1", latin) == [["el", "búho", "soñó"]]
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    expected = "el DET DET\nbúho NOUN NOUN\nsoñó VERB VERB\n\n".encode()
    assert run("tag", "-m", model, utf8, env=ascii_only).stdout == expected
    piped = run("tag", "-m", model, "--format", "conll", stdin=utf8.read_bytes(), env=ascii_only)
    assert piped.stdout == expected
    with utf8.open("rb") as stream:
        command = [*COMMAND, "tag", "-m", model]
        assert (
            subprocess.check_output(command, stdin=stream, env=os.environ | ascii_only) == expected
        )


def test_failed_train(case, tmp_path):
    old = tmp_path / "old.npz"
    old.write_bytes(b"an earlier model")
    for name, target in ("empty.tsv", old), ("blank.tsv", old), ("blank.tsv", "new.npz"):
        assert f"{case / name}: no sentences" in fails("train", case / name, "-o", target)
    assert "missing/m.npz" in fails("train", case / "train.tsv", "-o", "missing/m.npz")
    # Before the work starts: a corpus that would fail is not even read.
    assert "missing/m.npz" in fails("train", case / "empty.tsv", "-o", "missing/m.npz")
    assert list(tmp_path.iterdir()) == [old] and old.read_bytes() == b"an earlier model"


def test_hash_token(case, trained):
    assert words(case / "tweets.tsv") == [["#rainyday", "in", "Tromso"], ["room", "#", "9"]]
    assert "2 sentences, 6 words" in learned(case / "tweets.tsv")[0]
    said, emitted = learned(case / "spaced.conll", "--column", 2)
    assert "1 sentence, 3 words" in said and emitted["#"] == {"#"}
    assert words(case / "hash.conllu") == [["#", "9"]]
    for model in "en-pos", trained(case / "tweets.tsv"):
        assert words("-m", model, case / "input.txt") == [["#rainyday", "in", "Tromso"]]


@pytest.mark.parametrize(("kind", "decoder"), KINDS)
def test_illegal_bio(case, trained, kind, decoder):
    model = trained(case / "train.tsv", "--type", kind)
    found = tags("-m", model, "--decoder", decoder, case / "input.txt")
    assert list(map(len, found)) == [4, 3, 4]
    for before, tag in (pair for sentence in found for pair in pairwise(["O", *sentence])):
        assert not tag.startswith("I-") or before in ("B-" + tag[2:], tag)
    iob1 = trained(case / "iob1.tsv", "--type", kind)
    assert records("-m", iob1, "--decoder", decoder, stdin="Oslo wakes")[0]["tags"] == [
        "I-LOC",
        "O",
    ]


def entities(path, *options):
    return as_json("eval", path, "--predicted-column", 3, *options)["entities"]


def support(scores):
    return {name: row["support"] for name, row in scores["types"].items()}


def test_iob1_iob2(case):
    for options, rule, expected in (
        ((), "CoNLL", [1, 1, 1]),
        (["--strict"], "strict", [1, 0.5, 2 / 3]),
    ):
        scores = entities(case / "orphan.tsv", *options)
        assert [scores[key] for key in ("precision", "recall", "f1")] == pytest.approx(expected)
        assert rule in run("eval", case / "orphan.tsv", "--predicted-column", 3, *options).out
    scores = entities(case / "iob1.tsv")
    assert support(scores) == {"PER": 2, "LOC": 1} and scores["f1"] == 1
    assert support(entities(case / "boundary.tsv")) == {"LOC": 2}


def test_label_parsing(case):
    scores = entities(case / "hyphen.tsv")
    assert support(scores) == {"board-game": 1, "video-game": 1}
    assert scores["precision"] == scores["recall"] == scores["f1"] == 0.5
    scores = as_json("eval", case / "pos.tsv", "--predicted-column", 3)
    assert scores["accuracy"] == 0.75 and not scores.get("entities")
    report = run("eval", case / "pos.tsv", "--predicted-column", 3).out
    assert {"INTJ", "NOUN", "SYM", "-LRB-"} == set(scores["tags"]) <= set(report.split())


def test_long_sentence(case, model):
    given = "-m", model, "--format", "tokens", case / "input.txt"
    for decoder in "viterbi", "posterior":
        assert tags(*given, "--decoder", decoder) == [FIVE * 1000]
    assert -math.inf < as_json("likelihood", *given)["log_likelihood"] < 0
    # No command prints every posterior of a sentence this long.
    from hmmtag.core.batch import Batch
    from hmmtag.inference.decoders import Search
    from hmmtag.inference.lattice import EXACT
    from hmmtag.storage import files as file

    loaded, batch = file.load(str(model)), Batch.of([(case / "input.txt").read_text().split()])
    search = Search(loaded.scorer(EXACT)(batch), loaded.output, loaded.legal)
    total = sum(search.confidence(np.full(5000, tag, np.int32)) for tag in range(5))
    assert total == pytest.approx(np.ones(5000), abs=1e-6)


def test_passthrough(case, trained):
    data = case / "data.conllu"
    assert run("tag", "-m", trained(data), data).stdout == data.read_bytes()
    blanked = data.read_text()
    for tag in "PRON", "AUX", "ADJ":
        blanked = blanked.replace(tag, "_")
    options = "-m", trained(data), "--format", "conllu"
    assert run("tag", *options, stdin=blanked).stdout == data.read_bytes()


def test_pipes(case, model):
    """tests/test_pipes.py has the other formats, and the other faults."""
    line, command = (case / "input.txt").read_bytes(), [*COMMAND, "tag", "-m", str(model)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        process.stdin.write(line)
        assert select.select([process.stdout], [], [], 60)[0]
        assert process.stdout.read(4096).decode().split()[1::2] == FIVE
    script = 'line=$1; shift; yes "$line" | "$@" | head -1'
    arguments = ["sh", "-c", script, "sh", line.strip(), *command]
    result = subprocess.run(arguments, capture_output=True, timeout=60)
    assert (result.stdout, result.stderr) == (b"the\tDET\n", b"")
    if os.path.exists("/dev/full"):
        with open("/dev/full", "wb") as full:
            result = subprocess.run(command, input=line, stdout=full, stderr=subprocess.PIPE)
        assert result.returncode == 1
        assert result.stderr == b"hmmtag: standard output: cannot write: No space left on device\n"


@pytest.mark.parametrize(
    "message",
    [
        "no-tag.tsv:2: expected 2 columns, found 1 column",
        "short.conll:2: expected 3 columns, found 2 columns",
        "nine.conllu:2: expected 10 columns, found 9 columns",
        "unsplit.conllu:3: expected ID 3, found ID 1",
    ],
)
def test_ragged_rows(case, message):
    assert message in fails("train", case / message.partition(":")[0], "-o", "m.npz")


def test_ranges_empty_nodes(case):
    data = case / "data.conllu"
    assert learned(data)[1] == {"PRON": {"we"}, "AUX": {"can"}, "PART": {"not"}, "SYM": {"_"}}
    assert as_json("eval", "-m", "m.json", data)["tokens"] == 4
    blanked = data.read_text().replace("SYM", "_")
    assert run("tag", "-m", "m.json", stdin=blanked).stdout == data.read_bytes()


@pytest.mark.parametrize(
    "command", ["train train.tsv", "train train.tsv --type memm", "train-unsup text.txt --states 2"]
)
def test_reproducible(case, command, tmp_path):
    outcomes = set()
    # Zip files keep local time, so another zone is another time of day.
    for seed, zone in ("1", "UTC"), ("2", "UTC-5"):
        env, model = {"PYTHONHASHSEED": seed, "TZ": zone}, tmp_path / f"{seed}.npz"
        run(*command.split(), "-o", model, env=env, cwd=case)
        outcomes.add((model.read_bytes(), run("tag", "-m", model, case / "input.txt", env=env).out))
    assert len(outcomes) == 1


def test_save_load(case, trained):
    npz, text = (trained(case / "train.tsv", ending=ending) for ending in ("npz", "json"))
    assert tags("-m", npz, case / "input.txt") == tags("-m", text, case / "input.txt")
    one, other = (as_json("likelihood", "-m", path, case / "input.txt") for path in (npz, text))
    assert one == pytest.approx(other, rel=1e-9)
    contents = json.loads(text.read_bytes(), parse_constant=pytest.fail)
    assert contents["version"] == 1
    assert {"1", "01", "null", "NaN"} <= set(contents["counts.words"])
    with np.load(npz, allow_pickle=False) as archive:
        assert all(archive[name].dtype.kind in "iuf" for name in archive)


def test_separators(case):
    expected = [["owls", "hoot"], ["bees", "hum"], ["frogs", "leap"], ["cats", "nap"]]
    assert words(case / "data.tsv") == expected
    assert "4 sentences, 8 words" in learned(case / "data.tsv")[0]


@pytest.mark.parametrize("name", ["data.conllu", "data.tsv"])
def test_space_in_token(case, name):
    said, emitted = learned(case / name)
    assert "1 sentence, 3 words" in said
    assert emitted == {"NUM": {"12 400"}, "NOUN": {"ice  floes"}, "VERB": {"drift"}}
    rows = run("tag", "-m", "m.json", case / name).out.splitlines()
    assert [row.split("\t")[name == "data.conllu"] for row in rows[:-1]] == [
        "12 400",
        "ice  floes",
        "drift",
    ]


def test_unicode_space(case):
    expected = {"NUM": {"5\xa0kg"}, "SYM": {"\xa0", "\u3000"}, "ADV": {"so\x85on", "up\u2028hill"}}
    for name in "data.tsv", "data.conll":
        said, emitted = learned(case / name)
        assert "1 sentence, 5 words" in said and emitted == expected
    assert len(words(case / "input.txt")) == 1
    tokens = words("--format", "tokens", case / "input.txt")
    assert tokens == [["5\xa0kg", "so\x85on", "up\u2028hill"]]


@pytest.mark.parametrize(("kind", "decoder"), KINDS)
def test_unknown_word(case, trained, kind, decoder):
    model = trained(case / "train.tsv", "--type", kind)
    result = run("tag", "-m", model, "--decoder", decoder, case / "input.txt")
    assert result.out.split()[1::2] == FIVE * 2 and result.err == ""
