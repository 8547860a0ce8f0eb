"""Output files that appear whole or not at all."""

import io
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any, BinaryIO

from hmmtag.core.errors import Error
from hmmtag.streams.compression import library, named_compression, packing
from hmmtag.streams.folders import files_under

_STDOUT = ("-", "/dev/stdout")


def check_output(path: str, inputs: Iterable[str | None] = ()) -> None:
    """Fail before the work starts if `path` cannot be written, or is one of `inputs`."""
    if path in _STDOUT and _is_input(1, inputs):  # it would read its own output for ever
        raise Error("standard output goes to an input file; choose another name")
    if compression := named_compression(path):
        library(compression, path)
    if is_stream(path):
        return
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or not os.path.basename(path):
        raise Error(f"{path}: the output must be a file, not a directory")
    if not os.path.isdir(folder):
        raise Error(f"{path}: there is no directory {os.path.dirname(path)}")
    if not os.access(folder, os.W_OK):
        raise Error(f"{path}: its directory is not writable")
    if _is_input(path, inputs):
        raise Error(f"{path}: the output would replace an input; choose another name")


def _is_input(target: str | int, inputs: Iterable[str | None]) -> bool:
    written = _regular_file(target)
    names = (name for given in inputs if given for name in files_under(given, set()))
    return bool(written) and any(_regular_file(0 if n == "-" else n) == written for n in names)


def _regular_file(path: str | int) -> tuple[int, int] | None:
    """Return what identifies it, under any name."""
    try:
        found = os.stat(path)
    except OSError:
        return None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


@contextmanager
def open_output(path: str, has_colours: bool = False) -> Iterator[BinaryIO]:
    """Write beside `path`, and rename on success. `-`, pipes and devices are written in place.

    The name may ask for compression. A terminal gets no control codes, unless they are colours.
    """
    opened = _open_stream(path, has_colours) if is_stream(path) else _open_atomic(path)
    with blaming(path), opened as stream, packing(stream, path) as packed:
        yield packed


@contextmanager
def open_log(path: str) -> Iterator[BinaryIO]:
    """Write in place, so that it can be watched, and outlasts a failure."""
    with ExitStack() as closing:
        with blaming(path):
            opened = _open_stream(path, False) if is_stream(path) else open(path, "wb")  # noqa: SIM115
            stream = closing.enter_context(packing(closing.enter_context(opened), path))
        try:
            yield stream
        finally:
            with blaming(path):
                closing.close()


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Say which output it was that could not be written."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "standard output" if path == "-" else path
        raise Error(f"{name}: cannot write: {error.strerror}") from None


class OutputFolder:
    """A folder for files that appear whole or not at all, and never in place of an input."""

    def __init__(self, path: str, inputs: Iterable[str]) -> None:
        self.path, self.inputs = path, set(map(os.path.realpath, inputs))
        make_folder(path)

    def open(self, name: str) -> AbstractContextManager[BinaryIO]:
        path = os.path.join(self.path, name)
        if os.path.realpath(path) in self.inputs:
            raise Error(f"{path}: the output would replace an input; choose another --output-dir")
        make_folder(os.path.dirname(path))
        return open_output(path)


def make_folder(path: str) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise Error(f"{path}: cannot make this folder: {error.strerror}") from None


def is_stream(path: str) -> bool:
    if path in (*_STDOUT, "/dev/stderr") or path.startswith(("/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


@contextmanager
def _open_stream(path: str, has_colours: bool) -> Iterator[BinaryIO]:
    if path not in _STDOUT:
        file = io.FileIO(path, "a")
    elif sys.stdout:
        file = io.FileIO(sys.stdout.fileno(), "w", closefd=False)
    else:  # and its number may now be another file's
        raise Error("standard output: cannot write: it is closed")
    is_guarded = file.isatty() and not has_colours
    with _Terminal(file) if is_guarded else io.BufferedWriter(file) as stream:
        yield stream


class _Terminal(io.BufferedWriter):
    """Spells out control codes as JSON does, so that a user's text cannot drive the terminal."""

    def write(self, data: Any) -> int:
        codes = rb"[\0-\x08\x0b\x0c\x0e-\x1f\x7f]|\r(?!\r?\n)|\xc2[\x80-\x9f]"
        super().write(re.sub(codes, lambda code: b"\\u%04x" % code[0][-1], bytes(data)))
        return len(data)


@contextmanager
def _open_atomic(path: str) -> Iterator[BinaryIO]:
    target = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(target), f".hmmtag-{os.urandom(6).hex()}.part")
    try:
        with open(partial, "xb") as stream:
            with suppress(FileNotFoundError):
                os.chmod(partial, stat.S_IMODE(os.stat(target).st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, target)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(partial)
