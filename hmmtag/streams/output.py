"""Output streams and atomic output files, which appear complete or not at all."""

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any, BinaryIO

from hmmtag.core.errors import Error
from hmmtag.streams.compression import compressing, import_codec, named_compression
from hmmtag.streams.folders import files_under

_STDOUT = ("-", "/dev/stdout")
_partial_files: dict[str, BinaryIO | None] = {}  # the temporary files that are being written


def check_output(path: str, inputs: Iterable[str | None] = ()) -> None:
    """Fail before the work starts if `path` cannot be written, or is one of `inputs`."""
    if path in _STDOUT and _is_input(1, inputs):  # it would read its own output endlessly
        raise Error("standard output goes to an input file; choose another name")
    if compression := named_compression(path):
        import_codec(compression, path)
    if is_stream(path):
        return
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or not os.path.basename(path):
        raise Error.at(path, "the output must be a file, not a directory")
    if not os.path.isdir(folder):
        raise Error.at(path, f"there is no directory {os.path.dirname(path)}")
    if not os.access(folder, os.W_OK):
        raise Error.at(path, "its directory is not writable")
    if _is_input(path, inputs):
        raise Error.at(path, "the output would replace an input; choose another name")


def _is_input(target: str | int, inputs: Iterable[str | None]) -> bool:
    written = _file_identity(target)
    names = (name for given in inputs if given for name in files_under(given, set()))
    return bool(written) and any(_file_identity(0 if n == "-" else n) == written for n in names)


def _file_identity(path: str | int) -> tuple[int, int] | None:
    """Return the device and inode of a regular file, or None for anything else."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def open_output(path: str, has_colours: bool = False) -> Iterator[BinaryIO]:
    """Open a temporary file that replaces `path` on success. Streams are written in place.

    The extension selects the compression. Control characters for a terminal are escaped, unless
    the output `has_colours`.
    """
    opened = _open_stream(path, has_colours) if is_stream(path) else _open_atomic(path)
    with output_errors(path), opened as stream, compressing(stream, path) as compressed:
        yield compressed


@contextmanager
def open_log(path: str) -> Iterator[BinaryIO]:
    """Open a log. It is written in place, so that it can be followed and survives a failure."""
    with ExitStack() as closing:
        with output_errors(path):
            opened = _open_stream(path, False) if is_stream(path) else open(path, "wb")  # noqa: SIM115
            stream = closing.enter_context(compressing(closing.enter_context(opened), path))
        try:
            yield stream
        finally:
            with output_errors(path):
                closing.close()


@contextmanager
def output_errors(path: str) -> Iterator[None]:
    """Turn an OSError into an `Error` that names the output."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL and is_stream(path):
            raise BrokenPipeError from None  # as Windows reports one
        name = "standard output" if path == "-" else path
        raise Error.at(name, f"cannot write: {error.strerror}") from None


class OutputFolder:
    """A folder of atomic output files, none of which may replace an input."""

    def __init__(self, path: str, inputs: Iterable[str]) -> None:
        self.path, self.inputs = path, set(map(_file_identity, inputs)) - {None}
        make_folder(path)

    def open(self, name: str) -> AbstractContextManager[BinaryIO]:
        path = os.path.join(self.path, name)
        if _file_identity(path) in self.inputs:
            raise Error.at(path, "the output would replace an input; choose another --output-dir")
        make_folder(os.path.dirname(path))
        return open_output(path)


def make_folder(path: str) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise Error.at(path, f"cannot make this folder: {error.strerror}") from None


def is_stream(path: str) -> bool:
    """Return whether a path is a standard stream, a pipe or a device."""
    if path in (*_STDOUT, "/dev/stderr") or path.startswith(("/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


@contextmanager
def _open_stream(path: str, has_colours: bool) -> Iterator[BinaryIO]:
    if path not in _STDOUT:
        file = open(path, "ab", buffering=0)  # noqa: SIM115
    elif sys.stdout:  # `open` takes UTF-8 for a Windows console too, unlike `io.FileIO`
        file = open(sys.stdout.fileno(), "wb", buffering=0, closefd=False)  # noqa: SIM115
    else:  # descriptor 1 may now belong to another file
        raise Error("standard output: cannot write: it is closed")
    needs_escaping = file.isatty() and not has_colours
    with _TerminalWriter(file) if needs_escaping else io.BufferedWriter(file) as stream:
        yield stream


class _TerminalWriter(io.BufferedWriter):
    """A writer that escapes control characters as JSON does, so text cannot drive a terminal."""

    def write(self, data: Any) -> int:
        codes = rb"[\0-\x08\x0b\x0c\x0e-\x1f\x7f]|\r(?!\r?\n)|\xc2[\x80-\x9f]"
        super().write(re.sub(codes, lambda code: b"\\u%04x" % code[0][-1], bytes(data)))
        return len(data)


@contextmanager
def _open_atomic(path: str) -> Iterator[BinaryIO]:
    target = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(target), f".hmmtag-{os.urandom(6).hex()}.part")
    _partial_files[partial] = None
    try:
        with open(partial, "xb") as stream:
            _partial_files[partial] = stream
            with suppress(FileNotFoundError):
                os.chmod(partial, stat.S_IMODE(os.stat(target).st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, target)
    finally:
        with suppress(OSError):
            os.unlink(partial)
        del _partial_files[partial]


def remove_partial_files() -> None:
    """Delete the temporary files of unfinished outputs, before an exit that skips `finally`."""
    for partial, stream in list(_partial_files.items()):
        with suppress(OSError):
            if stream and not stream.closed:  # Windows deletes no file that is still open
                os.close(stream.fileno())
            os.unlink(partial)
