"""`tag --jobs` forks workers. None outlives the command, and one that dies costs a line."""

import os
import resource
import signal
import sys
from functools import partial
from pathlib import Path

import pytest
from conftest import BUNDLE, fails
from processes import ask, started, wait_for_exit

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="threads do the work here"
)

TAG = "tag", "-m", BUNDLE / "they-fish.json"
EXCHANGE = "they fish\n", "they\tN\nfish\tN\n\n"


def workers_of(process):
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
def test_there_are_no_more_workers_than_cores(jobs):
    with started(*TAG, "-j", jobs) as process:
        assert len(workers_of(process)) == min(jobs, len(os.sched_getaffinity(0)))


def test_the_workers_end_when_the_command_is_killed():
    with started(*TAG, "-j", 2) as process:
        assert workers_of(process)
        process.kill()
        assert wait_for_exit(process) == (
            -signal.SIGKILL,
            b"",
        )  # stderr ends when no worker holds it


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_all_of_them_ends_the_command_silently(stop):
    with started(*TAG, "-j", 2, start_new_session=True) as process:
        assert workers_of(process)
        os.killpg(process.pid, stop)
        assert wait_for_exit(process) == (128 + stop, b"")


def test_a_killed_worker_is_one_line():
    with started(*TAG, "-j", 2) as process:
        for worker in workers_of(process):
            os.kill(worker, signal.SIGKILL)
        process.stdin.write(b"they fish\n")
        status, messages = wait_for_exit(process)
        assert status == 1 and messages.startswith(b"hmmtag: a job was killed")
        assert messages.count(b"\n") == 1


def test_a_worker_that_cannot_start_is_one_line():
    few_files = partial(resource.setrlimit, resource.RLIMIT_NOFILE, (9, 9))
    assert "cannot start a job" in fails(*TAG, "-j", 2, preexec_fn=few_files)


def test_a_closed_input_is_not_waited_for():
    assert "<stdin>: Bad file" in fails(*TAG, "-j", 2, preexec_fn=partial(os.close, 0))
