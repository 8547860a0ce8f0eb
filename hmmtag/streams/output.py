"""Output files that appear whole or not at all."""

import importlib
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import chain
from typing import BinaryIO

from hmmtag.core.errors import Error
from hmmtag.streams.folders import files_under

_STDOUT = ("-", "/dev/stdout")


def check_output(path: str, inputs: Iterable[str | None] = ()) -> None:
    """Fail before the work starts if `path` cannot be written, or is one of `inputs`."""
    if path in _STDOUT and _is_input(1, inputs):  # it would read its own output for ever
        raise Error("standard output goes to an input file; choose another name")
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
    for name in chain.from_iterable(map(files_under, filter(None, inputs))):
        with suppress(OSError):
            found = os.stat(0 if name == "-" else name)
            if stat.S_ISREG(found.st_mode) and os.path.samestat(found, os.stat(target)):
                return True
    return False


@contextmanager
def open_output(path: str) -> Iterator[BinaryIO]:
    """Write beside `path`, and rename on success. `-`, pipes and devices are written in place."""
    try:
        with _open_stream(path) if is_stream(path) else _open_atomic(path) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "standard output" if path == "-" else path
        raise Error(f"{name}: cannot write: {error.strerror}") from None


@contextmanager
def open_compressed(path: str) -> Iterator[BinaryIO]:
    """The same, compressing if the name ends in .gz, .bz2 or .xz."""
    name = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}.get(os.path.splitext(path)[1].lower())
    with open_output(path) as stream:
        if not name:
            yield stream
            return
        module = importlib.import_module(name)
        if name == "gzip":  # unless told not to, it records the name and the time
            packed = module.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)
        else:
            packed = module.open(stream, "wb")
        with packed:
            yield packed


class OutputFolder:
    """A folder for files that appear whole or not at all, and never in place of an input."""

    def __init__(self, path: str, inputs: Iterable[str]) -> None:
        self.path, self.inputs = path, set(map(os.path.realpath, inputs))
        _make_folder(path)

    def open(self, name: str) -> AbstractContextManager[BinaryIO]:
        path = os.path.join(self.path, name)
        if os.path.realpath(path) in self.inputs:
            raise Error(f"{path}: the output would replace an input; choose another --output-dir")
        _make_folder(os.path.dirname(path))
        return open_output(path)


def _make_folder(path: str) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise Error(f"{path}: cannot make this folder: {error.strerror}") from None


def is_stream(path: str) -> bool:
    if path in (*_STDOUT, "/dev/stderr") or path.startswith(("/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _open_stream(path: str) -> BinaryIO:
    if path in _STDOUT:
        return open(sys.stdout.fileno() if sys.stdout else 1, "wb", closefd=False)
    return open(path, "ab")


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
