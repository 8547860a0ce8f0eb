"""Folders in and out, and the names of outputs."""

import gzip
import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest
from conftest import BUNDLE, COMMAND, fails, run
from library import tag, train, with_warnings

TAG = "tag", "-m", BUNDLE / "they-fish.json"


@pytest.fixture
def books(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "b.txt", "a/z.txt", "ch.12", ".hidden", ".git/x":
        path = tmp_path / "books" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("they fish\n")
    (tmp_path / "books" / "c.tsv.gz").write_bytes(gzip.compress(b"they\tx\n"))
    (tmp_path / "books" / "a" / "loop").symlink_to("..")
    return tmp_path / "books"


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_a_folder_is_its_files_in_order(books):
    (books / "c.tsv.gz").unlink()
    out = run(*TAG, "books", "--documents", "file", "--output-format", "jsonl").out
    ids = [json.loads(line)["id"] for line in out.splitlines()]
    assert ids == ["books/a/z.txt", "books/b.txt", "books/ch.12"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_file_gets_what_tagging_it_alone_gives(books, jobs):
    for _ in range(2):  # the second run does not take the first one's output for input
        run(*TAG, "books", "--output-dir", "books/out", "--output-format", "conllu", "-j", jobs)
    assert files_in(books / "out") == ["a/z.conllu", "b.conllu", "c.conllu", "ch.12.conllu"]
    assert (books / "out/b.conllu").read_bytes() == tag(TAG[-1], books / "b.txt", output="conllu")


def test_the_extension_is_that_of_each_output(books):
    (books / "b.md").write_text('{"text": "fish"}')
    run(*TAG, "books", "--output-dir", "out")
    expected = ["a/z.tsv", "b.md.jsonl", "b.txt.tsv", "c.tsv", "ch.12.tsv"]
    assert files_in(books.parent / "out") == expected


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_costs_only_its_own_output(books, jobs):
    (books / "a" / "early.png").write_bytes(b"\x89PNG\0")
    (books / "a" / "late.txt").write_bytes(b"they fish\n" * 200_000 + b"\xff")
    (books / "a" / "link").symlink_to("nowhere")
    messages = run(*TAG, "books", "--output-dir", "out", "-j", jobs, status=1).err.splitlines()
    names = [line.split(":")[1].strip() for line in messages]
    assert names == ["books/a/early.png", "books/a/late.txt", "books/a/link"]
    assert files_in(books.parent / "out") == ["a/z.tsv", "b.tsv", "c.tsv", "ch.12.tsv"]


def test_a_file_whose_format_cannot_hold_an_option_is_named(books):
    (books / "a" / "tagged").write_text("they/N fish/V\n")
    messages = fails(*TAG, "books", "--confidence", "--output-dir", "out")
    assert "books/a/tagged: slash output cannot hold --confidence" in messages
    assert files_in(books.parent / "out") == ["a/z.tsv", "b.tsv", "c.tsv", "ch.12.tsv"]
    assert "cannot hold" in fails(*TAG, "books/a/tagged", "--confidence", status=2)


def test_a_stream_goes_on_after_a_bad_file_and_stays_well_formed(books):
    (books / "c.tsv.gz").unlink()
    (books / "c.txt").write_bytes(b"they fish\n" + b" " * (1 << 20) + b"\n\xff")
    options = "books", "--documents", "file", "--output-format", "jsonl"
    assert len(list(map(json.loads, run(*TAG, *options, status=1).out.splitlines()))) == 4
    assert "not written" in run(*TAG, *options, "-o", "all", status=1).err
    assert not os.path.exists("all")


def test_no_input_and_no_output_is_overwritten(books):
    (books / "d.tsv").write_text("they\tx\n")
    assert "would replace an input" in fails(*TAG, "books", "--output-dir", "books")
    assert (books / "d.tsv").read_text() == "they\tx\n"
    assert "would replace an input" in fails("train", "books", "-o", "books/d.tsv")
    twins = "books/a/z.txt", "books/a/loop/a/z.txt"
    assert "would share one file" in fails(*TAG, *twins, "--output-dir", "out", status=2)
    assert "--output-dir takes" in fails(*TAG, "--output-dir", "out", status=2)


def test_an_empty_folder_is_an_error(tmp_path):
    assert "no files in this folder" in fails(*TAG, tmp_path)


def test_a_terminal_shows_progress(books):
    ours, theirs = pty.openpty()
    env = os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    subprocess.run(
        [*COMMAND, "tag", "books", "--output-dir", "out"], stderr=theirs, env=env, check=True
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while piece := os.read(ours, 4096):
            shown += piece
    assert b"0/4" in shown


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.conllu", b"# sent_id"),
        ("a.JSONL.gz", b'{"words"'),
        ("a.vrt", b"<s>"),
        ("a.txt", b"they\t"),
    ],
)
def test_the_name_of_the_output_chooses_its_format(tmp_path, name, start):
    run(*TAG, "-o", tmp_path / name, stdin="they fish")
    written = (tmp_path / name).read_bytes()
    assert (gzip.decompress(written) if name.endswith("gz") else written).startswith(start)


def test_a_folder_trains_and_a_stray_file_in_it_is_named(tmp_path):
    for name, text in ("a", "they_N fish_V"), ("b", "fish_N swim_V"), ("list.tsv", "a\tblog"):
        (tmp_path / name).write_text(text)
    trained, messages = with_warnings(train, tmp_path)
    assert (
        "3 sentences" in trained.summary
        and "list.tsv: no other file has any of its tags" in messages
    )
