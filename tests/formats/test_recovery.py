"""Error recovery: input that cannot be read, and `--on-error`."""

import json
import random

import pytest
from conftest import run
from library import records, scores, tag, train, with_warnings, words
from samples import EVERY, SENTENCES, WORDS

import hmmtag
from hmmtag.core import limits
from hmmtag.streams import blocks, source

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")

BAD_WORDS = {"byte": b"caf\xe9", "nul": b"a\0b", "word": b"x" * 70_000}
TEMPLATES = {  # a sentence in each format, with a slot for a word
    "a.txt": b"They saw %s now\n",
    "a.tsv": b"They\tX\nsaw\tX\n%s\tX\nnow\tX\n\n",
    "a.conllu": b"# a\n"
    + b"".join(
        b"%d\t%s\t_\tX\t_\t_\t_\t_\t_\t_\n" % pair
        for pair in enumerate([b"They", b"saw", b"%s", b"now"], 1)
    )
    + b"\n",
    "a.vrt": b"<s>\nThey\nsaw\n%s\nnow\n</s>\n",
    "a.slash": b"They/X saw/X %s/X now/X\n",
    "a.jsonl": b'{"tokens": ["They", "saw", "%s", "now"]}\n',
    "b.jsonl": b'{"text": "They saw %s now"}\n',
    "a.csv": b'7,"They saw %s now"\r\n',
}


def sentences_in(text):
    objects = map(json.loads, text.splitlines())
    return [
        each.get("tokens") or each.get("words") or each["predicted"]["sentences"][0]["words"]
        for each in objects
    ]


def test_bad_byte(case):
    path = case / "latin.txt"
    result = run("tag", "--output-format", "slash", path, status=1)
    assert len(result.out.splitlines()) == 2 and result.err.count("\n") == 1
    assert all(part in result.err for part in ("latin.txt:3: ", "--encoding", "--on-error"))
    for policy, n_lines, count in (
        ("replace", 4, "replaced text on 1 line"),
        ("skip", 3, "skipped 1"),
    ):
        result = run("tag", "--output-format", "slash", path, "--on-error", policy, "-q")
        assert len(result.out.splitlines()) == n_lines
        assert result.err.startswith(f"hmmtag: {path}:3: warning: {count}")
    for command in "likelihood", "explain":
        assert "lines" in run(command, path, status=1).out


@pytest.mark.parametrize("problem", BAD_WORDS)
@pytest.mark.parametrize("name", TEMPLATES)
def test_each_error_in_each_format(tmp_path, monkeypatch, name, problem):
    monkeypatch.setattr(source, "PIECE", 1 << 12)
    rng, path = random.Random(name + problem), tmp_path / name
    fillers = [b"%d" % k for k in range(3000)]
    bad = sorted(rng.sample(range(1, len(fillers)), 3))
    for k in bad:
        fillers[k] = BAD_WORDS[problem]
    header = b"id,text\r\n" if name == "a.csv" else b""
    path.write_bytes(header + b"".join(TEMPLATES[name] % word for word in fillers))
    good = [["They", "saw", str(k), "now"] for k in range(len(fillers)) if k not in bad]

    result = run("tag", path, "--output-format", "jsonl", "-j", rng.choice([1, 2]), status=1)
    assert sentences_in(result.out) == good[: bad[0]] and "--on-error" in result.err
    written, messages = with_warnings(tag, "en-pos", path, output="jsonl", on_error="skip")
    assert sentences_in(written.decode()) == good
    assert f"skipped {3 * TEMPLATES[name].count(bytes([10]))} lines" in messages
    written, messages = with_warnings(tag, "en-pos", path, output="jsonl", on_error="replace")
    found = sentences_in(written.decode())
    assert [each for each in found if "\ufffd" not in "".join(each)] == good
    assert len(found) == len(fillers) and "replaced text on 3 lines" in messages


@pytest.mark.parametrize("at", [0, 1])
def test_a_broken_json_line(tmp_path, at):
    lines = ['{"id": "a", "text": "One."}\n', '{"id": "b", "text": "Two."}\n']
    lines.insert(at, '{"id": "x", "te\n')
    (path := tmp_path / "a.jsonl").write_text("".join(lines))
    result = run("tag", path, status=1)
    assert len(result.out.splitlines()) == at and f":{at + 1}: not valid JSON" in result.err
    assert [each["id"] for each in records("en-pos", path, on_error="skip")] == ["a", "b"]
    replaced = records("en-pos", path, on_error="replace")
    assert len(replaced) == 3 and replaced[at]["text"] == "\ufffd"


def test_the_count_of_skipped_records_names_the_first(tmp_path):
    (path := tmp_path / "a.jsonl").write_text('{"text": "One."}\n{"text": null}\n')
    result = run("tag", path, "--on-error", "skip")
    assert result.err.startswith(f"hmmtag: {path}:2: warning: skipped 1 line")


def test_an_array_gives_the_objects_before_its_error(tmp_path):
    (path := tmp_path / "a.json").write_text('[{"text": "One."},\n{"text": "Two."},\n{"text": "Th')
    assert len(run("tag", path, "--on-error", "skip", status=1).out.splitlines()) == 2


