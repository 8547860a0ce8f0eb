"""`tag --jobs` works in forks. None outlives the command, and one that dies costs a line."""

import os
import resource
import signal
import sys
from functools import partial
from pathlib import Path

import pytest
from conftest import DATA, fails
from processes import ask, ending, started

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="threads do the work here"
)

TAG = "tag", "-m", DATA / "they-fish.json"
EXCHANGE = "they fish\n", "they\tN\nfish\tN\n\n"


def forks_of(process):
    ask(process, *EXCHANGE)  # so that they have started
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            status = (folder / "status").read_text()
        except OSError:  # some other process has just ended
            continue
        if f"\nPPid:\t{process.pid}\n" in status:
            found.append(int(folder.name))
    return found


@pytest.mark.parametrize("jobs", [2, 200])
def test_there_are_no_more_forks_than_cores(jobs):
    with started(*TAG, "-j", jobs) as process:
        assert len(forks_of(process)) == min(jobs, len(os.sched_getaffinity(0)))


def test_the_forks_end_when_the_command_is_killed():
    with started(*TAG, "-j", 2) as process:
        assert forks_of(process)
        process.kill()
        assert ending(process) == (-signal.SIGKILL, b"")  # stderr ends when no fork holds it


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_all_of_them_ends_the_command_silently(stop):
    with started(*TAG, "-j", 2) as process:
        for each in *forks_of(process), process.pid:
            os.kill(each, stop)
        assert ending(process) == (128 + stop, b"")


def test_a_killed_fork_is_one_line():
    with started(*TAG, "-j", 2) as process:
        for fork in forks_of(process):
            os.kill(fork, signal.SIGKILL)
        process.stdin.write(b"they fish\n")
        status, said = ending(process)
        assert status == 1 and said.startswith(b"hmmtag: a job was killed")
        assert said.count(b"\n") == 1


def test_a_fork_that_cannot_start_is_one_line():
    few_files = partial(resource.setrlimit, resource.RLIMIT_NOFILE, (9, 9))
    assert "cannot start a job" in fails(*TAG, "-j", 2, preexec_fn=few_files)


def test_a_closed_input_is_not_waited_for():
    assert "<stdin>: Bad file" in fails(*TAG, "-j", 2, preexec_fn=partial(os.close, 0))
