"""The command among other processes: pipes, signals, full disks and its own inputs as targets."""

import os
import signal
import subprocess
import sys

import pytest
from conftest import BUNDLE, COMMAND, DATA, fails, posix_only, run, spawn
from processes import ask, read_some, started, wait_for_exit, wait_until
from samples import FIVE

MODEL, CORPUS = BUNDLE / "they-fish.json", DATA / "sample.tsv"
TAG = "tag", "-m", MODEL
ROW = "\t_\t_\t_\t_\t_\t_\n"
CONLLU = f"# text = they fish\n1\tthey\t_\t_{ROW}2\tfish\t_\t_{ROW}\n"
SENTENCE = '{"words": ["they", "fish"], "tags": ["N", "N"], "offsets": [[0, 4], [5, 9]]}'
PREDICTED = f'"predicted": {{"sentences": [{SENTENCE}]}}'
EXCHANGES = {
    "text": ("they fish\n", "they\tN\nfish\tN\n\n"),
    "tsv": ("they\tx\r\nfish\ty\r\n\r\n", "they\tx\tN\r\nfish\ty\tN\r\n\r\n"),
    "conllu": (CONLLU, f"# text = they fish\n1\tthey\t_\tN{ROW}2\tfish\t_\tN{ROW}\n"),
    "jsonl": ('{"text": "they fish"}\n', f'{{"text": "they fish", {PREDICTED}}}\n'),
    "lists": ('{"words": ["they"]}\n', '{"words": ["they"], "predicted": ["N"]}\n'),
    "vertical": ("<s>\nthey\nfish\n</s>\n", "<s>\nthey\tN\nfish\tN\n</s>\n"),
}


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("name", EXCHANGES)
def test_a_co_process_gets_each_answer_with_stdin_open(name, jobs):
    column = ["--column", "upos"] if name == "conllu" else []  # where N would draw a warning
    with started(*TAG, "-j", jobs, *column) as process:
        for _ in range(3):
            ask(process, *EXCHANGES[name])
        process.stdin.close()
        assert wait_for_exit(process) == (0, b"")


@pytest.mark.parametrize("separator", ",;\t")
def test_a_co_process_gets_each_row_of_a_table(separator):
    with started(*TAG, "--output-format", "slash") as process:
        process.stdin.write(f"id{separator}text\n".encode())
        for _ in range(2):
            ask(process, f'1{separator}"they they\nthey they"\n', "they/N they/N\n" * 2)
        process.stdin.close()
        assert wait_for_exit(process) == (0, b"")


def test_a_pipe_that_turns_out_to_be_columns_is_warned_of():
    assert (
        "looks like --format conll" in run("tag", stdin=CORPUS.read_text().replace("\t", " ")).err
    )


def test_a_pipe_and_a_file_give_the_same_output():
    assert run("tag", stdin=CORPUS.read_bytes()).stdout == run("tag", CORPUS).stdout


def test_streams_are_utf_8_with_bare_line_feeds_on_every_system(tmp_path):
    text = "Ԉé\x1a好".encode()  # Ctrl-Z ends a file in the text mode of Windows
    assert spawn("tag", "--format", "tokens", stdin=text + b"\n").stdout.startswith(text + b"\t")
    report = spawn("explain", "--format", "tokens", stdin="the 好\n").stdout
    assert "好".encode() in report and b"\r" not in report
    assert "好" in fails("tag", tmp_path / "好", process=True)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_closed_pipe_ends_silently(jobs):
    with started(*TAG, "-j", jobs) as process:
        ask(process, *EXCHANGES["text"])
        process.stdout.close()
        process.stdin.write(b"they fish\n")
        assert wait_for_exit(process) == (141, b"")


def test_bad_data_ends_the_command_though_stdin_stays_open():
    with started(*TAG, "-j", 2) as process:
        ask(process, *EXCHANGES["text"])
        process.stdin.write(b"\xff\n")
        status, messages = wait_for_exit(process)
        assert status == 1 and messages.startswith(b"hmmtag: <stdin>:2: not valid UTF-8")