@pytest.mark.parametrize("policy", ["skip", "replace"])
@pytest.mark.parametrize("problem", BAD_WORDS)
def test_offsets_stay_true(tmp_path, problem, policy):
    data = (
        b"\xef\xbb\xbfZo\xc3\xab ran\r\nto " + BAD_WORDS[problem] + b" and \x93back\r\nin the end\n"
    )
    (path := tmp_path / "a.txt").write_bytes(data)
    (found,) = records("en-pos", path, documents="file", on_error=policy)
    text, last = data.decode("utf-8-sig", "replace"), found["predicted"]["sentences"][-1]
    assert [text[start:end] for start, end in last["offsets"]] == ["in", "the", "end"]


@pytest.mark.parametrize(("encoding", "bad"), [("utf-16", b"\0\xd8"), ("cp1252", b"\x81")])
def test_other_encodings(tmp_path, encoding, bad):
    data = "Zoë\tX\n\nab\tX\n\nend\tX\n".encode(encoding)
    (path := tmp_path / "a.tsv").write_bytes(data.replace(b"b", bad + b"b"))
    result = run("tag", path, "--encoding", encoding, status=1)
    assert (
        result.stdout.decode(encoding) == "Zoë\tX\tPROPN\n\n" and "a.tsv:3: not valid" in result.err
    )
    written = tag("en-pos", path, encoding=encoding, on_error="replace").decode(encoding)
    assert written.count("\tX\t") == 3
    assert words(path, encoding=encoding, on_error="skip") == [["Zoë"], ["end"]]


@pytest.mark.parametrize("policy", ["skip", "replace"])
def test_a_line_past_the_limit_is_skipped_whole(tmp_path, monkeypatch, policy):
    monkeypatch.setattr(source, "PIECE", 1 << 12)
    monkeypatch.setattr(blocks, "SUSPICIOUS_BYTES", 1 << 14)
    monkeypatch.setattr(limits, "LINE_BYTES", 1 << 15)
    (path := tmp_path / "a.txt").write_bytes(b"One\r\n" + b"so long " * 50_000 + b"\r\nTwo\r\n")
    found, messages = with_warnings(records, "en-pos", path, documents="line", on_error=policy)
    assert [each["id"][-2:] for each in found] == [":1", ":3"] and "skipped 1 line" in messages


def test_training_and_scoring_skip_a_sentence(tmp_path):
    (path := tmp_path / "a.tsv").write_text("a\tX\nb\n\n" + EVERY["tsv"])
    with pytest.raises(hmmtag.Error, match='found 1 column; on_error="skip" would go on'):
        hmmtag.train(path)
    assert f" {len(SENTENCES)} sentences" in train(path, on_error="skip").summary
    assert scores("en-pos", path, on_error="skip")["tokens"] == sum(map(len, WORDS))
    assert "X" not in hmmtag.train(path, on_error="skip").tags


def test_a_binary_file_is_refused_whole(tmp_path):
    (path := tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\nsome text\n")
    result = run("tag", path, "--on-error", "replace", status=1)
    assert not result.out and "binary data" in result.err


@pytest.mark.parametrize("between", [", ", ",\n"])
def test_an_invalid_object_in_an_array_is_skipped(between):
    objects = '{"text": "One."}', '{"text": oops, "a": {"b": "}"}}', '{"text": "Two."}'
    result = run("tag", "--on-error", "skip", stdin=f"[{between.join(objects)}]")
    assert sentences_in(result.out) == [["One", "."], ["Two", "."]]
    assert "skipped 1 line" in result.err


def test_skip_drops_document_start(case):
    rows = run("tag", "--on-error", "skip", case / "docs.conllu").out.splitlines()
    assert [row[:15] for row in rows if row.startswith("#")] == [f"# newdoc id = {x}" for x in "ab"]
    assert rows[rows.index("# newdoc id = b") + 1].startswith("1\tBo\t")
    rows = run("tag", "--on-error", "skip", case / "docs.vrt").out.splitlines()
    assert [row.split("\t")[0] for row in rows[5:]] == [
        '<text id="b">',
        "<s>",
        "Bo",
        "</s>",
        "</text>",
    ]


def test_skip_keeps_the_header_of_a_table():
    result = run("tag", "--on-error", "skip", stdin=b"word\ttag\nA\xff\tX\n\nBo\tX\n")
    assert result.out == "word\ttag\tpredicted\nBo\tX\tPROPN\n"


@pytest.mark.parametrize("command", ["tag", "eval"])
def test_skip_is_suggested_only_if_it_would_leave_data(command, tmp_path):
    path, bad, good = (
        tmp_path / "a.jsonl",
        '{"text": 1, "label": []}\n',
        '{"text": "Tom", "label": [[0, 3, "X"]]}\n',
    )
    for text, is_suggested in (bad * 3, False), (bad * 2 + good, True), (good + bad, True):
        path.write_text(text)
        assert ("--on-error skip" in run(command, path, status=1).err) == is_suggested


def test_skip_is_not_suggested_if_it_would_drop_every_entity():
    records = '{"text": "Tom", "label": [{"from": 0}]}\n{"text": "So", "label": []}\n'
    assert "--on-error" not in run("eval", stdin=records, status=1).err
