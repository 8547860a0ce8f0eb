"""Talk to the command while it runs."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from conftest import COMMAND

TIMEOUT = 60  # seconds, after which a process counts as stuck


@contextmanager
def started(*arguments, program=COMMAND, **options):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [*program, *map(str, arguments)]
    with subprocess.Popen(command, bufsize=0, **pipes, **options) as process:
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


def read_some(pipe):
    """Wait for some bytes, in a thread, since `select` takes no pipe on Windows."""
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(pipe.read, 4096).result(TIMEOUT)
    finally:
        pool.shutdown(wait=False)


def ask(process, question, answer):
    process.stdin.write(question.encode())
    received = b""
    while len(received) < len(answer):
        piece = read_some(process.stdout)
        assert piece, process.stderr.read()
        received += piece
    assert received.decode() == answer


def wait_for_exit(process):
    return process.wait(TIMEOUT), process.stderr.read()
