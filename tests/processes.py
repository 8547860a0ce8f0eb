"""Talk to the command while it runs."""

import select
import subprocess
import time
from contextlib import contextmanager

from conftest import COMMAND

TIMEOUT = 60  # seconds, after which a process counts as stuck


@contextmanager
def started(*arguments):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    """Wait for a change in another process that gives no notice of it, and fail at a deadline."""
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


def ask(process, question, answer):
    process.stdin.write(question.encode())
    received = b""
    while len(received) < len(answer):
        assert select.select([process.stdout], [], [], TIMEOUT)[0], received
        piece = process.stdout.read(4096)
        assert piece, process.stderr.read()
        received += piece
    assert received.decode() == answer


def wait_for_exit(process):
    return process.wait(TIMEOUT), process.stderr.read()
