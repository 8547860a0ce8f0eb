"""With 4 GiB of memory, input at the limits works, and input past them is refused in a line."""

import gzip
import resource
import subprocess

import pytest
from conftest import BUNDLE, COMMAND, fails, run

from hmmtag.core import limits

MODEL = "-m", BUNDLE / "they-fish.json"


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


@pytest.mark.parametrize(
    ("name", "unit", "options"),
    [("text", "fish ", []), ("tsv", "fish\n", ["--confidence"])],
)
def test_the_longest_sentence(name, unit, options):
    sentence, command = unit * limits.SENTENCE_WORDS, ("tag", "--format", name, *options)
    rows = run(*command, stdin=sentence, preexec_fn=capped).out.strip().split("\n")
    assert len(rows) == limits.SENTENCE_WORDS
    message = fails(*command, stdin=sentence + unit, preexec_fn=capped)
    assert message.startswith("hmmtag: <stdin>:1: a sentence of more than 1,000,000 words")


@pytest.mark.parametrize("name", ["text", "tsv"])
def test_the_longest_word(name):
    word, command = "é" * (limits.WORD_BYTES // 2), ("tag", "--format", name)
    assert run(*command, stdin=word, preexec_fn=capped).out.startswith(word + "\t")
    message = fails(*command, stdin=f"a\n\n{word}s", preexec_fn=capped)
    assert message.startswith("hmmtag: <stdin>:3: a word of more than 64 KiB; ")


def test_the_maximum_number_of_tags(tmp_path):
    # The guesser learns from the rare words alone, so having few keeps its training short.
    words = [f"rare{k}" if 100 <= k < 200 else f"w{k % 50}" for k in range(limits.TAGS + 1)]
    rows = [f"{word}\tT{k}\n" + "\n" * (k % 10 == 9) for k, word in enumerate(words)]
    model = tmp_path / "m.npz"
    run("train", "-o", model, stdin="".join(rows[:-1]), preexec_fn=capped)
    tagged = run("tag", "-m", model, stdin="w0 w1 w2 unseen", preexec_fn=capped)
    assert [int(tag[1:]) % 50 for tag in tagged.out.split()[1:6:2]] == [0, 1, 2]
    message = fails("train", "-o", model, stdin="".join(rows), preexec_fn=capped)
    assert "<stdin>" in message and "more than 10,000 different tags" in message


@pytest.mark.parametrize(
    ("name", "unit", "problem"),
    [
        ("text", b"\0", "binary"),
        ("text", b"a", "a word of more than"),
        ("text", b"a ", "without a break"),
        ("tokens", b"a ", "a sentence of more than"),
        ("tsv", b"a\n", "a sentence of more than"),
        ("vertical", b"a\n", "a sentence of more than"),
        ("jsonl", b"{ ", "a record of more than 32 MiB"),
    ],
)
def test_endless_input_is_refused(name, unit, problem):
    command = [*COMMAND, "tag", *MODEL, "--format", name]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, bufsize=0, preexec_fn=capped, **pipes) as process:
        with pytest.raises(BrokenPipeError):
            for _ in range(1024):
                process.stdin.write(unit * (1 << 20))
        (line,) = process.stderr.read().decode().splitlines()
    assert process.returncode == 1 and line.startswith("hmmtag: <stdin>:1: ") and problem in line


def test_the_maximum_number_of_columns():
    run("tag", *MODEL, stdin="they" + "\tx" * (limits.COLUMNS - 1))
    assert "more than 1,023 columns" in fails("tag", *MODEL, stdin="they" + "\tx" * limits.COLUMNS)


def test_a_small_file_that_unpacks_to_gigabytes_is_refused(tmp_path):
    bomb = tmp_path / "bomb.gz"
    bomb.write_bytes(gzip.compress(b"a" * (1 << 23)) * 1024)
    assert "a word of more than" in fails("tag", *MODEL, bomb, preexec_fn=capped)
    assert "more than 128 MiB" in fails("tag", *MODEL, "--dictionary", bomb, preexec_fn=capped)
    assert "more than 128 MiB" in fails("tag", "-m", bomb, preexec_fn=capped)