@posix_only
@pytest.mark.parametrize(
    ("sent", "jobs", "status"),
    [(signal.SIGINT, 1, 130), (signal.SIGINT, 2, 130), (signal.SIGTERM, 2, 143), (9, 1, -9)],
)
def test_a_signal_leaves_the_target_as_it_was(tmp_path, sent, jobs, status):
    target = tmp_path / "out.tsv"
    target.write_text("earlier")
    with started(*TAG, "-j", jobs, "-o", target) as process:
        process.stdin.write(b"they fish\n")
        wait_until(lambda: any(part.stat().st_size for part in tmp_path.glob(".*.part")))
        process.send_signal(sent)
        assert wait_for_exit(process) == (status, b"")
    assert target.read_text() == "earlier"
    assert sent == 9 or list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_that_also_ends_the_writer_leaves_no_output(tmp_path, jobs):
    """Windows cannot send Ctrl-C to one process, so this one raises its own."""
    program = f"""
import glob, signal, sys, threading, time
from hmmtag.__main__ import main

def interrupt():
    while not glob.glob(".*.part", root_dir={str(tmp_path)!r}):
        time.sleep(0.01)
    signal.raise_signal(signal.SIGINT)
    print("raised", flush=True)

threading.Thread(target=interrupt, daemon=True).start()
main()
"""
    arguments = *TAG, "-j", jobs, "-o", tmp_path / "out.tsv"
    with started(*arguments, program=[sys.executable, "-c", program]) as process:
        process.stdin.write(b"they fish\n")
        read_some(process.stdout)
        process.stdin.close()
        assert wait_for_exit(process) == (130, b"")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["tag", "train"])
def test_a_disk_that_fills_leaves_the_target_as_it_was(tmp_path, command):
    resource = pytest.importorskip("resource")

    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    target = tmp_path / "out"
    target.write_text("earlier")
    env = {"PYTHONDONTWRITEBYTECODE": "1"}
    assert f"{target}: cannot write" in fails(
        command, CORPUS, "-o", target, preexec_fn=fill, env=env
    )
    assert target.read_text() == "earlier" and list(tmp_path.iterdir()) == [target]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_device_is_one_line():
    assert "No space left" in fails("train", CORPUS, "-o", "/dev/full")


def test_bad_data_late_in_the_input_leaves_no_target(tmp_path):
    text = b"they fish\n" * 200_000 + b"\xff\n"
    assert ":200001: " in fails(*TAG, "-o", tmp_path / "out", stdin=text)
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_the_output(tmp_path):
    corpus, link = tmp_path / "a.tsv", tmp_path / "link"
    corpus.write_bytes(CORPUS.read_bytes())
    (link.symlink_to if os.name == "posix" else link.hardlink_to)(corpus)
    assert "would replace an input" in fails("train", corpus, "-o", corpus)
    assert "would replace an input" in fails("tag", corpus, "-o", link)
    with corpus.open("ab") as appended:
        result = subprocess.run([*COMMAND, "tag", corpus], stdout=appended, stderr=subprocess.PIPE)
    assert result.returncode == 1 and b"goes to an input file" in result.stderr
    assert corpus.read_bytes() == CORPUS.read_bytes()


@posix_only
def test_dev_stdout_is_written_in_place(tmp_path, trained):
    question, answer = EXCHANGES["text"]
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("ab") as appended:
        command = [*COMMAND, *TAG, "-o", "/dev/stdout"]
        subprocess.run(command, input=question.encode(), stdout=appended, check=True)
    assert log.read_text() == "earlier\n" + answer
    piped = spawn("train", "-o", "/dev/stdout", stdin=CORPUS.read_bytes())
    assert piped.stdout == trained(CORPUS).read_bytes()


@posix_only
def test_pipes(case, trained):
    model = trained(case / "train.tsv")
    line, command = (case / "input.txt").read_bytes(), [*COMMAND, "tag", "-m", str(model)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        process.stdin.write(line)
        assert read_some(process.stdout).decode().split()[1::2] == FIVE
    script = 'line=$1; shift; yes "$line" | "$@" | head -1'
    arguments = ["sh", "-c", script, "sh", line.strip(), *command]
    result = subprocess.run(arguments, capture_output=True, timeout=60)
    assert (result.stdout, result.stderr) == (b"the\tDET\n", b"")
    if os.path.exists("/dev/full"):
        with open("/dev/full", "wb") as full:
            result = subprocess.run(command, input=line, stdout=full, stderr=subprocess.PIPE)
        assert result.returncode == 1
        assert result.stderr == b"hmmtag: standard output: cannot write: No space left on device\n"
