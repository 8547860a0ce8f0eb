"""Talk to the command while it runs."""

import select
import subprocess
from contextlib import contextmanager

from conftest import COMMAND

PATIENCE = 60  # seconds, after which a process counts as stuck


@contextmanager
def started(*arguments):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def ask(process, question, answer):
    process.stdin.write(question.encode())
    heard = b""
    while len(heard) < len(answer):
        assert select.select([process.stdout], [], [], PATIENCE)[0], heard
        piece = process.stdout.read(4096)
        assert piece, process.stderr.read()
        heard += piece
    assert heard.decode() == answer


def ending(process):
    return process.wait(PATIENCE), process.stderr.read()
