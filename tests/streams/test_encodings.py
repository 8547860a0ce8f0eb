"""Encodings, byte-order marks, line ends and compression."""

import os
import subprocess

import pytest
from conftest import COMMAND, fails, run
from hypothesis import given
from hypothesis import strategies as st
from library import learned, tags, words
from oracles import saved
from samples import FIVE

from hmmtag.core.errors import Error
from hmmtag.streams.source import check_text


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


def test_mixed_encodings(case, tmp_path):
    for first, second, encoding in ("a.tsv", "a16.tsv", "utf-8"), ("a16.tsv", "a.tsv", "utf-16"):
        out = tmp_path / "out.tsv"
        run("tag", case / first, case / second, "-o", out)
        assert out.read_bytes().decode(encoding) == "\n".join([run("tag", case / "a.tsv").out] * 2)
        assert words(out) == words(case / "a.tsv") * 2


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("a\tX\n", "a\tX\tY\n"),
        ("They ran.\n", "a\tX\n"),
        ("a\tX\n", "word\ttag\na\tX\n"),
        ("a\tX\n", "a/X b/Y\n"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*header")
def test_outputs_that_would_not_read_back_together_are_refused(tmp_path, first, second):
    paths = saved(tmp_path / "1", first), saved(tmp_path / "2", second)
    assert "use --output-dir" in fails("tag", *paths, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert len(words(*paths)) == 2


def is_utf8(data):
    try:
        check_text(data, "input", 1, "utf-8")
    except Error:
        return False
    return True


@given(
    st.lists(st.sampled_from([b"a", b"a" * 7, b"a" * 8, b"\xc3", b"\xa9", b"\xe2\x82", b"\xed"]))
)
def test_ascii_hides_no_invalid_utf8(pieces):
    data = b"".join(pieces)
    assert is_utf8(data) == ("\ufffd" not in data.decode(errors="replace"))


def test_ascii_between_the_halves_of_a_character_is_invalid():
    assert not is_utf8(b"a" * 7 + b"\xc3" + b"a" * 16 + b"\xa9" + b"a" * 7)
