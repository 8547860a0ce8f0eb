"""However a pipe splits its input into reads, the output is the same."""

import io
import os
import random
import subprocess
import sys
from functools import cache

import pytest
from conftest import CASES, COMMAND, DATA, posix_only, run
from library import tag_function
from processes import wait_until
from samples import EVERY, NUMBERED, sheet

from hmmtag import Error
from hmmtag.streams import source

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")

INPUTS = {name: text.encode() for name, text in EVERY.items()}
INPUTS["numbered.csv"] = sheet([("sentence", "word", "tag"), *NUMBERED]).encode()
for path in [*CASES.glob("*/*"), DATA / "articles.csv"]:
    if path.name != "EXPECT.md" and path.is_file() and path.stat().st_size < 2500:
        INPUTS[f"{path.parent.name}/{path.name}"] = path.read_bytes()


class SlowPipe(io.RawIOBase):
    """A pipe whose writer is slow."""

    def __init__(self, data, sizes, pipe):
        self.data, self.sizes, self.pipe = io.BytesIO(data), sizes, pipe

    def readable(self):
        return True

    def fileno(self):
        return self.pipe

    def readinto(self, buffer):
        return self.data.readinto(memoryview(buffer)[: self.sizes()])


@cache
def tagger_for(is_whole, **options):
    """Whole and split inputs have separate taggers, so that no cache can hide a difference."""
    return tag_function("en-pos", **options)


@pytest.fixture
def piped(monkeypatch):
    ends = os.pipe()  # which never has anything, so that nothing more ever seems to be ready

    def output(data, sizes, is_whole=False, **options):
        pipe = io.BufferedReader(SlowPipe(data, sizes, ends[0]))
        monkeypatch.setattr(source, "open", lambda *_, **__: pipe, raising=False)
        try:
            return tagger_for(is_whole, **options)("-")
        except Error as error:
            return str(error)

    yield output
    for end in ends:
        os.close(end)


@pytest.mark.parametrize("name", sorted(INPUTS))
def test_any_way_of_splitting_the_input_gives_the_same_output(piped, name):
    rng, data = random.Random(name), INPUTS[name]
    choices = [{}, {"output": "jsonl"}, {"keep_tags": True}, {"on_error": "skip"}]
    choices += [{"format": "csv"}] * name.endswith("csv") + [
        {"documents": "file", "output": "conllu"}
    ]
    variants = [data, data.replace(b"\n", b"\r\n"), b"\xef\xbb\xbf" + data]
    for options in choices:
        form = rng.choice(variants)
        expected = piped(form, lambda: len(form), is_whole=True, **options)  # noqa: B023
        assert piped(form, lambda: 1, **options) == expected, options
        assert piped(form, lambda: rng.randint(1, 200), **options) == expected, options


def is_drained(pipe):
    """Whether the reader has taken every byte that was written."""
    import fcntl
    import termios

    return not int.from_bytes(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)), sys.byteorder)


@posix_only
def test_slow_pipe(case):
    """Each byte is written only once the command has read the one before."""
    for path in case / "a.txt.gz", case / "a16.txt":
        data, pipe = path.read_bytes(), subprocess.PIPE
        with subprocess.Popen([*COMMAND, "tag"], stdin=pipe, stdout=pipe, bufsize=0) as process:
            for at in range(len(data)):
                process.stdin.write(data[at : at + 1])
                wait_until(lambda: is_drained(process.stdin))
            process.stdin.close()
            assert process.stdout.read() == run("tag", stdin=data).stdout != b""
