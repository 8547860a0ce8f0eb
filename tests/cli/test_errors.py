"""Usage errors, signals and broken environments. Each gets one line, and nothing is lost."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import COMMAND, DATA, fails, posix_only, run, spawn

import hmmtag


def after(prelude, *arguments, **more):
    """Run the command after some Python of our own."""
    program = f"{prelude}\nimport runpy; runpy.run_module('hmmtag', run_name='__main__')"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **more)


@pytest.mark.parametrize("command", ["tag", "likelihood", "explain", "eval"])
def test_output_onto_input(case, tmp_path, command):
    path = shutil.copy(case / "s.txt", tmp_path)
    with open(path, "ab") as stream:
        result = subprocess.run([*COMMAND, command, path], stdout=stream, stderr=subprocess.PIPE)
    assert result.returncode == 1 and b"standard output goes to an input" in result.stderr
    assert os.path.getsize(path) == (case / "s.txt").stat().st_size


def test_repeated_option(case, tmp_path):
    first, second, model = case / "round1.tsv", case / "round2.tsv", tmp_path / "m.npz"
    run("train-unsup", case / "raw.txt", "--labelled", first, "--labelled", second, "-o", model)
    assert hmmtag.load(model).tags == ("ADJ", "NOUN", "PROPN", "VERB")
    messages = run("train", first, "--dev", second, "--dev", first, "-o", model).err
    assert "--dev: warning: given more than once; only " in messages and f"% on {first}" in messages


def test_every_option_that_names_a_file_may_be_repeated():
    from hmmtag.cli.main import COMMANDS, Commands
    from hmmtag.cli.options import FILE

    for name in COMMANDS:
        for option in Commands().get_command(None, name).params:
            if option.param_type_name == "option" and (
                option.type is FILE or option.name == "plot"
            ):
                assert option.multiple, (name, option.name)


def on_a_terminal(*arguments):
    ours, theirs = pytest.importorskip("pty").openpty()
    command, shown = [*COMMAND, *map(str, arguments)], b""
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, env=os.environ | {"NO_COLOR": "1"}
    ):
        os.close(theirs)
        with suppress(OSError):  # which is how a terminal ends
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    return shown


def test_text_stays_text(case, trained, tmp_path):
    corpus, picture = case / "svg.tsv", tmp_path / "p.svg"
    model = ["-m", trained(corpus)]
    for command in ["explain", corpus], ["eval", corpus, *model], ["inspect", *model]:
        run(*command, "--plot", picture)
        assert ElementTree.parse(picture).getroot().tag.endswith("svg")
    for command in (
        ["tag", corpus],
        ["likelihood", corpus],
        ["explain", corpus],
        ["eval", corpus, "--errors"],
        ["inspect", *model],
        ["sample", *model, "-n", 30],
    ):
        shown = on_a_terminal(*command)
        assert b"[31m" in shown and b"\x1b" not in shown, command
    assert b"\x1b" in spawn("tag", corpus).stdout  # a pipe gets the word as it is
    (tmp_path / "a.txt").write_text("a\x9bb\n")
    shown = on_a_terminal(
        "tag", tmp_path / "a.txt", "--format", "tokens", "--output-format", "jsonl"
    )
    assert shown.isascii() and json.loads(shown)["words"] == ["a\x9bb"]


@posix_only
def test_tracebacks(case, tmp_path):
    corpus, text = case / "a.tsv", case / "a.txt"
    messages = fails("train", corpus, "-o", tmp_path / "m.json", "--credit", "Jos\udce9", status=2)
    assert "--credit is not valid UTF-8" in messages
    for command in ["tag", text], ["explain", text], ["likelihood", text], ["inspect"], ["sample"]:
        assert "standard output" in fails(*command, preexec_fn=lambda: os.close(1))

    (tmp_path / "a.xz").write_bytes(b"\xfd7zXZ\0")
    for arguments in [text, "-o", tmp_path / "x.xz"], [tmp_path / "a.xz"]:
        result = after("import sys; sys.modules['lzma'] = None", "tag", *arguments)
        assert result.returncode == 1 and result.stderr.endswith("lzma, which .xz needs\n")

    numbers = {"order": np.int64(1), "alpha": np.float32(0.5), "seed": np.int8(1)}
    for name in "m.npz", "m.json":
        hmmtag.train(corpus, smoothing="laplace", **numbers).save(tmp_path / name)
        assert "NOUN" in hmmtag.load(tmp_path / name).tags


@pytest.mark.parametrize("module", ["click", "numpy", "hmmtag.tasks.tag"])
def test_an_interrupt_while_modules_load(module):
    prelude = f"""
import signal, sys
def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)"""
    result = after(prelude, "tag", DATA / "sample.txt")
    assert (result.returncode, result.stdout, result.stderr) == (130, "", "")


@pytest.mark.parametrize("module", ["numpy", "hmmtag.models.hmm.transitions"], ids=["soon", "late"])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_an_import_would_swallow_is_not_lost(tmp_path, stop, module):
    """A module that Cython compiled has a bare `except` among its first steps."""
    prelude = f"""
import contextlib, signal, sys
def swallow(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        with contextlib.suppress(BaseException):
            signal.raise_signal({stop:d})
sys.addaudithook(swallow)"""
    result = after(prelude, "tag", DATA / "sample.txt", "-o", tmp_path / "out.tsv")
    assert (result.returncode, result.stderr) == (128 + stop, "")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("n_finalisers", [1, 3])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_meets_a_finaliser_is_not_lost(tmp_path, stop, n_finalisers):
    """Python drops what a finaliser raises."""
    prelude = f"""
import signal
from hmmtag.pipeline.tagger import SequenceTagger
class Garbage:
    def __del__(self):
        signal.raise_signal({stop:d})
def tag(*arguments, real=SequenceTagger.tag, **options):
    [Garbage() for _ in range({n_finalisers})]
    return real(*arguments, **options)
SequenceTagger.tag = tag"""
    result = after(prelude, "tag", DATA / "sample.txt", "-o", tmp_path / "out.tsv")
    assert (result.returncode, result.stderr) == (128 + stop, "")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("option", "advice"),
    [([], "shorter"), (["--exact"], "without --exact"), (["-j", 2], "without -j")],
)
def test_advice_on_memory_fits_the_options(option, advice):
    prelude = """
from hmmtag.pipeline.tagger import SequenceTagger
def tag(*_, **__):
    raise MemoryError
SequenceTagger.tag = tag"""
    messages = after(prelude, "tag", DATA / "sample.txt", *option).stderr
    assert messages.startswith(f"hmmtag: out of memory; try {advice}")


@pytest.mark.parametrize(
    ("option", "problem"),
    [
        ("--column=0", "not a number from 1"),
        ("--encoding=x", "no text encoding"),
        ("--plot=a.gif", "must end in .png"),
    ],
)
def test_a_bad_value_is_explained(option, problem):
    assert problem in fails("eval", option, status=2)
