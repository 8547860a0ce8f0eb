"""Run the command's entry point in this process, which saves starting Python and NumPy."""

import importlib
import os
import signal
import sys
import warnings
from contextlib import ExitStack, chdir, contextmanager, suppress
from subprocess import CompletedProcess
from tempfile import TemporaryFile
from threading import Thread
from unittest.mock import patch


class ProcessExit(BaseException):
    """Raised in place of `os._exit`. Unlike SystemExit, the command does not catch it."""


def run_in_process(arguments, stdin, env, cwd):
    """Return what `subprocess.run` would, and leave this process as it was."""
    with TemporaryFile("a+b") as stdout, TemporaryFile("a+b") as stderr:
        with (
            _pipe_of(stdin) as pipe,
            _redirected("stdin", 0, pipe, "r"),
            _redirected("stdout", 1, stdout.fileno(), "w"),
            _redirected("stderr", 2, stderr.fileno(), "w", errors="backslashreplace"),
            patch.object(sys, "argv", ["hmmtag", *arguments]),
            patch.dict(os.environ, env, clear=True),
            chdir(cwd or "."),
            _default_warnings(),
            _restored_signal_handlers(),
            _fresh_entry_point() as main,
        ):
            status = _exit_status(main)
        stdout.seek(0)
        stderr.seek(0)
        return CompletedProcess(arguments, status, stdout.read(), stderr.read())


@contextmanager
def _fresh_entry_point():
    """Import a copy of `hmmtag.cli` for one run, since it remembers the warnings it has shown."""

    def unload():
        names = [name for name in sys.modules if name.startswith("hmmtag.cli")]
        return {name: sys.modules.pop(name) for name in names}

    originals = unload()
    try:
        with patch("hmmtag.cli", None, create=True):
            yield importlib.import_module("hmmtag.cli.main").main
    finally:
        unload()
        sys.modules.update(originals)


def _exit_status(main):
    def exit_process(status):
        raise ProcessExit(status)

    try:
        with patch.object(os, "_exit", exit_process):
            main()
    except (ProcessExit, SystemExit) as error:
        return error.args[0] if error.args else 0
    return 0


@contextmanager
def _pipe_of(data):
    """Yield the descriptor of a pipe that a thread fills with `data`."""
    read_end, write_end = os.pipe()

    def fill():
        with suppress(BrokenPipeError), open(write_end, "wb") as stream:
            stream.write(data)

    writer = Thread(target=fill, daemon=True)
    writer.start()
    try:
        yield read_end
    finally:
        os.close(read_end)
        writer.join()


@contextmanager
def _redirected(name, descriptor, target, mode, **options):
    """Point a standard descriptor, and the stream of that name in `sys`, at `target`."""
    original = os.dup(descriptor)
    os.dup2(target, descriptor)
    try:
        with (
            open(descriptor, mode, encoding="utf-8", closefd=False, **options) as stream,
            patch.object(sys, name, stream),
        ):
            yield
    finally:
        os.dup2(original, descriptor)
        os.close(original)


@contextmanager
def _default_warnings():
    """Replace pytest's warning filters with those of a new interpreter."""
    with warnings.catch_warnings():
        warnings.resetwarnings()
        for kind in DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning:
            warnings.simplefilter("ignore", kind)
        yield


@contextmanager
def _restored_signal_handlers():
    with ExitStack() as stack:
        for number in signal.SIGINT, signal.SIGTERM:
            stack.callback(signal.signal, number, signal.getsignal(number))
        stack.callback(setattr, sys, "unraisablehook", sys.unraisablehook)
        yield
