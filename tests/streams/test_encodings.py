"""Encodings, byte-order marks, line ends and compression."""

import bz2
import gzip
import lzma
import os
import subprocess

import pytest
from conftest import COMMAND, DATA, fails, run
from library import learned, tags, words
from samples import FIVE


def test_crlf_bom(case, trained):
    assert trained(case / "crlf-bom.tsv").read_bytes() == trained(case / "lf.tsv").read_bytes()
    summary, emitted = learned(case / "crlf-bom.tsv")
    assert "8 sentences, 40 words, 5 tags" in summary
    assert set(emitted) == set(FIVE)
    assert not {"\r", "\ufeff"} & set("".join(set().union(*emitted.values())))
    summary, joined = learned(case / "joined.tsv")
    assert "16 sentences, 80 words" in summary and joined == emitted
    assert tags(trained(case / "crlf-bom.tsv"), case / "input-crlf.txt") == [FIVE] * 2


def test_encoding(case, trained, tmp_path):
    latin, utf8 = case / "latin1.conll", case / "utf8.conll"
    message = fails("train", latin, "-o", tmp_path / "m.npz")
    assert f"{latin}:2:" in message and "--encoding" in message
    model = trained(utf8)
    assert trained(latin, "--encoding", "latin-1").read_bytes() == model.read_bytes()
    assert words(latin, model=model, encoding="latin-1") == [["el", "búho", "soñó"]]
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


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_output_is_compressed_as_its_name_says(tmp_path, ending, module):
    path = tmp_path / f"out.tsv.{ending}"
    run("tag", "-m", DATA / "they-fish.json", "-o", path, stdin="they fish\n")
    assert module.decompress(path.read_bytes()) == b"they\tN\nfish\tN\n\n"
